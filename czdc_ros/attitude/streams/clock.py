"""Turns the gyro's stamps, as drivers send them, into an ordered series of intervals."""

import bisect
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import ZERO, Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams.period import SECOND, Period

# The interval before a sample in ns (0 if that has passed already), its rate and its acceleration.
Timed = tuple[int, Vector, Vector | None]
_Held = tuple[int, Vector, Vector | None]  # the same, but with the stamp

FALSE_START = -1  # in place of an interval: a gap came before any period was known

# With constant_dt: the jitter that the stamps may have, half of the shortest drop that is assumed.
CONSTANT_DT_JITTER = SECOND // 20
_PROBE, _PROBE_TIME = 64, SECOND // 5
_LONGEST_BURST = 256
_CALM = 512  # regular samples after which none is held back any more
_STUCK = "the stamps do not advance; set constant_dt to the sample period"
_REPEATED = (
    "gyro samples come again with the same stamp and values, as from a logger that is faster than"
    " the sensor; the copies are dropped"
)


class TimeJumpError(Exception):
    """The stamps no longer continue the earlier ones."""


class GyroClock:
    """Passes regular samples straight on.

    After a burst, disorder or a long interval it holds each sample until a later stamp shows that
    its burst is whole, sorts what it holds, and spreads a burst over the time since the one before.
    """

    def __init__(self, config: AttitudeConfig, log: FaultLog) -> None:
        self.stamp = 0  # of the last sample passed on
        self.period = Period(round((config.constant_dt or config.gyro.period) * SECOND), log)
        # ns by which the last stamp may be early, had it marked a burst's start
        self.burst_span = 0
        self.doubt = 0.0  # ns that are missing somewhere in the bursts just passed on
        self.uses_receive_time = False
        self._constant = round(config.constant_dt * SECOND)
        self._tolerance = config.gyro.gap_tolerance * SECOND
        self._log = log
        self._started = False
        self._last_stamp, self._last_rate, self._rate_before = -1, ZERO, ZERO
        self._shares_stamps = bool(self._constant)  # whether different readings may have one stamp
        self.newest = self._received = self._late = self._wary = 0
        self._held: list[_Held] = []
        self._patience = self._missing = 0.0
        self._probe: list[_Held] | None = []  # the first close samples; None once they are judged
        self._early = 0  # with constant_dt, ns by which a burst has run ahead of its stamps

    def push(
        self, stamp: int, received: int, rate: Vector, acceleration: Vector | None
    ) -> Sequence[Timed]:
        """Take a sample and return those that are ready. Raises TimeJumpError."""
        if stamp == 0 or self.uses_receive_time:
            stamp = self._replace_zero(stamp, received)
        self._received, self.doubt = received, 0.0
        if stamp == self._last_stamp and self._is_copy(rate):
            self._log.event("clock", "repeated", _REPEATED)
            return ()
        self._last_stamp, self._rate_before, self._last_rate = stamp, self._last_rate, rate
        if self._probe:
            return self._probe_with((stamp, rate, acceleration))
        interval, period = stamp - self.newest, self.period
        if not self._started:
            self._started, interval = True, 0
        elif self._constant:
            interval = self._constant_interval(interval)
        elif self._wary or not (
            interval > period.close
            and (interval <= period.usual + self._tolerance or not period.usual)
        ):
            if self._probe is not None and period.is_a_guess and 0 < interval <= period.close:
                return self._probe_with((stamp, rate, acceleration))
            return self._hold((stamp, rate, acceleration))
        else:
            period.learn(interval)
        self.stamp = self.newest = stamp
        return ((interval, rate, acceleration),)

    def place(self, stamp: int, received: int) -> int:
        """Return another sensor's stamp on the gyro's clock."""
        if self.uses_receive_time:
            return received
        if stamp == 0 and abs(self.newest) > SECOND:
            self._warn_of_zero()
            return self.newest + received - self._received
        return stamp

    def held_back(self) -> tuple[int, list[Vector], bool]:
        """The newest stamp, the rates not yet passed on, and whether a gap may lie among them."""
        if self._probe:
            return self._probe[-1][0], [rate for _, rate, _ in self._probe], True
        if not self._held:
            return self.stamp, [], False
        missing = self.newest - self.stamp - len(self._held) * self.period.usual
        return self.newest, [rate for _, rate, _ in self._held], missing > self._tolerance

    def _is_copy(self, rate: Vector) -> bool:
        """Of a sample with the last one's stamp. A burst of a steady reading looks alike."""
        self._shares_stamps |= rate != self._last_rate
        return not self._shares_stamps and rate != self._rate_before

    def _probe_with(self, sample: _Held) -> list[Timed]:
        """Close stamps at the start are a burst, unless they keep coming at one period."""
        probe = self._probe = [*(self._probe or ()), sample]
        steps = sorted(b[0] - a[0] for a, b in pairwise(probe))
        if len(probe) < _PROBE and (len(probe) < 3 or sum(steps) < _PROBE_TIME):
            return []
        self._probe, median = None, steps[len(steps) // 2]
        ready: list[Timed] = []
        if 0 < sum(steps[:-1]) <= 1.5 * median * (len(steps) - 1) and not self._held:
            if self.period.usual:
                self.stamp = self.newest = probe[0][0]
                ready.append((FALSE_START, *probe.pop(0)[1:]))
            self.period, self._wary = Period(0, self._log), 0
            self.period.learn(median)
        for stamp, rate, acceleration in probe:
            ready += self.push(stamp, self._received, rate, acceleration)
        return ready

    def _constant_interval(self, stamped: int) -> int:
        """The stamps are poor, but a pause beyond their jitter and the last burst is a gap."""
        if stamped < -SECOND:
            raise TimeJumpError(f"time jumped back by {-stamped / SECOND:.3g} s")
        missing = stamped - self._constant - self._early
        if 2 * stamped >= self._constant:
            self._early = 0
        elif stamped >= 0:
            self._early = min(-missing, SECOND // 2)
        return self._constant + (
            missing + CONSTANT_DT_JITTER if missing > CONSTANT_DT_JITTER else 0
        )

    def _replace_zero(self, stamp: int, received: int) -> int:
        # One zero at the start is a time like any other; a second shows that stamps are unset.
        if stamp != 0:
            raise TimeJumpError("the stamps are no longer zero")
        if not self._started or received == 0:
            return 0
        if not self.uses_receive_time:
            if self.newest != 0:
                raise TimeJumpError("time jumped back to zero")
            self.uses_receive_time = True
            self.stamp = self.newest = self._received
        self._warn_of_zero()
        return received

    def _warn_of_zero(self) -> None:
        advice = "; its jitter counts as gyro error, so fix the driver or set constant_dt"
        message = "stamps are zero, so the receive time is used" + advice * (not self._constant)
        self._log.event("clock", "zero_stamps", message)

    def _hold(self, sample: _Held) -> list[Timed]:
        stamp, held, period = sample[0], self._held, self.period
        interval = stamp - self.newest
        if -interval > max(0.1 * SECOND, 5 * period.usual):
            raise TimeJumpError(f"time jumped back by {-interval / SECOND:.3g} s")
        if interval < 0:
            self._patience = min(max(self._patience, -interval), 4 * period.usual)
            self._log.event("clock", "disorder", "gyro samples arrive out of order and are sorted")
        if interval <= period.close:
            self._wary = _CALM
        elif interval > period.usual + self._tolerance:
            self._wary = max(self._wary, 1)  # a burst may follow that fills the gap
        else:
            self._wary -= 1
        self.newest = max(self.newest, stamp)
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
            whole = size < len(held) and self.newest - held[size - 1][0] > self._patience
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
        # A burst that ends in a hole has the hole's other neighbour in the next.
        missing = end - self.stamp - size * usual if size > 1 and usual else 0.0
        missing, earlier = missing if missing > usual / 2 else 0.0, self._missing
        self.doubt, self._missing = max(self.doubt, missing, earlier), missing
        ready: list[Timed] = []
        self.burst_span = 0
        for k, (own, rate, acceleration) in enumerate(burst, 1):
            stamp = start + (end - start) * k // size
            ready.append((stamp - self.stamp, rate, acceleration))
            self.period.learn(stamp - self.stamp)
            self.stamp, self.burst_span = stamp, max(self.burst_span, own - stamp)
        return ready
