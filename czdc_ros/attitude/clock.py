"""Turns the gyro's stamps, as drivers send them, into an ordered series of intervals."""

import bisect
from collections.abc import Sequence
from operator import itemgetter

from czdc_ros.attitude._types import Vector
from czdc_ros.attitude.health import FaultLog

# The stamp, the interval before it in ns (0 for a sample whose interval has passed already),
# the rate and the acceleration.
Timed = tuple[int, int, Vector, Vector | None]
_Held = tuple[int, Vector, Vector | None]

_SECOND = 1_000_000_000
_BURST_SHARE = 0.3  # of the usual interval: samples closer than this came in one burst
_LONGEST_BURST = 256


class TimeJumpError(Exception):
    """The stamps no longer continue the earlier ones."""


class GyroClock:
    """Passes regular samples straight on.

    From the first burst or disorder on it holds each sample until a later stamp shows that its
    burst is whole, sorts what it holds, and spreads a burst over the time since the one before.
    """

    def __init__(self, constant_dt: float, log: FaultLog) -> None:
        self.stamp = 0  # of the last sample passed on
        self.usual = 0.0  # the mean interval, ns
        self.burst_span = (
            0  # ns by which the last stamp may be early, had it marked a burst's start
        )
        self.uses_receive_time = False
        self.started = False
        self._constant = round(constant_dt * _SECOND)
        self._log = log
        self._intervals = 0
        self._newest = self._received = 0
        self._holding = False
        self._held: list[_Held] = []
        self._patience = 0.0

    def push(
        self, stamp: int, received: int, rate: Vector, acceleration: Vector | None
    ) -> Sequence[Timed]:
        """Take a sample and return those that are ready. Raises TimeJumpError."""
        if stamp == 0 or self.uses_receive_time:
            stamp = self._replace_zero(stamp, received)
        self._received = received
        if not self.started:
            self.started, self.stamp, self._newest = True, stamp, stamp
            return ((stamp, 0, rate, acceleration),)
        interval = stamp - self._newest
        if self._constant:
            if abs(interval) > _SECOND + self._constant:
                raise TimeJumpError(f"the stamps jumped by {interval / _SECOND:.3g} s")
            self.stamp, self._newest, self.usual = stamp, stamp, self._constant
            return ((stamp, self._constant, rate, acceleration),)
        if not self._holding and interval > _BURST_SHARE * self.usual:
            self.stamp = self._newest = stamp
            self._learn(interval)
            return ((stamp, interval, rate, acceleration),)
        if -interval > max(0.1 * _SECOND, 5 * self.usual):
            raise TimeJumpError(f"time jumped back by {-interval / _SECOND:.3g} s")
        return self._hold((stamp, rate, acceleration))

    def place(self, stamp: int, received: int) -> int:
        """Return another sensor's stamp on the gyro's clock."""
        if self.uses_receive_time:
            return received
        if stamp == 0 and abs(self._newest) > _SECOND:
            self._warn_of_zero()
            return self._newest + received - self._received
        return stamp

    def _replace_zero(self, stamp: int, received: int) -> int:
        # One zero at the start is a time like any other; a second shows that stamps are unset.
        if stamp != 0:
            raise TimeJumpError("the stamps are no longer zero")
        if not self.started or received == 0:
            return 0
        if not self.uses_receive_time:
            if self._newest != 0:
                raise TimeJumpError("time jumped back to zero")
            self.uses_receive_time = True
            self.stamp = self._newest = self._received
        self._warn_of_zero()
        return received

    def _warn_of_zero(self) -> None:
        self._log.event(
            "clock",
            "zero_stamps",
            "stamps are zero, so the receive time is used and its jitter counts as gyro error;"
            " fix the driver, or set constant_dt to the sample period",
        )

    def _learn(self, interval: int) -> None:
        # The cap keeps a gap from passing for the usual interval.
        self._intervals += 1
        capped = min(interval, max(3 * self.usual, 0.1 * _SECOND) if self.usual else _SECOND)
        self.usual += (capped - self.usual) / min(self._intervals, 32)

    def _hold(self, sample: _Held) -> list[Timed]:
        stamp = sample[0]
        self._holding = True
        if stamp < self._newest:
            self._patience = min(max(self._patience, self._newest - stamp), 4 * self.usual)
            self._log.event("clock", "disorder", "gyro samples arrive out of order and are sorted")
        self._newest = max(self._newest, stamp)
        if stamp <= self.stamp:
            return [(self.stamp, 0, sample[1], sample[2])]
        held = self._held
        bisect.insort(held, sample, key=itemgetter(0))
        if len(held) > _LONGEST_BURST:
            raise TimeJumpError("the stamps do not advance; set constant_dt to the sample period")
        close = _BURST_SHARE * self.usual
        ready: list[Timed] = []
        while True:
            size = 1
            while size < len(held) and held[size][0] - held[size - 1][0] <= close:
                size += 1
            if size == len(held) or self._newest - held[size - 1][0] <= self._patience:
                return ready
            ready += self._spread(held[:size])
            del held[:size]

    def _spread(self, burst: list[_Held]) -> list[Timed]:
        start, span, size = self.stamp, burst[-1][0] - self.stamp, len(burst)
        if size > 1:
            self._log.event("clock", "bursts", "gyro samples share stamps and are spread evenly")
        self.burst_span = span - span // size
        ready: list[Timed] = []
        for k, (_, rate, acceleration) in enumerate(burst, 1):
            stamp = start + span * k // size
            ready.append((stamp, stamp - self.stamp, rate, acceleration))
            self._learn(stamp - self.stamp)
            self.stamp = stamp
        return ready
