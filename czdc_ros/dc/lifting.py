"""A function enclosed term by term, in a set that has a coordinate for each term."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from czdc_ros.dc.affine import Affine, Call, rough_box, with_noise
from czdc_ros.dc.enclosures import ENCLOSURES, Enclosure
from czdc_ros.dc.function import Function
from czdc_ros.dc.linearization import Linearization
from czdc_ros.dc.outlines import Curve, Strips, box_strips, product_strips
from czdc_ros.dc.program import FAILURES
from czdc_ros.dc.remainder import COARSE_SHARE, DcLinearizer
from czdc_ros.dc.rounding import TINY, Ball, down, gamma, require_moderate, up
from czdc_ros.dc.splits import SPLITS, Splits
from czdc_ros.dc.terms import MAX_ARGUMENTS, Decomposition, Level, Term
from czdc_ros.errors import EmptySetError
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array

# With more states, LPs and constraints are so dear that a term gets the least that bounds it.
SMALL_MODEL = 14
# A half-space that takes less of the set's width is not worth a constraint.
_LEAST_CUT = 1e-4
# Nor is any around a term whose remainder is a tiny share of its range, or its range of its size.
_LEAST_SHARE, _ROUNDING = 1e-2, 1e-7
# Half-spaces cost a constraint each, so only the terms with the largest remainders get them:
# at most this many, and fewer in a large model, where a constraint takes longer to eliminate.
_CUT_TERMS, _CUT_EFFORT = 16, 800


def cut_terms(states: int) -> int:
    """Return how many terms of a level are worth their half-spaces, with so many states."""
    return min(_CUT_TERMS, _CUT_EFFORT // states**2) if states <= SMALL_MODEL else 0


@dataclass(frozen=True)
class TermLinearizer:
    """Gives each term a coordinate: a linear function of its arguments plus a remainder.

    Up to `max_cut_terms` terms of a level are also cut by the half-spaces around their graphs.
    With `enclosures`, remainders in several arguments follow the set's projection on those;
    without, its box.
    """

    call: Call
    terms: Decomposition
    max_cut_terms: int
    enclosures: Sequence[Enclosure] = ()
    splits: Splits = SPLITS["best"]

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function over `states`."""
        lifting = Lifting(self.call, states)
        return lifting.linearization(self.lift(lifting))

    def lift(self, lifting: "Lifting") -> Affine:
        """Add the terms to the set, and return the function in its coordinates."""
        inputs, count = self.call.inputs, len(self.call.function.variables)
        known, (lower, upper) = np.arange(count), lifting.box
        for depth, level in enumerate(self.terms.levels):
            forms = level.arguments.affine(np.maximum(-lower, upper), inputs)
            arguments = lifting.append(lifting.spread(forms, known))
            low, high = lifting.bounds(arguments)
            if depth:
                # A strip reaches beyond its term's range, and so perhaps out of a domain.
                plain = level.arguments.over(lower, upper, inputs)
                low, high = np.maximum(low, plain[0]), np.minimum(high, plain[1])
                if (low > high).any():
                    raise EmptySetError()
            require_moderate(self.call.function.name, low, high)
            added, ranges = self._add_level(lifting, level, arguments, low, high)
            known = np.concatenate([known, added])
            lower, upper = np.hstack([[lower, upper], ranges])
        return lifting.spread(self.terms.outputs.affine(np.maximum(-lower, upper), inputs), known)

    def _add_level(
        self, lifting: "Lifting", level: Level, arguments: np.ndarray, low: Array, high: Array
    ) -> tuple[np.ndarray, Array]:
        """Return the terms' coordinates, and their ranges as (2, terms)."""
        count, width = len(level.terms), lifting.dimension
        chosen = Affine(np.zeros((count, width)), np.zeros(count), np.zeros(count))
        ranges, cuts = np.zeros((2, count)), []
        for k, (term, places) in enumerate(zip(level.terms, level.places, strict=True)):
            columns, ends = arguments[places], (low[places], high[places])
            strips, *ranges[:, k] = self._strips(term, lifting, columns, *ends)
            require_moderate(self.call.function.name, ranges[:, k], *strips)
            widths = strips.upper - strips.lower
            best = int(widths.argmin())
            matrix = np.zeros((len(widths), width))
            matrix[:, columns] = strips.slopes
            chosen.matrix[k] = matrix[best]
            chosen.lower[k], chosen.upper[k] = strips.lower[best], strips.upper[best]
            span = ranges[1, k] - ranges[0, k]
            share = widths[best] / (span + TINY)
            if share > _LEAST_SHARE and span > _ROUNDING * np.abs(ranges[:, k]).max() + 1e-100:
                lifting.coarse |= bool(share > COARSE_SHARE)
                if not self.max_cut_terms:
                    continue
                others = np.arange(len(widths)) != best
                rows = np.hstack([-matrix, np.tile(np.arange(count) == k, (len(matrix), 1))])
                cuts.append((share, rows[others], -strips.upper[others], -strips.lower[others]))
        added = lifting.append(chosen)
        cuts.sort(key=lambda cut: -cut[0])
        if cuts := cuts[: self.max_cut_terms]:
            lifting.cut(Affine(*map(np.concatenate, list(zip(*cuts, strict=True))[1:])))
        return added, ranges

    def _strips(
        self, term: Term, lifting: "Lifting", columns: np.ndarray, lower: Array, upper: Array
    ) -> tuple[Strips, float, float]:
        if isinstance(term.shape, Curve):
            return term.shape.strips(lower.item(), upper.item(), self.call.inputs)
        if isinstance(term.shape, Function):
            if len(columns) <= MAX_ARGUMENTS:
                with suppress(*FAILURES):
                    return self._smooth_strips(term.shape, lifting, columns, lower, upper)
            return box_strips(term.shape, lower, upper, self.call.inputs)
        strips, low, high = product_strips(lower, upper)
        if self.enclosures and len(self.call.function.states) <= SMALL_MODEL:
            _narrow_by_diagonals(strips, lifting, columns, lower, upper)
        return strips, low, high

    def _smooth_strips(
        self, function: Function, lifting: "Lifting", columns: np.ndarray, low: Array, high: Array
    ) -> tuple[Strips, float, float]:
        """Lemma 1 on the arguments' box, and on their projection if that remainder is large."""
        call = Call(function, self.call.inputs)
        box = ConstrainedZonotope.from_bounds(low, high)
        found = [DcLinearizer(call, ENCLOSURES["box"], self.splits).linearize(box)]
        others = [e for e in self.enclosures if e not in ENCLOSURES["box"]]
        if found[0].coarse and others:
            try:
                seen = lifting.projection(columns)
                found.append(DcLinearizer(call, others, self.splits).linearize(seen))
            except FAILURES:
                pass  # The projection can exceed the box, and then leave the domain.
        (least,), (most,) = function.range(low, high, call.inputs)
        rows = [*(linear[:3] for linear in found), (np.zeros((1, len(low))), [least], [most])]
        return Strips(*map(np.concatenate, zip(*rows, strict=True))), least, most


def _narrow_by_diagonals(
    strips: Strips, lifting: "Lifting", columns: np.ndarray, lower: Array, upper: Array
) -> None:
    """Narrow a product's first strip, its tangent at (p, q), with the set's diagonal extents.

    The tangent is q a + p b - p q, and its error has the DC split (s^2 - d^2) / (4 alpha beta),
    with s and d the sum and the difference of alpha (a - p) and beta (b - q).
    """
    middle, radius = strips.slopes[0, ::-1], (upper - lower) / 2
    if radius.min() < 1e-70:
        return
    weights = np.array([[1, 1], [1, -1]]) / radius
    low, high = lifting.bounds(columns, weights)
    extent = np.maximum(high - weights @ middle, weights @ middle - low)
    extent += gamma(2) * (np.abs(weights) @ np.abs(middle) + np.abs(extent))
    above, below = extent**2 / (4 * weights[0].prod()) * (1 + gamma(4)) + TINY
    constant = -middle.prod()
    strips.lower[0] = max(strips.lower[0], down(down(constant) - below))
    strips.upper[0] = min(strips.upper[0], up(up(constant) + above))


class Lifting:
    """A set of (x, w) that gains coordinates and loses no point that matters.

    Every (x, w) of the first set stays, with the values that the added coordinates stand for.
    `box` holds (x, w), and `coarse` says that some term's remainder is large.
    """

    def __init__(self, call: Call, states: ConstrainedZonotope) -> None:
        self._call, self._set = call, call.joint(states)
        self.box = rough_box(self._set).ends()
        self.coarse = False

    @property
    def dimension(self) -> int:
        """The number of coordinates so far."""
        return self._set.dimension

    def spread(self, affine: Affine, columns: np.ndarray) -> Affine:
        """Restate a function of these coordinates as one of all."""
        matrix = np.zeros((len(affine.matrix), self.dimension))
        matrix[:, columns] = affine.matrix
        return affine._replace(matrix=matrix)

    def append(self, affine: Affine) -> np.ndarray:
        """Add a coordinate for each row, and return their numbers."""
        n, zero = self.dimension, np.zeros(self.dimension)
        lower, upper = np.concatenate([zero, affine.lower]), np.concatenate([zero, affine.upper])
        self._set = inner.image(self._set, np.vstack([np.eye(n), affine.matrix]), lower, upper)
        return np.arange(n, self.dimension)

    def bounds(self, columns: np.ndarray, weights: Array | None = None) -> Array:
        """Bound these coordinates, or `weights` times them, as (2, rows)."""
        rows = np.eye(len(columns)) if weights is None else weights
        directions = np.zeros((len(rows), self.dimension))
        directions[:, columns] = rows
        return inner.bounds(self._set, directions)

    def projection(self, columns: np.ndarray) -> ConstrainedZonotope:
        """Return the set of these coordinates."""
        return self._set.affine_map(np.eye(self.dimension)[columns])

    def cut(self, relation: Affine) -> None:
        """Keep the points at which the relation can be zero."""
        self._set = inner.cut(self._set, *relation, _LEAST_CUT)

    def equate(self, first: Affine, second: Affine) -> None:
        """Intersect two enclosures of one function, each in the coordinates of its time."""
        first, second = (self.spread(a, np.arange(a.matrix.shape[1])) for a in (first, second))
        difference = first.matrix - second.matrix
        error = gamma(self.dimension) * np.abs(difference) @ rough_box(self._set).magnitude()
        relation = Affine(difference, *Ball(np.zeros(len(error)), error + TINY).ends())
        self.cut(relation.plus(first.lower, first.upper).plus(-second.upper, -second.lower))

    def linearization(self, affine: Affine) -> Linearization:
        """Return the function on the lifted set.

        Noise that enters no term is added as a set of its own, so that a box joins the interval.
        """
        function, noise = self._call.function, self._call.noise
        matrix, lower, upper = self.spread(affine, np.arange(affine.matrix.shape[1]))
        result = Linearization(matrix, lower, upper, None, self.coarse, self._set)
        n, count = len(function.states), len(function.variables)
        if noise is None or (function.nonlinear >= n).any():
            return result
        added = noise.affine_map(matrix[:, n:count])
        matrix[:, n:count] = 0
        return with_noise(result, added)
