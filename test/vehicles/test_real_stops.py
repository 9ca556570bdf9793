"""Stops as real odometry and real gyros have them, and a bias that a stop gives away."""

from dataclasses import dataclass

import numpy as np
import pytest
from drives import Drive, Run, X, Y, Z, along, constant, during, step, turning
from test_bias_and_standstill import STANDING, width
from test_vehicle_behaviour import SENSORS, driving, noise


@dataclass(frozen=True)
class Reported(Drive):
    """`report` turns the odometry's times, velocities and yaw rates into what it publishes."""

    report: object = None

    def odometry(self):
        t, velocity, yaw_rate = super().odometry()
        return t, *self.report(t, velocity, yaw_rate)


def reported(drive, report):
    return Reported(**vars(drive), report=report)


def ticking(step):
    """The yaw rate of an encoder at 20 Hz."""
    return lambda t, v, w: (v, np.diff(np.floor(np.cumsum(w) / 20 / step), prepend=0) * step * 20)


def dithering(step):
    def report(t, v, w):
        ticks = np.diff(np.random.default_rng(0).random(len(t)) < 0.2, prepend=False)
        rate = ticks * (-1.0) ** np.cumsum(ticks) * step * 20
        return v + along(0.1 * rate, X), w + rate

    return report


AT_REST = {
    "dust": reported(STANDING, lambda t, v, w: (v + 2.4e-15 * X, w + 2.8e-18)),
    "dither": reported(STANDING, dithering(4e-4)),
    "a vibrating gyro": STANDING.but(imu_rate=20, gyro_error=noise(0.02)),
}


@pytest.mark.parametrize("name", AT_REST)
def test_it_is_a_standstill(name):
    run = Run(AT_REST[name].but(duration=20), "ground_robot")
    assert run.faults() == set()
    assert run.misses() == []
    assert np.degrees(run.heading_bound[-1]) < 1.5
    assert width(run)[2] < (0.01 if "gyro" in name else 0.0015)


@pytest.mark.parametrize("rate", [0.001, 0.009])
def test_a_slow_turn_between_ticks_gives_no_false_heading(rate):
    drive = SENSORS.but(
        attitude=turning(lambda t: rate * t),
        velocity_error=constant(0 * X),
        duration=40,
        imu_rate=25,
    )
    drive = reported(drive, ticking(0.013))
    assert Run(drive, "ground_robot", velocity__resolution=0.013).misses() == []
    if rate < 0.005:  # a faster turn gives its coarse ticks away in time
        assert Run(drive, "ground_robot").misses() != []


def test_a_car_needs_no_yaw_rate():
    drive = reported(STANDING, lambda t, v, w: (v, np.full(len(t), None)))
    car, robot = (Run(drive, name, velocity__standstill=True) for name in ("car", "ground_robot"))
    assert car.misses() == []
    assert width(car)[2] < 0.005 < 0.015 < width(robot)[2]


MOVED = {
    "lifted": {
        "attitude": turning(lambda t: 1.5 * step(t, 6, 9)),
        "velocity": lambda t: along(0.9 * (step(t, 5, 6) - step(t, 8, 9)), 0.6 * X + 0.8 * Z),
    },
    "pushed": {"velocity": lambda t: along(0.9 * (step(t, 5, 6) - step(t, 8, 9)), Y)},
    "in an elevator": {"velocity": lambda t: along(step(t, 5, 6.5) - step(t, 8, 9.5), Z)},
}


@pytest.mark.parametrize("name", MOVED)
def test_a_robot_that_is_moved_is_told_so_and_recovers(name):
    run = Run(STANDING.but(**MOVED[name], duration=20, imu_rate=50), "ground_robot")
    assert "velocity.carried" in run.faults(5, 10)
    assert run.faults() <= {"velocity.carried", "velocity.standstill", "accel.allowance"}
    assert run.faults(17) == set()
    assert run.bounded[run.between(1)].all()
    assert run.misses() == []


def test_a_commanded_velocity_that_turns_constant_is_named_and_recovers():
    drive = SENSORS.but(
        velocity=constant(0.5 * X),
        velocity_error=lambda t, _: noise(0.01)(t) * (t < 4)[:, None],
        duration=20,
        imu_rate=25,
    )
    run = Run(drive, "ground_robot")
    assert run.faults() == run.faults(5, 6) == {"velocity.frozen"}
    assert run.faults(18) == set()
    assert run.misses() == []


@pytest.mark.parametrize("bias", [0.0175 * Z, 0.1 * X - 0.05 * Z])
@pytest.mark.parametrize("stop", [0, 10])
def test_a_stop_gives_a_large_bias_away(bias, stop):
    def moving(t):
        return 1 - step(t, stop - 1.0, stop) + step(t, stop + 3, stop + 4)

    drive = SENSORS.but(
        **driving(lambda t: 0.5 * moving(t), np.zeros_like),
        bias=constant(bias),
        wheels_stand=lambda t: during(t, stop, stop + 3),
        duration=stop + 20,
        imu_rate=50,
    )
    run = Run(drive, "ground_robot")
    assert [t for t in run.misses() if t > stop + 3] == []
    assert run.faults(stop + 4) == {"gyro.bias"}
    assert max(width(run)) < 0.005
    assert np.degrees(run.heading_bound[-1]) < (45 if stop else 6)
    followed = Run(drive, "ground_robot", **dict(run.estimates[-1].faults[0].remedy))
    followed.assert_sound()


def test_the_mounts_error_is_covered_once_it_is_stated():
    drive = SENSORS.but(
        **driving(lambda t: 0.5 + 0.4 * np.sin(t), np.sin),
        accel_error=constant(0.19 * X),
        rpy=(0.0, -0.05, 0.0),
    )
    exact, stated = (
        Run(drive, "ground_robot", mount__rpy=[0.0] * 3, mount__angle_bound=angle)
        for angle in (0.0, 0.05)
    )
    assert (exact.errors().tilt > exact.tilt_bound).any()
    assert (stated.errors().tilt <= stated.tilt_bound).all()
    assert stated.estimates[-1].budget["mount.angle_bound"] >= 0.05
