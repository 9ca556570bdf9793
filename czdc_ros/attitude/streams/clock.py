"""Turns the gyro's stamps, as drivers send them, into an ordered series of intervals."""

import bisect
from collections import deque
from collections.abc import Sequence
from operator import itemgetter

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog

# The interval before a sample in ns (0 if that has passed already), its rate and its acceleration.
Timed = tuple[int, Vector, Vector | None]
_Held = tuple[int, Vector, Vector | None]  # the same, but with the stamp

_SECOND = 1_000_000_000
_BLOCK = 32
_LONGEST_BURST = 256
_CALM = 512  # regular samples after which none is held back any more
_STUCK = "the stamps do not advance; set constant_dt to the sample period"


class TimeJumpError(Exception):
    """The stamps no longer continue the earlier ones."""


class _Period:
    """The usual interval: the median of the last three blocks' means, which one gap cannot move."""

    def __init__(self) -> None:
        self.usual = 0.0
        self.close = 100_000.0  # samples no further apart than this came in one burst
        self._means: deque[float] = deque(maxlen=3)
        self._sum = self._count = 0

    def learn(self, interval: int) -> None:
        self._sum += interval if interval < _SECOND else _SECOND
        self._count += 1
        if self._count == _BLOCK:
            self._means.append(self._sum / _BLOCK)
            self._sum = self._count = 0
            self._set(sorted(self._means)[(len(self._means) - 1) // 2])
        elif not self._means:
            self._set(self._sum / self._count)

    def _set(self, usual: float) -> None:
        self.usual, self.close = usual, 0.3 * usual


class GyroClock:
    """Passes regular samples straight on.

    After a burst, disorder or a long interval it holds each sample until a later stamp shows that
    its burst is whole, sorts what it holds, and spreads a burst over the time since the one before.
    """

    def __init__(self, config: AttitudeConfig, log: FaultLog) -> None:
        self.stamp = 0  # of the last sample passed on
        self.period = _Period()
        # ns by which the last stamp may be early, had it marked a burst's start
        self.burst_span = 0
        self.uses_receive_time = False
        self._constant = round(config.constant_dt * _SECOND)
        self._tolerance = config.gyro.gap_tolerance * _SECOND
        self._log = log
        self._started = False
        self._newest = self._received = self._late = self._wary = 0
        self._held: list[_Held] = []
        self._patience = 0.0

    def push(
        self, stamp: int, received: int, rate: Vector, acceleration: Vector | None
    ) -> Sequence[Timed]:
        """Take a sample and return those that are ready. Raises TimeJumpError."""
        if stamp == 0 or self.uses_receive_time:
            stamp = self._replace_zero(stamp, received)
        self._received = received
        interval, period = stamp - self._newest, self.period
        if not self._started:
            self._started, interval = True, 0
        elif self._constant:
            interval = self._constant_interval(interval)
        elif self._wary or not (
            interval > period.close
            and (interval <= period.usual + self._tolerance or not period.usual)
        ):
            return self._hold((stamp, rate, acceleration))
        else:
            period.learn(interval)
        self.stamp = self._newest = stamp
        return ((interval, rate, acceleration),)

    def place(self, stamp: int, received: int) -> int:
        """Return another sensor's stamp on the gyro's clock."""
        if self.uses_receive_time:
            return received
        if stamp == 0 and abs(self._newest) > _SECOND:
            self._warn_of_zero()
            return self._newest + received - self._received
        return stamp

    def held_back(self) -> tuple[int, list[Vector], bool]:
        """The newest stamp, the rates not yet passed on, and whether a gap lies among them."""
        if not self._held:
            return self.stamp, [], False
        missing = self._newest - self.stamp - len(self._held) * self.period.usual
        return self._newest, [rate for _, rate, _ in self._held], missing > self._tolerance

    def _constant_interval(self, stamped: int) -> int:
        """The stamps are poor, but a pause far beyond any jitter is still a gap."""
        if stamped < -_SECOND:
            raise TimeJumpError(f"time jumped back by {-stamped / _SECOND:.3g} s")
        self.period.usual = self._constant
        return stamped if stamped > 2 * self._constant + 0.1 * _SECOND else self._constant

    def _replace_zero(self, stamp: int, received: int) -> int:
        # One zero at the start is a time like any other; a second shows that stamps are unset.
        if stamp != 0:
            raise TimeJumpError("the stamps are no longer zero")
        if not self._started or received == 0:
            return 0
        if not self.uses_receive_time:
            if self._newest != 0:
                raise TimeJumpError("time jumped back to zero")
            self.uses_receive_time = True
            self.stamp = self._newest = self._received
        self._warn_of_zero()
        return received

    def _warn_of_zero(self) -> None:
        advice = "; its jitter counts as gyro error, so fix the driver or set constant_dt"
        message = "stamps are zero, so the receive time is used" + advice * (not self._constant)
        self._log.event("clock", "zero_stamps", message)

    def _hold(self, sample: _Held) -> list[Timed]:
        stamp, held, period = sample[0], self._held, self.period
        interval = stamp - self._newest
        if -interval > max(0.1 * _SECOND, 5 * period.usual):
            raise TimeJumpError(f"time jumped back by {-interval / _SECOND:.3g} s")
        if interval < 0:
            self._patience = min(max(self._patience, -interval), 4 * period.usual)
            self._log.event("clock", "disorder", "gyro samples arrive out of order and are sorted")
        if interval <= period.close:
            self._wary = _CALM
        elif interval > period.usual + self._tolerance:
            self._wary = max(self._wary, 1)  # a burst may follow that fills the gap
        else:
            self._wary -= 1
        self._newest = max(self._newest, stamp)
        # The rest of the very first burst lies before the start.
        late = stamp <= self.stamp or (not period.usual and not held and interval <= period.close)
        self._late = self._late + 1 if late else 0
        if self._late + len(held) >= _LONGEST_BURST:
            raise TimeJumpError(_STUCK)
        if late:
            return [(0, sample[1], sample[2])]
        bisect.insort(held, sample, key=itemgetter(0))
        ready: list[Timed] = []
        while held:
            size = self._first_burst()
            whole = size < len(held) and self._newest - held[size - 1][0] > self._patience
            if self._wary and not whole:
                break
            ready += self._spread(held[:size])
            del held[:size]
        return ready

    def _first_burst(self) -> int:
        held, close, size = self._held, self.period.close, 1
        # Stamps that run on for long are no burst, but a sensor faster than was thought.
        end = held[0][0] + 16 * close
        while size < len(held) and held[size][0] <= min(held[size - 1][0] + close, end):
            size += 1
        return size

    def _spread(self, burst: list[_Held]) -> list[Timed]:
        end, size, usual = burst[-1][0], len(burst), self.period.usual
        start = self.stamp
        if usual and end - start > size * usual + self._tolerance:
            # The samples cannot fill the time. What is missing goes to the first, and is a gap.
            start = end - round(size * usual)
        if size > 1:
            self._log.event("clock", "bursts", "gyro samples share stamps and are spread evenly")
        ready: list[Timed] = []
        self.burst_span = 0
        for k, (own, rate, acceleration) in enumerate(burst, 1):
            stamp = start + (end - start) * k // size
            ready.append((stamp - self.stamp, rate, acceleration))
            self.period.learn(stamp - self.stamp)
            self.stamp, self.burst_span = stamp, max(self.burst_span, own - stamp)
        return ready
