"""A run of estimates as arrays, and other orientations set against it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude import Estimate
from czdc_ros.attitude.estimate import INITIALIZING, OK
from czdc_ros.evaluation.tracks import Mask
from czdc_ros.recordings.rotations import from_rotation_vector, inverse, multiply
from czdc_ros.support.arrays import Array

_KNOWN_HEADING = 0.5  # rad


class Ticks:
    """`times` are seconds on the gyro's clock, and `elapsed` since the recording's start.

    A tick is `bounded` if it is guaranteed and its tilt bound says something.
    """

    def __init__(self, estimates: Sequence[Estimate], origin: float) -> None:
        flat: list[float] = []
        for e in estimates:
            flat += (e.stamp_ns, *e.orientation, *e.lower, *e.upper)
            flat += (
                e.tilt_bound,
                e.heading_bound,
                e.angle_bound,
                e.allowance_used,
            )
            flat += (e.status != INITIALIZING, e.status == OK, e.heading_reference == "start")
        table = np.array(flat, dtype=float).reshape(len(estimates), -1)
        self.estimates = estimates
        self.times = table[:, 0] * 1e-9
        self.elapsed = self.times - origin
        self.centre, self.lower, self.upper = table[:, 1:5], table[:, 5:9], table[:, 9:13]
        self.bounds = table[:, 13:16]  # tilt, heading, angle
        self.allowance = table[:, 16]
        self.guaranteed, self.ok, self.relative = table[:, 17:].T > 0
        self.bounded = self.guaranteed & (self.bounds[:, 0] < math.pi)

    def in_hull(self, orientations: Array, slack: Array) -> Mask:
        """Whether q or -q lies in the hull; a rotation moves a component by half its angle."""
        lower, upper = self.lower - slack[:, None] / 2, self.upper + slack[:, None] / 2
        plus, minus = (
            ((lower <= q) & (q <= upper)).all(axis=1) for q in (orientations, -orientations)
        )
        return plus | minus


def error_angles(orientations: Array, centres: Array) -> Array:
    """The tilt, heading and total angle of each orientation centre^-1, in columns."""
    x, y, z, w = np.abs(multiply(orientations, inverse(centres))).T
    level = np.hypot(x, y)
    halves = np.arctan2([level, z, np.hypot(level, z)], [np.hypot(z, w), w, w])
    return 2 * halves.T


def heading_offsets(orientations: Array, centres: Array) -> Array:
    """The signed turn about the vertical from each centre to its orientation."""
    _, _, z, w = multiply(orientations, inverse(centres)).T
    return 2 * np.arctan2(z, w)


class Aligned(NamedTuple):
    """Orientations in the estimates' world, and the doubt about their heading that it took."""

    orientations: Array
    doubt: Array


class HeadingAlignment:
    """Turns orientations about the vertical into a world whose heading is that of the start.

    They are given the centre's heading at the first tick that has both. The turn is then wrong by
    at most that tick's heading bound and slack, which later ticks are allowed: what is tested is
    the change of heading. A restart makes a new world, so it is aligned anew.

    Orientations that lack a north, like a filter's without a field, are turned in any world, once
    its heading is known.
    """

    def __init__(self) -> None:
        self.lacks_north = False
        self._turn: tuple[Array, float] | None = None

    def forget(self) -> None:
        """Align anew at the next tick."""
        self._turn = None

    def __call__(self, ticks: Ticks, orientations: Array, known: Mask, slack: Array) -> Aligned:
        """Align at a `known` tick. Those whose heading is not relative stay as they are."""
        aligned = Aligned(orientations.copy(), np.zeros(len(orientations)))
        relative = (ticks.relative | self.lacks_north) & ticks.guaranteed
        known = known & (ticks.relative | (ticks.bounds[:, 1] < _KNOWN_HEADING))
        edges = np.flatnonzero(np.diff(relative)) + 1
        for run in np.split(np.arange(len(relative)), edges):
            if not relative[run[0]]:
                self.forget()
                continue
            if self._turn is None and len(first := run[known[run]][:1]):
                offset = heading_offsets(orientations[first], ticks.centre[first])[0]
                turn = from_rotation_vector(np.array([0.0, 0.0, -offset]))
                self._turn = turn, float(ticks.bounds[first[0], 1] + slack[first[0]])
                aligned.doubt[run[run < first]] = math.pi
                run = run[run >= first]
            if self._turn is None:
                aligned.doubt[run] = math.pi
            else:
                aligned.orientations[run] = multiply(self._turn[0], orientations[run])
                aligned.doubt[run] = self._turn[1]
        return aligned
