"""The choice between a remainder for the whole function, one for each term, and coarser ways."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from czdc_ros.dc.lifting import Lifting, TermLinearizer
from czdc_ros.dc.linearization import Linearizable, Linearization
from czdc_ros.dc.program import FAILURES
from czdc_ros.dc.remainder import MAX_NONLINEAR_VARIABLES, DcLinearizer, Range, Whole
from czdc_ros.sets import ConstrainedZonotope

# Below this share of a row's width, a remainder has too little to gain from the terms.
_LARGE_SHARE = 0.01


def affordable(whole: DcLinearizer) -> int:
    """The most nonlinear variables at which a whole remainder is worth its 2^k vertices."""
    if whole.given is not None:
        return MAX_NONLINEAR_VARIABLES
    # A quadratic is not evaluated at the vertices.
    function = whole.call.function
    return 12 if len(function.nonlinear) <= 12 and function.quadratic else 8


def _worth_more(whole: Whole) -> bool:
    """Whether a remainder is a large share of its row's whole width."""
    if not whole.coarse:
        return False
    matrix, lower, upper = whole.affine
    low, high = whole.values.joint.bounds(matrix)
    return bool((upper - lower > _LARGE_SHARE * (high - low)).any())


@dataclass(frozen=True)
class OrElse:
    """Where `first` overflows or needs a derivative that does not exist, `second` makes another."""

    first: Linearizable
    second: Callable[[], Linearizable]

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function over `states`."""
        with suppress(*FAILURES):
            return self.first.linearize(states)
        return self.second().linearize(states)


@dataclass(frozen=True)
class Combined:
    """Uses `whole` up to `limit` nonlinear variables, where it is smooth, and otherwise terms.

    With `intersect`, a coarse whole remainder is intersected with the terms' enclosures, which
    gains more than further polytopes would. They come from `by_terms`, which is called only when
    they are needed, and told whether they stand alone. If all fail, `last_resort` gives the result
    or the error.
    """

    whole: DcLinearizer
    limit: int
    by_terms: Callable[[bool], Iterable[TermLinearizer]]
    last_resort: Callable[[], Linearizable]
    intersect: bool = False

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function over `states`."""
        return self.linearize_with_range(states)[0]

    def linearize_with_range(
        self, states: ConstrainedZonotope
    ) -> tuple[Linearization, Range | None]:
        """Also return what bounds the function's values directly, if the whole remainder does."""
        call, whole = self.whole.call, None
        if len(call.function.nonlinear) <= self.limit:
            with suppress(*FAILURES):
                whole = self.whole.enclose(states, _worth_more if self.intersect else None)
            if whole is not None and not (self.intersect and _worth_more(whole)):
                return call.linearization(whole.affine, whole.coarse), whole.values
        lifting, found = Lifting(call, states), []
        for linearizer in self.by_terms(whole is None):
            with suppress(*FAILURES):
                found.append(linearizer.lift(lifting))
        if whole is not None:
            found.append(whole.affine)
        if not found:
            return self.last_resort().linearize(states), None
        for other in found[1:]:
            lifting.equate(found[0], other)
        return lifting.linearization(found[0]), None if whole is None else whole.values
