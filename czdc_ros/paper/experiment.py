"""Monte Carlo runs of one filter on one example, and what is measured on them."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from czdc_ros.errors import DivergenceError, EmptySetError
from czdc_ros.filters.base import Filter
from czdc_ros.filters.czdc import CZDC
from czdc_ros.filters.czpr import CZPR
from czdc_ros.filters.taylor import CZFO, CZMV
from czdc_ros.filters.zdc import ZDC
from czdc_ros.support.arrays import Array

FILTERS: dict[str, Callable[..., Filter]] = {
    "czdc": CZDC,
    "czdc_published": CZDC.as_published,
    "zdc": ZDC,
    "czmv": CZMV,
    "czfo": CZFO,
    "czpr": CZPR,
}


class Trial(NamedTuple):
    """The true states, (steps + 1, n), and the filter's hulls, each computed when asked for."""

    truth: Array
    hulls: Iterator[tuple[Any, Any]]


class Reported(NamedTuple):
    """A row of the paper's table. No volume means that the filter diverged there."""

    mean_box_volume: float | None
    mean_step_seconds: float | None


@dataclass(frozen=True)
class Example:
    """`trial` takes a filter's name, a seed, the steps, and whether noise is at its corners.

    The first set has `initial_volume`; by step `settled_from` it has been forgotten.
    """

    title: str
    runs: int
    steps: int
    settled_from: int
    initial_volume: float
    reported: Mapping[str, Reported]
    trial: Callable[[str, int, int, bool], Trial]


class Run(NamedTuple):
    """Shapes: `truth` (steps + 1, n); `lower` and `upper` stop early where the filter did."""

    seed: int
    truth: Array
    lower: Array
    upper: Array
    seconds: float
    misses: int
    diverged: bool

    def volumes(self) -> Array:
        """The volume of each interval hull."""
        with np.errstate(over="ignore"):
            return np.asarray(np.prod(self.upper - self.lower, axis=1))


def run_once(example: Example, name: str, seed: int, steps: int, corners: bool) -> Run:
    """Run one trial. It has diverged if it stops early, or ends with more volume than it began."""
    truth, hulls = example.trial(name, seed, steps, corners)
    found, emptied, start = [], False, time.process_time()
    try:
        for hull in hulls:
            found.append(hull)
    except DivergenceError:
        pass
    except EmptySetError:
        emptied = True
    seconds = time.process_time() - start
    lower, upper = np.array(found, dtype=float).reshape(-1, 2, truth.shape[1]).swapaxes(0, 1)
    inside = ((lower <= truth[: len(found)]) & (truth[: len(found)] <= upper)).all(axis=1)
    run = Run(seed, truth, lower, upper, seconds, int((~inside).sum()) + emptied, False)
    diverged = len(found) < len(truth) or run.volumes()[-1] > example.initial_volume
    return run._replace(diverged=bool(diverged))


def summarise(example: Example, name: str, runs: Sequence[Run]) -> dict[str, Any]:
    """Return one filter's figures. Volumes leave out diverged runs; misses and times do not."""
    volumes = np.array([run.volumes() for run in runs if not run.diverged])
    settled = volumes[:, example.settled_from :] if len(volumes) else volumes
    steps = sum(min(len(run.lower) + 1, len(run.truth)) for run in runs)
    reported = example.reported.get(name)
    return {
        "mean_box_volume": float(volumes.mean()) if volumes.size else None,
        "settled_box_volume": float(settled.mean()) if settled.size else None,
        "settled_from_step": example.settled_from,
        "misses": sum(run.misses for run in runs),
        "diverged": sum(run.diverged for run in runs),
        "diverged_seeds": [run.seed for run in runs if run.diverged],
        "runs": len(runs),
        "mean_step_seconds": sum(run.seconds for run in runs) / steps,
        "paper": None if reported is None else reported._asdict(),
    }
