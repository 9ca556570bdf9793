"""The interface that all filters share: checked arguments in, a set out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from czdc_ros.dc.affine import Call, with_noise
from czdc_ros.dc.linearization import Linearizable, Linearization
from czdc_ros.dc.program import DomainError
from czdc_ros.dc.rounding import down, up
from czdc_ros.errors import EmptySetError, InputError
from czdc_ros.filters.algorithm import Algorithm, Step, enforce
from czdc_ros.filters.model import Model
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.sets.zonotope import check_orders
from czdc_ros.support.arrays import Array, checked

Feasible = ConstrainedZonotope | tuple[ArrayLike, ArrayLike]
_NOISES = {"f": "process_noise", "h": "measurement_noise"}


class Relations(NamedTuple):
    """What steps 2 to 4 of Algorithm 1 enforce."""

    measurements: Sequence[Linearizable]
    admissibility: Sequence[Linearizable]
    consistency: Sequence[Linearizable]


@dataclass(frozen=True)
class Fixed:
    """A relation that is linear already."""

    linear: Linearization

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Return it, whatever the set."""
        return self.linear


@dataclass(frozen=True)
class _Within:
    """The relation that a function's value lies in [lower, upper]."""

    function: Linearizable
    lower: Array
    upper: Array

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        linear = self.function.linearize(states)
        lower, upper = down(linear.lower - self.upper), up(linear.upper - self.lower)
        return linear._replace(lower=lower, upper=upper)


@dataclass(frozen=True)
class _Sensors:
    """h, which need be defined only in the rows `measured` and within the linear `limits`.

    The true state obeys the limits, so a linearisation that holds within them cannot lose it.
    """

    whole: Linearizable
    measured: Callable[[], Linearizable]
    limits: Sequence[Linearizable]

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        try:
            return self.whole.linearize(states)
        except DomainError:
            for limit in self.limits:
                states = enforce(states, limit.linearize(states))
        return self.measured().linearize(states)


class Filter(ABC):
    """Encloses every state that agrees with the model, the noise sets and the measurements.

    `feasible` is a set that the state never leaves, or a pair (D, d) for D x <= d. An additive
    noise without a set is zero. The orders default to 2 n constraints and 4 n more generators.
    LPs run on the back end of `initial`. A step that raises changes nothing.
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
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model must be a Model, got {type(model).__name__}")
        self._model, n = model, model._n_states
        self._states = _checked_set("initial", initial, n)
        self._process_noise = self._noise("f", process_noise, None)
        self._measurement_noise = self._noise("h", measurement_noise, None)
        self._feasible = _feasibility(feasible, n)
        self._algorithm = Algorithm(*_orders(max_constraints, max_generators, n), spare=True)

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
        process, measurements, consistency = None, [], []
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
                admissibility.append(_Within(linearizer, zero - np.inf, zero))
                if not len(function.nonlinear):
                    limits.append(admissibility[-1])
        if measurement is not None:
            measurements.append(self._assimilation(measurement, u, measurement_noise, limits))
        if "g" in functions:
            consistency.append(self._linearizer(Call(functions["g"], u)))
        outcome = self._advance(process, Relations(measurements, admissibility, consistency))
        self._states = outcome.states
        return outcome.posterior

    @abstractmethod
    def _linearizer(self, call: Call) -> Linearizable:
        """Return this filter's way of enclosing a function."""

    def _advance(self, process: Call | None, relations: Relations) -> Step:
        linearizer = None if process is None else self._linearizer(process)
        directions = np.eye(self._states.dimension)
        return self._algorithm.step(self._states, directions, linearizer, *relations)

    def _assimilation(
        self,
        measurement: Any,
        inputs: Array,
        noise: ConstrainedZonotope | None,
        limits: Sequence[Linearizable],
    ) -> Linearizable:
        if "h" not in self._model._functions:
            raise InputError("the model has no h, so it takes no measurement")
        call = self._call("h", inputs, self._noise("h", noise, self._measurement_noise))
        lower, upper = _measured(measurement, len(call.function.rows))

        def measured() -> Linearizable:
            function = self._model._sensors(np.isfinite(lower).tolist())
            return self._linearizer(replace(call, function=function))

        return _Within(_Sensors(self._linearizer(call), measured, limits), lower, upper)

    def _call(self, name: str, inputs: Array, noise: ConstrainedZonotope | None) -> Call:
        function = self._model._functions[name]
        if noise is None:
            if name not in self._model._additive:
                raise InputError(f"{name} has noise symbols, so {_NOISES[name]} needs a set")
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


def _measured(measurement: Any, rows: int) -> tuple[Array, Array]:
    """Return the measurement as an interval, which is everything where an entry is None."""
    missing: Any = False
    if isinstance(measurement, list | tuple):
        missing = [entry is None for entry in measurement]
        measurement = [0.0 if entry is None else entry for entry in measurement]
    elif np.ma.isMaskedArray(measurement):
        missing, measurement = np.ma.getmaskarray(measurement), measurement.filled(0.0)
    values = checked("measurement", measurement, (rows,))
    return np.where(missing, -np.inf, values), np.where(missing, np.inf, values)
