"""ZDC, the zonotopic DC filter of Alamo, Bravo, Redondo and Camacho (2008): a baseline."""

from collections.abc import Iterator

import numpy as np

from czdc_ros.dc.affine import Call
from czdc_ros.dc.combined import Combined, affordable
from czdc_ros.dc.enclosures import ENCLOSURES
from czdc_ros.dc.lifting import TermLinearizer
from czdc_ros.dc.linearization import Linearization
from czdc_ros.dc.remainder import DcLinearizer
from czdc_ros.dc.rounding import Ball, down, up
from czdc_ros.dc.splits import SPLITS
from czdc_ros.errors import EmptySetError
from czdc_ros.filters.algorithm import Algorithm, Step, forecast
from czdc_ros.filters.base import Filter
from czdc_ros.filters.constants import Constants
from czdc_ros.filters.relations import Relations
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array

_STAGES = ("assimilation", "admissibility", "consistency")


class ZDC(Filter):
    """Zonotopes, with CZDC's remainders. It keeps no constraints.

    A zonotope is not closed under intersection, so each row of a relation is a strip, and the
    intersection with it is enclosed again. A relation's noise set, and so a feasible set, counts
    by its interval hull.
    """

    def _linearizer(self, call: Call) -> Combined:
        model, enclosures = self._model, ENCLOSURES["best"]
        whole = DcLinearizer(call, enclosures, SPLITS["best"], model._given(call.function))
        return Combined(
            whole,
            affordable(whole),
            lambda _: [TermLinearizer(call, model._terms(call.function), 0, enclosures)],
            lambda: self._last_resort(call),
        )

    def _confined(self, states: ConstrainedZonotope, constants: Constants) -> ConstrainedZonotope:
        return _enforce(_zonotope(states), constants.relation(states.dimension))

    def _advance(
        self,
        algorithm: Algorithm,
        states: ConstrainedZonotope,
        process: Call | None,
        relations: Relations,
    ) -> Step:
        name = "forecast"
        try:
            if process is not None:
                linear, values = self._linearizer(process).linearize_with_range(states)
                states = _zonotope(forecast(states, linear))
                if linear.coarse and values is not None:
                    faces = np.linalg.pinv(states.parallelotope().generators)
                    states = _enforce(states, values.strips(faces.astype(float)))
            for name, stage in zip(_STAGES, relations, strict=True):  # noqa: B007 (for the handler)
                for relation in stage:
                    states = _enforce(states, relation.linearize(states))
        except EmptySetError:
            message = f"the set is empty after the {name} step, so an assumption is broken"
            raise EmptySetError(message, name) from None
        reduced = states.reduce(0, algorithm.max_generators)
        return Step(reduced, states, np.array(states.interval_hull()))


def _zonotope(states: ConstrainedZonotope) -> ConstrainedZonotope:
    if not states.n_constraints:
        return states
    return states.reduce(0, states.n_generators + states.dimension)


def _enforce(states: ConstrainedZonotope, relation: Linearization) -> ConstrainedZonotope:
    lower, upper = relation.lower, relation.upper
    if relation.noise is not None:
        low, high = relation.noise.interval_hull()
        lower, upper = down(lower + low), up(upper + high)
    joint = states if relation.lifted is None else _zonotope(relation.lifted)
    for normal, floor, ceiling in zip(relation.matrix, -upper, -lower, strict=True):
        joint = _intersect(joint, normal, floor, ceiling)
    if relation.lifted is None:
        return joint
    return joint.affine_map(np.eye(states.dimension, joint.dimension))


def _intersect(
    states: ConstrainedZonotope, normal: Array, floor: float, ceiling: float
) -> ConstrainedZonotope:
    """Enclose the part of a zonotope with floor <= normal . x <= ceiling."""
    (low,), (high,) = states.bounds(normal[None])
    if floor <= low and high <= ceiling:
        return states
    floor, ceiling = max(floor, low), min(ceiling, high)
    if floor > ceiling:
        raise EmptySetError()
    states = _shrink(states, normal, floor, ceiling)
    gain = _best_gain(states.generators, normal, (ceiling - floor) / 2)
    if not gain.any():
        return states
    # x = x + gain (t - normal . x) for some t in the strip, whatever the gain. Two maps with exact
    # matrices let the set account for all rounding.
    n = states.dimension
    zero = np.zeros(n)
    matrix = np.vstack([np.eye(n), -normal])
    lifted = inner.image(states, matrix, np.append(zero, floor), np.append(zero, ceiling))
    return lifted.affine_map(np.column_stack([np.eye(n), gain]))


def _shrink(
    states: ConstrainedZonotope, normal: Array, floor: float, ceiling: float
) -> ConstrainedZonotope:
    """Shorten each generator to the range that the strip leaves its factor."""
    n, (generators, centre, slack) = states.dimension, inner.rows(states)
    g = generators.shape[1]
    if not g:
        return states
    rows = np.vstack([generators, np.eye(g)]), np.pad(centre, (0, g)), np.pad(slack, (0, g))
    with_factors = inner.from_rows(n + g, *rows)
    cut = with_factors.intersect_strips([np.pad(normal, (0, g))], [floor], [ceiling])
    factors = ConstrainedZonotope.from_bounds(*cut.bounds(np.eye(g, n + g, n)))
    inner.share_backend(factors, states)
    return inner.image(factors, generators, *Ball(centre, slack).ends())


def _best_gain(generators: Array, normal: Array, radius: float) -> Array:
    """Return the candidate that leaves the least boxes along the coordinate and principal axes.

    Bravo's measure, det(G G'), overlooks many short generators, and with it the paper's attitude
    example diverges.
    """
    gains = np.array(list(_gains(generators, normal @ generators, radius)))[:, :, None]
    results = np.concatenate([generators - gains * (normal @ generators), radius * gains], axis=2)
    results /= np.abs(generators).sum(axis=1, keepdims=True) + 1e-100
    axes = np.linalg.eigh(results @ results.swapaxes(1, 2))[1]
    widths = np.abs(np.hstack([results, axes.swapaxes(1, 2) @ results])).sum(axis=2)
    # The floor keeps the measure meaningful for a flat set.
    return np.asarray(gains[np.log(widths + 1e-9).sum(axis=1).argmin(), :, 0])


def _gains(generators: Array, extents: Array, radius: float) -> Iterator[Array]:
    """No change; each generator replaced by the strip (Bravo 2006); the least Frobenius norm."""
    yield np.zeros(len(generators))
    for j in np.flatnonzero(np.abs(extents) > 1e-9 * np.abs(extents).sum()):
        yield generators[:, j] / extents[j]
    yield generators @ extents / (extents @ extents + radius**2 + 1e-300)
