"""A differential equation over one period, split into pieces that are short enough to enclose."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from czdc_ros.dc.affine import Call
from czdc_ros.dc.function import Function
from czdc_ros.dc.series import Piece, Series
from czdc_ros.errors import InputError
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.support.arrays import Array

# Lengths are whole multiples of the shortest, so that they add up to one exactly.
_SHORTEST = 2.0**-50
# A period is refused once it has taken the first number of pieces and would need the second.
_PATIENCE, _MOST_PIECES = 32, 2000
# A piece that holds is halved at most so often, while that takes this share off its error rate.
_REFINEMENTS, _LEAST_GAIN = 4, 0.3
# Nor is it halved below these shares of both the period and the shortest time constant.
_FINE, _SLOW = 1 / 8, 1 / 32


class Flow:
    """The solutions of `rates` over a `period`, which may depend on the inputs.

    Time is counted in periods, so the rates get the period as a factor. How the period is split
    is a choice, on which no bound rests.
    """

    def __init__(self, rates: Function, period: Any) -> None:
        self._rates = rates.with_rows(rates.name, [period * row for row in rates.rows])
        self._period = Function("period", [period], rates.inputs)
        self._smooth = Series(self._rates, rough=False)
        self._rough = Series(self._rates, rough=True)
        self._flat = Series(self._rates, rough=True, flat=True)

    @property
    def changes(self) -> list[Any]:
        """Each state's rate in a period. A change over the period is a mean of it."""
        return self._rates.rows

    def split(
        self,
        process: Call,
        states: ConstrainedZonotope,
        advance: Callable[[ConstrainedZonotope, Call], ConstrainedZonotope],
    ) -> tuple[ConstrainedZonotope, Call]:
        """`advance` the set through all but the period's last piece; return it and that piece."""
        period = self._period.values(process.inputs[None], np.zeros(0)).centre.item()
        if period < 0:
            raise InputError(f"the period must not be negative, got {period:g}")
        left, length, count = 1.0, 1.0, 0
        while True:
            hull = states.interval_hull()
            piece = self._piece(process, hull, min(2 * length, left))
            count += 1
            if piece is None or (count > _PATIENCE and left / piece.length + count > _MOST_PIECES):
                raise self._refusal(process, hull, period, 1 - left)
            left, length = left - piece.length, piece.length
            if not left:
                return states, piece.call
            states = advance(states, piece.call)

    def _piece(self, process: Call, hull: tuple[Array, Array], length: float) -> Piece | None:
        """The longest piece that holds, or a shorter one if that is much more accurate."""
        length = 2.0 ** math.floor(math.log2(length))
        while (best := self._of_length(process, hull, length)) is None:
            if (length := length / 2) < _SHORTEST:
                return None
        for _ in range(_REFINEMENTS):
            if best.excess <= 1 or best.length <= 4 / _MOST_PIECES:
                break
            if best.length <= _FINE and best.pace <= _SLOW:
                break
            half = self._of_length(process, hull, best.length / 2)
            if half is None or half.excess > (1 - _LEAST_GAIN) * best.excess:
                break
            best = half
        return best

    def _of_length(self, process: Call, hull: tuple[Array, Array], length: float) -> Piece | None:
        best = self._smooth.piece(process, hull, length)
        differs = self._rough.stripped.keys() != self._smooth.stripped.keys()
        if differs and (best is None or best.excess > 1):
            other = self._rough.piece(process, hull, length)
            if other is not None and (best is None or other.excess < best.excess):
                return other
        if best is None and length <= _FINE and self._flat.stripped:
            return self._flat.piece(process, hull, length)
        return best

    def _refusal(
        self, process: Call, hull: tuple[Array, Array], period: float, done: float
    ) -> InputError:
        assert process.noise is not None
        lower, upper = np.hstack([hull, process.noise.interval_hull()])
        self._rates.range(lower, upper, process.inputs)  # If they are undefined, it names why.
        if not done:
            return InputError(f"{self._rates.name} must be defined and bounded around the set")
        return InputError(
            f"the period of {period:g} is too long to enclose the solutions from this set, which"
            f" change too fast or escape; a period of {period * done / 2:.1g} would do"
        )
