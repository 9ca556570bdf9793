"""What lies around the windows: holes, latencies, the edges of stops, the Earth, long stands."""

import numpy as np
import pytest
from drives import Drive, Run, X, Y, Z, along, constant, during, step, turning
from test_bias_and_standstill import STANDING, width
from test_vehicle_behaviour import SENSORS, driving

NEAR = 0.99
FINE = {
    "gyro__bias_bound": 1e-5,
    "gyro__noise_density": 5e-6,
    "gyro__bias_drift": 1e-8,
    "gyro__gain_bound": 2e-4,
    "gyro__scale_bound": 5e-5,
}
CALIBRATED = {
    "accel__bias_bound": 0.01,
    "accel__scale_bound": 0.001,
    "velocity__noise_bound": 0.005,
}


def no_number(when):
    return lambda t, _: np.where(when(t)[:, None], np.nan, 0.0) * X


@pytest.mark.parametrize("start", [0.02, 0.06, 0.3])
def test_a_hole_among_the_first_accelerations_is_not_bridged(start):
    drive = Drive(
        velocity=lambda t: along(0.95 * step(t, start + 0.02, start + 0.18), X),
        accel_error=no_number(lambda t: during(t, start, start + 0.2)),
        duration=4,
    )
    run = Run(drive, "ground_robot")
    assert run.misses() == []
    assert run.tilt(2) < 6


def test_the_bias_drifts_on_through_a_hole_in_a_standstill():
    drive = STANDING.but(
        bias=lambda t: along(NEAR * 1e-4 * (t - 30), Z),
        accel_error=no_number(lambda t: during(t, 10, 50)),
        duration=60,
        imu_rate=25,
    )
    run = Run(drive, "ground_robot", gyro__bias_drift=1e-4)
    assert run.misses() == []
    assert width(run)[2] < 0.003


def test_a_gyro_that_is_late_is_charged_against_the_force():
    def roll(t):
        return turning(lambda t: 2 * np.pi * step(t, 2, 3), X)(t)

    late = {"gyro__delay_bound": 0.02, "gyro__delay_varies": False}
    run = Run(
        Drive(attitude=roll, gyro_latency=NEAR * 0.02, duration=6), "drone", **CALIBRATED, **late
    )
    assert (run.errors().tilt <= run.tilt_bound).all()
    assert (run.errors().tilt / run.tilt_bound)[run.between(3.2)].max() > 0.1


def test_accelerations_hold_as_the_gyros_samples_do():
    drive = Drive(until_next=True, attitude=turning(lambda t: 4 * t, X), imu_rate=50, duration=4)
    exact = {"gyro__gain_bound": 0.0, "gyro__scale_bound": 0.0, "gyro__bias_bound": 0.0}
    run = Run(drive, "drone", **CALIBRATED, **exact)
    run.assert_sound(tilt=4)


def test_the_edges_of_a_stop_do_not_count():
    def yaw(t):
        return 0.008 * (t // 3 + step(t % 3, 2.0, 2.12))

    drive = Drive(
        attitude=turning(yaw), stamp_error=lambda t: 0 * t - 0.2 * NEAR, duration=30, imu_rate=50
    )
    quiet = {"gyro__bias_bound": 0.001, "gyro__noise_density": 2e-5, "gyro__bias_drift": 1e-6}
    run = Run(drive, "ground_robot", velocity__delay_bound=0.2, **quiet)
    assert run.misses() == []
    assert run.faults() == set()


@pytest.mark.parametrize("stands", [False, True])
def test_the_earths_rotation_is_covered(stands):
    drive = Drive(
        velocity=lambda t: along(0.5 * step(t, 20 * stands, 20 * stands + 1), X),
        gyro_error=constant(7.292e-5 * (0.6 * Y + 0.8 * Z)),
        duration=60,
        imu_rate=20,
    )
    run = Run(drive, "ground_robot", **FINE, gyro__noise_bound=1e-6, velocity__resolution=0.0)
    assert run.misses() == []
    assert (run.errors().heading / run.heading_bound).max() > 0.4


def test_a_long_stand_knows_as_much_as_a_short_one_and_sees_a_slow_turn():
    drive = STANDING.but(
        attitude=turning(lambda t: 0.0105 * np.clip(t - 300, 0, 10)), duration=320, imu_rate=20
    )
    run = Run(drive, "ground_robot", max_tick_rate=2.0)
    assert width(run, 2 * 295)[2] < 1.01 * width(run, 2 * 60)[2] < 0.0013
    assert run.faults(0, 300) == run.faults(315) == set()
    assert run.faults(301.5, 310) == {"velocity.standstill"}
    assert run.bounded[run.between(1.5)].all()
    assert run.misses() == []


def test_a_speed_above_the_top_speed_is_not_blamed_on_the_gyro():
    drive = SENSORS.but(**driving(lambda t: 15 * step(t, 3, 15), lambda t: 2 * step(t, 15, 35)))
    run = Run(drive.but(velocity_rate=0, duration=40, imu_rate=25), "ground_robot")
    assert "gyro.bias" not in run.faults()


def test_a_bias_that_is_mostly_vertical_shows_in_its_level_part():
    drive = SENSORS.but(
        **driving(lambda t: 10 + np.sin(t), np.zeros_like), duration=14, imu_rate=50
    )
    run = Run(drive.but(bias=constant([0.0, 0.022, 0.06])), "car")
    assert run.faults(11) == {"gyro.bias"}
    assert [t for t in run.misses() if t > 11] == []


def test_a_force_that_turns_slowly_with_the_body_is_no_bias_of_a_fine_gyro():
    drive = Drive(
        attitude=turning(lambda t: 0.1 * t), arm=(1.0, 0.3, 0.5), duration=14, imu_rate=50
    )
    drive = drive.but(accel_error=constant(0.15 * X))
    Run(drive, "ground_robot", **FINE, gyro__noise_bound=1e-5).assert_sound()


@pytest.mark.parametrize("profile", ["car", "drone"])
def test_no_bias_is_named_that_an_acceleration_explains(profile):
    speed = (lambda t: 15 * step(t, 3, 15)) if profile == "car" else (lambda t: 2.9 * step(t, 3, 9))
    drive = SENSORS.but(
        **driving(speed, lambda t: 2 * step(t, 15, 35)), velocity_rate=0, duration=40, imu_rate=25
    )
    assert not {"gyro.bias", "gyro.widened"} & Run(drive, profile).faults()
