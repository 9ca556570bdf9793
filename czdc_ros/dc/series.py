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
from czdc_ros.dc.elementary import Elementary, Ramp, derivative
from czdc_ros.dc.function import Function
from czdc_ros.dc.outlines import Curve
from czdc_ros.dc.program import FAILURES, Program
from czdc_ros.dc.rounding import TINY, Ball, down, gamma, up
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


class Series:
    """Encloses the solutions of `rates`. `stripped` has the parts that strips stand in for.

    Those are the kinks, with any curve around one. With `rough` they are all curves, which suits
    one that is steep or has no derivative on the set, and leaves little but a polynomial. With
    `flat` the strips have no slope, which is left for a slope that is infinite all along the way.
    """

    def __init__(self, rates: Function, rough: bool, flat: bool = False) -> None:
        self._source, self._rough, self._flat = rates, rough, flat
        self.stripped: dict[Any, tuple[sympy.Dummy, sympy.Dummy]] = {}
        self._curves: list[tuple[Any, Any]] = []
        self._variable = sympy.Dummy("argument")
        self._rows = [self._smoothed(row) for row in rates.rows]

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
            tube = self._with_strips(*np.hstack([box, noise]), inputs)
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
        arguments, curves = self._parts
        found = []
        for curve, *ends in zip(
            curves, *arguments.range(lower, upper, inputs, WHERE_DEFINED), strict=True
        ):
            if curve is not None:
                slopes, below, above = curve.strips(ends[0], ends[1], inputs)[0]
                best = (np.abs(slopes[:, 0]) if self._flat else above - below).argmin()
                found.append((slopes[best, 0], below[best], above[best]))
            else:
                found.append(_ramp_strip(*ends))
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
        gains = np.abs(means).sum(axis=0)
        error = (rest @ radius + gains[:, m:] @ radius[m:]) * (1 + gamma(len(radius) + parts))
        centred = noise.affine_map(np.eye(m), -middle[:m])
        copies, matrix = reduce(inner.product, [centred] * parts), np.hstack(list(means[:, :, :m]))
        added = inner.image(copies, matrix, down(low - error), up(high + error))
        small = _OF_RADIUS * (hull[1] - hull[0]) / 2 + _OF_SIZE * np.maximum(-lower, upper)[:n]
        small = small * max(length, pace) + _OF_NOISE * gains[:, :m] @ radius[:m] + 1e-100
        # The series gains most from a shorter piece, so its error counts tenfold.
        excess = (error + 5 * (high - low)) / small
        return Piece(Call(polynomial, held, added), length, excess.max(), pace)

    def _smoothed(self, node: Any) -> Any:
        """Write each part to be stripped as s a + d."""
        varying = [bool(arg.free_symbols & set(self._source.variables)) for arg in node.args]
        if not any(varying):
            return node
        curve = isinstance(node, Elementary) or (node.is_Pow and node.exp < 0)
        if not (curve and sum(varying) == 1 and (self._rough or node.has(Ramp))):
            return node.func(*map(self._smoothed, node.args))
        argument = node.args[varying.index(True)]
        if node not in self.stripped:
            self.stripped[node] = sympy.Dummy("slope"), sympy.Dummy("offset")
            args = (self._variable if v else arg for v, arg in zip(varying, node.args, strict=True))
            self._curves.append((argument, node.func(*args)))
        slope, offset = self.stripped[node]
        return slope * self._smoothed(argument) + offset

    @cached_property
    def _parts(self) -> tuple[Function, list[Curve | None]]:
        """The true arguments of the stripped parts, and their curves; None for a plain ramp."""
        source = self._source
        rows = [next(i for i, r in enumerate(source.rows) if r.has(p)) for p in self.stripped]
        arguments = [argument for argument, _ in self._curves]
        return Function(source.name, arguments, source.variables, (), source.inputs, rows), [
            None
            if shape.func is Ramp
            else Curve(Function(source.name, [shape], [self._variable], (), source.inputs, [row]))
            for (_, shape), row in zip(self._curves, rows, strict=True)
        ]

    @cached_property
    def _rates(self) -> Function:
        source, pairs = self._source, self.stripped.values()
        noises = [*source.noises, *(offset for _, offset in pairs)]
        inputs = [*source.inputs, *(slope for slope, _ in pairs)]
        return Function(source.name, self._rows, source.states, noises, inputs)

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


def _ramp_strip(low: float, high: float) -> tuple[float, float, float]:
    """For a slope s from 0 to 1, max(a, 0) - s a is least at zero, and largest at an end."""
    if low >= 0 or high <= 0:
        return float(low >= 0), 0.0, 0.0
    slope = high / (high - low)
    return slope, 0.0, max(-slope * low, (1 - slope) * high) * (1 + gamma(0)) + TINY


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
