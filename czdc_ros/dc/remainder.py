"""Lemma 1: a function's tangent, with its error bounded at the vertices of a polytope."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from czdc_ros.dc.affine import Affine, Call, rough_box
from czdc_ros.dc.enclosures import Enclosure, Polytope, box, corners
from czdc_ros.dc.function import Function
from czdc_ros.dc.given import GivenSplit
from czdc_ros.dc.linearization import Linearization
from czdc_ros.dc.program import FAILURES
from czdc_ros.dc.rounding import TINY, Ball, down, gamma, require_moderate, up
from czdc_ros.dc.splits import Envelope, Splits, eigen_shift
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array

MAX_NONLINEAR_VARIABLES = 14
# Linearising again pays while the remainder is above this share of the linear part's width.
COARSE_SHARE = 0.02
_PAY_FOR_DOUBT = Splits((eigen_shift,), negated=False)


class Whole(NamedTuple):
    """A function's enclosure, whether its remainder is large, and the bounds of its values."""

    affine: Affine
    coarse: bool
    values: "Range"


class _Expansion(NamedTuple):
    """The tangent at `point`, which is the polytope's centre in the nonlinear variables."""

    point: Array
    tangent: Affine
    polytope: Polytope
    envelope: Envelope


@dataclass(frozen=True)
class DcLinearizer:
    """Tries every enclosure with every split; each row keeps its narrowest remainder.

    `splits` may be None where a split is `given`.
    """

    call: Call
    enclosures: Sequence[Enclosure]
    splits: Splits | None
    given: GivenSplit | None = None

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function over `states`."""
        return self.linearize_with_range(states)[0]

    def linearize_with_range(self, states: ConstrainedZonotope) -> tuple[Linearization, "Range"]:
        """Also return what bounds the function's values directly."""
        affine, coarse, values = self.enclose(states)
        return self.call.linearization(affine, coarse), values

    def enclose(
        self, states: ConstrainedZonotope, stop: Callable[[Whole], bool] | None = None
    ) -> Whole:
        """Enclose the function in both the states and the noise.

        No further polytope is tried if `stop` says so of the first one's result.
        """
        joint = self.call.joint(states)
        if not len(self.call.function.nonlinear):
            return Whole(self.call.tangent(*rough_box(joint)), False, Range(self.call, joint, []))
        expansions = self._expansions(states, rough_box(joint))
        first = next(expansions)
        if stop is not None and stop(whole := self._narrowest([first], joint)):
            return whole
        return self._narrowest([first, *expansions], joint)

    def _narrowest(self, expansions: list[_Expansion], joint: ConstrainedZonotope) -> Whole:
        options = [e.tangent.plus(*e.envelope.interval()) for e in expansions]
        widths = np.array([option.upper - option.lower for option in options])
        chosen = widths.argmin(axis=0), np.arange(widths.shape[1])
        best = Affine(*(np.array(parts)[chosen] for parts in zip(*options, strict=True)))
        slopes = np.abs(best.matrix[:, self.call.function.nonlinear])
        linear_width = 2 * slopes @ np.min([e.polytope.radius for e in expansions], axis=0)
        coarse = bool((widths[chosen] > COARSE_SHARE * linear_width).any())
        return Whole(best, coarse, Range(self.call, joint, expansions))

    def _expansions(self, states: ConstrainedZonotope, rough: Ball) -> Iterator[_Expansion]:
        nonlinear, n = self.call.function.nonlinear, states.dimension
        in_states, in_noise = nonlinear[nonlinear < n], nonlinear[nonlinear >= n] - n
        noise = None
        if self.call.noise is not None and len(in_noise):
            noise = box(_project(self.call.noise, in_noise))
            if not len(in_states):
                self._check_given(noise, rough)
                yield self._expand(noise, rough)
                return
        part = _project(states, in_states)

        def enclose(enclosure: Enclosure) -> Polytope:
            return enclosure(part) if noise is None else enclosure(part).times(noise)

        if self.given is not None:
            self._check_given(enclose(box), rough)
        found = None
        for enclosure in self.enclosures if len(in_states) > 1 else ():
            try:
                found = self._expand(enclose(enclosure), rough)
            except FAILURES:
                continue  # A parallelotope's corners can leave the domain where the box does not.
            yield found
        if found is None:
            yield self._expand(enclose(box), rough)

    def _check_given(self, polytope: Polytope, rough: Ball) -> None:
        if self.given is not None:
            self.given.check(*self._region(polytope, rough)[1], self.call.inputs)

    def _region(self, polytope: Polytope, rough: Ball) -> tuple[Array, tuple[Array, Array]]:
        """Return the point of linearisation, and a box about it in the nonlinear variables."""
        nonlinear = self.call.function.nonlinear
        point = rough.centre.copy()
        point[nonlinear] = polytope.centre
        lower, upper = point.copy(), point.copy()
        lower[nonlinear], upper[nonlinear] = Ball(polytope.centre, polytope.radius).ends()
        return point, (lower, upper)

    def _expand(self, polytope: Polytope, rough: Ball) -> _Expansion:
        function, inputs = self.call.function, self.call.inputs
        require_moderate("the square of the state", polytope.radius**2)
        point, region = self._region(polytope, rough)
        envelopes = []
        if self.splits is not None:
            envelopes.append(_envelope(function, inputs, point, region, polytope, self.splits))
        if self.given is not None:
            parts = _envelope(self.given.parts, inputs, point, region, polytope, _PAY_FOR_DOUBT)
            m = len(function.rows)
            below, above = (
                parts.below[:, :m] - parts.above[:, m:],
                parts.above[:, :m] - parts.below[:, m:],
            )
            envelopes.append(Envelope(down(below), up(above)))
            # The parts may be defined where f is not: f + b can cancel a logarithm.
            if self.splits is None and not function.quadratic:
                function.jacobian(*region, inputs)
        reach = rough.radius.copy()
        reach[function.nonlinear] = polytope.radius
        envelope = Envelope(*map(np.vstack, zip(*envelopes, strict=True)))
        return _Expansion(point, self.call.tangent(point, reach), polytope, envelope)


@dataclass(frozen=True)
class Range:
    """Proposition 2: bounds of the function itself, from the same vertices as its remainder.

    The tangent and its error then peak at one vertex, where a forecast lets them peak apart.
    """

    call: Call
    joint: ConstrainedZonotope
    expansions: Sequence[_Expansion]

    def strips(self, directions: Array) -> Linearization:
        """Return the relation that bounds `directions` times the function's value."""
        nonlinear = self.call.function.nonlinear
        lower, upper = np.full(len(directions), -np.inf), np.full(len(directions), np.inf)
        positive, negative = np.maximum(directions, 0), np.minimum(directions, 0)
        for _, tangent, polytope, (below, above) in self.expansions:
            slopes, others = tangent.matrix[:, nonlinear], tangent.matrix.copy()
            others[:, nonlinear] = 0
            rest = inner.image(self.joint, others, tangent.lower, tangent.upper).bounds(directions)
            linear = slopes @ (polytope.centre + corners(len(nonlinear)) @ polytope.edges.T).T
            size = np.abs(slopes) @ (np.abs(polytope.centre) + polytope.radius)
            size += np.maximum(np.abs(below), np.abs(above)).max(axis=(0, 2))
            error = 2 * np.abs(slopes) @ polytope.slack + gamma(sum(slopes.shape)) * size
            margin = np.abs(directions) @ error + TINY
            below, above = linear + below, linear + above
            extremes = Envelope(
                positive @ below + negative @ above, positive @ above + negative @ below
            ).interval()
            lower = np.maximum(lower, down(rest[0] + (extremes[0] - margin)))
            upper = np.minimum(upper, up(rest[1] + (extremes[1] + margin)))
        return Linearization(np.ascontiguousarray(directions), -upper, -lower)


def _project(zonotope: ConstrainedZonotope, variables: np.ndarray) -> ConstrainedZonotope:
    if len(variables) == zonotope.dimension:
        return zonotope
    return zonotope.affine_map(np.eye(zonotope.dimension)[variables])


def _envelope(
    function: Function,
    inputs: Array,
    point: Array,
    region: tuple[Array, Array],
    polytope: Polytope,
    splits: Splits,
) -> Envelope:
    hessians = function.hessians(*region, inputs)
    steps = corners(len(polytope.centre)) @ polytope.edges.T
    # The error's gradient is at most |Hessian| radius. Times the slack, that bounds its change
    # from a point of the set to the polytope, and again from a vertex to the computed one.
    gradient = hessians.magnitude() @ polytope.radius
    require_moderate(f"the remainder of {function.name}", gradient @ polytope.radius)
    drift = (gradient @ polytope.slack * (1 + gamma(2 * len(polytope.centre))))[:, None]
    if function.quadratic:
        errors = _quadratic_errors(hessians, steps, polytope.radius)
    else:
        errors = _errors(function, inputs, point, steps)
    below, above = splits.envelope(
        Ball(errors.centre, up(errors.radius + drift)), hessians, polytope
    )
    return Envelope(down(below - drift), up(above + drift))


def _quadratic_errors(hessians: Ball, steps: Array, radius: Array) -> Ball:
    """Enclose the tangent's error at the vertices without evaluating the function."""
    values = 0.5 * (steps @ hessians.centre * steps).sum(axis=2)
    doubt = hessians.radius + gamma(2 * len(radius)) * hessians.magnitude()
    return Ball(values, (doubt @ radius @ radius)[:, None] + TINY)


def _errors(function: Function, inputs: Array, point: Array, steps: Array) -> Ball:
    """Enclose the tangent's error at the computed vertices. Shape (m, 2^k)."""
    vertices = np.repeat(point[None], len(steps), axis=0)
    vertices[:, function.nonlinear] += steps
    values, moves = function.values(vertices, inputs), vertices - point
    value, slopes = function.tangent(point, inputs)
    errors = values.centre - value.centre - moves @ slopes.centre.T
    doubt = values.radius + value.radius + np.abs(moves) @ slopes.radius.T
    size = np.abs(values.centre) + np.abs(value.centre) + np.abs(moves) @ np.abs(slopes.centre).T
    return Ball(errors.T, (doubt + gamma(len(point)) * (size + doubt)).T)
