"""A differential equation over a short time, as a discrete forecast that holds its solutions.

For x' = F(x, u, w) with w in W, from a set with the hull X, over a time t:

1. Box. If X + [0, t] F(B, W) lies strictly inside a box B, no solution from X leaves B: up to a
   first exit it would move at a mean rate in F(B, W), and so still be inside.
2. Strips. On B, each kink g(a) is s a + d for some d in an interval. That makes F smooth, with the
   slope s as a further input and d as a further disturbance. B must hold for this F.
3. Series. With the disturbances held at their middle c, the solution is its Taylor polynomial in
   t, plus Lagrange's remainder at some point of B. The filter encloses that polynomial like any f.
4. Disturbances. The true solution differs from that one by e, with e' = J e + K (w - c) for
   Jacobians that vary within their intervals on B. So e(t) is the integral of
   sum_k J^k K (t - r)^k / k! (w(r) - c) over r. On each of a few parts of the time, the mean of
   that kernel multiplies the mean of w, which lies in W as W is convex. The rest is bounded in
   size. So w may jump at any time.
"""

import math
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy

from czdc_ros.dc.affine import Call
from czdc_ros.dc.arithmetic import WHERE_DEFINED
from czdc_ros.dc.elementary import Elementary, derivative
from czdc_ros.dc.function import Function
from czdc_ros.dc.outlines import Curve
from czdc_ros.dc.program import FAILURES, Program
from czdc_ros.dc.rounding import TINY, Ball, down, gamma, up
from czdc_ros.dc.terms import Decomposition
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array

# The series ends at this order, or earlier where it would have more operations than this.
_ORDER, _OPERATIONS = 4, 400
# An error is small below these shares of the set's radius, the state's size and the noise.
_OF_RADIUS, _OF_SIZE, _OF_NOISE = 0.05, 1e-7, 0.2
# The most that t times the spectral radius of |J| may be, and the terms of the kernel's sum.
_MOST_PACE, _KERNEL_TERMS = 1.0, 20
# With few disturbances, each of so many parts of the time gets its own mean of w.
_PARTS, _FEW_DISTURBANCES = 4, 6


class Piece(NamedTuple):
    """A forecast over `length`. `excess` is its own error over what would be a small one.

    `pace` is the length over the equation's shortest time constant.
    """

    call: Call
    length: float
    excess: float
    pace: float


class _Tube(NamedTuple):
    """The box B, then the hull of W, then the strips' intervals; the inputs, then their slopes."""

    lower: Array
    upper: Array
    inputs: Array


class _Stripped(NamedTuple):
    """`curve` of `argument` is `slope` times the argument plus `offset`."""

    slope: sympy.Dummy
    offset: sympy.Dummy
    argument: Any
    curve: Curve
    row: int


class Series:
    """Encloses the solutions of `rates`. `stripped` has the parts that strips stand in for.

    Those are the curves with a kink. With `rough` they are all curves, which suits
    one that is steep or has no derivative on the set, and leaves little but a polynomial. With
    `flat` the strips have no slope, which is left for a slope that is infinite all along the way.
    """

    def __init__(self, rates: Function, rough: bool, flat: bool = False) -> None:
        self._source, self._rough, self._flat = rates, rough, flat
        self.stripped: dict[Any, _Stripped] = {}
        # What each term's symbol stands for, exactly and with strips.
        self._exact: dict[Any, Any] = {x: x for x in rates.variables}
        self._smooth = dict(self._exact)
        rows = rates.rows
        if rates.kinks:
            # Terms have all kinks of one argument in one curve, whose strip is the narrowest.
            terms = Decomposition(rates, elementary=False)
            for term in terms.terms:
                node, shape = term.expression(), term.shape
                if isinstance(shape, Curve) and (rough or shape.function.kinks):
                    smooth = self._strip(node, term.arguments[0], shape, term.row)
                else:
                    smooth = self._smoothed(node, term.row)
                self._exact[term.symbol] = node.xreplace(self._exact)
                self._smooth[term.symbol] = smooth
            rows = terms.rows
        self._rows = [self._smoothed(row, number) for number, row in enumerate(rows)]

    def piece(self, process: Call, hull: tuple[Array, Array], length: float) -> Piece | None:
        """Return the forecast from a set with this hull, or None if the time is too long."""
        assert process.noise is not None
        with suppress(*FAILURES):
            if tube := self._tube(hull, process.noise.interval_hull(), process.inputs, length):
                return self._within(tube, hull, process.noise, length)
        return None

    def _tube(
        self, hull: tuple[Array, Array], noise: tuple[Array, Array], inputs: Array, length: float
    ) -> _Tube | None:
        """Steps 1 and 2. Each round widens the box to what the last one reached, and a bit more."""
        n, box = len(hull[0]), np.array(hull)
        # Next to a root's zero, a round only halves the logarithm of what is still to go.
        for _ in range(n + (24 if self._flat else 8)):
            lower, upper = np.hstack([box, noise])
            tube = self._with_strips(lower, upper, inputs)
            low, high = self._rates.range(*tube)
            moves = down(length * np.minimum(low, 0)), up(length * np.maximum(high, 0))
            reached = np.array([down(hull[0] + moves[0]), up(hull[1] + moves[1])])
            if (box[0] < reached[0]).all() and (reached[1] < box[1]).all():
                tube.lower[:n], tube.upper[:n] = reached  # No solution gets further.
                return tube
            room = 0.15 * (moves[1] - moves[0]) + 1e-14 * np.abs(reached).max(axis=0) + 1e-200
            box = reached + np.array([-room, room])
        return None

    def _with_strips(self, lower: Array, upper: Array, inputs: Array) -> _Tube:
        if not self.stripped:
            return _Tube(lower, upper, inputs)
        found, ranges = [], self._arguments.range(lower, upper, inputs, WHERE_DEFINED)
        for part, start, end in zip(self.stripped.values(), *ranges, strict=True):
            slopes, below, above = part.curve.strips(start, end, inputs)[0]
            best = (np.abs(slopes[:, 0]) if self._flat else above - below).argmin()
            found.append((slopes[best, 0], below[best], above[best]))
        slope, low, high = np.array(found).T
        return _Tube(np.append(lower, low), np.append(upper, high), np.append(inputs, slope))

    def _within(
        self, tube: _Tube, hull: tuple[Array, Array], noise: ConstrainedZonotope, length: float
    ) -> Piece | None:
        """Steps 3 and 4."""
        n, (lower, upper, inputs) = len(hull[0]), tube
        slopes, m = self._rates.jacobian(lower, upper, inputs), noise.dimension
        parts = _PARTS if m <= _FEW_DISTURBANCES else 1
        found = _kernel(Ball(length * slopes.centre, length * slopes.radius), parts)
        if found is None:
            return None
        means, rest, pace = found
        middle, radius = Ball.around(lower[n:], upper[n:])
        polynomial, remainder = self._expansion
        held = np.concatenate([inputs, middle, [length]])
        low, high = remainder.ends(np.append(lower[:n], held), np.append(upper[:n], held))
        # A strip's offset moves all its rows together, by its mean and by what the parts differ.
        gains, joint = np.abs(means).sum(axis=0), means[:, :, m:].sum(axis=0)
        uneven = np.abs(means[:, :, m:] - joint / parts).sum(axis=0)
        error = (rest @ radius + uneven @ radius[m:]) * (1 + gamma(len(radius) + parts)) + TINY
        sets = [noise.affine_map(np.eye(m), -middle[:m])] * parts
        if self.stripped:
            sets.append(ConstrainedZonotope.from_bounds(-radius[m:], radius[m:]))
        matrix = np.hstack([*means[:, :, :m], joint])
        added = inner.image(
            reduce(inner.product, sets), matrix, down(low - error), up(high + error)
        )
        small = _OF_RADIUS * (hull[1] - hull[0]) / 2 + _OF_SIZE * np.maximum(-lower, upper)[:n]
        small = small * max(length, pace) + _OF_NOISE * gains[:, :m] @ radius[:m] + 1e-100
        # The series gains most from a shorter piece, so its error counts tenfold.
        excess = (error + np.abs(joint) @ radius[m:] + 5 * (high - low)) / small
        return Piece(Call(polynomial, held, added, series=True), length, excess.max(), pace)

    def _smoothed(self, node: Any, row: int) -> Any:
        """Return the expression in the variables, with each part to be stripped as s a + d."""
        varying = [bool(arg.free_symbols & set(self._smooth)) for arg in node.args]
        if not any(varying):
            return self._smooth.get(node, node)
        curved = isinstance(node, Elementary) or (node.is_Pow and node.exp < 0)
        if not (self._rough and curved and sum(varying) == 1):
            return node.func(*(self._smoothed(arg, row) for arg in node.args))
        source, variable = self._source, sympy.Dummy("argument")
        shape = node.func(*(variable if v else a for v, a in zip(varying, node.args, strict=True)))
        curve = Curve(Function(source.name, [shape], [variable], (), source.inputs, [row]))
        return self._strip(node, node.args[varying.index(True)], curve, row)

    def _strip(self, node: Any, argument: Any, curve: Curve, row: int) -> Any:
        symbols = sympy.Dummy("slope"), sympy.Dummy("offset")
        new = _Stripped(*symbols, argument.xreplace(self._exact), curve, row)
        part = self.stripped.setdefault(node.xreplace(self._exact), new)
        return part.slope * self._smoothed(argument, row) + part.offset

    @cached_property
    def _arguments(self) -> Function:
        source, (_, _, arguments, _, rows) = self._source, zip(*self.stripped.values(), strict=True)
        return Function(source.name, arguments, source.variables, (), source.inputs, rows)

    @cached_property
    def _rates(self) -> Function:
        source, parts = self._source, self.stripped.values()
        noises = [*source.noises, *(part.offset for part in parts)]
        inputs = [*source.inputs, *(part.slope for part in parts)]
        rates = Function(source.name, self._rows, source.states, noises, inputs)
        assert not rates.kinks, "Lagrange's remainder needs smooth rates"
        return rates

    @cached_property
    def _expansion(self) -> tuple[Function, Program]:
        """The Taylor polynomial with a noise on each row, and Lagrange's remainder.

        Both take the inputs, the held disturbances and the time as inputs.
        """
        rates, time = self._rates, sympy.Dummy("time")
        pairs = list(zip(rates.states, rates.rows, strict=True))
        rows, term, operations = list(rates.states), rates.rows, 0
        for order in range(1, _ORDER + 2):
            scaled = [time**order / math.factorial(order) * entry for entry in term]
            operations += sum(map(_operations, term))
            if order > _ORDER or (order > 2 and operations > _OPERATIONS):
                break
            rows = [row + entry for row, entry in zip(rows, scaled, strict=True)]
            term = [sympy.Add(*(derivative(e, x) * rate for x, rate in pairs)) for e in term]
        noises, held = [sympy.Dummy("noise") for _ in rows], [*rates.inputs, *rates.noises, time]
        rows = [row + noise for row, noise in zip(rows, noises, strict=True)]
        remainder = Program(rates.name, [*rates.states, *held], list(enumerate(scaled)))
        return Function(rates.name, rows, rates.states, noises, held), remainder


def _operations(node: Any) -> int:
    return sum(1 for part in sympy.preorder_traversal(node) if part.args)


def _kernel(slopes: Ball, parts: int) -> tuple[Array, Array, float] | None:
    """From t [J, K], return M and R with e(t) in sum_p M_p (W - c) +- R |w - c|, and t J's pace.

    The k-th term of the kernel is (t J)^k t K / (k + 1)! times (k + 1) s^k, for s from 0 to 1.
    Products of Jacobians at any times lie in the product of their intervals. On a part, s^k strays
    from its mean by at most half its rise on average, and s by a quarter.
    """
    n, edges = len(slopes.centre), np.arange(parts + 1) / parts
    centre, radius = slopes.centre[:, :n], slopes.radius[:, :n] + TINY
    size = up(np.abs(centre) + radius)
    pace = np.abs(np.linalg.eigvals(size)).max()
    if pace > _MOST_PACE:
        return None
    term, doubt = slopes.centre[:, n:], slopes.radius[:, n:] + TINY
    means, rest, total = np.diff(edges)[:, None, None] * term, doubt, np.abs(term)
    for k in range(1, _KERNEL_TERMS + 1):
        doubt = (size @ doubt + (radius + gamma(n) * size) @ np.abs(term)) / (k + 1) + TINY
        term = centre @ term / (k + 1)
        means = means + np.diff(edges ** (k + 1))[:, None, None] * term
        rest = rest + doubt + (k + 1) / (4 if k == 1 else 2) / parts * np.abs(term)
        total = total + np.abs(term)
    # The later terms sum to at most any T >= 0 with |t J| (last + T) / (k + 2) <= T.
    last, shrink = np.abs(term) + doubt, size / (_KERNEL_TERMS + 2)
    tail = power = last
    for _ in range(n + _KERNEL_TERMS):
        power = 2 * shrink @ power
        tail = tail + power
    if not (shrink @ (last + tail) * (1 + gamma(n)) <= tail).all():
        return None
    relative = gamma(_KERNEL_TERMS * (n + parts + 4))
    return means, (rest + tail + relative * total) * (1 + relative), pace
