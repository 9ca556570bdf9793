"""Algorithm 1 of de Paula, Raimondo, Raffo and Teixeira, for any model that can be linearised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from czdc_ros.dc.linearization import Linearizable, Linearization
from czdc_ros.errors import EmptySetError
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array

_CROWD = 48


class Step(NamedTuple):
    """A step's outcome.

    `posterior` is the set before reduction and `states` the one to carry on with. `bounds` has
    the posterior's lower and upper bounds along the directions asked for, as (2, directions).
    """

    states: ConstrainedZonotope
    posterior: ConstrainedZonotope
    bounds: Array


@dataclass(frozen=True)
class Algorithm:
    """The five steps. It keeps no state, so a step that raises changes nothing.

    With `passes` above 1, steps 2 to 4 repeat on their own result while a linearisation is coarse;
    each pass is an outer bound of the same exact set. With `spare`, the reduction spares the
    directions whose bounds are asked for, and otherwise it follows Scott's Hausdorff estimate.
    `spare_too` gives further directions to spare, from the set that is to be reduced.
    A strip that takes at most `least_cut` of the set's width is not worth a constraint, nor is a
    generator worth keeping if merging it adds less than `least_gain` of the volume.
    """

    max_constraints: int
    max_generators: int
    passes: int = 1
    spare: bool = False
    least_cut: float = 0.0
    least_gain: float = 0.0
    spare_too: Callable[[ConstrainedZonotope], Array] | None = None

    def step(
        self,
        states: ConstrainedZonotope,
        directions: Array,
        process: Linearizable | None = None,
        measurements: Sequence[Linearizable] = (),
        admissibility: Sequence[Linearizable] = (),
        consistency: Sequence[Linearizable] = (),
    ) -> Step:
        """Advance `states`. Raises EmptySetError naming the step that emptied the set."""
        stages = (
            ("assimilation", measurements),
            ("admissibility", admissibility),
            ("consistency", consistency),
        )
        name = "forecast"
        try:
            if process is not None:
                states = forecast(states, process.linearize(states))
            for _ in range(self.passes):
                before, coarse = states, False
                for name, relations in stages:  # noqa: B007 (the handler reports the name)
                    for relation in relations:
                        states = self._uncrowded(states)
                        linear = relation.linearize(states)
                        states = enforce(states, linear, self.least_cut)
                        coarse = coarse or linear.coarse
                if states is before or not coarse:
                    break
            name = "reduction"
            survey = self.spare and states.n_constraints > self.max_constraints
            if survey and self.spare_too is not None:
                both = np.ascontiguousarray(np.vstack([directions, self.spare_too(states)]))
                bounds = inner.bounds(states, both, True)[:, : len(directions)]
            else:
                bounds = inner.bounds(states, directions, survey)
            reduced = inner.reduce(
                states, self.max_constraints, self.max_generators, self.spare, self.least_gain
            )
        except EmptySetError:
            message = f"the set is empty after the {name} step, so an assumption is broken"
            raise EmptySetError(message, name) from None
        return Step(reduced, states, bounds)

    def _uncrowded(self, states: ConstrainedZonotope) -> ConstrainedZonotope:
        """Reduce within a step once half-spaces pile up, as LPs cost the cube of their number."""
        if self.passes == 1 or states.n_constraints <= _CROWD + 4 * self.max_constraints:
            return states
        spare = np.eye(states.dimension)
        if self.spare_too is not None:
            spare = np.vstack([spare, self.spare_too(states)])
        kept = _CROWD // 3 + self.max_constraints
        return states.reduce(kept, max(states.n_generators, kept + states.dimension), spare)


def forecast(states: ConstrainedZonotope, process: Linearization) -> ConstrainedZonotope:
    """Theorem 1: the image of the linear part, plus the noise and the remainder."""
    matrix, lower, upper, noise, _, lifted = process
    return inner.image(states if lifted is None else lifted, matrix, lower, upper, noise)


def enforce(
    states: ConstrainedZonotope, relation: Linearization, least_cut: float = 0.0
) -> ConstrainedZonotope:
    """Theorem 2 and Corollary 1: keep the states for which the relation can be zero.

    Returns `states` itself when nothing is cut.
    """
    matrix, lower, upper, noise, _, lifted = relation
    if noise is None and lifted is None:
        result = inner.cut(states, matrix, lower, upper, least_cut)
    else:
        joint = states if lifted is None else lifted
        if noise is not None:
            joint, matrix = inner.product(joint, noise), np.hstack([matrix, np.eye(len(matrix))])
        cut = inner.cut(joint, matrix, lower, upper, least_cut)
        projection = np.eye(states.dimension, joint.dimension)
        result = states if cut is joint else cut.affine_map(projection)
    if result is not states:
        inner.require_points(result)
    return result
