"""Up and the gyro's bias together: a six-state CZDC problem."""

import math

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence._inertial import Limits, carry_up, end_of_block
from czdc_ros.attitude.evidence.baseline import Leg, carried_strips
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.evidence.inertial import Box, Carry, Window
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.attitude.geometry._small_arrays import matrix
from czdc_ros.attitude.geometry.types import AXES, MARGIN, ZERO, Vector
from czdc_ros.attitude.tracking import model
from czdc_ros.attitude.tracking.up_set import Given, Polygon, fan
from czdc_ros.dc.linearization import Linearization
from czdc_ros.support.arrays import Array

_BASELINES = (4, 8, 16, 32, 64)  # in steps; each step takes the next
_BIAS_AXES: list[tuple[float, ...]] = [(*ZERO, *axis) for axis in AXES]


class JointSet:
    """`cover` is a cone around the set's up directions, and `bias` the hull of its biases."""

    def __init__(self, config: AttitudeConfig, limits: Limits, cone: Cone, bias: Box) -> None:
        self.cover, self.bias = cone, bias
        self._limits, self._polygon = limits, Polygon(cone.axis)
        self._last: Window | None = None
        self._legs: list[Leg] = []
        self._turn = 0
        sine, sag = math.sin(cone.angle), (1 - math.cos(cone.angle)) / 2
        low, high = np.array(bias.low), np.array(bias.high)
        generators = np.diag([0, 0, 0, *(high - low) / 2])
        generators[:3, :3] = matrix(self._polygon.axes(cone.axis), 3, True) * (sine, sine, sag)
        centre = np.append((1 - sag) * np.array(cone.axis), (low + high) / 2)
        self._states = model.zonotope(generators, centre).with_backend(config.lp_backend)

    def update(
        self, config: AttitudeConfig, since: Array, windows: list[Window], bias: Box, centre: Vector
    ) -> None:
        """Carry the set over the blocks `since` its time, and cut it. Raises EmptySetError.

        `windows`, the narrowest first, and `bias` are of the blocks' end.
        """
        time, _, drift = end_of_block(since)
        axis, then = self.cover.axis, self.bias.time
        carry = Carry(*carry_up(since, self._limits, axis, self.cover.angle, self.bias))
        best, process = windows[0], self._process(carry, time - then)
        if self._last is not None:
            self._legs = [*self._legs[1 - _BASELINES[-1] :], Leg.of(self._last, then, carry, axis)]
        self._last = best
        cone = Cone(best.axis, best.angle, drift)
        known = Strips(_BIAS_AXES, [*bias.low], [*bias.high])
        norm = Strips([(*cone.axis, *ZERO)], [math.cos(cone.angle) - MARGIN], [1 + MARGIN])
        measurements = [self._strips(window, window is best) for window in windows]
        axes = self._polygon.axes(centre)
        if self._legs:
            self._turn = (self._turn + 1) % len(_BASELINES)
            legs = self._legs[-_BASELINES[self._turn] :]
            measurements.append(carried_strips(legs, time, np.array(fan(axes)), self._limits))
        directions = matrix([(*row, *ZERO) for row in fan(axes)] + _BIAS_AXES, 6)
        orders = config.reduction
        generators = max(orders.max_generators, orders.max_constraints + 6)
        algorithm = model.algorithm(orders.max_constraints, generators)
        step = algorithm.step(self._states, directions, process, measurements, (known,), (norm,))
        (*low, a, b, c), (*high, x, y, z) = step.bounds.tolist()
        self.cover = self._polygon.cover(cone, axes, low, high)[0]
        self._states, self.bias = step.states, Box((a, b, c), (x, y, z), time)

    def _process(self, carry: Carry, length: float) -> Given:
        axis, across, along = self.cover.axis, carry.across + carry.by_gain, carry.along
        transition = np.eye(6)
        transition[:3, 3:] = matrix(carry.effect, 3, True)
        noise = np.eye(6) * (self._limits.bias_drift * length)
        noise[:3, :3] = matrix(self._polygon.axes(axis), 3, True) * (across, across, along)
        offset = np.array((*carry.shift, *ZERO))
        return Given(Linearization(transition, offset, offset, model.zonotope(noise, np.zeros(6))))

    def _strips(self, window: Window, finely: bool) -> Strips:
        """A window is linear in up and the bias, across its axis."""
        strips = Strips([], [], [])
        for x, y, z in fan(self._polygon.axes(window.axis))[:: 1 if finely else 2]:
            a, b, c, seen = (x * u + y * v + z * w for u, v, w in (*window.effect, window.seen))
            strips.rows.append((x, y, z, a, b, c))
            strips.lower.append(seen - window.rest)
            strips.upper.append(seen + window.rest)
        return strips
