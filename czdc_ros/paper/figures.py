"""The paper's figures, drawn from one run of each filter."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from czdc_ros.paper.experiment import FILTERS, Example, Run

_COLOURS = {name: f"C{k}" for k, name in enumerate(FILTERS)}
_CORNERS = np.array(list(product((False, True), repeat=3)))
_EDGES = [(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit]


def draw(example: Example, runs: Mapping[str, Run]) -> Figure:
    """Return the hulls' volumes, each state's bounds and, for the attitude, the hulls in space."""
    first = next(iter(runs.values()))
    n = first.truth.shape[1]
    layout = [["volume", "volume"]] if n == 2 else [["volume", "space"]] * 2
    layout += [[f"x{i + 1}", f"x{i + 2}"] for i in range(0, n, 2)]
    figure = Figure(figsize=(12, 3.2 * len(layout)), layout="constrained")
    axes = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    figure.suptitle(f"{example.title}, seed {first.seed}")
    _draw_volumes(axes["volume"], example, runs)
    bounded = {name: run for name, run in runs.items() if not run.diverged}
    for i in range(n):
        _draw_state(axes[f"x{i + 1}"], i, first, bounded)
    if n > 2:
        place = axes["space"].get_subplotspec()
        axes["space"].remove()
        _draw_boxes(figure.add_subplot(place, projection="3d"), first, bounded)
    return figure


def _draw_volumes(axes: Any, example: Example, runs: Mapping[str, Run]) -> None:
    for name, run in runs.items():
        volumes = np.minimum(run.volumes(), 1e30)
        label = f"{name} (diverged)" if run.diverged else name
        axes.semilogy(volumes, color=_COLOURS[name], label=label)
    lowest = min(run.volumes().min(initial=example.initial_volume) for run in runs.values())
    highest = max(run.volumes().max(initial=0) for run in runs.values())
    axes.set_ylim(lowest / 2, 2 * np.clip(highest, lowest, 1e3 * example.initial_volume))
    axes.set(xlabel="step", ylabel="volume of the interval hull")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _draw_state(axes: Any, i: int, first: Run, runs: Mapping[str, Run]) -> None:
    for name, run in runs.items():
        ends = np.column_stack([run.lower[:, i], run.upper[:, i]])
        axes.plot(ends, color=_COLOURS[name], linewidth=0.9)
    axes.plot(first.truth[:, i], color="black", label="true state")
    axes.set(xlabel="step", ylabel=f"x{i + 1} and its bounds")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _draw_boxes(axes: Any, first: Run, runs: Mapping[str, Run]) -> None:
    axes.plot(*first.truth[:, 1:].T, color="black")
    for name, run in runs.items():
        lower, upper = run.lower[::10, None, 1:], run.upper[::10, None, 1:]
        edges = np.where(_CORNERS, upper, lower)[:, _EDGES].reshape(-1, 2, 3)
        axes.add_collection3d(Line3DCollection(edges, colors=_COLOURS[name], linewidths=0.6))
    axes.set(xlabel="x2", ylabel="x3", zlabel="x4", title="hulls of every tenth step")
