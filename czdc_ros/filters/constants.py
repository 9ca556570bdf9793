"""Bounds on the states that a model keeps constant, which no order reduction can then widen."""

from typing import Any, NamedTuple

import numpy as np

from czdc_ros.dc.function import Function
from czdc_ros.dc.linearization import Linearization
from czdc_ros.dc.rounding import down, up
from czdc_ros.errors import EmptySetError
from czdc_ros.filters.algorithm import enforce
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.support.arrays import Array

# A strip that takes less of the set's width would only undo rounding.
_LEAST_CUT = 1e-12


class Constants(NamedTuple):
    """The states `rows`, which noise alone can move, lie in [`lower`, `upper`].

    The true state was in every hull so far, and has since moved by the noise at most. For a true
    constant that is zero.
    """

    rows: np.ndarray
    lower: Array
    upper: Array

    def moved(self, low: Array, high: Array) -> "Constants":
        """Carry the bounds through a change within these ends."""
        return Constants(self.rows, down(self.lower + low), up(self.upper + high))

    def within(self, lower: Array, upper: Array) -> "Constants":
        """Take up the hull of all states."""
        low, high = lower[self.rows], upper[self.rows]
        return Constants(self.rows, np.maximum(self.lower, low), np.minimum(self.upper, high))

    def relation(self, dimension: int) -> Linearization:
        """Return the bounds as strips."""
        return Linearization(np.eye(dimension)[self.rows], -self.upper, -self.lower)

    def cut(self, states: ConstrainedZonotope) -> ConstrainedZonotope:
        """Return the part of a set within the bounds. Exact."""
        try:
            return enforce(states, self.relation(states.dimension), _LEAST_CUT)
        except EmptySetError:
            message = "no value of a constant fits all steps so far, so an assumption is broken"
            raise EmptySetError(message, "consistency") from None


def changes_by_noise(process: Function, changes: list[Any]) -> tuple[np.ndarray, Function | None]:
    """Return the rows whose change is free of the states, and that change.

    It is a function of the noises and the inputs.
    """
    states = set(process.states)
    rows = [i for i, change in enumerate(changes) if not change.free_symbols & states]
    if not rows:
        return np.zeros(0, int), None
    kept = [changes[i] for i in rows]
    return np.array(rows), Function(process.name, kept, process.noises, (), process.inputs, rows)
