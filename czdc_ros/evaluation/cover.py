"""How much of a run's time had a bound, and what was wrong in the rest."""

import math
from collections import Counter

import numpy as np

from czdc_ros.evaluation.ticks import Ticks

_CLOCK_JUMP = 3600.0  # seconds between two ticks from which the clock was set, and no time passed


class Cover:
    """A tick stands for the time since the one before, unless that is over `longest` seconds.

    `first` is the time of the first bound, and `seconds` the time with one since. `paused` is the
    time without ticks, and `faults` counts the ticks without a bound by sensor and kind.
    """

    def __init__(self, longest: float) -> None:
        self.first = math.inf
        self.seconds = self.paused = self.jumped = 0.0
        self.faults: Counter[tuple[str, str]] = Counter()
        self._longest, self._last = longest, 0.0

    def add(self, ticks: Ticks) -> None:
        """Take the next ticks."""
        times, bounded = ticks.elapsed, ticks.bounded
        steps = np.maximum(np.diff(times, prepend=self._last), 0.0)
        self._last = float(times[-1])
        if self.first == math.inf and bounded.any():
            self.first = float(times[bounded][0])
        self.seconds += float(
            steps[bounded & (times > self.first) & (steps <= self._longest)].sum()
        )
        self.paused += float(steps[(self._longest < steps) & (steps <= _CLOCK_JUMP)].sum())
        self.jumped += float(steps[steps > _CLOCK_JUMP].sum())
        for row in np.flatnonzero(~bounded).tolist():
            for fault in ticks.estimates[row].faults:
                self.faults[fault.sensor, fault.kind] += 1
