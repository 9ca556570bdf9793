"""Known errors of the sensors and the IMU's mount are taken out."""

import math

import numpy as np
import pytest
from made_up import FIELD, UP, X, Y, Z, swaying, turning
from runs import assert_sound, changed, run
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeEstimator, load_config

GAIN = np.array([[1.1, 0.05, -0.02], [-0.08, 0.9, 0.03], [0.0, 0.1, 1.05]])
MOUNTS = {
    "upside down": [math.pi, 0.0, 0.0],
    "optical": [-math.pi / 2, 0.0, -math.pi / 2],
    "askew": [0.4, -0.9, 2.5],
}
QUADRATIC = {
    "measurement": "quadratic",
    "accel__window": 0.0,
    "accel__reference": UP.tolist(),
    "mag__window": 0.0,
    "mag__reference": FIELD.tolist(),
    "mag__axis_bound": 1e-6,
}
START = tuple(Rotation.from_rotvec([0.2, -0.3, 2.0]).as_quat())


def assert_alike(result, expected):
    assert list(result.status) == list(expected.status)
    turn = Rotation.from_quat(result.orientation) * Rotation.from_quat(expected.orientation).inv()
    assert turn.magnitude()[expected.status == "ok"].max() < 1e-6
    assert result.tilt_bound == pytest.approx(expected.tilt_bound, abs=1e-6)


def test_the_gain_is_applied_after_the_bias_is_subtracted():
    stream, bias = turning(swaying, 6, noise=1), [0.2, -0.1, 0.05]
    raw = changed(stream, "rate", lambda rate: np.linalg.solve(GAIN, rate) + bias)
    assert_alike(run(raw, gyro__gain=GAIN.ravel().tolist(), gyro__bias=bias), run(stream))


def test_the_offset_of_the_accelerometer_is_subtracted():
    stream, bias = turning(swaying, 6, noise=1), [1.5, -1.0, 0.5]
    raw = changed(stream, "acceleration", lambda force: np.add(force, bias))
    assert run(raw).misses().any()
    assert_alike(run(raw, accel__bias=bias), run(stream))


def test_the_offset_is_subtracted_from_an_acceleration_that_comes_apart():
    estimator = AttitudeEstimator(load_config(None, {"accel.bias": [3.0, 0, 0], "use_mag": False}))
    for stamp in range(10**9, 6 * 10**9, 10**7):
        estimator.add_acceleration(stamp, UP + 3 * X)
        estimator.add_gyro(stamp, 0 * Z)
    assert estimator.latest().status == "ok"
    assert estimator.latest().rpy()[:2] == pytest.approx((0, 0), abs=1e-9)


def mounted(stream, rpy):
    """As an IMU with that pose on the body sees it. The truth stays the body's."""
    to_imu = Rotation.from_euler("xyz", rpy).inv().as_matrix()
    for name in ("rate", "acceleration", "field"):
        stream = changed(stream, name, lambda vector: tuple(to_imu @ vector))
    return stream


@pytest.mark.parametrize("mount", MOUNTS)
@pytest.mark.parametrize("setting", [{}, QUADRATIC], ids=["cone", "quadratic"])
def test_every_output_is_of_the_body(mount, setting):
    stream = turning(swaying, 5.51, noise=0.5, start=START)
    result = run(mounted(stream, MOUNTS[mount]), mount__rpy=MOUNTS[mount], **setting)
    plain = run(stream, **setting)
    assert_sound(result)
    assert result.errors()[2][-1] < 0.02
    assert result.upper[-1] - result.lower[-1] == pytest.approx(
        plain.upper[-1] - plain.lower[-1], abs=0.015
    )
    estimator, tick, truth = result.estimator, result.estimates[-1], result.truth[-1]
    low, high = tick.rpy_bounds()
    assert ((truth.as_euler("xyz") - low) % math.tau <= np.subtract(high, low)).all()
    assert tick.distance_outside(truth.as_quat()) == 0
    latest = estimator.latest()
    assert latest.stamp_ns == stream[-1].stamp_ns > tick.stamp_ns
    turn = Rotation.from_quat(latest.orientation) * Rotation.from_quat(tick.orientation).inv()
    true_turn = Rotation.from_quat(stream[-1].truth) * truth.inv()
    assert (turn * true_turn.inv()).magnitude() < 2e-4
    assert latest.distance_outside(stream[-1].truth) == 0
    for s in stream[-8:]:
        assert estimator.check(s.stamp_ns, s.truth) == 0
        for axis in (X, Y, Z):
            wrong = tuple(
                (Rotation.from_rotvec(0.8 * axis) * Rotation.from_quat(s.truth)).as_quat()
            )
            expected = plain.estimator.check(s.stamp_ns, wrong)
            assert estimator.check(s.stamp_ns, wrong) == pytest.approx(expected, abs=0.03)
            assert expected > 0.3


@pytest.mark.parametrize("mount", MOUNTS)
def test_without_a_field_it_is_the_body_that_starts_with_no_yaw(mount):
    stream = mounted(turning(lambda t: 0.2 * Z + 0 * t, 5), MOUNTS[mount])
    assert_sound(run(stream, mount__rpy=MOUNTS[mount], use_mag=False), settled=4.5)


@pytest.mark.parametrize("mount", MOUNTS)
def test_the_prior_is_of_the_body(mount):
    stream = mounted(turning(swaying, 1, start=START), MOUNTS[mount])
    prior = {"initial__centre": list(START), "initial__radius": 0.02, "use_mag": False}
    result = run(stream, mount__rpy=MOUNTS[mount], **QUADRATIC, **prior)
    assert_sound(result, settled=0)
    assert result.heading_bound.max() < 0.2


def test_corrections_are_in_the_axes_of_the_imu():
    rpy, gyro, accel, mag = MOUNTS["optical"], [0.1, 0.0, -0.2], [0.0, 2.0, 0.5], 30e-6
    stream = raw = mounted(turning(swaying, 6, noise=1), rpy)
    for name, offset in (("rate", gyro), ("acceleration", accel), ("field", mag * X)):
        raw = changed(raw, name, lambda vector, offset=offset: np.add(vector, offset))
    result = run(raw, mount__rpy=rpy, gyro__bias=gyro, accel__bias=accel, mag_bias_x=mag)
    assert_alike(result, run(stream, mount__rpy=rpy))
    low, high = result.estimator.gyro_bias_bounds
    assert np.add(low, high) / 2 == pytest.approx(gyro)
