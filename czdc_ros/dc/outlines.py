"""Polytopes around the graphs of the simplest terms: curves of one argument, and products."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from czdc_ros.dc.enclosures import corners
from czdc_ros.dc.function import Function
from czdc_ros.dc.kinks import Ramp, on_branch
from czdc_ros.dc.program import DomainError
from czdc_ros.dc.rounding import TINY, Ball, down, gamma, require_moderate, up
from czdc_ros.errors import DivergenceError
from czdc_ros.support.arrays import Array

# A grid gets more cells if the shift on them costs more than this share of the curve's range.
_CELLS, _MORE_CELLS, _FINE_SHARE = 8, 64, 0.003


class Strips(NamedTuple):
    """States that a term less `slopes` times its arguments lies in [`lower`, `upper`].

    Shapes: (strips, arguments) and (strips,).
    """

    slopes: Array
    lower: Array
    upper: Array


class Outline(NamedTuple):
    """A graph lies in the convex hull of the segments from `below` to `above` over `points`.

    Shapes: (points, arguments) and (points,).
    """

    points: Array
    below: Array
    above: Array

    def strips(self, slopes: Array) -> Strips:
        """A linear function has its extremes on the hull at the ends of the segments."""
        linear = slopes @ self.points.T
        size = np.abs(slopes) @ np.abs(self.points).T + np.maximum(-self.below, self.above)
        margin = gamma(slopes.shape[1]) * size + TINY
        lower, upper = self.below - linear - margin, self.above - linear + margin
        return Strips(slopes, lower.min(axis=1), upper.max(axis=1))


def product_strips(lower: Array, upper: Array) -> tuple[Strips, float, float]:
    """Return a b's tangent at the box's middle, McCormick's four planes, and its range.

    a b less any linear function is linear along each edge, so its extremes lie at corners.
    """
    points = np.where(corners(2) > 0, upper, lower)
    values = points[:, 0] * points[:, 1]
    outline = Outline(points, down(values), up(values))
    slopes = np.vstack([0.5 * lower + 0.5 * upper, points])[:, ::-1]
    # Rounding keeps a product's sign, so zero is a bound wherever the signs say so.
    signs = np.sign(points[:, 0]) * np.sign(points[:, 1])
    low = max(outline.below.min(), 0.0 if signs.min() >= 0 else -np.inf)
    high = min(outline.above.max(), 0.0 if signs.max() <= 0 else np.inf)
    return outline.strips(slopes), low, high


class Curve:
    """A function of one variable. Each ramp's argument is linear in it and in other ramps.

    If it has a kink, or comes `after_kink`, it needs no derivative: sqrt(max(x, 0)) has none at 0.
    """

    def __init__(self, function: Function, after_kink: bool = False) -> None:
        self._function, self._may_be_steep = function, after_kink or bool(function.kinks)

    def strips(self, lower: float, upper: float, inputs: Array) -> tuple[Strips, float, float]:
        """Return strips around the graph over an interval, and the range of its values."""
        ends = np.array([lower]), np.array([upper])
        try:
            pieces = [_smooth(*piece, inputs) for piece in self._pieces(lower, upper, inputs)]
            samples = np.hstack([sample for _, sample in pieces])
            outline = Outline(*map(np.concatenate, zip(*(o for o, _ in pieces), strict=True)))
        except (DomainError, DivergenceError):
            if not self._may_be_steep:
                raise
            outline = _boxes(self._function, lower, upper, inputs)
            samples = np.array([outline.points[:, 0], outline.below + outline.above]) * [[1], [0.5]]
        slopes = _secants(*samples)
        strips = outline.strips(slopes)
        try:
            (low,), (high,) = self._function.range(*ends, inputs)
        except DomainError:
            return strips, outline.below.min(), outline.above.max()
        # On a wide interval the plain range can say more, as for a sine over many periods.
        box = Outline(np.array(ends), np.full(2, low), np.full(2, high)).strips(slopes)
        strips = Strips(
            slopes, np.maximum(strips.lower, box.lower), np.minimum(strips.upper, box.upper)
        )
        return strips, max(low, outline.below.min()), min(high, outline.above.max())

    def _pieces(
        self, lower: float, upper: float, inputs: Array
    ) -> Iterator[tuple[Function, float, float]]:
        """Yield smooth branches with intervals, such that the graph is in the union of theirs.

        Where the ramp's argument is at least zero the curve is the first branch, and where it is
        at most zero the second. Both get the stretch in which rounding leaves that open.
        """
        if not self._function.kinks:
            yield self._function, lower, upper
            return
        argument, *branches = self._branches
        value, slope = argument.tangent(np.zeros(1), inputs)
        parts = [(lower, upper)] * 2
        (least,), (most,) = Ball(slope.centre[0], slope.radius[0]).ends()
        if least > 1e-150 or most < -1e-150:
            roots = -np.array(value.ends()) / [least, most]
            first, last = float(down(roots.min())), float(up(roots.max()))
            parts = [(max(lower, first), upper), (lower, min(upper, last))]
            parts = parts if least > 0 else parts[::-1]
        else:
            (low,), (high,) = argument.range(np.array([lower]), np.array([upper]), inputs)
            branches = branches[:1] if low >= 0 else branches[1:] if high <= 0 else branches
        for branch, (start, end) in zip(branches, parts, strict=False):
            if start <= end:
                yield from branch._pieces(start, end, inputs)

    @cached_property
    def _branches(self) -> tuple[Function, "Curve", "Curve"]:
        """The argument of an innermost ramp, and the curve on each side of that kink."""
        function, kinks = self._function, self._function.kinks
        argument = next(a for a in kinks if not any(a.has(Ramp(other)) for other in kinks))
        rows = [argument, *(on_branch(function.rows[0], side * argument) for side in (1, -1))]
        first, *sides = (function.with_rows(function.name, [row]) for row in rows)
        return first, Curve(sides[0]), Curve(sides[1])


def _smooth(function: Function, lower: float, upper: float, inputs: Array) -> tuple[Outline, Array]:
    """Lemma 1 on each cell of a grid. Also returns the grid and the values on it, as (2, points).

    With f'' >= -shift, f + shift x^2 / 2 is convex. So f lies above its tangent less
    shift (x - p)^2 / 2, which is concave, and below its chord over a length d plus shift d^2 / 8.
    The same holds for -f, and the one with the smaller shift is used.
    """
    least = most = 0.0
    if len(function.nonlinear):
        hessian = function.hessians(np.array([lower]), np.array([upper]), inputs)
        least, most = (end.item() for end in hessian.ends())
    sign, shift = (1, max(-least, 0.0)) if -least <= most else (-1, max(most, 0.0))
    for cells in (_CELLS, _MORE_CELLS):
        grid = _grid(lower, upper, cells)
        values, slopes = function.along(grid, inputs)
        if shift * ((upper - lower) / cells) ** 2 / 8 <= _FINE_SHARE * np.ptp(values.centre):
            break
    borders = np.concatenate([grid[:1], 0.5 * grid[:-1] + 0.5 * grid[1:], grid[-1:]])
    sides = np.array([borders[:-1], borders[1:]])
    steps, centre = sides - grid, sign * values.centre
    rise, doubt = sign * slopes.centre * steps, slopes.radius * np.abs(steps) + shift * steps**2 / 2
    doubt += values.radius
    doubt += gamma(4) * (np.abs(centre) + np.abs(rise) + doubt) + TINY
    sag = values.radius + shift * np.diff(grid).max() ** 2 / 8
    chords = centre + (sag + gamma(4) * (np.abs(centre) + sag) + TINY)
    tangents = (centre + rise - doubt).ravel()
    points, heights = np.append(sides, grid), sign * np.append(tangents, chords)
    require_moderate(function.name, heights)
    # The hull of the points under the graph and of those over it holds the graph.
    return Outline(points[:, None], heights, heights), np.array([grid, values.centre])


def _boxes(function: Function, lower: float, upper: float, inputs: Array) -> Outline:
    """Cover the graph with boxes."""
    cells = list(pairwise(_grid(lower, upper, _MORE_CELLS // 2)[:, None]))
    ranges = np.array([function.range(*cell, inputs) for cell in cells])[:, :, 0]
    return Outline(np.reshape(cells, (-1, 1)), *np.repeat(ranges, 2, axis=0).T)


def _grid(lower: float, upper: float, cells: int) -> Array:
    """Rising points with exactly these ends."""
    grid = np.minimum(lower + (upper - lower) / cells * np.arange(cells + 1), upper)
    grid[-1] = upper
    return grid


def _secants(points: Array, values: Array) -> Array:
    """Return the slopes at which the graph's hull leaves its ends, the chord's, and zero.

    They are a choice, on which no bound rests.
    """
    first, last = points.argmin(), points.argmax()
    slopes, length = [0.0], points[last] - points[first]
    for end in (first, last) if length > 1e-100 else ():
        runs = points - points[end]
        far = np.abs(runs) > 1e-6 * length
        secants = (values[far] - values[end]) / runs[far]
        slopes += [secants.min(), secants.max(), (values[last] - values[first]) / length]
    return np.array(sorted(set(slopes)))[:, None]
