"""What a filter needs to know of a function: a linear part and a bound on the rest."""

from typing import NamedTuple, Protocol

from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.support.arrays import Array


class Linearization(NamedTuple):
    """States that f(x, w) lies in `matrix` x + `noise` + [`lower`, `upper`].

    It holds for every state x of the set that it was made for and every admissible noise w,
    rounding included. The interval carries the constant term and the remainder of Lemma 1.
    Shapes: `matrix` (m, n), the interval (m,), `noise` a set in m dimensions. Arrays are
    contiguous float64. In a relation, an infinite end makes that row an inequality.
    `coarse` says that the remainder is large, so linearising on a smaller set would pay.
    With `lifted`, a set whose first n coordinates are x, `matrix` acts on a point of that set.
    """

    matrix: Array
    lower: Array
    upper: Array
    noise: ConstrainedZonotope | None = None
    coarse: bool = False
    lifted: ConstrainedZonotope | None = None


class Linearizable(Protocol):
    """A process, or a relation 0 = f(x, w) such as a measurement's residual."""

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function over `states`."""
