"""Sympy expressions as a list of operations, evaluated with their rounding enclosed."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import sympy
from mpmath.libmp import fzero, mpf_ge, to_float

from czdc_ros.dc import elementary as el
from czdc_ros.dc.arithmetic import BOXES, POINTS, Arithmetic, UndefinedError
from czdc_ros.dc.kinks import JUMPS, as_extreme
from czdc_ros.dc.rounding import TINY, Ball, gamma, require_moderate
from czdc_ros.errors import DivergenceError, InputError
from czdc_ros.support.arrays import Array

_DIRECT: dict[Any, str] = {el.Exp: "exp", el.Log: "log", el.Sin: "sin", el.Cos: "cos"}
_DIRECT |= {el.Atan2: "atan2", el.Atan: "atan"}
# Each form is monotone in its parts where it can be, so that intervals lose little.
_REWRITTEN: dict[Any, Callable[[Any], Any]] = {
    el.Tan: lambda x: el.Sin(x) / el.Cos(x),
    el.Asin: lambda x: el.Atan2(x, el.Power(1 - x**2, el.HALF)),
    el.Acos: lambda x: sympy.pi / 2 - el.Asin(x),
    el.Sinh: lambda x: (el.Exp(x) - el.Exp(-x)) / 2,
    el.Cosh: lambda x: el.Power(1 + el.Sinh(x) ** 2, el.HALF),
    el.Tanh: lambda x: 1 - 2 / (el.Exp(2 * x) + 1),
}
_SUPPORTED = "+, -, *, /, powers, " + ", ".join(f.__name__.lower() for f in (*_DIRECT, *_REWRITTEN))
_DIRECT |= {el.Ramp: "ramp", el.RampSlope: "ramp_slope", el.UncutAtan2: "uncut_atan2"}
_JUMPS = JUMPS | {f: f.__name__ for f in (sympy.floor, sympy.ceiling, sympy.frac, sympy.Mod)}
# An interval can leave a domain by overestimation alone, which halving the box cures.
_HALVINGS = 8


class DomainError(InputError):
    """A function or a derivative is undefined somewhere on the region asked for."""


# What makes one way of enclosing a function give way to a coarser one.
FAILURES = (DomainError, DivergenceError)


class _Instruction(NamedTuple):
    """`operands` are earlier results, except for a constant's value and a power's exponent."""

    operation: str
    operands: tuple[Any, ...]
    row: int


def _outward(lower: Any, upper: Any) -> tuple[float, float]:
    """Round mpmath's raw ends to floats, but not across zero."""
    low = math.nextafter(to_float(lower), -math.inf) - TINY
    high = math.nextafter(to_float(upper), math.inf) + TINY
    return (
        max(low, 0.0) if mpf_ge(lower, fzero) else low,
        min(high, 0.0) if mpf_ge(fzero, upper) else high,
    )


class Program:
    """Evaluates `outputs`, each given with the row of the function `name` that it belongs to."""

    def __init__(
        self, name: str, symbols: Sequence[sympy.Symbol], outputs: Sequence[tuple[int, sympy.Expr]]
    ) -> None:
        self._name, self._symbols = name, symbols
        self._slots: dict[Any, int] = {symbol: k for k, symbol in enumerate(symbols)}
        self._instructions: list[_Instruction] = []
        self._outputs = [self._compile(expression, row) for row, expression in outputs]
        self._constants: dict[tuple[bool, Any], Any] = {}
        used = set().union(*(expression.free_symbols for _, expression in outputs))
        self._used = np.array([symbol in used for symbol in symbols])

    def at(self, points: Array) -> Ball:
        """Enclose the outputs at each row of `points`. Shape (points, outputs)."""
        count = len(points)
        slots = [list(map(POINTS.number, column)) for column in points.T.tolist()]
        for operation, operands, _ in self._instructions:
            if operation == "constant":
                slots.append([self._constant(POINTS, operands[0])] * count)
            elif operation == "power":
                power = POINTS.operations[operation]
                slots.append(list(map(power, slots[operands[0]], repeat(operands[1]))))
            else:
                slots.append(list(map(POINTS.operations[operation], *[slots[k] for k in operands])))
        balls = [ball for k in self._outputs for ball in slots[k]]
        centre = np.array([float(ball) for ball in balls]).reshape(-1, count).T
        radius = np.array([float(ball.rad()) for ball in balls]).reshape(-1, count).T
        # Where a ball has failed, intervals either succeed or can name the cause.
        for k in np.flatnonzero(~np.isfinite(centre + radius).all(axis=1)):
            centre[k], radius[k] = self.over(points[k], points[k])
        require_moderate(self._name, centre, radius)
        return Ball(centre, radius + gamma(0) * (np.abs(centre) + radius) + TINY)

    def over(self, lower: Array, upper: Array) -> Ball:
        """Enclose the outputs over a box. Shape (outputs,)."""
        return Ball.around(*self.ends(lower, upper))

    def ends(
        self, lower: Array, upper: Array, arithmetic: Arithmetic = BOXES
    ) -> tuple[Array, Array]:
        """The same as lower and upper ends. Rounding takes neither across zero."""
        low, high = self._range(lower, upper, arithmetic, _HALVINGS)
        require_moderate(self._name, low, high)
        return low, high

    def _range(
        self, lower: Array, upper: Array, arithmetic: Arithmetic, halvings: int
    ) -> tuple[Array, Array]:
        operations = arithmetic.operations
        pairs = zip(lower.tolist(), upper.tolist(), self._used, strict=True)
        slots = [BOXES.number((low, high)) if used else None for low, high, used in pairs]
        try:
            for operation, operands, row in self._instructions:  # noqa: B007 (the handler names it)
                if operation == "constant":
                    slots.append(self._constant(BOXES, operands[0]))
                elif operation == "power":
                    slots.append(operations[operation](slots[operands[0]], operands[1]))
                else:
                    slots.append(operations[operation](*[slots[k] for k in operands]))
        except OverflowError:
            raise DivergenceError(f"the set has diverged: {self._name} overflows on it") from None
        except UndefinedError as error:
            failure = self._undefined(row, str(error), lower, upper)
        else:
            results: list[Any] = [slots[k] for k in self._outputs]
            ends = np.array([_outward(*result) for result in results])
            return ends[:, 0], ends[:, 1]
        # The instruction that failed would have filled the next slot.
        widths = (upper - lower) * self._sources(len(slots))
        if not halvings or not widths.any():
            raise failure
        halved = np.arange(len(lower)) == widths.argmax()
        middle = 0.5 * lower + 0.5 * upper
        try:
            first = self._range(lower, np.where(halved, middle, upper), arithmetic, halvings - 1)
            second = self._range(np.where(halved, middle, lower), upper, arithmetic, halvings - 1)
        except DomainError:
            raise failure from None
        return np.minimum(first[0], second[0]), np.maximum(first[1], second[1])

    def _sources(self, slot: int) -> np.ndarray:
        """Return which symbols a slot's value depends on."""
        n, needed = len(self._symbols), {slot}
        for k in range(slot, n - 1, -1):
            operation, operands, _ = self._instructions[k - n]
            if k in needed and operation != "constant":
                needed.update(operands[:1] if operation == "power" else operands)
        return np.array([k in needed for k in range(n)])

    def _undefined(self, row: int, cause: str, lower: Array, upper: Array) -> DomainError:
        where = ", ".join(
            f"{symbol.name} = {low:.4g}"
            if low == high
            else f"{symbol.name} in [{low:.4g}, {high:.4g}]"
            for symbol, low, high, used in zip(self._symbols, lower, upper, self._used, strict=True)
            if used and type(symbol) is not sympy.Dummy
        )
        return DomainError(
            f"row {row + 1} of {self._name} is undefined or not smooth on the set ({where}):"
            f" it meets {cause}"
        )

    def _constant(self, arithmetic: Arithmetic, value: Any) -> Any:
        key = (arithmetic is POINTS, value)
        if key not in self._constants:
            self._constants[key] = (
                arithmetic.pi()
                if value == "pi"
                else arithmetic.divide(*map(arithmetic.number, value))
            )
        return self._constants[key]

    def _emit(self, row: int, operation: str, *operands: Any) -> int:
        key = (operation, operands)
        if key not in self._slots:
            self._slots[key] = len(self._symbols) + len(self._instructions)
            self._instructions.append(_Instruction(operation, operands, row))
        return self._slots[key]

    def _compile(self, node: Any, row: int) -> int:
        if node not in self._slots:
            self._slots[node] = self._translate(node, row)
        return self._slots[node]

    def _translate(self, node: Any, row: int) -> int:
        if node.is_Rational:
            return self._emit(row, "constant", (int(node.p), int(node.q)))
        if node is sympy.pi:
            return self._emit(row, "constant", "pi")
        if node is sympy.E:
            return self._emit(row, "exp", self._compile(sympy.S.One, row))
        if node.is_Add and (extreme := as_extreme(node)):
            first, second, rest = (self._compile(part, row) for part in extreme[1:])
            return self._emit(row, "add", self._emit(row, extreme[0], first, second), rest)
        if node.is_Add or node.is_Mul:
            operation = "add" if node.is_Add else "multiply"
            # In order of age, so that sums and products with the same terms share their work.
            terms = sorted(self._compile(term, row) for term in node.args)
            return reduce(lambda a, b: self._emit(row, operation, a, b), terms)
        kind = el.OWN_CLASSES.get(node.func, node.func)
        if kind is el.Power:
            return self._power(node.args[0], node.args[1], row)
        if kind in _DIRECT:
            return self._emit(row, _DIRECT[kind], *(self._compile(a, row) for a in node.args))
        if kind in _REWRITTEN:
            return self._compile(_REWRITTEN[kind](*node.args), row)
        what = _JUMPS.get(kind, kind.__name__) if node.args else str(node)
        if kind in _JUMPS:
            raise InputError(
                f"row {row + 1} of {self._name} uses {what}, which jumps; a model must be"
                " continuous, so sign(x) needs a factor that is zero with x, as in sign(x)*x**2"
            )
        raise InputError(
            f"row {row + 1} of {self._name} uses {what}; a model must be real, finite and"
            f" continuous, and built from {_SUPPORTED}, Abs, Min and Max"
        )

    def _power(self, base: Any, exponent: Any, row: int) -> int:
        slot = self._compile(base, row)
        if not (exponent.is_Rational and exponent.q <= 2):
            return self._emit(row, "real_power", slot, self._compile(exponent, row))
        if exponent.q == 2:
            slot = self._emit(row, "sqrt", slot)
        if abs(exponent.p) > 1:
            slot = self._emit(row, "power", slot, abs(int(exponent.p)))
        if exponent.p == 0:
            return self._compile(sympy.S.One, row)
        return self._emit(row, "inverse", slot) if exponent.p < 0 else slot
