"""The paper's setting: two known vectors, each axis of which is measured within a bound."""

import math
from dataclasses import dataclass

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.estimate import NO_BUDGET, Bounds, heading_bound
from czdc_ros.attitude.evidence.strips import (
    Reading,
    Region,
    Strips,
    Turn,
    component_strips,
    two_vector_region,
)
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry._small_arrays import matrix
from czdc_ros.attitude.geometry.types import AXES, IDENTITY, MARGIN, Quaternion, Vector, double_asin
from czdc_ros.attitude.health import Fault, FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.tracking import model
from czdc_ros.attitude.world import mount_rotation, world_rotation
from czdc_ros.dc.linearization import Linearization
from czdc_ros.errors import EmptySetError
from czdc_ros.filters.algorithm import Algorithm
from czdc_ros.sets import ConstrainedZonotope, inner

# Above this angle a remainder is worth another pass, for as long as each shrinks it to this share.
_LARGE = 0.2
_WORTH_A_PASS = 0.85
_PASSES = 6
_APART = 0.95 * math.pi
_ADMISSIBLE = Strips([*model.HULL_AXES], [-1.0] * 4, [1.0] * 4)


@dataclass
class _Sensor:
    stream: VectorStream
    reference: Vector
    bound: float
    used_ns: int = -1
    refused_until_ns: int = -1


def _recentre(centre: Quaternion, low: list[float], high: list[float]) -> tuple[Region, Vector]:
    """From bounds on x, y and z of an error with w >= 0: a region around their middle.

    Also returns bounds on the size of x, y and z about the new centre. With m the middle and d the
    offset from it, the new error's vector is m_w d + (m_w - w) m - d x m.
    """
    mx, my, mz = (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, (low[2] + high[2]) / 2
    rx, ry, rz = high[0] - mx, high[1] - my, high[2] - mz
    ax, ay, az = abs(mx), abs(my), abs(mz)
    farthest = (ax + rx) ** 2 + (ay + ry) ** 2 + (az + rz) ** 2 + MARGIN
    if farthest > 0.9:
        return Region(centre, math.pi), (1.0, 1.0, 1.0)
    mw = math.sqrt(1 - mx * mx - my * my - mz * mz)
    sag = max(1 - mw, mw - math.sqrt(1 - farthest))
    sizes = (
        mw * rx + sag * ax + ry * az + rz * ay + MARGIN,
        mw * ry + sag * ay + rz * ax + rx * az + MARGIN,
        mw * rz + sag * az + rx * ay + ry * ax + MARGIN,
    )
    chord = math.hypot(rx, ry, rz, sag)
    middle = rot.normalize(rot.multiply((mx, my, mz, mw), centre))
    return Region(middle, min(2 * double_asin(chord / 2), math.tau)), sizes


class _Measurement:
    """A tick's readings. While the region is large, each pass first shrinks it to the set."""

    def __init__(self, region: Region, readings: list[Reading]) -> None:
        self.region, self._readings, self._passes = region, readings, 0

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        coarse, self._passes = self.region.angle > _LARGE, self._passes + 1
        if coarse and self._passes > 1:
            centre = self.region.centre
            low, high = inner.bounds(states, np.array(model.error_axes(centre))).tolist()
            smaller = _recentre(centre, low, high)[0]
            gain = smaller.angle / self.region.angle
            if gain < 1:
                self.region = smaller
            coarse = self.region.angle > _LARGE and gain < _WORTH_A_PASS
        strips = Strips([], [], [])
        for r in self._readings:
            more = component_strips(self.region, r.reference, r.axes, r.values, r.bound)
            strips = strips.joined(more)
        linear = strips.linearize(states)
        return linear._replace(coarse=True) if coarse else linear


class _Norm:
    def __init__(self, measurement: _Measurement) -> None:
        self._measurement = measurement

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        return model.norm_constraint(self._measurement.region).linearize(states)


class QuadraticTracker:
    """Runs the filter on the quadratic measurement. The centre is the middle of the set."""

    heading_reference, field_reading, allowance_used, budget = "given", None, 0.0, NO_BUDGET
    heading_budget = NO_BUDGET

    def __init__(
        self,
        config: AttitudeConfig,
        frame: GyroFrame,
        accel: VectorStream,
        mag: VectorStream,
        log: FaultLog,
        use_prior: bool,
    ) -> None:
        self.degraded = False
        self._frame, self._log = frame, log
        self.reconfigure(config)
        world, self._mount = world_rotation(config), mount_rotation(config)
        self._hull_axes = model.hull_axes(self._mount)
        self._sensors = [
            _Sensor(stream, rot.rotate(world, sensor.reference), sensor.axis_bound)
            for stream, sensor in ((accel, config.accel), (mag, config.mag))
        ][: 1 + config.use_mag]
        self._states: ConstrainedZonotope | None = None
        self._region = Region(IDENTITY, math.pi)
        self._started_ns = self._silent_until_ns = 0
        if use_prior and config.initial.radius:
            self._take_prior(world)

    def reconfigure(self, config: AttitudeConfig) -> None:
        """Take new reduction orders."""
        self._config, orders = config, config.reduction
        self._algorithm = Algorithm(orders.max_constraints, orders.max_generators, _PASSES, True)

    def tick(self, turn: Turn) -> Bounds:
        """Run one step of the filter."""
        readings = self._read()
        process = model.Process(turn, self._region, False) if turn.angle else None
        self._region = self._region.turned(turn)
        if len(readings) == 2 and (self._states is None or self._region.angle > _LARGE):
            seen = two_vector_region(*readings)
            if seen is not None and self._narrow(seen):
                process = None
        if self._states is None or self._region.angle > 0.9 * math.pi:
            self._states = None
            return Bounds(self._region.centre, math.pi, math.pi)
        try:
            bounds = self._step(self._states, process, readings)
        except EmptySetError:
            self._contradicted()
            return Bounds(self._region.centre, math.pi, math.pi)
        if self._frame.time_ns < self._silent_until_ns:
            return Bounds(bounds.centre, math.pi, math.pi)
        self._log.state("contradiction", None)
        return bounds

    def _step(
        self, states: ConstrainedZonotope, process: model.Process | None, readings: list[Reading]
    ) -> Bounds:
        measurement = _Measurement(self._region, readings)
        centre, large = self._region.centre, self._region.angle > _LARGE
        step = self._algorithm.step(
            states,
            matrix(self._hull_axes + model.error_axes(centre), 4),
            process,
            (measurement,),
            (_ADMISSIBLE,) if large else (),
            (_Norm(measurement),),
        )
        low, high = step.bounds.tolist()
        errors = low[4:], high[4:]
        if large:
            centre = measurement.region.centre
            errors = inner.bounds(step.posterior, np.array(model.error_axes(centre))).tolist()
        region, (x, y, z) = _recentre(centre, *errors)
        self._states, self._region = step.states, region
        tilt = min(double_asin(math.hypot(x, y)), region.angle, math.pi)
        lower, upper = (low[0], low[1], low[2], low[3]), (high[0], high[1], high[2], high[3])
        return Bounds(region.centre, tilt, heading_bound(z, tilt), lower, upper, step.posterior)

    def _read(self) -> list[Reading]:
        readings = []
        frame, self.degraded = self._frame, False
        for sensor in self._sensors:
            name, last = sensor.stream.sensor, sensor.stream.average.last_sample()
            fault = None
            if last is None or sensor.stream.is_silent(last[0]):
                fault = sensor.stream.absence()
            elif last[0] > sensor.used_ns:
                sensor.used_ns, values, then, drift = last
                length = math.hypot(*sensor.reference)
                if abs(math.hypot(*values) - length) > math.sqrt(3) * sensor.bound + 1e-9 * length:
                    recovery = round(self._config.recovery_time * 1e9)
                    sensor.refused_until_ns = frame.time_ns + recovery
                elif frame.time_ns > sensor.refused_until_ns:
                    since = rot.multiply(rot.invert(frame.orientation), then)
                    axes = [rot.rotate(since, axis) for axis in AXES]
                    unknown = frame.drift - drift + self._stamp_angle(sensor.stream)
                    bound = sensor.bound + length * unknown
                    readings.append(Reading(sensor.reference, axes, values, bound))
            if frame.time_ns <= sensor.refused_until_ns:
                message = f"the {name} vector's norm does not fit {name}.reference and axis_bound"
                fault = Fault(name, "norm", message)
            self._log.state(name, fault)
            self.degraded = self.degraded or fault is not None
        return readings

    def _stamp_angle(self, stream: VectorStream) -> float:
        """The frame keeps to the stamps, so a reading is off by what fits into their jitter."""
        gyro = self._config.gyro
        mean = stream.mean() if gyro.delay_bound and gyro.delay_varies else None
        return gyro.delay_bound * mean.rate if mean else 0.0

    def _take_prior(self, world: Quaternion) -> None:
        initial = self._config.initial
        if not any(initial.centre):
            return
        to_world = np.array([rot.multiply(world, axis) for axis in self._hull_axes]).T.copy()
        states = model.zonotope(initial.radius * to_world, to_world @ initial.centre)
        centre = rot.multiply(rot.multiply(world, rot.normalize(initial.centre)), self._mount)
        low, high = inner.bounds(states, np.array([*model.error_axes(centre), centre])).tolist()
        # A box that reaches the far hemisphere does not fix the sign, and is of no use.
        if low[3] > 0:
            self._states = states.with_backend(self._config.lp_backend)
            self._region = _recentre(centre, low, high)[0]

    def _narrow(self, seen: Region) -> bool:
        """Take in the region that two vectors give alone. True if the set starts anew from it."""
        old = self._region
        product = rot.inner(seen.centre, old.centre)
        if product < 0:
            x, y, z, w = seen.centre
            seen = Region((-x, -y, -z, -w), seen.angle)
        # If the regions are too wide to tell q from -q, the set may hold the other one.
        if self._states is not None and old.angle + seen.angle < _APART:
            self._region = min(old, seen, key=lambda region: region.angle)
            return False
        sine = math.sin(seen.angle / 2)
        self._states = model.box_around(
            seen.centre, sine, sine, seen.angle, self._config.lp_backend
        )
        self._region, self._started_ns = seen, self._frame.time_ns
        return True

    def _contradicted(self) -> None:
        """Start again, and stay silent until the new set has outlasted the old."""
        now, recovery = self._frame.time_ns, round(self._config.recovery_time * 1e9)
        self._states = None
        self._silent_until_ns = now + max(recovery, min(2 * (now - self._started_ns), 5 * recovery))
        message = (
            "no attitude fits the gyro and the vectors together; check gyro.noise_bound, the"
            " axis_bound and reference of each vector, and initial.centre"
        )
        self._log.state("contradiction", Fault("gyro", "contradiction", message))
