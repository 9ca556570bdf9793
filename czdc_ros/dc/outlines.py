"""Polytopes around the graphs of the simplest terms: curves of one argument, and products."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import sympy

from czdc_ros.dc.arithmetic import WHERE_DEFINED
from czdc_ros.dc.elementary import Ramp
from czdc_ros.dc.enclosures import corners
from czdc_ros.dc.function import Function
from czdc_ros.dc.kinks import on_branch
from czdc_ros.dc.program import FAILURES, DomainError
from czdc_ros.dc.rounding import TINY, Ball, down, gamma, require_moderate, up
from czdc_ros.support.arrays import Array

# A grid gets more cells if the shift on them costs more than this share of the curve's range.
_CELLS, _MORE_CELLS, _FINE_SHARE = 8, 64, 0.003
# The boxes that cover a graph: so many along each axis, by the number of axes.
_BOXES = {1: 32, 2: 6, 3: 3, 4: 2, 5: 2}
# By this share of its size, a box may leave a domain through rounding alone.
_ROUNDING = 1e-9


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

    It needs no derivative: sqrt(max(x, 0)) has none at 0.
    """

    def __init__(self, function: Function) -> None:
        self.function = function

    def strips(self, lower: float, upper: float, inputs: Array) -> tuple[Strips, float, float]:
        """Return strips around the graph over an interval, and the range of its values."""
        ends, outlines = np.array([[lower], [upper]]), []
        try:
            pieces = [_smooth(*piece, inputs) for piece in self._pieces(lower, upper, inputs)]
        except FAILURES:
            outlines.append(boxes := _boxes(self.function, ends[0], ends[1], inputs))
            samples = np.array([boxes.points[:, 0], 0.5 * boxes.below + 0.5 * boxes.above])
        else:
            samples = np.hstack([sample for _, sample in pieces])
            parts = zip(*(outline for outline, _ in pieces), strict=True)
            outlines.append(Outline(*map(np.concatenate, parts)))
            # Intervals can overestimate a steep curve's curvature by many powers of ten.
            spread = np.ptp(samples[1]) + _ROUNDING * np.abs(samples[1]).max() + 1e-100
            if np.ptp(outlines[0].above) > 2 * spread:
                with suppress(*FAILURES):
                    outlines.append(_boxes(self.function, ends[0], ends[1], inputs))
        # On a wide interval the plain range can say more, as for a sine over many periods.
        with suppress(*FAILURES):
            low, high = self.function.range(ends[0], ends[1], inputs)
            outlines.append(Outline(ends, low.repeat(2), high.repeat(2)))
        return _shared_strips(outlines, _secants(*samples))

    def _pieces(
        self, lower: float, upper: float, inputs: Array
    ) -> Iterator[tuple[Function, float, float]]:
        """Yield smooth branches with intervals, such that the graph is in the union of theirs.

        Where the ramp's argument is at least zero the curve is the first branch, and where it is
        at most zero the second. Both get the stretch in which rounding leaves that open.
        """
        if not self.function.kinks:
            yield self.function, lower, upper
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
                if branch is None:
                    raise DomainError(f"{self.function.name} is undefined beyond a kink")
                yield from branch._pieces(start, end, inputs)

    @cached_property
    def _branches(self) -> tuple[Function, "Curve | None", "Curve | None"]:
        """The argument of an innermost ramp, and the curve on each side of that kink, if any."""
        function, kinks = self.function, self.function.kinks
        argument = next(a for a in kinks if not any(a.has(Ramp(other)) for other in kinks))
        rows = (on_branch(function.rows[0], side * argument) for side in (1, -1))
        above, below = (
            None
            if row.has(sympy.zoo, sympy.nan)
            else Curve(function.with_rows(function.name, [row]))
            for row in rows
        )
        return function.with_rows(function.name, [argument]), above, below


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


def box_strips(
    function: Function, lower: Array, upper: Array, inputs: Array
) -> tuple[Strips, float, float]:
    """Return strips around a graph over a box, and its range, from intervals of its values."""
    slopes = np.zeros((1, len(lower)))
    if len(lower) not in _BOXES:
        low, high = _cell_range(function, lower, upper, inputs, np.maximum(-lower, upper))
        return Strips(slopes, low, high), low.item(), high.item()
    points, below, above = outline = _boxes(function, lower, upper, inputs)
    # Any slope would do. This one fits the boxes best.
    widths = upper - lower + 1e-100
    fitted = np.linalg.lstsq((points - points.mean(axis=0)) / widths, below + above, rcond=None)[0]
    fitted[widths < _ROUNDING * np.abs(upper) + 1e-50] = 0
    return _shared_strips([outline], np.vstack([slopes, fitted / widths / 2]))


def _shared_strips(outlines: list[Outline], slopes: Array) -> tuple[Strips, float, float]:
    """Each outline holds the graph, so their strips and ranges may be intersected."""
    _, lower, upper = zip(*(outline.strips(slopes) for outline in outlines), strict=True)
    low, high = max(o.below.min() for o in outlines), min(o.above.max() for o in outlines)
    return Strips(slopes, np.max(lower, axis=0), np.min(upper, axis=0)), low, high


def _boxes(function: Function, lower: Array, upper: Array, inputs: Array) -> Outline:
    """Cover the graph with boxes. A box is the hull of its vertical edges."""
    k, size = len(lower), np.maximum(-lower, upper)
    axes = (pairwise(_grid(low, high, _BOXES[k])) for low, high in zip(lower, upper, strict=True))
    cells = np.array(list(product(*axes))).swapaxes(1, 2)
    ranges = np.array([_cell_range(function, low, high, inputs, size) for low, high in cells])
    points = np.where(corners(k) > 0, cells[:, 1:], cells[:, :1]).reshape(-1, k)
    return Outline(points, *np.repeat(ranges[:, :, 0], 2**k, axis=0).T)


def _cell_range(
    function: Function, lower: Array, upper: Array, inputs: Array, size: Array
) -> tuple[Array, Array]:
    """Bound the values on a box, even where intervals reach past the edge of a root's domain.

    The true state obeys the model, so it lies where the function is defined, and the rest of the
    box needs no cover. Still, a corner that is proven outside the domain is refused as a mistake.
    """
    with suppress(DomainError):
        return function.range(lower, upper, inputs)
    k, near = len(lower), _ROUNDING * size + 1e-200
    for corner in np.where(corners(k) > 0, upper, lower) if k in _BOXES else (lower, upper):
        ends = np.maximum(corner - near, lower), np.minimum(corner + near, upper)
        function.range(*ends, inputs, WHERE_DEFINED)
    return function.range(lower, upper, inputs, WHERE_DEFINED)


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
