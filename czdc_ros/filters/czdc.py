"""CZDC for a symbolic model: Algorithm 1 with remainders by DC programming."""

from dataclasses import replace
from typing import Any

import numpy as np

from czdc_ros.compat import Self
from czdc_ros.dc.affine import Call
from czdc_ros.dc.enclosures import ENCLOSURES
from czdc_ros.dc.remainder import DcLinearizer, require_few_vertices
from czdc_ros.dc.splits import SPLITS, Splits, eigen_shift, uniform_shift
from czdc_ros.errors import InputError
from czdc_ros.filters.algorithm import Algorithm, Step
from czdc_ros.filters.base import Feasible, Filter, Fixed, Relations
from czdc_ros.filters.model import Model
from czdc_ros.sets import ConstrainedZonotope

# Without it, a second pass would add each linear relation again for a gain of one rounding error.
_LEAST_CUT = 1e-9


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
        self._enclosure, self._split, self._published = enclosure, split, False
        self._algorithm = replace(self._algorithm, passes=passes, least_cut=_LEAST_CUT)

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

    def _check_model(self) -> None:
        require_few_vertices(self._model._functions.values())

    def _linearizer(self, call: Call) -> DcLinearizer:
        given = self._model._given(call.function)
        if not self._published:
            derived = SPLITS[self._split] if given is None or self._split == "best" else None
            return DcLinearizer(call, ENCLOSURES[self._enclosure], derived, given)
        if given is not None:
            return DcLinearizer(call, ENCLOSURES["parallelotope"], None, given)
        if call.function.quadratic:
            return DcLinearizer(call, ENCLOSURES["parallelotope"], Splits((eigen_shift,), False))
        return DcLinearizer(call, ENCLOSURES["box"], Splits((uniform_shift,), False))

    def _advance(self, process: Call | None, relations: Relations) -> Step:
        if self._published:
            outcome = super()._advance(process, relations)
            return outcome._replace(posterior=outcome.states)
        if process is None:
            return super()._advance(process, relations)
        directions = np.eye(self._states.dimension)
        linear, values = self._linearizer(process).linearize_with_range(self._states)
        if linear.coarse:
            measurements = [Fixed(values.strips(directions)), *relations.measurements]
            relations = relations._replace(measurements=measurements)
        return self._algorithm.step(self._states, directions, Fixed(linear), *relations)
