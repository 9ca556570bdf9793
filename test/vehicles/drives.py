"""Vehicles with exact truth, whose sensors err just as a test says, and the estimator on them."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeEstimator, load_config

X, Y, Z = np.eye(3)
START = 1000 * 10**9
FIELD = np.array([0, 20e-6, -40e-6])


def along(size, direction):
    return np.outer(size, direction)


def nothing(t, *_):
    return np.zeros((len(t), 3))


def constant(vector):
    return lambda t, *_: along(np.ones(len(t)), vector)


def during(t, start, end):
    return (start <= t) & (t < end)


def step(t, start, end):
    """Rises smoothly from 0 to 1."""
    s = np.clip((t - start) / (end - start), 0, 1)
    return s**3 * (10 - 15 * s + 6 * s * s)


def turning(angle, axis=Z):
    return lambda t: Rotation.from_rotvec(along(angle(t), axis))


def level(t):
    return Rotation.identity(len(t))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def sizes(vectors):
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


def on_the_ellipsoid(places, latitude=48.0, longitude=179.9999):
    """Latitudes and longitudes, by WGS 84's two radii, for a way given as east and north."""
    squared = 0.00669437999014

    def radii(degrees):
        root = np.sqrt(1 - squared * np.sin(np.radians(degrees)) ** 2)
        return 6378137 * (1 - squared) / root**3, 6378137 / root * np.cos(np.radians(degrees))

    north = latitude + np.degrees(places[:, 1] / radii(latitude)[0])
    north = latitude + np.degrees(places[:, 1] / radii((north + latitude) / 2)[0])
    steps = (
        np.diff(places[:, 0], prepend=0) / radii(north - np.diff(north, prepend=north[0]) / 2)[1]
    )
    return np.column_stack([north, (longitude + np.degrees(np.cumsum(steps)) + 180) % 360 - 180])


@dataclass(frozen=True)
class Drive:
    """`attitude` and `velocity` are the body's in the world, as functions of an array of times.

    An error is a function of the times and of the true readings, in the sensor's own axes. For the
    IMU those times are the middles of the intervals.
    """

    duration: float = 2.0
    attitude: object = level
    velocity: object = nothing
    imu_rate: float = 100
    accel_rate: float = 0  # apart from the gyro
    accel_phase: float = 0.0
    instants: bool = False  # accelerations are values at their stamps, not means
    until_next: bool = False  # a sample is the mean up to the next one
    gyro_latency: float = 0.0
    velocity_rate: float = 10
    velocity_phase: float = 0.0
    latency: float = 0.0
    stamp_error: object = np.zeros_like
    bias: object = nothing
    gyro_error: object = nothing
    accel_error: object = nothing
    velocity_error: object = nothing
    imu_lost: object = None  # these say at which times a message does not come
    velocity_lost: object = None
    gyro_held: object = None
    wheels_stand: object = None  # the odometry reads zero then, whatever the body does
    rpy: tuple = (0.0, 0.0, 0.0)
    arm: tuple = (0.0, 0.0, 0.0)
    gravity: float = 9.81
    field: bool = False
    gnss_rate: float = 0  # of the receiver's velocities
    fix_rate: float = 0
    gnss_phase: float = 0.0
    gnss_latency: float = 0.0  # of their arrival
    gnss_stamp_error: object = np.zeros_like
    gnss_error: object = nothing
    fix_error: object = nothing
    gnss_lost: object = None
    antenna: tuple = (0.0, 0.0, 0.0)

    def but(self, **changes):
        return replace(self, **changes)

    def sensor(self, t):
        return self.attitude(t) * Rotation.from_euler("xyz", self.rpy)

    def force(self, t, h=1e-4):
        total = (self.velocity(t + h) - self.velocity(t - h)) / (2 * h) + self.gravity * Z
        if any(self.arm):
            before, now, after = (self.attitude(t + d).apply(self.arm) for d in (-h, 0, h))
            total += (before - 2 * now + after) / h**2
        return self.sensor(t).inv().apply(total)

    def times(self, rate, phase=0.0):
        return np.round(phase + np.arange(int((self.duration - phase) * rate + 1e-6) + 1) / rate, 9)

    def rates(self, t, dt):
        return (self.sensor(t - dt).inv() * self.sensor(t)).as_rotvec() / dt

    def accelerations(self, t, dt):
        t = t + dt * (self.until_next and not self.instants)
        points, weights = np.polynomial.legendre.leggauss(8)
        inner = (t[:, None] - dt * (1 - points) / 2).ravel()
        true = self.force(t) if self.instants else weights @ self.force(inner).reshape(-1, 8, 3) / 2
        return true + self.accel_error(t - dt / 2, true)

    def odometry(self):
        t = self.times(self.velocity_rate, self.velocity_phase)
        then = t + self.stamp_error(t)
        true = self.attitude(then).inv().apply(self.velocity(then))
        turn = self.attitude(then - 1e-4).inv() * self.attitude(then + 1e-4)
        read, yaw_rate = true + self.velocity_error(t, true), turn.as_rotvec()[:, 2] / 2e-4
        if self.wheels_stand:
            read[self.wheels_stand(t)] = yaw_rate[self.wheels_stand(t)] = 0
        kept = ~self.velocity_lost(t) if self.velocity_lost else slice(None)
        return t[kept], read[kept].round(11), yaw_rate[kept]

    def receiver(self, h=1e-4):
        """The times and the velocities; and the times, latitudes and longitudes."""
        fine = np.arange(-1, self.duration + 1, 0.005)
        way = CubicSpline(fine, self.velocity(fine)).antiderivative()
        found = []
        for rate, is_fix in ((self.gnss_rate, False), (self.fix_rate, True)):
            t = self.times(rate, self.gnss_phase) if rate else np.zeros(1)
            then = t + self.gnss_stamp_error(t)
            before, now, after = (self.attitude(then + d).apply(self.antenna) for d in (-h, 0, h))
            if is_fix:
                values = on_the_ellipsoid(way(then) + now + self.fix_error(t))
            else:
                values = self.velocity(then) + (after - before) / (2 * h) + self.gnss_error(t)
            kept = (~self.gnss_lost(t) if self.gnss_lost else t >= 0) & bool(rate)
            found.append((t[kept], values[kept]))
        return found

    def messages(self):
        """In the order of arrival: the time of that, a rank, the method and its arguments."""
        t, dt, random = self.times(self.imu_rate), 1 / self.imu_rate, np.random.default_rng(0)

        def alive(readings):  # so that a steady reading is not taken for a held one
            return readings + random.uniform(-1e-10, 1e-10, readings.shape)

        def sent(rank, name, stamps, *columns, late=0.0):
            ns = (START + np.round(stamps * 1e9).astype(np.int64)).tolist()
            rows = zip(ns, *(column.tolist() for column in columns), strict=True)
            return [(row[0] + round(late * 1e9), rank, name, row) for row in rows]

        true = self.rates(t + dt * self.until_next - self.gyro_latency, dt)
        rates = alive(true + self.bias(t - dt / 2) + self.gyro_error(t - dt / 2, true))
        for k in np.flatnonzero(self.gyro_held(t)) if self.gyro_held else ():
            rates[k] = rates[k - 1]
        kept = ~self.imu_lost(t) if self.imu_lost else slice(None)
        if self.accel_rate:
            own = self.times(self.accel_rate, self.accel_phase)
            forces = alive(self.accelerations(own, 1 / self.accel_rate))
            found = sent(0, "add_acceleration", own, forces)
            found += sent(3, "add_gyro", t[kept], rates[kept])
        else:
            found = sent(3, "add_imu", t[kept], rates[kept], alive(self.accelerations(t, dt))[kept])
        if self.field:
            found += sent(1, "add_field", t, self.sensor(t).inv().apply(FIELD))
        if self.velocity_rate:
            found += sent(2, "add_velocity", *self.odometry(), late=self.latency)
        if self.gnss_rate or self.fix_rate:
            velocities, (stamps, places) = self.receiver()
            found += sent(2, "add_gnss_velocity", *velocities, late=self.gnss_latency)
            found += sent(2, "add_fix", stamps, *places.T, late=self.gnss_latency)
        return sorted(found, key=lambda message: message[:2])


class Run:
    """The ticks of a drive. Parameter names have __ for the dot; the mount is the drive's."""

    def __init__(self, drive, profile=None, **parameters):
        values = {"use_mag": drive.field, "max_tick_rate": 10.0}
        values.update({"mount.rpy": list(drive.rpy), "mount.xyz": list(drive.arm)})
        values.update({"gnss.xyz": list(drive.antenna)} if any(drive.antenna) else {})
        values.update({"gyro.holds": "until_next"} if drive.until_next else {})
        values.update({name.replace("__", "."): value for name, value in parameters.items()})
        self.drive, self.estimator = drive, AttitudeEstimator(load_config(profile, values))
        self.estimates, boxes, start = [], [], None
        for _, _, name, arguments in drive.messages():
            if estimate := getattr(self.estimator, name)(*arguments):
                self.estimates.append(estimate)
                boxes.append(self.estimator.gyro_bias_bounds)
                if start is None and estimate.status != "initializing":
                    start = self._start(estimate)
        self.t = (self.stamp_ns - START) / 1e9
        self.bias_low, self.bias_high = np.transpose(boxes, (1, 0, 2))
        self.truth = drive.attitude(self.t)
        if start is not None and not (drive.field or self.estimator.config.use_gnss):
            self.truth = start * self.truth
        self.bounded = self.status != "initializing"

    def _start(self, estimate):
        """Without a field, the first centre, carried back to the first sample, heads true."""
        centre = Rotation.from_quat(estimate.orientation) * Rotation.from_euler(
            "xyz", self.drive.rpy
        )
        first = centre * Rotation.from_quat(self.estimator._frame.orientation).inv()
        _, _, z, w = (self.drive.sensor(np.zeros(1)) * first.inv()).as_quat()[0]
        return Rotation.from_quat([0, 0, -z, w])

    def __getattr__(self, name):
        return np.array([getattr(estimate, name) for estimate in self.estimates])

    def errors(self):
        x, y, z, w = np.abs((self.truth * Rotation.from_quat(self.orientation).inv()).as_quat()).T
        tilt = 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))
        return SimpleNamespace(tilt=tilt, heading=2 * np.arctan2(z, w))

    def misses(self):
        """The times at which any published bound is false, with no tolerance."""
        errors, q, bias = self.errors(), self.truth.as_quat(), self.drive.bias(self.t)
        inside = [((self.lower <= p) & (p <= self.upper)).all(axis=1) for p in (q, -q)]
        right = (errors.tilt <= self.tilt_bound) & (errors.heading <= self.heading_bound)
        right &= ((self.bias_low <= bias) & (bias <= self.bias_high)).all(axis=1)
        return self.t[~(right & (inside[0] | inside[1]))].tolist()

    def between(self, start, end=np.inf):
        return during(self.t, start, end)

    def faults(self, start=0.0, end=np.inf):
        chosen = (e for e, t in zip(self.estimates, self.t, strict=True) if start <= t < end)
        return {f"{fault.sensor}.{fault.kind}" for e in chosen for fault in e.faults}

    def tilt(self, start, end=np.inf):
        """The median bound in degrees."""
        return np.degrees(np.median(self.tilt_bound[self.between(start, end)]))

    def assert_sound(self, settled=1.5, tilt=6.0):
        """No miss and no fault, status ok once `settled`, and a useful bound in the second half."""
        assert not self.misses(), self.misses()
        assert not self.faults(), self.faults()
        assert set(self.status[self.between(settled)]) == {"ok"}, self.t[self.status != "ok"]
        assert self.tilt(self.drive.duration / 2) < tilt, self.tilt(self.drive.duration / 2)
