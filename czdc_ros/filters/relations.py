"""What steps 2 to 4 of Algorithm 1 enforce: measurements, limits and constraints."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from czdc_ros.dc.affine import Call
from czdc_ros.dc.arithmetic import WHERE_DEFINED
from czdc_ros.dc.lifting import TermLinearizer, cut_terms
from czdc_ros.dc.linearization import Linearizable, Linearization
from czdc_ros.dc.program import FAILURES
from czdc_ros.dc.rounding import down, gamma, up
from czdc_ros.errors import EmptySetError
from czdc_ros.filters.algorithm import enforce, forecast
from czdc_ros.filters.sensors import Implied, Sensors
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.support.arrays import Array

# A set is near a beacon if its least squared distance is below this share of its largest.
_NEAR = 0.4


class Relations(NamedTuple):
    """The relations of each step."""

    measurements: Sequence[Linearizable] = ()
    admissibility: Sequence[Linearizable] = ()
    consistency: Sequence[Linearizable] = ()


@dataclass(frozen=True)
class Fixed:
    """A relation that is linear already."""

    linear: Linearization

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Return it, whatever the set."""
        return self.linear


@dataclass(frozen=True)
class Within:
    """The relation that a function's value lies in [lower, upper]."""

    function: Linearizable
    lower: Array
    upper: Array

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function less the interval."""
        return _less(self.function.linearize(states), self.lower, self.upper)


def _less(linear: Linearization, lower: Array, upper: Array) -> Linearization:
    return linear._replace(lower=down(linear.lower - upper), upper=up(linear.upper - lower))


@dataclass(frozen=True)
class Measurement:
    """h has the `values` in the rows `measured`; `linearizer` is the filter's way to enclose it.

    h need be defined only in those rows, and within the linear `limits`. The true state obeys the
    limits, so a linearisation that holds within them cannot lose it.
    """

    sensors: Sensors
    values: Array
    measured: np.ndarray
    call: Call
    limits: Sequence[Linearizable]
    linearizer: Callable[[Call], Linearizable]

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose h less the reading."""
        inputs, noise = np.append(self.call.inputs, self._sides(states)), self.call.noise
        try:
            linear = self.linearizer(Call(self.sensors.h, inputs, noise)).linearize(states)
        except FAILURES:
            for limit in self.limits:
                states = enforce(states, limit.linearize(states))
            function = self.sensors.only(self.measured.tolist())
            linear = self.linearizer(Call(function, inputs, noise)).linearize(states)
        lower, upper = (np.where(self.measured, self.values, end) for end in (-np.inf, np.inf))
        angles = self.sensors.angles[self.measured[self.sensors.angles]]
        if len(angles):
            possible = forecast(states, linear).bounds(np.eye(len(lower))[angles])
            lower[angles], upper[angles] = _turned(self.values[angles], *possible)
            # Other rows may yet rule out a turn.
            linear = linear._replace(coarse=linear.coarse or (upper - lower)[angles].max() > 1)
        return _less(linear, lower, upper)

    def _sides(self, states: ConstrainedZonotope) -> Array:
        """Put each cut on the far side of the origin from the set. No bound rests on the choice."""
        runs = self.sensors.runs
        if runs is None:
            return np.zeros(0)
        with suppress(*FAILURES):
            lower, upper = self.call.joint(states).interval_hull()
            middle = 0.5 * lower + 0.5 * upper
            return np.where(
                runs.range(middle, middle, self.call.inputs, WHERE_DEFINED)[0] < 0, -1, 1
            )
        return np.ones(len(runs.rows))


def _turned(readings: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Return the least and the largest reading + 2 pi k in [low, high], rounded outward."""
    margin = gamma(4) * (np.abs(readings) + np.maximum(-low, high) + math.tau)
    first = np.ceil((low - readings - margin) / math.tau)
    last = np.floor((high - readings + margin) / math.tau)
    if (first > last).any():
        raise EmptySetError()
    return readings + math.tau * first - margin, readings + math.tau * last + margin


@dataclass(frozen=True)
class Implications:
    """What a measurement's ranges and bearings imply, while the set comes near a beacon.

    The true state obeys these as it obeys h, so they may be enforced or left out at will.
    """

    implied: Implied
    of: Measurement

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose them, or return a relation without rows."""
        (terms, function, squares, source, upper), of = self.implied, self.of
        used = of.measured[source]
        with suppress(*FAILURES):
            hull = of.call.joint(states).interval_hull()
            least, most = squares.range(*hull, of.call.inputs, WHERE_DEFINED)
            if (used & (least < _NEAR * most)).any():
                call = Call(function, np.append(of.call.inputs, of.values), of.call.noise)
                linear = TermLinearizer(call, terms, cut_terms(states.dimension)).linearize(states)
                return _less(linear, np.where(used, 0, -np.inf), np.where(used, upper, np.inf))
        return Linearization(np.zeros((0, states.dimension)), np.zeros(0), np.zeros(0))
