"""What a new window less an old one says of the gyro's bias. Gravity cancels in its r."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.evidence.lemma import Bias, Pair, Weights, pair
from czdc_ros.attitude.evidence.limits import Limits
from czdc_ros.attitude.evidence.pairs import Known, in_frame
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.vectors import across, dot, norm, plus, row_along, scaled
from czdc_ros.attitude.streams.block import Block
from czdc_ros.errors import EmptySetError

_CELLS = 600


class Baseline:
    """Less what the receiver measures, r is zero; or along up, if it has no upward part."""

    def __init__(
        self, blocks: list[Block], weights: Weights, limits: Limits, known: Known, up: Cone
    ) -> None:
        is_level = "gnss.position_bound" in weights.errors or math.isnan(weights.world[2])
        self._is_zero = not is_level
        self._known = in_frame(weights, known, self._is_zero)
        self._blocks, self._weights, self._limits, self._up = [*blocks], weights, limits, up

    def strips(self, bias: Bias) -> Strips:
        """Across up the pair is linear in the bias."""
        found, (axis, angle) = self._pair(bias), (self._up.axis, self._up.angle)
        strips, rest = Strips([], [], []), found.error - found.by_bias
        if not self._is_zero:
            rest += math.tan(angle) * (abs(dot(found.seen, axis)) + found.free + found.along)
        first = rot.normal(axis, axis)
        second = rot.vector_product(axis, first)
        for k in range(4 if rest < math.inf else 0):
            turn = k * math.pi / 4
            direction = plus(scaled(first, math.cos(turn)), second, math.sin(turn))
            row = row_along(found.effect, direction)
            middle = dot(row, bias.middle) - dot(direction, found.seen)
            strips = strips.joined(Strips([row], [middle - rest], [middle + rest]))
        return strips

    def distance(self, bias: Bias) -> tuple[float, Pair]:
        """From what is seen to any possible r. With the true bias, it is within the pair's ball."""
        found, up = self._pair(bias), self._up
        if self._is_zero:
            return norm(found.seen), found
        sideways, upward = norm(across(found.seen, up.axis)), abs(dot(found.seen, up.axis))
        return sideways * math.cos(up.angle) - upward * math.sin(up.angle), found

    def sifted(self, box: Box, limit: float) -> Iterator[Box | None]:
        """A wide box has too large a remainder for strips. So halve it, and drop what cannot fit.

        Yields None after each cell, and last the hull of what is left. Raises EmptySetError.
        """
        cells = {box}
        for turn in range(_CELLS):
            # Only those on the hull matter. Each of its faces takes its turn.
            cell = max(cells, key=partial(_outward, turn % 3, turn % 6 < 3))
            cells = cells - {cell} | {*self._halves(cell, limit)}
            if not cells:
                raise EmptySetError()
            yield None
        (a, b, c), (x, y, z) = np.min([c.low for c in cells], 0), np.max([c.high for c in cells], 0)
        yield Box((float(a), float(b), float(c)), (float(x), float(y), float(z)), box.time)

    def _halves(self, cell: Box, limit: float) -> tuple[Box, ...]:
        """Along the axis that matters most; none if no bias in the cell fits."""
        inside = cell.within(limit)
        if inside is None:
            return ()
        bias = inside.bias(math.inf)
        distance, found = self.distance(bias)
        if distance > found.ball:
            return ()
        effects = [norm(column) for column in found.effect]
        return inside.halves(
            max(range(3), key=lambda k: bias.half[k] * (effects[k] + max(effects) / 8))
        )

    def _pair(self, bias: Bias) -> Pair:
        return pair(self._blocks, self._weights, self._limits, bias, self._known, self._up.axis)


def _outward(axis: int, is_low: bool, cell: Box) -> float:
    """How far out a cell lies on one face. Of equals, the widest comes first."""
    low, high = cell.low[axis], cell.high[axis]
    return (-low if is_low else high) + (high - low) / 1e3
