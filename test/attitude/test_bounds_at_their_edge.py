"""Each term of a bound alone, against an error that uses it up. In a run, others would cover it."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import load_config
from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.config import AccelConfig, GyroConfig
from czdc_ros.attitude.estimate import Bounds, error_angles, heading_bound
from czdc_ros.attitude.evidence.cones import Anchor, stated_cone
from czdc_ros.attitude.evidence.gyro import EARTH_RATE
from czdc_ros.attitude.evidence.strips import Reading, two_vector_region
from czdc_ros.attitude.geometry.types import AXES, IDENTITY
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.gyro import Gyro
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.tracking.quadratic import QuadraticTracker

MS = 10**6
X, Y, Z = np.eye(3)
CORNER = np.ones(3)


def gyro_with(**bounds):
    config = GyroConfig(**{"bias_bound": 0.0, "noise_bound": 0.0, "scale_bound": 0.0, **bounds})
    return Gyro(config, CentreFilter(config.bias_bound), FaultLog(), at_rest=True)


def feed(gyro, rate, count=1, interval=MS):
    for _ in range(count):
        gyro.add(interval, MS, tuple(rate))


def share_used(gyro, true_turn):
    error = Rotation.from_rotvec(true_turn) * Rotation.from_quat(gyro.frame.orientation).inv()
    return error.magnitude() / gyro.frame.drift


@pytest.mark.parametrize(
    ("bounds", "error"),
    [
        ({"bias_bound": 0.01}, 0.01),
        ({"scale_bound": 0.02}, 0.02 * 2),
        ({"noise_bound": 0.01}, 0.01 * math.sqrt(3)),
    ],
)
def test_the_gyro_errs_all_one_way(bounds, error):
    gyro, axis = gyro_with(**bounds), CORNER / math.sqrt(3)
    feed(gyro, 2 * axis, 1000)
    assert 0.99 < share_used(gyro, (2 + error) * axis) <= 1


def test_the_body_turns_back_at_full_speed_during_a_gap():
    gyro = gyro_with(max_rate=5.0, gap_tolerance=0.0)
    feed(gyro, 3 * Z, interval=101 * MS)
    assert 0.99 < share_used(gyro, (-5 * 0.1 + 3 * 0.001) * Z) <= 1


def test_the_rate_steps_at_the_end_of_a_bridged_gap():
    gyro = gyro_with(gap_tolerance=0.01)
    feed(gyro, 1 * Z)
    feed(gyro, 3 * Z, interval=5 * MS)
    assert 0.99 < share_used(gyro, (1 * 0.005 + 3 * 0.001) * Z) <= 1


def test_clipping_began_before_it_was_noticed():
    gyro = gyro_with(max_rate=40.0)
    feed(gyro, math.radians(250) * Z, 4)
    assert 0.8 < share_used(gyro, 40 * 0.004 * Z) <= 1


def test_the_speed_of_waiting_samples_has_every_error_added():
    gyro = gyro_with(bias_bound=0.01, noise_bound=0.01, scale_bound=0.02)
    true_speed = 2 * 1.02 + 0.01 + 0.01 * math.sqrt(3)
    assert true_speed <= gyro.fastest([tuple(2 * CORNER / math.sqrt(3))], False) < true_speed + 0.01


@pytest.mark.parametrize(("noise", "drift"), [(1e-3, 0.0), (0.0, 1e-3)])
def test_the_error_changes_sides_after_the_rest(noise, drift):
    gyro = gyro_with(bias_bound=0.01, noise_bound=noise, bias_drift=drift, still_at_start=0.0105)
    other = noise * CORNER + EARTH_RATE * (CORNER / math.sqrt(3) if noise else Z)
    feed(gyro, other, 10)
    for k in range(2000):
        feed(gyro, -other - drift * k * 1e-3 * Z)
    assert 0.9 < share_used(gyro, 0 * Z) <= 1


def test_a_remembered_heading_drifts_about_the_vertical():
    gyro = gyro_with(bias_bound=0.01)
    feed(gyro, 0 * Z, 500)
    anchor = Anchor(IDENTITY, 0.002, gyro.frame.drift)
    feed(gyro, 0.01 * Z, 2000)
    attitude, angle = anchor.at(gyro.frame.orientation, gyro.frame.drift)
    truth = Rotation.from_rotvec(-0.002 * Z).as_quat()
    assert 0.99 < error_angles(tuple(truth), attitude)[1] / angle <= 1


def test_the_body_turns_unseen_between_a_reading_and_its_tick():
    config = load_config("paper", {"use_mag": False})
    frame, log = GyroFrame(), FaultLog()
    accel = VectorStream("accel", frame, log, window=0.0, longest_hole=1.0, max_age=1.0)
    tracker = QuadraticTracker(config, frame, accel, accel, log, use_prior=False)
    up = np.array(config.accel.reference)
    axis = np.cross(up, CORNER) / np.linalg.norm(np.cross(up, CORNER))
    truth_then = Rotation.align_vectors([up, axis], [Z, Y])[0]
    frame.turn(MS, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    accel.place(0, tuple(truth_then.inv().apply(up) + config.accel.axis_bound * X))
    frame.turn(100 * MS, 0.0, 0.0, 0.0, 0.0, 0.5, 0.0)
    (reading,) = tracker._read()
    seen_now = (truth_then * Rotation.from_rotvec(0.05 * Y)).inv().apply(up)
    error = np.abs(np.array(reading.axes) @ seen_now - reading.values).max()
    assert 0.99 < error / reading.bound <= 1


def test_two_vectors_have_their_noise_at_every_pair_of_corners():
    corners = 0.02 * np.array(list(itertools.product((-1, 1), repeat=3)))
    shares = []
    for truth in Rotation.random(40, np.random.default_rng(0)):
        for noises in itertools.product(corners, repeat=2):
            readings = [
                Reading(tuple(r), list(AXES), tuple(truth.inv().apply(r) + noise), 0.02)
                for r, noise in zip((Z, Y), noises, strict=True)
            ]
            region = two_vector_region(*readings)
            shares.append(error_angles(tuple(truth.as_quat()), region.centre)[2] / region.angle)
    assert 0.75 < max(shares) <= 1


@pytest.mark.parametrize("tilt", [0.1, 1.0, 2.5])
def test_the_heading_is_wrong_at_the_largest_tilt(tilt):
    error = (Rotation.from_rotvec(tilt * X) * Rotation.from_rotvec(0.4 * Z)).as_quat()
    assert 0.4 <= heading_bound(abs(error[2]), tilt) < 0.4001


@pytest.mark.parametrize("axis", [X, -Y, Z])
def test_a_widened_hull_holds_the_whole_turn(axis):
    wide = Bounds(IDENTITY, 0.0, 0.0, IDENTITY, IDENTITY).widened(0.1)
    q = Rotation.from_rotvec(0.1 * axis).as_quat()
    assert (wide.lower <= q).all()
    assert (q <= wide.upper).all()


def test_a_steady_spin_winds_the_scale_error_into_an_average():
    frame = GyroFrame()
    stream = VectorStream("accel", frame, FaultLog(), window=2.0, longest_hole=1.0, max_age=1.0)
    for k in range(1, 401):
        frame.turn(10 * MS, 1.0, 0.0, 0.0, 0.0, 0.02, 0.0)
        up = Rotation.from_rotvec(1.02 * 0.01 * k * X).inv().apply(Z)
        stream.place(0, tuple(up))
    mean = stream.mean()
    truth = Rotation.from_quat(frame.orientation).apply(up)
    cone = stated_cone(mean, AccelConfig(angle_bound=1e-3, angle_per_rate=0.0), GyroConfig())
    assert 0.9 < math.acos(truth @ cone.axis) / cone.angle <= 1
