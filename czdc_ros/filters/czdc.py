"""CZDC for a symbolic model: Algorithm 1 with remainders by DC programming."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from czdc_ros.dc.affine import Call
from czdc_ros.dc.combined import Combined, affordable
from czdc_ros.dc.enclosures import ENCLOSURES, box, principal_normals
from czdc_ros.dc.function import Function
from czdc_ros.dc.lifting import SMALL_MODEL, TermLinearizer, cut_terms
from czdc_ros.dc.remainder import MAX_NONLINEAR_VARIABLES, DcLinearizer
from czdc_ros.dc.splits import SPLITS, Splits, eigen_shift, uniform_shift
from czdc_ros.errors import InputError
from czdc_ros.filters.algorithm import Algorithm, Step
from czdc_ros.filters.base import Feasible, Filter
from czdc_ros.filters.model import Model
from czdc_ros.filters.relations import Fixed, Relations
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.support.compat import Self

# Without it, a second pass would add each linear relation again for a gain of one rounding error.
_LEAST_CUT = 1e-9
_MANY_TERMS, _FEW_CUTS = 30, 4
_EIGEN, _UNIFORM = Splits((eigen_shift,), False), Splits((uniform_shift,), False)


class CZDC(Filter):
    """The filter of de Paula, Raimondo, Raffo and Teixeira, tightened.

    Beyond the arguments of every filter: `enclosure` is best, box or parallelotope; `split` is
    best, eigen, diagonal or uniform; `passes` limits how often a step linearises its measurement
    and constraints. A split in the model competes under best, and otherwise takes precedence.
    """

    def __init__(
        self,
        model: Model,
        initial: ConstrainedZonotope,
        process_noise: ConstrainedZonotope | None = None,
        measurement_noise: ConstrainedZonotope | None = None,
        *,
        feasible: Feasible | None = None,
        max_constraints: int | None = None,
        max_generators: int | None = None,
        enclosure: str = "best",
        split: str = "best",
        passes: int = 4,
    ) -> None:
        super().__init__(
            model,
            initial,
            process_noise,
            measurement_noise,
            feasible=feasible,
            max_constraints=max_constraints,
            max_generators=max_generators,
        )
        for name, value, table in (("enclosure", enclosure, ENCLOSURES), ("split", split, SPLITS)):
            if not isinstance(value, str) or value not in table:
                raise InputError(f"{name} must be one of {', '.join(table)}, got {value!r}")
        if not isinstance(passes, int | np.integer) or passes < 1:
            raise InputError(f"passes must be an integer of at least 1, got {passes!r}")
        self._enclosure, self._split = enclosure, split
        large = any(len(each.nonlinear) > SMALL_MODEL for each in model._functions.values())
        if (
            large
            and initial.dimension > SMALL_MODEL
            and max_constraints is None
            and max_generators is None
        ):
            # Twice as many constraints would double a step's time, for next to no gain.
            n = initial.dimension
            self._algorithm = replace(self._algorithm, max_constraints=n, max_generators=5 * n)
        # A reduction that spares the hull alone keeps the terms' half-spaces, and drops the
        # measurements that make the set thin. So it spares the principal axes too.
        small = 1 < initial.dimension <= SMALL_MODEL
        self._algorithm = replace(
            self._algorithm,
            passes=passes,
            least_cut=_LEAST_CUT,
            spare_too=principal_normals if small else None,
        )

    @classmethod
    def as_published(cls, model: Model, *sets: Any, **options: Any) -> Self:
        """Return the paper's Algorithm 1, with valid splits. Its steps return the reduced set.

        A given split, and a quadratic's eigen-split, are bounded on a parallelotope; any other
        function by Proposition 4 on a box.
        """
        tuned = sorted({"enclosure", "split", "passes"} & set(options))
        if tuned:
            raise InputError(f"the published algorithm has no choice of {', '.join(tuned)}")
        result = cls(model, *sets, **options)
        result._published = True
        orders = result._algorithm.max_constraints, result._algorithm.max_generators
        result._algorithm = Algorithm(*orders)
        return result

    def _linearizer(self, call: Call) -> Combined:
        function, given = call.function, self._model._given(call.function)
        if self._published:
            if given is not None:
                whole = DcLinearizer(call, ENCLOSURES["parallelotope"], None, given)
            elif len(function.nonlinear) <= MAX_NONLINEAR_VARIABLES and function.quadratic:
                whole = DcLinearizer(call, ENCLOSURES["parallelotope"], _EIGEN)
            else:
                whole = DcLinearizer(call, ENCLOSURES["box"], _UNIFORM)
            return Combined(
                whole,
                MAX_NONLINEAR_VARIABLES,
                lambda _: [TermLinearizer(call, self._model._terms(function), 0)],
                lambda: self._last_resort(call),
            )
        enclosures, splits = ENCLOSURES[self._enclosure], SPLITS[self._split]
        best = self._enclosure == self._split == "best"
        cut = cut_terms(self._states.dimension)

        def by_terms(alone: bool) -> Iterator[TermLinearizer]:
            terms = self._model._terms(function)
            if call.series and len(terms.terms) > _MANY_TERMS:
                # Most are of high order and weigh little, but their half-spaces cost as much.
                yield TermLinearizer(call, terms, min(cut, _FEW_CUTS), (box,), splits)
                return
            # A whole remainder has followed the set's shape already.
            yield TermLinearizer(call, terms, cut, enclosures if alone else (box,), splits)
            # Curves and products have their half-spaces already; other terms gain CZPR's.
            if best and any(isinstance(term.shape, Function) for term in terms.terms):
                operations = self._model._terms(function, True)
                if len(operations.terms) <= cut:
                    yield TermLinearizer(call, operations, cut)

        derived = splits if given is None or self._split == "best" else None
        whole = DcLinearizer(call, enclosures, derived, given)
        return Combined(whole, affordable(whole), by_terms, lambda: self._last_resort(call), best)

    def _advance(
        self,
        algorithm: Algorithm,
        states: ConstrainedZonotope,
        process: Call | None,
        relations: Relations,
    ) -> Step:
        if self._published or process is None:
            outcome = super()._advance(algorithm, states, process, relations)
            return outcome._replace(posterior=outcome.states) if self._published else outcome
        directions = np.eye(states.dimension)
        linear, values = self._linearizer(process).linearize_with_range(states)
        if linear.coarse and values is not None:
            measurements = [Fixed(values.strips(directions)), *relations.measurements]
            relations = relations._replace(measurements=measurements)
        return algorithm.step(states, directions, Fixed(linear), *relations)
