"""How wide the bounds were, whether the truth stayed inside, and whether other filters did."""

import math
from typing import NamedTuple

import numpy as np

from czdc_ros.evaluation.cover import Cover
from czdc_ros.evaluation.results import ANGLES, USEFUL_TILT, AngleScore, Comparison
from czdc_ros.evaluation.statistics import Distribution, RootMeanSquare
from czdc_ros.evaluation.ticks import HeadingAlignment, Ticks, error_angles, heading_offsets
from czdc_ros.evaluation.tracks import Mask, Truth
from czdc_ros.support.arrays import Array


class Scored(NamedTuple):
    """For each tick; `truth` is in the estimates' world, and NaN where it is not scored.

    `beyond` and `slack` have a column for each of ANGLES: whether that bound missed, and how far
    the truth may itself be off. `left_out` is the truth where it disagrees with the gyro.
    """

    truth: Array
    missed: Mask
    beyond: Mask
    slack: Array
    left_out: Array


class Scores:
    """Counts of ticks, and the bounds against the truth.

    Of the guaranteed ticks, `near_truth` have a truth, `with_truth` have it without a hole nearby,
    and `disputed` have one that is outside but left out for disagreeing with the gyro.
    """

    def __init__(self, cover: Cover) -> None:
        self.cover = cover
        self.near_truth = 0
        self.ticks = self.guaranteed = self.ok = self.useful = 0
        self.with_truth = self.scored = self.missed = self.hull_misses = self.disputed = 0
        self.first_guarantee = self.first_miss = math.nan
        self.heading_references: set[str] = set()
        self.alignment = HeadingAlignment()
        self._misses = np.zeros(3, dtype=int)
        self._errors = RootMeanSquare()
        self._bounds = [Distribution() for _ in ANGLES]
        self._scored_bounds = [Distribution() for _ in ANGLES]

    def add(self, ticks: Ticks, truth: Truth) -> Scored:
        """Take ticks with the truth in their world."""
        guaranteed, bounds = ticks.guaranteed, ticks.bounds
        scored = truth.usable & guaranteed
        orientations, doubt = self.alignment(ticks, truth.orientations, scored, truth.slack)
        errors = error_angles(orientations, ticks.centre)
        slack = truth.slack[:, None] + doubt[:, None] * (0, 1, 1)
        left_out = truth.present & guaranteed & ~scored
        self.disputed += int((left_out & (errors > bounds + slack).any(axis=1)).sum())
        doubted = np.where(left_out[:, None], orientations, np.nan)
        orientations[~scored], errors[~scored] = np.nan, np.nan
        # Negated, so that a NaN in an estimate is a miss.
        beyond = ~(errors <= bounds + slack) & scored[:, None]
        outside = ~ticks.in_hull(orientations, truth.slack + doubt) & scored
        missed = beyond.any(axis=1) | outside

        if guaranteed.any() and not self.guaranteed:
            self.first_guarantee = float(ticks.elapsed[guaranteed][0])
        if missed.any() and not self.missed:
            self.first_miss = float(ticks.elapsed[missed][0])
        self.ticks += len(bounds)
        self.guaranteed += int(guaranteed.sum())
        self.ok += int(ticks.ok.sum())
        self.useful += int((guaranteed & (bounds[:, 0] <= math.radians(USEFUL_TILT))).sum())
        self.with_truth += int((truth.present & guaranteed).sum())
        self.near_truth += int((truth.near & guaranteed).sum())
        self.cover.add(ticks)
        self.scored += int(scored.sum())
        self.missed += int(missed.sum())
        self.hull_misses += int(outside.sum())
        self._misses += beyond.sum(axis=0)
        self._errors.add(errors[scored])
        for column, bound in enumerate(bounds.T):
            self._bounds[column].add(bound[guaranteed])
            self._scored_bounds[column].add(bound[scored])
        self.heading_references.update(
            ticks.estimates[row].heading_reference for row in np.flatnonzero(guaranteed).tolist()
        )
        return Scored(orientations, missed, beyond, slack, doubted)

    def angles(self) -> dict[str, AngleScore]:
        """The median is over the scored ticks if there are any, like the error beside it."""
        typical = self._scored_bounds if self.scored else self._bounds
        return {
            name: AngleScore(
                math.degrees(typical[column].quantile(0.5)),
                math.degrees(self._bounds[column].largest) if self.guaranteed else math.nan,
                self._errors.degrees()[column],
                int(self._misses[column]),
            )
            for column, name in enumerate(ANGLES)
        }


class Compared(NamedTuple):
    """For each tick: another filter's orientation, or NaN, and whether it is outside the set."""

    orientations: Array
    outside: Mask


class FilterScores:
    """Another filter against the set and against the truth."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.alignment = HeadingAlignment()
        self._outside = self._tilt_outside = 0
        self._seconds_outside = self._last_time = 0.0
        self._errors, self._differences = RootMeanSquare(), RootMeanSquare()
        self._bearing = 0j
        self._aligned = False

    def add(self, ticks: Ticks, orientations: Array, truth: Array) -> Compared:
        """Take ticks with the filter's orientations and the scored truth, all in one world."""
        known = np.isfinite(orientations).all(axis=1) & ticks.guaranteed
        orientations, doubt = self.alignment(ticks, orientations, known, np.zeros(len(known)))
        orientations[~known] = np.nan
        differences = error_angles(orientations, ticks.centre)
        tilted = differences[:, 0] > ticks.bounds[:, 0]
        outside = tilted | (differences[:, 1] > ticks.bounds[:, 1] + doubt)
        outside |= known & ~ticks.in_hull(orientations, doubt)
        # The constrained zonotope is the costly test. It has no room for an alignment's doubt.
        relative = ticks.relative | self.alignment.lacks_north
        for row in np.flatnonzero(known & ~outside & ~relative).tolist():
            x, y, z, w = orientations[row].tolist()
            outside[row] = ticks.estimates[row].distance_outside((x, y, z, w)) > 0

        intervals = np.diff(ticks.elapsed, prepend=self._last_time)
        self._last_time = float(ticks.elapsed[-1])
        self._seconds_outside += float(intervals[outside].sum())
        self._outside += int(outside.sum())
        self._tilt_outside += int(tilted.sum())
        self._differences.add(differences[known])
        errors = error_angles(orientations, truth)
        self._errors.add(errors[np.isfinite(errors[:, 0])])
        self._bearing += np.exp(1j * heading_offsets(orientations, ticks.centre)[known]).sum()
        self._aligned |= bool((known & relative).any())
        return Compared(orientations, outside)

    def result(self) -> Comparison | None:
        """None if no tick could be compared."""
        count = self._differences.count
        if not count:
            return None
        return Comparison(
            self.name,
            count,
            self._outside / count,
            self._seconds_outside,
            self._tilt_outside / count,
            *self._errors.degrees(),
            self._differences.degrees()[0],
            math.degrees(np.angle(self._bearing)),
            self._aligned,
        )
