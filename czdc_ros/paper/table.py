"""Measured figures beside the paper's, as text."""

from collections.abc import Mapping
from typing import Any

from czdc_ros.paper.experiment import Example
from czdc_ros.support.tables import aligned


def format_table(example: Example, summaries: Mapping[str, Mapping[str, Any]]) -> str:
    """Return a row per filter, from what `summarise` gave."""
    settled = f"k >= {example.settled_from}"
    rows = [["filter", "volume", "paper", settled, "misses", "diverged", "ms/step", "paper"]]
    for name, summary in summaries.items():
        paper = example.reported.get(name)
        rows.append(
            [
                name,
                _number(summary["mean_box_volume"], "diverged"),
                "-" if paper is None else _number(paper.mean_box_volume, "diverged"),
                _number(summary["settled_box_volume"], "-"),
                str(summary["misses"]),
                f"{summary['diverged']}/{summary['runs']}",
                _milliseconds(summary["mean_step_seconds"]),
                _milliseconds(None if paper is None else paper.mean_step_seconds),
            ]
        )
    note = (
        "volume: the interval hull's, averaged over k >= 0 and the runs that did not diverge.\n"
        "The paper's times are from MATLAB on an AMD FX-6300."
    )
    return "\n".join([*aligned(rows), "", note])


def _number(value: float | None, otherwise: str) -> str:
    return otherwise if value is None else f"{value:.3g}"


def _milliseconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{1e3 * seconds:.2f}"
