"""When something happened, so that a message can point to it."""

import math
import re
from typing import NamedTuple

import numpy as np

from czdc_ros.errors import InputError
from czdc_ros.support.arrays import Array


class Moment(NamedTuple):
    """From `start` to `end`, in s after the first gyro sample of recording `source`."""

    source: int  # from 0
    start: float
    end: float

    def __str__(self) -> str:
        start, end = f"{self.start:.1f}", f"{self.end:.1f}"
        which = f" of recording {self.source + 1}" if self.source else ""
        return f"{start} s{which}" if start == end else f"{start}-{end} s{which}"

    @classmethod
    def parse(cls, text: str) -> "Moment":
        """From what `flag` gives after --skip. Raises InputError."""
        found = re.fullmatch(r"(\d+\.?\d*)-(\d+\.?\d*)(?:@([1-9]\d{0,5}))?", text)
        if not found or float(found[1]) >= float(found[2]):
            raise InputError(
                "--skip takes FROM-TO in rising seconds, as in 8.1-8.6, or 8.1-8.6@2 for the second"
                f" recording; got {text!r}"
            )
        return cls(int(found[3] or 1) - 1, float(found[1]), float(found[2]))

    def flag(self) -> str:
        """The option that leaves it out."""
        start, end = math.floor(10 * max(self.start, 0)) / 10, math.ceil(10 * self.end) / 10
        return f"--skip {start:.1f}-{end:.1f}" + f"@{self.source + 1}" * (self.source > 0)

    def meets(self, other: "Moment") -> bool:
        """Whether the two overlap."""
        return self.source == other.source and self.start <= other.end and other.start <= self.end


def merged(moments: list[Moment]) -> list[Moment]:
    """The same times, in order and with no overlap."""
    joined: list[Moment] = []
    for moment in sorted(moments):
        if joined and joined[-1].meets(moment):
            joined[-1] = joined[-1]._replace(end=max(joined[-1].end, moment.end))
        else:
            joined.append(moment)
    return joined


class Peak:
    """The largest value seen, if it is above `floor`, and when that was."""

    def __init__(self, floor: float = 0.0) -> None:
        self.most = floor
        self.when: Moment | None = None

    def include(
        self, values: Array, origin: Moment, times: Array, ends: Array | None = None
    ) -> None:
        """Take values at `times`, or from those to `ends`, counted from the start of `origin`."""
        if len(values) and values[k := int(np.argmax(values))] > self.most:
            start, end = times[k], (times if ends is None else ends)[k]
            self.most = float(values[k])
            self.when = Moment(origin.source, origin.start + start, origin.start + end)


class Range(Peak):
    """The least, the mean and the largest of the values seen."""

    def __init__(self) -> None:
        super().__init__(-math.inf)
        self.count, self.mean, self._lowest = 0, 0.0, Peak(-math.inf)

    def include(
        self, values: Array, origin: Moment, times: Array, ends: Array | None = None
    ) -> None:
        """As for a Peak."""
        if len(values):
            self.count += len(values)
            self.mean += float((values - self.mean).sum()) / self.count
            super().include(values, origin, times, ends)
            self._lowest.include(-values, origin, times, ends)

    def reach(self, centre: float) -> float:
        """The largest distance from `centre`."""
        return max(self.most - centre, centre + self._lowest.most)

    def furthest(self, centre: float) -> Moment | None:
        """When the distance from `centre` was largest."""
        return self.when if self.most - centre >= centre + self._lowest.most else self._lowest.when
