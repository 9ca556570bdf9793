"""The sensor's own period, which lost samples must not lengthen."""

import math
from collections import deque

from czdc_ros.attitude.health import FaultLog

SECOND = 1_000_000_000
BURST_SHARE = 0.3
_BLOCK = 32
_LOSSY = 0.05


class Period:
    """`usual` is the median of the last three blocks' periods, in ns, unless it is `given`.

    It never again exceeds a value that has held for a second, so that holes stay holes.
    """

    def __init__(self, given: float, log: FaultLog) -> None:
        self.usual = 0.0
        self.close = 100_000.0  # samples no further apart than this came in one burst
        self._given, self._log = given, log
        self._block: list[int] = []
        self._recent: deque[float] = deque(maxlen=3)
        self._shortest, self._longest_lately = math.inf, 0.0
        self._lately = 0
        self._lost: deque[float] = deque(maxlen=3)  # shares, of the last blocks in a row
        if given:
            self._set(given)

    @property
    def is_a_guess(self) -> bool:
        """Whether it rests on one interval at most."""
        return not (self._given or self._recent) and len(self._block) < 2

    def learn(self, interval: int) -> None:
        """Take the time between two samples."""
        block = self._block
        block.append(interval if interval < SECOND else SECOND)
        if len(block) == _BLOCK:
            self._close_block()
        elif not self._recent:
            self._set(_period_of(block, first=True))

    def _close_block(self) -> None:
        block, recent, span = self._block, self._recent, sum(self._block)
        is_even = max(block) < 1.5 * min(block)
        if is_even and not recent:
            self._shortest = span / _BLOCK
        recent.append(span / _BLOCK if is_even else _period_of(block, first=not recent))
        median = sorted(recent)[(len(recent) - 1) // 2]
        self._longest_lately, self._lately = max(self._longest_lately, median), self._lately + span
        if self._lately >= SECOND:
            self._shortest = min(self._shortest, self._longest_lately)
            self._longest_lately = self._lately = 0
        self._set(min(median, self._shortest))
        self._watch_losses(span)
        block.clear()

    def _watch_losses(self, span: int) -> None:
        """Losses that keep coming are named. One outage is a gap, and jitter loses no time."""
        shares, usual, block = self._lost, self.usual, self._block
        if not span > (_BLOCK + 0.5) * usual > 0:
            shares.clear()
            return
        holes = sum([step - usual for step in block if step > 1.5 * usual])
        shares.append(min(holes, span - _BLOCK * usual) / span)
        if len(shares) == shares.maxlen and (lost := sorted(shares)[1]) > _LOSSY:
            message = (
                f"{lost:.0%} of the gyro's {SECOND / usual:.4g} samples a second are lost; mend the"
                " link, or set gyro.max_acceleration to what the body can do. If it really runs"
                " slower, set gyro.period"
            )
            self._log.event("gyro", "loss", message, lost)

    def _set(self, usual: float) -> None:
        self.usual = self._given or usual
        self.close = BURST_SHARE * self.usual


def _period_of(intervals: list[int], first: bool) -> float:
    """The mean, unless the intervals are whole multiples of a period, as losses leave them."""
    ordered = sorted(intervals)
    if first and len(ordered) > 1 and ordered[-1] > 3 * ordered[-2] > 0:
        ordered.pop()  # a gap, which no other block can outvote yet
    mean, unit = sum(ordered) / len(ordered), ordered[len(ordered) // 4]
    if unit > BURST_SHARE * mean:
        counts = [max(round(interval / unit), 1) for interval in ordered]
        off = sum(abs(i / unit - n) > 0.25 for i, n in zip(ordered, counts, strict=True))
        if off <= len(ordered) // 10:
            return sum(ordered) / sum(counts)
    return mean
