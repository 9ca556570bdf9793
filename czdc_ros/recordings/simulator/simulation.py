"""Simulated recordings with exact truth and bounded errors."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import default_rng
from numpy.typing import NDArray

from czdc_ros.errors import InputError
from czdc_ros.recordings.rotations import (
    from_rotation_vector,
    inverse,
    multiply,
    to_body,
    to_rotation_vector,
)
from czdc_ros.recordings.sample import Sample
from czdc_ros.recordings.simulator.motion import GRAVITY, UP, Trajectory, random_start
from czdc_ros.recordings.simulator.noise import in_box, random_walk
from czdc_ros.recordings.simulator.odometry import Odometry
from czdc_ros.recordings.simulator.receiver import Receiver
from czdc_ros.recordings.simulator.scenario import Scenario
from czdc_ros.support.arrays import Array

_BLOCK = 2048


def _rows(array: Array) -> Iterator[Any]:
    return zip(*array.T.tolist(), strict=True)


def _field(scenario: Scenario, times: Array, attitudes: Array) -> Array:
    """The magnetometer's reading before noise."""
    since = times[:, None] - scenario.disturbance_from
    ramp = np.clip(since / max(scenario.disturbance_ramp, 1e-12), 0, 1)
    earth = scenario.field_strength * np.array([0, math.cos(scenario.dip), -math.sin(scenario.dip)])
    body = to_body(attitudes, earth + ramp * scenario.disturbance)
    body += (np.maximum(times[:, None], 0) >= scenario.magnet_from) * np.array(scenario.magnet)
    return body @ np.reshape(scenario.soft_iron, (3, 3)).T + scenario.hard_iron


def _white(scenario: Scenario, stream: int, index: NDArray[np.int64]) -> Array:
    """The integral of a noise of unit density over the interval before each of these samples."""
    walk = random_walk([scenario.seed, stream], np.append(index, index[-1] + 1), scenario.corners)
    return np.diff(walk, axis=0) / math.sqrt(scenario.imu_rate)


def _due(scenario: Scenario, rate: float, index: NDArray[np.int64]) -> NDArray[np.bool_]:
    if rate >= scenario.imu_rate:
        return np.ones(len(index), dtype=bool)
    return index * rate // scenario.imu_rate > (index - 1) * rate // scenario.imu_rate


def simulate(scenario: Scenario) -> Iterator[Sample]:
    """Yield a sample for each IMU reading, from time 0 to `duration`, both included.

    The truth is body to ENU with y at north, true and magnetic. Without errors, a rate is the one
    that turns the previous sample's truth into this one's; every other reading is of the instant.
    Each sensor draws from a stream of its own, so changing one option, or the duration, leaves
    everything else as it was.
    """
    setup, gyro, accel, compass = (default_rng([scenario.seed, stream]) for stream in range(4))
    corners = scenario.corners
    bias = setup.normal(size=3)
    bias *= scenario.gyro_bias / np.linalg.norm(bias)
    gain = 1 + in_box(setup, scenario.gyro_scale, 1, corners)
    start = np.array(scenario.start or random_start(scenario.motion, setup), dtype=float)
    start /= np.linalg.norm(start)
    present, delayed, travelled, *received = (
        Trajectory(scenario.motion, start, scenario.still_at_start, default_rng([scenario.seed, 4]))
        for _ in range(5)
    )
    odometry, receiver = Odometry(scenario, travelled), Receiver(scenario, *received)
    accel_gain = 1 + in_box(default_rng([scenario.seed, 7]), scenario.accel_scale, 1, corners)
    total = math.floor(scenario.duration * scenario.imu_rate + 1e-6) + 1
    previous = start
    for first in range(0, total, _BLOCK):
        index = np.arange(first - 1, min(first + _BLOCK, total))
        elapsed = np.rint(index * (1e9 / scenario.imu_rate)).astype(np.int64)
        intervals = np.diff(elapsed)[:, None] / 1e9
        index, times, count = index[1:], elapsed[1:] / 1e9, len(intervals)

        truth, _, linear, _ = present.at(times)
        turns = multiply(inverse(np.vstack([previous, truth[:-1]])), truth)
        previous = truth[-1]
        rate = to_rotation_vector(turns) / intervals
        rate = rate @ np.reshape(scenario.gyro_gain, (3, 3)).T * gain + bias
        if scenario.gyro_noise_density:
            rate += scenario.gyro_noise_density * _white(scenario, 8, index) / intervals
        else:
            rate += in_box(gyro, scenario.gyro_noise, count, corners)
        acceleration = to_body(truth, linear + GRAVITY * UP) * accel_gain + scenario.accel_offset
        if scenario.accel_noise_density:
            acceleration += scenario.accel_noise_density * _white(scenario, 9, index) / intervals
        else:
            acceleration += in_box(accel, scenario.accel_noise, count, corners)

        due = _due(scenario, scenario.field_rate or 0.0, index)
        seen = times[due] - scenario.field_delay
        field = _field(scenario, seen, delayed.at(seen)[0] if scenario.field_delay else truth[due])
        readings = _rows(field + in_box(compass, scenario.field_noise, len(seen), corners))
        fields = [next(readings) if wanted else None for wanted in due.tolist()]

        motions = odometry.read(elapsed / 1e9, _due(scenario, scenario.velocity_rate, index))
        fixes = receiver.read(times, _due(scenario, scenario.gnss_rate, index))

        stamps = (elapsed[1:] + round(scenario.start_time * 1e9)).tolist()
        columns = (stamps, stamps, _rows(rate), _rows(acceleration), fields, _rows(truth))
        for *values, (velocity, yaw_rate), gnss in zip(*columns, motions, fixes, strict=True):
            yield Sample(*values, velocity=velocity, yaw_rate=yaw_rate, **gnss)


def simulate_paper(seed: int, steps: int = 200, corners: bool = False) -> Iterator[Sample]:
    """The paper's attitude example, for config/paper.yaml: `steps` + 1 samples, 0.2 s apart.

    `acceleration` is C r1 + v and `field` is C r2 + v, with |v| <= 0.15 on each axis. `rate` has
    the sign of a ROS gyro, the opposite of the paper's input, and holds until the next stamp.
    """
    if seed < 0 or steps < 0:
        raise InputError(f"seed and steps must not be negative, got {seed} and {steps}")
    random = default_rng(seed)
    period, truth = 0.2, np.array([0.0, 1.0, 0.0, 0.0])
    for step in range(steps + 1):
        rate = -0.3 * np.sin(2 * np.pi / 12 * step * period - np.array([0.0, 6.0, 12.0]))
        first, second = to_body(truth, np.eye(3)[:2]) + in_box(random, 0.15, 2, corners)
        measured = rate + in_box(random, 3e-3, 1, corners)[0]
        stamp = step * 200_000_000
        yield Sample(stamp, stamp, *(tuple(x.tolist()) for x in (measured, first, second, truth)))
        truth = multiply(truth, from_rotation_vector(rate * period))
        truth /= np.linalg.norm(truth)
