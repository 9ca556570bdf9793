"""Watches whether another filter's orientation stays inside the set."""

import importlib
import math
import threading
from collections import Counter, deque
from contextlib import suppress

from czdc_ros.attitude import AttitudeEstimator, Estimate
from czdc_ros.attitude.geometry.types import Quaternion

INSIDE, OUTSIDE, UNCHECKED, INVALID = "inside", "outside", "unchecked", "invalid"

_MOST_WAITING = 512
_FURTHEST_AHEAD = 1_000_000_000  # ns; a stamp beyond it is from another clock


class Monitor:
    """Holds each orientation until a tick has passed its stamp, then checks it.

    `counts` has every verdict so far. `recent` has those since `begin_period`, and `distance` the
    furthest that one of them lay outside, in rad.
    """

    def __init__(self, estimator: AttitudeEstimator) -> None:
        self.counts: Counter[str] = Counter()
        self.recent: Counter[str] = Counter()
        self.distance = 0.0
        self.tilt_only = False
        self.estimator = estimator
        self._waiting: deque[tuple[int, Quaternion]] = deque()
        self._loader: threading.Thread | None = None

    @property
    def active(self) -> bool:
        """Whether an orientation has ever arrived."""
        return self._loader is not None

    @property
    def verdict(self) -> str | None:
        """The gravest verdict of this period; None if there is none."""
        return next((v for v in (OUTSIDE, INVALID, INSIDE, UNCHECKED) if self.recent[v]), None)

    def begin_period(self) -> None:
        """Forget the recent verdicts, which have been reported."""
        self.recent.clear()
        self.distance = 0.0

    def add(self, stamp_ns: int, orientation: Quaternion | None) -> None:
        """Take an orientation, or None for a message without one."""
        if self._loader is None:
            # The solver of distances takes a second to import, which the ticks must not wait for.
            self._loader = threading.Thread(target=_load_solver)
            self._loader.start()
        if orientation is None or not 1e-6 < math.hypot(*orientation) < 1e6:
            self._count(INVALID)
            return
        self._waiting.append((stamp_ns, orientation))
        if len(self._waiting) > _MOST_WAITING:
            self._waiting.popleft()
            self._count(UNCHECKED)

    def update(self, tick: Estimate, newest_only: bool) -> None:
        """Check what this tick has caught up with; only its newest where time is short."""
        waiting = self._waiting
        if not waiting or (self._loader and self._loader.is_alive()):
            return
        # A heading that is relative to our own start says nothing about another filter's.
        self.tilt_only = tick.heading_reference == "start"
        while waiting and not 0 < waiting[0][0] - tick.stamp_ns < _FURTHEST_AHEAD:
            stamp, orientation = waiting.popleft()
            if newest_only and waiting and waiting[0][0] <= tick.stamp_ns:
                self._count(UNCHECKED)
            else:
                self._count(self._check(stamp, orientation))

    def _check(self, stamp_ns: int, orientation: Quaternion) -> str:
        try:
            distance = self.estimator.check(stamp_ns, orientation, tilt_only=self.tilt_only)
        except ModuleNotFoundError:
            # Only the distance from the set needs OSQP, and it is asked for only outside the set.
            self.distance = math.nan
            return OUTSIDE
        if distance is None:
            return UNCHECKED
        self.distance = max(self.distance, distance)
        return OUTSIDE if distance > 0 else INSIDE

    def _count(self, verdict: str) -> None:
        self.counts[verdict] += 1
        self.recent[verdict] += 1


def _load_solver() -> None:
    with suppress(ModuleNotFoundError):
        importlib.import_module("osqp")
