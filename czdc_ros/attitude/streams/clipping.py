"""Notices a gyro that clips at a common full scale, whatever gyro.saturation says."""

import math

from czdc_ros.attitude.geometry.types import Vector

USUAL_RANGES = tuple(math.radians(degrees) for degrees in (250, 500, 1000))
_ABRUPT, _GENTLE = 3, 12  # repeats that it takes


class Clipping:
    """A clipped axis sticks at the largest value that the sensor gives.

    A smooth peak sticks for a few samples too, so a gentle approach takes more to convince.
    """

    def __init__(self) -> None:
        self._last: Vector = (0.0, 0.0, 0.0)
        self._peak = 0.0
        self._repeats, self._needed = [0, 0, 0], [_ABRUPT] * 3

    def count(self, raw: Vector, resolution: float) -> int:
        """Take a fast reading. Return how often it has repeated if it is clipped, and else 0."""
        clipped, self._peak = 0, max(self._peak, *map(abs, raw))
        for axis, (now, before) in enumerate(zip(raw, self._last, strict=True)):
            if now != before:
                gentle = abs(now - before) <= 4 * resolution < 0.2
                self._repeats[axis], self._needed[axis] = 0, _GENTLE if gentle else _ABRUPT
            elif abs(now) > 0.94 * self._peak and any(
                0.97 < abs(now) / limit < 1.03 for limit in USUAL_RANGES
            ):
                self._repeats[axis] += 1
                if self._repeats[axis] >= self._needed[axis]:
                    clipped = max(clipped, self._repeats[axis])
        self._last = raw
        return clipped
