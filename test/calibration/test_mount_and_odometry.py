"""The mount, the scale and the delay are fitted without truth, and checked with it."""

import math

import numpy as np
import pytest
from calibration_runs import changed, replay, vehicle, without_truth
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import load_config
from czdc_ros.calibration import calibrate
from czdc_ros.errors import InputError
from czdc_ros.recordings import Sample

ROBOT, DRONE, CAR = (load_config(n, {"use_mag": False}) for n in ("ground_robot", "drone", "car"))


def mounted(run, mount):
    for name in ("rate", "acceleration"):
        run = changed(run, name, mount.inv().apply)
    return run


@pytest.mark.parametrize(
    ("motion", "base", "rpy"),
    [
        ("patrol", ROBOT, (0.0, 0.0, math.pi / 2)),
        ("patrol", ROBOT, (math.pi, 0.1, -0.4)),
        ("drone", DRONE, (0.1, -0.08, 0.15)),
    ],
)
def test_a_turned_imu_is_found_within_its_bound(motion, base, rpy):
    mount = Rotation.from_euler("xyz", rpy)
    run = mounted(vehicle(motion, still_at_start=4), mount)
    config = calibrate([without_truth(run)], base).config
    error = (Rotation.from_euler("xyz", config.mount.rpy) * mount.inv()).magnitude()
    assert error < config.mount.angle_bound < 0.1
    assert config.velocity.noise_bound == base.velocity.noise_bound
    misses, ok, *_ = replay(run, config, heading=False)
    assert misses == 0
    assert ok > 0.95


def test_a_cars_acceleration_is_no_error_of_scale_where_there_is_no_velocity():
    config = calibrate([vehicle("car", velocity_rate=0)], CAR).config
    assert config.accel.scale_bound == CAR.accel.scale_bound


def test_a_sound_vehicle_keeps_its_mount_scale_and_delay():
    config = calibrate([without_truth(vehicle("patrol", still_at_start=4))], ROBOT).config
    assert (config.mount, config.velocity) == (ROBOT.mount, ROBOT.velocity)


def straight_road(rpy):
    """The truth is the IMU's."""
    times, to_imu = np.arange(2000) / 50, Rotation.from_euler("xyz", rpy).inv()
    speeds, pulls = 10 + 3 * np.sin(times / 2), 1.5 * np.cos((times - 0.01) / 2)
    forces = to_imu.apply(np.column_stack([pulls, 0 * pulls, 9.81 + 0 * pulls])).tolist()
    truth = tuple(to_imu.inv().as_quat().tolist())
    return [
        Sample(t := 10**9 + k * 2 * 10**7, t, (0, 0, 0), tuple(f), None, truth, velocity=(v, 0, 0))
        for k, (f, v) in enumerate(zip(forces, speeds.tolist(), strict=True))
    ]


def test_a_straight_road_shows_only_the_direction_of_travel():
    result = calibrate([without_truth(straight_road((0.05, 0.0, 0.1)))], CAR)
    assert result.config.mount.rpy == pytest.approx((0, 0, 0.1), abs=0.01)
    assert "only in bends" in result.warnings[0]
    with pytest.raises(InputError, match=r"only in bends.*state mount\.rpy"):
        calibrate([without_truth(straight_road((0.0, 0.0, 1.5)))], CAR)


def test_a_truth_that_agrees_with_the_base_keeps_it():
    result = calibrate([straight_road((0.0, 0.1, 0.0))], CAR)
    assert result.config.mount == CAR.mount
    assert "raise velocity.scale_bound by 0.1" in result.warnings[0]


def test_a_slow_robots_noisy_odometry_still_shows_its_mount():
    mount = Rotation.from_euler("z", 0.5)
    run = mounted(vehicle("patrol", velocity_noise=0.06, corners=True), mount)
    found = calibrate([without_truth(run)], ROBOT).config.mount
    assert math.dist(found.rpy, (0, 0, 0.5)) < found.angle_bound < 0.2


@pytest.mark.parametrize(("scale", "delay"), [(1.1, 0.0), (1 / 3.6, 0.15)])
def test_the_odometrys_scale_and_delay_are_found_within_their_bounds(scale, delay):
    run = vehicle("drone", still_at_start=4, velocity_delay=delay)
    run = changed(run, "velocity", lambda velocities: velocities / scale)
    config = calibrate([without_truth(run)], DRONE).config
    found = config.velocity
    assert abs(found.scale / scale - 1) < found.scale_bound < 0.05
    assert abs(found.delay - delay) <= found.delay_bound < 0.03
    assert found.noise_bound == DRONE.velocity.noise_bound
    misses, ok, *_ = replay(run, config, heading=False)
    assert misses == 0
    assert ok > 0.95


def test_stamps_that_no_delay_can_mend_are_refused():
    with pytest.raises(InputError, match="stamps are off"):
        calibrate([without_truth(vehicle("patrol", velocity_delay=0.7))], ROBOT)


def test_with_no_stop_the_velocity_gives_a_bias_whose_bound_covers_the_rest():
    bias = np.array([0.05, -0.04, 0.06])
    run = vehicle("patrol", still_at_start=4)[550:]
    still = np.mean([sample.rate for sample in vehicle("patrol", still_at_start=4)[:200]], axis=0)
    run = changed(run, "rate", lambda rates: rates - still + bias)
    config = calibrate([without_truth(run)], ROBOT).config
    assert config.gyro.bias[:2] == pytest.approx(bias[:2], abs=0.005)
    assert np.linalg.norm(config.gyro.bias - bias) < config.gyro.bias_bound
    assert replay(run, config, heading=False)[0] == 0
