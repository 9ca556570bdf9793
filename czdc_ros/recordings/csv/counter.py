"""Time for rows that have none: counted at a given rate, with holes where a counter skips."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from czdc_ros.recordings.recording import Warn
from czdc_ros.recordings.sample import LATEST_NS

_WHOLE = re.compile(r"\s*(\d{1,18})(?:[.,]0{1,2}|\.0{4,})?\s*")
# A clock in whole milliseconds steps by this much at 250 Hz. No counter is likely to.
_LEAST_CLOCK_STEP = 4


def _count(cell: str) -> int | None:
    return int(match[1]) if (match := _WHOLE.fullmatch(cell)) else None


def steps_of(cells: Sequence[str]) -> list[int]:
    """The increases in a column of whole numbers, from the least; none for any other column."""
    counts = [_count(cell) for cell in cells if cell.strip()]
    known = [count for count in counts if count is not None]
    if 10 * len(known) < 9 * len(counts):
        return []
    return sorted(later - earlier for earlier, later in pairwise(known) if later > earlier)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether a column's values could be a counter's."""
    steps = steps_of(cells)
    return bool(steps) and steps[len(steps) // 2] < _LEAST_CLOCK_STEP


def usual_step(name: str, cells: Sequence[str], warn: Warn) -> int | None:
    """How far a counter advances from one sample to the next, if it does."""
    if not (steps := steps_of(cells)):
        return None
    ((step, count),) = Counter(steps).most_common(1)
    if 3 * count >= 2 * len(steps):
        return step
    # Some devices number all their packets with one counter, whatever those hold.
    step = steps[len(steps) * 9 // 10]
    warn(f"{name!r} advances unevenly, so only a step of {2 * step} or more shows a lost sample")
    return step


class RowClock:
    """The stamps of one pass over a table."""

    def __init__(self, rate: float, step: int | None, warn: Warn) -> None:
        self._period_ns, self._step, self._warn = 1e9 / rate, step or 1, warn
        self._periods = -1
        self._previous: int | None = None

    def stamps(self, rates: Iterable[object], counter: Iterable[str]) -> list[int]:
        """Each row's stamp. Only a row with a value in `rates` is a new sample."""
        stamps = []
        for rate, cell in zip(rates, counter, strict=False):
            if rate:
                self._periods += self._advance(_count(cell))
            stamps.append(min(round(max(self._periods, 0) * self._period_ns), LATEST_NS))
        return stamps

    def _advance(self, count: int | None) -> int:
        previous, self._previous = self._previous, count
        if count is None or previous is None:
            return 1
        if count < previous:
            count += min(1 << previous.bit_length(), 10 ** len(str(previous)))
        periods = max((count - previous) // self._step, int(count > previous))
        if periods > 1:
            self._warn(
                "the counter skips, which is read as lost samples; if none were lost,"
                " give --column counter=none"
            )
        return periods
