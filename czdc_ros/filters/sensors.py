"""A model's h: its angles, the rows that may be left out, and what bearings and ranges imply."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from czdc_ros.dc.elementary import HALF, ONE, ZERO, Atan2, Cos, Power, Side, Sin, UncutAtan2
from czdc_ros.dc.function import Function
from czdc_ros.dc.terms import Decomposition
from czdc_ros.support.arrays import Array

_KEPT_CHOICES = 32


class Implied(NamedTuple):
    """Smooth rows that lie in [0, `upper`] if h's row `source` has its reading.

    Their inputs are the model's, and then the readings. `squares` has the squared distance from
    each row's beacon.
    """

    terms: Decomposition
    function: Function
    squares: Function
    source: np.ndarray
    upper: Array


class Sensors:
    """`h` takes the model's inputs, and then a side for each row of `runs`.

    In a row that is an angle, atan2(b, a) becomes atan2(s b, s a) + (1 - s) pi / 2. For a side s of
    -1 that has its cut along the positive a, and differs by whole turns only. A convex set without
    the origin cannot meet both cuts. `runs` has each a, whose sign chooses the side.
    """

    def __init__(
        self,
        rows: Sequence[Any],
        states: Sequence[sympy.Symbol],
        noises: Sequence[sympy.Symbol],
        inputs: Sequence[sympy.Symbol],
        angles: Sequence[int],
    ) -> None:
        self.angles = np.array(sorted(set(angles)), dtype=int)
        self._rows, self._symbols = list(rows), (states, noises, inputs)
        sides: dict[Any, Side] = {}
        placed = [_placed(row, sides if i in angles else None) for i, row in enumerate(rows)]
        self.h = Function("h", placed, states, noises, [*inputs, *sides.values()])
        runs = [bearing.args[1] for bearing in sides]
        self.runs = Function("h", runs, states, noises, inputs) if runs else None
        self._choices: dict[tuple[bool, ...], Function] = {}

    def only(self, measured: Sequence[bool]) -> Function:
        """Return h with zero in the rows not measured, so that the others keep their numbers."""
        key = tuple(measured)
        if all(key):
            return self.h
        if key not in self._choices:
            if len(self._choices) >= _KEPT_CHOICES:
                del self._choices[next(iter(self._choices))]
            rows = [row if kept else ZERO for row, kept in zip(self.h.rows, key, strict=True)]
            self._choices[key] = self.h.with_rows(self.h.name, rows)
        return self._choices[key]

    @cached_property
    def implied(self) -> Implied | None:
        """What the ranges and bearings say without a root or an atan2, if there are any."""
        states, noises, inputs = self._symbols
        readings = [sympy.Dummy("reading") for _ in self._rows]
        found = [
            (*implication, i)
            for i, (row, reading) in enumerate(zip(self._rows, readings, strict=True))
            for implication in _implications(row, reading, [*states, *noises], i in self.angles)
        ]
        if not found:
            return None
        rows, upper, squares, source = zip(*found, strict=True)
        function = Function("h", rows, states, noises, [*inputs, *readings])
        distances = Function("h", squares, states, noises, inputs)
        terms = Decomposition(function, elementary=True)
        return Implied(terms, function, distances, np.array(source), np.array(upper))


def _placed(row: Any, sides: dict[Any, Side] | None) -> Any:
    """Give each bearing of an angle its side. In other rows a cut would be a jump of 2 pi."""
    parts = []
    for part in sympy.Add.make_args(row):
        weight, core = part.as_coeff_Mul()
        if core.func is not Atan2:
            parts.append(part)
        elif sides is None or not weight.is_Integer:
            parts.append(weight * UncutAtan2(*core.args))
        else:
            side, (b, a) = sides.setdefault(core, Side("side")), core.args
            parts.append(weight * (Atan2(side * b, side * a) + (1 - side) * sympy.pi / 2))
    return sympy.Add(*parts)


def unwrapped(row: Any) -> Any:
    """Return an angle without what only wraps it: atan2(sin a, cos a) is a, up to whole turns."""
    parts = []
    for part in sympy.Add.make_args(row):
        weight, core = part.as_coeff_Mul()
        if weight.is_Integer and core.func is Atan2:
            sign, sine = core.args[0].as_coeff_Mul()
            if abs(sign) == 1 and sine.func is Sin and core.args[1] == Cos(*sine.args):
                part = weight * sign * unwrapped(sine.args[0])
        parts.append(part)
    return sympy.Add(*parts)


def _implications(
    row: Any, reading: Any, variables: list[Any], angle: bool
) -> Iterator[tuple[Any, ...]]:
    """Yield expressions that are at least zero if the row has this value.

    Each comes with its upper end and the squared distance. Both kinds hold at the beacon too,
    where the row itself has no derivative.
    """
    for part in sympy.Add.make_args(row):
        value, (weight, core) = reading - (row - part), part.as_coeff_Mul()
        if core.func is Atan2 and abs(weight) == 1:
            # (a, b) points along the angle, whichever turn that is in.
            (b, a), cos, sin = core.args, Cos(weight * value), Sin(weight * value)
            yield b * cos - a * sin, 0.0, a**2 + b**2
            yield a * cos + b * sin, np.inf, a**2 + b**2
            return
        # A carrier's phase is a range up to whole turns only, which says nothing of its square.
        for root in () if angle else sympy.Mul.make_args(part):
            if root.func is Power and root.args[1] == HALF and _quadratic(root.args[0], variables):
                square = part.xreplace({root: ONE}) ** 2 * root.args[0] - value**2
                # Expanded, ranges share their squares, whose errors then cancel between beacons.
                square = sympy.expand(square) if _quadratic(square, variables) else square
                yield square, 0.0, root.args[0]
                return


def _quadratic(row: Any, variables: list[Any]) -> bool:
    function = Function("h", [row], variables, (), list(row.free_symbols - set(variables)))
    return bool(len(function.nonlinear)) and function.quadratic
