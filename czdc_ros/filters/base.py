"""The interface that all filters share: checked arguments in, a set out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from czdc_ros.dc.affine import Call, with_noise
from czdc_ros.dc.arithmetic import WHERE_DEFINED
from czdc_ros.dc.combined import OrElse
from czdc_ros.dc.lifting import TermLinearizer
from czdc_ros.dc.linearization import Linearizable, Linearization
from czdc_ros.errors import EmptySetError, InputError
from czdc_ros.filters.algorithm import Algorithm, Step
from czdc_ros.filters.constants import Constants
from czdc_ros.filters.model import Model
from czdc_ros.filters.relations import Fixed, Implications, Measurement, Relations, Within
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.sets.zonotope import check_orders
from czdc_ros.support.arrays import Array, checked

Feasible = ConstrainedZonotope | tuple[ArrayLike, ArrayLike]
_NOISES = {"f": "process_noise", "h": "measurement_noise"}
# Within a period that is split, the set keeps this many times the generators.
_ROOM = 3


class Filter(ABC):
    """Encloses every state that agrees with the model, the noise sets and the measurements.

    `feasible` is a set that the state never leaves, or a pair (D, d) for D x <= d. An additive
    noise without a set is zero. The orders default to 2 n constraints and 4 n more generators.
    LPs run on the back end of `initial`. A step that raises changes nothing.
    """

    _published = False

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
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model must be a Model, got {type(model).__name__}")
        self._model, n = model, model._n_states
        self._states = _checked_set("initial", initial, n)
        self._process_noise = self._noise("f", process_noise, None)
        self._measurement_noise = self._noise("h", measurement_noise, None)
        self._feasible = _feasibility(feasible, n)
        self._algorithm = Algorithm(*_orders(max_constraints, max_generators, n), spare=True)
        rows = model._constants
        self._constants = Constants(rows, *initial.bounds(np.eye(n)[rows]))

    @property
    def states(self) -> ConstrainedZonotope:
        """The set that the next step starts from: after a step, its result reduced."""
        return self._states

    def step(
        self,
        measurement: Any = None,
        inputs: ArrayLike | None = None,
        *,
        forecast: bool = True,
        process_noise: ConstrainedZonotope | None = None,
        measurement_noise: ConstrainedZonotope | None = None,
        feasible: Feasible | None = None,
    ) -> ConstrainedZonotope:
        """Advance one step and return a set that holds the state.

        `measurement`, or any entry of it, is None where nothing was measured. `forecast=False`
        measures the present state, as for y_0. Sets given here hold for this step only, in place
        of the filter's. Raises InputError, EmptySetError or DivergenceError.
        """
        model, functions = self._model, self._model._functions
        if inputs is None and model._n_inputs:
            raise InputError(
                f"the model has inputs, so inputs must have shape ({model._n_inputs},)"
            )
        u = checked("inputs", () if inputs is None else inputs, (model._n_inputs,))
        process, consistency = None, []
        measurements: list[Linearizable] = []
        if forecast:
            process = self._call("f", u, self._noise("f", process_noise, self._process_noise))
        admissibility = list(
            self._feasible if feasible is None else _feasibility(feasible, model._n_states)
        )
        limits = list(admissibility)
        for function in (model._linear_inequalities, functions.get("inequalities")):
            if function is not None:
                zero = np.zeros(len(function.rows))
                linearizer = self._linearizer(Call(function, u))
                admissibility.append(Within(linearizer, zero - np.inf, zero))
                if not len(function.nonlinear):
                    limits.append(admissibility[-1])
        if measurement is not None:
            measurements = self._assimilation(measurement, u, measurement_noise, limits)
        if "g" in functions:
            consistency.append(self._linearizer(Call(functions["g"], u)))
        states, constants = self._confined(self._states, self._constants), self._constants
        if process is not None and process.noise is not None and model._changes is not None:
            noise = process.noise.interval_hull()
            constants = constants.moved(*model._changes.range(*noise, u, WHERE_DEFINED))
        if process is not None and model._flow is not None:
            states, process = model._flow.split(process, states, self._part_way)
        relations = Relations(measurements, admissibility, consistency)
        outcome = self._advance(self._algorithm, states, process, relations)
        posterior = constants.cut(outcome.posterior)
        self._states, self._constants = outcome.states, constants.within(*outcome.bounds)
        return posterior

    @abstractmethod
    def _linearizer(self, call: Call) -> Linearizable:
        """Return this filter's way of enclosing a function."""

    def _last_resort(self, call: Call) -> Linearizable:
        """Return the enclosure that needs no more than a bound on each outermost term."""
        return TermLinearizer(call, self._model._terms(call.function, outermost=True), 0)

    def _or_coarser(self, first: Linearizable, call: Call) -> Linearizable:
        """Let the terms' strips stand in where a baseline's own enclosure fails."""

        def by_terms() -> Linearizable:
            terms = TermLinearizer(call, self._model._terms(call.function), 0)
            return OrElse(terms, lambda: self._last_resort(call))

        return OrElse(first, by_terms)

    def _confined(self, states: ConstrainedZonotope, constants: Constants) -> ConstrainedZonotope:
        """Take back what the last reduction added to the constants."""
        return constants.cut(states)

    def _part_way(self, states: ConstrainedZonotope, process: Call) -> ConstrainedZonotope:
        """Forecast over one piece of a period."""
        roomy = min(_ROOM * self._algorithm.max_generators, 2**31 - 1)
        algorithm = replace(self._algorithm, max_generators=roomy)
        return self._advance(algorithm, states, process, Relations()).states

    def _advance(
        self,
        algorithm: Algorithm,
        states: ConstrainedZonotope,
        process: Call | None,
        relations: Relations,
    ) -> Step:
        linearizer = None if process is None else self._linearizer(process)
        return algorithm.step(states, np.eye(states.dimension), linearizer, *relations)

    def _assimilation(
        self,
        measurement: Any,
        inputs: Array,
        noise: ConstrainedZonotope | None,
        limits: Sequence[Linearizable],
    ) -> list[Linearizable]:
        sensors = self._model._sensors
        if sensors is None:
            raise InputError("the model has no h, so it takes no measurement")
        call = self._call("h", inputs, self._noise("h", noise, self._measurement_noise))
        values, measured = _measured(measurement, len(call.function.rows))
        direct = Measurement(sensors, values, measured, call, limits, self._linearizer)
        implied = None if self._published else sensors.implied
        return [direct] if implied is None else [Implications(implied, direct), direct]

    def _call(self, name: str, inputs: Array, noise: ConstrainedZonotope | None) -> Call:
        function = self._model._functions[name]
        if noise is None:
            if name not in self._model._additive:
                raise InputError(
                    f"{function.name} has noise symbols, so {_NOISES[name]} needs a set"
                )
            count = len(function.noises)
            noise = ConstrainedZonotope(np.zeros((count, 0)), np.zeros(count))
        return Call(function, inputs, noise)

    def _noise(
        self, name: str, given: ConstrainedZonotope | None, default: ConstrainedZonotope | None
    ) -> ConstrainedZonotope | None:
        if given is None:
            return default
        if name not in self._model._functions:
            raise InputError(f"the model has no {name}, so it takes no {_NOISES[name]}")
        return _checked_set(_NOISES[name], given, len(self._model._functions[name].noises))


def _orders(constraints: int | None, generators: int | None, n: int) -> tuple[int, int]:
    if generators is None:
        constraints = 2 * n if constraints is None else constraints
        check_orders(constraints, 2**31 - 1, n)
        return constraints, constraints + 4 * n
    if constraints is None:
        check_orders(0, generators, n)
        constraints = min(2 * n, generators - n)
    check_orders(constraints, generators, n)
    return constraints, generators


def _checked_set(name: str, value: object, dimension: int) -> ConstrainedZonotope:
    if not isinstance(value, ConstrainedZonotope):
        raise InputError(
            f"{name} must be a ConstrainedZonotope, such as"
            f" ConstrainedZonotope.from_bounds(lower, upper), got {type(value).__name__}"
        )
    if value.dimension != dimension:
        raise InputError(f"{name} must have dimension {dimension}, got {value.dimension}")
    if value.is_empty():
        raise EmptySetError(f"the set given as {name} is empty")
    return value


def _feasibility(feasible: Feasible | None, n: int) -> list[Linearizable]:
    if feasible is None:
        return []
    if isinstance(feasible, ConstrainedZonotope):
        difference = Linearization(-np.eye(n), np.zeros(n), np.zeros(n))
        return [Fixed(with_noise(difference, _checked_set("feasible", feasible, n)))]
    if not isinstance(feasible, tuple | list) or len(feasible) != 2:
        raise InputError("feasible must be a ConstrainedZonotope, or a pair (D, d) for D x <= d")
    matrix = checked("D of feasible", feasible[0], (None, n)).copy()
    limits = checked("d of feasible", feasible[1], (len(matrix),), infinite=True)
    return [Fixed(Linearization(matrix, -limits, np.full(len(matrix), np.inf)))]


def _measured(measurement: Any, rows: int) -> tuple[Array, np.ndarray]:
    """Return the values, and which of them were measured."""
    missing: Any = False
    if isinstance(measurement, list | tuple):
        missing = [entry is None for entry in measurement]
        measurement = [0.0 if entry is None else entry for entry in measurement]
    elif np.ma.isMaskedArray(measurement):
        missing, measurement = np.ma.getmaskarray(measurement), measurement.filled(0.0)
    values = checked("measurement", measurement, (rows,))
    return values, ~np.broadcast_to(missing, values.shape)
