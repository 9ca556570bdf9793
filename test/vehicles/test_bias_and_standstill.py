"""What the inertial measurement learns of the gyro's bias, and the heading without a field."""

import numpy as np
import pytest
from drives import Drive, Run, X, Y, Z, along, constant, during, step, turning, unit
from scipy.spatial.transform import Rotation
from shares import EXACT, Blocks, twist
from test_vehicle_behaviour import ROBOT, SENSORS, VEHICLES, driving

from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.evidence.cones import Anchor
from czdc_ros.attitude.evidence.heading import relevelling
from czdc_ros.attitude.streams.blocks import Piece
from czdc_ros.attitude.tracking.bias import BiasSet
from czdc_ros.attitude.tracking.dead_reckoning import DeadReckoning

NEAR = 0.99
WIDE = constant([0.06, -0.05, 0.05])
STANDING = SENSORS.but(wheels_stand=lambda t: t >= 0)


def width(run, at=-1):
    return (run.bias_high - run.bias_low)[at]


@pytest.mark.parametrize("profile", VEHICLES)
def test_a_wide_bias_is_narrowed_and_never_lost(profile):
    drive = VEHICLES[profile].but(bias=WIDE, duration=40, imu_rate=50)
    run = Run(drive, profile, gyro__bias_bound=0.1)
    assert run.misses() == []
    assert run.faults() <= {"accel.allowance"}
    assert run.bounded[run.between(1.5)].all()
    assert width(run, 0) == pytest.approx(0.2)
    assert (width(run)[:2] < np.minimum(width(run, 50)[:2], 0.17)).all()


def test_the_bias_across_gravity_is_bounded_ever_better():
    run = Run(SENSORS.but(bias=WIDE, duration=60, imu_rate=50), "drone", gyro__bias_bound=0.1)
    assert run.misses() == []
    widths = [max(width(run, 10 * seconds)[:2]) for seconds in (1, 10, 30, 59)]
    assert widths[0] > widths[1] > max(widths[2:])
    assert widths[-1] < 0.05
    assert run.tilt(55) < run.tilt(1.5, 3)


def test_the_bounds_are_of_the_raw_bias():
    gain = np.array([[1.1, 0.05, 0], [0, 0.9, 0], [0.02, 0, 1]])
    undo = np.linalg.inv(gain).T
    drive = STANDING.but(bias=constant([0.105, 0.195, -0.3]), gyro_error=lambda _, w: w @ undo - w)
    run = Run(drive, "ground_robot", gyro__bias=[0.1, 0.2, -0.3], gyro__gain=gain.ravel().tolist())
    assert run.misses() == []
    assert max(width(run)) < 0.002


def test_a_bias_that_drifts_at_its_limit_stays_within_its_bounds():
    drive = SENSORS.but(
        bias=lambda t: along(NEAR * 1e-3 * (t - 20), unit(X - Y)), duration=40, imu_rate=50
    )
    run = Run(drive, "ground_robot", gyro__bias_bound=0.05, gyro__bias_drift=1e-3)
    assert run.misses() == []
    assert max(width(run)[:2]) < 0.09


@pytest.mark.parametrize("velocity_rate", [0, 20])
@pytest.mark.parametrize("bias", [0.06, 0.148])
def test_a_bias_beyond_its_bound_is_named_and_learnt_and_the_advice_is_true(bias, velocity_rate):
    straight = SENSORS.but(**driving(lambda t: 0.5 + 0.2 * np.sin(t), np.zeros_like), duration=30)
    drive = straight.but(
        bias=constant(bias * unit(X + Z)), velocity_rate=velocity_rate, imu_rate=50
    )
    run = Run(drive, "ground_robot")
    assert "gyro.bias" in run.faults(0, 12)
    assert run.faults(20) == {"gyro.bias"}
    assert run.bounded[run.between(14)].all()
    assert [t for t in run.misses() if t > 12] == []
    assert max(width(run)[:2]) < 0.2
    (fault,) = run.estimates[-1].faults
    followed = Run(drive, "ground_robot", **dict(fault.remedy))
    assert followed.misses() == []
    assert "gyro.bias" not in followed.faults()


def test_a_bias_beyond_the_most_gives_no_bound():
    run = Run(SENSORS.but(bias=constant(0.1 * X), duration=20), "ground_robot", gyro__max_bias=0.03)
    assert "gyro.bias" in run.faults(19)
    assert not run.bounded[run.between(14)].any()


def stop_and_go(t):
    return step(t, 0, 4) + step(t, 14, 18)


PAUSING = SENSORS.but(
    **driving(lambda t: 0.5 * np.sin(np.pi * stop_and_go(t)) ** 2, stop_and_go),
    wheels_stand=lambda t: during(t, 4, 14),
    duration=18,
)


def test_a_standstill_stops_the_heading_bound_and_bounds_the_bias_anew():
    run, without = (
        Run(PAUSING, "ground_robot", velocity__standstill=flag) for flag in (True, False)
    )
    run.assert_sound()
    without.assert_sound()
    before, after = (run.heading_bound[run.between(t)][0] for t in (4.5, 13.9))
    assert after < 0.5 * before
    standing = run.heading_bound[run.between(5.8, 14)]
    assert (standing < np.minimum.accumulate(standing) + 0.004).all()
    assert run.heading_bound[-1] < 0.3 * without.heading_bound[-1]
    assert max(width(run)) < 0.0016
    assert width(without)[2] > 0.015


def test_odometry_without_a_yaw_rate_proves_no_standstill():
    class NoYawRate(Drive):
        def odometry(self):
            t, velocity, _ = super().odometry()
            return t, velocity, np.full(len(t), None)

    run = Run(NoYawRate(duration=5, attitude=turning(lambda t: 0.005 * t)), "ground_robot")
    assert run.misses() == []
    assert width(run)[2] > 0.015


@pytest.mark.parametrize("angle", [0.05, 1.5])
def test_a_robot_that_is_turned_while_its_wheels_stand(angle):
    run = Run(STANDING.but(attitude=turning(lambda t: angle * step(t, 5, 6.5))), "ground_robot")
    assert run.faults(0, 5) == set()
    assert run.faults(6) == {"velocity.standstill"}
    assert [t for t in run.misses() if t > 6] == []


def test_a_promised_rest_bounds_the_bias():
    drive = SENSORS.but(
        **driving(lambda t: 20 * step(t, 3, 12), np.zeros_like), bias=WIDE, duration=15
    )
    run, without = (
        Run(drive, "car", gyro__bias_bound=0.1, gyro__still_at_start=s) for s in (3.0, 0.0)
    )
    assert run.misses() == without.misses() == []
    assert max(width(run)) < 0.006
    assert run.tilt(12) < 0.6 * without.tilt(12)


def test_a_broken_promise_of_rest_is_named():
    run = Run(ROBOT, "ground_robot", gyro__still_at_start=3.0)
    assert "gyro.not_still" in run.faults()
    assert run.misses() == []


AT_REST = {
    "noise": ({"gyro__noise_bound": 0.002}, {"gyro_error": constant([0.002 * NEAR] * 3)}, 0.95),
    "density": (
        {"gyro__noise_bound": 0.002, "gyro__noise_density": 2.6e-4},
        {"gyro_error": lambda t, _: along(NEAR * 6 * 2.6e-4 / 2 * during(t, 0.2, 4.2), X)},
        0.9,
    ),
    "scale": (
        {"gyro__scale_bound": 0.05},
        {"gyro_error": constant(0.05 * NEAR * 0.005 / 0.95 * Z)},
        0.95,
    ),
    "coning": ({"gyro__coning_bound": 0.001}, {"gyro_error": constant(0.001 * NEAR * Z)}, 0.95),
    "drift": ({"gyro__bias_drift": 5e-4}, {"bias": lambda t: along(5e-4 * NEAR * t, Z)}, 0.9),
}


@pytest.mark.parametrize("name", AT_REST)
def test_each_term_of_a_standstills_box_is_used_up(name):
    limits, errors, least = AT_REST[name]
    drive = Drive(**{"duration": 4.5, "bias": constant(0.005 * Z), **errors})
    run = Run(
        drive,
        **{**EXACT, "gyro__bias_bound": 0.01, "velocity__standstill": True, **limits},
        velocity__resolution=0.0,
    )
    assert run.misses() == []
    assert "velocity.standstill" not in run.faults()
    off = np.abs(2 * drive.bias(run.t) - run.bias_low - run.bias_high)
    assert (off / (run.bias_high - run.bias_low))[run.between(2)].max() > least


def test_levelling_the_reference_turns_the_heading_by_no_more_than_is_charged():
    tilt, shift, bearings = 0.6, 0.4, np.linspace(0, 2 * np.pi, 721)
    errors = Rotation.from_rotvec(tilt * turning(lambda t: t)(bearings).apply(X))
    _, _, z, w = (errors * Rotation.from_rotvec(shift * X)).as_quat().T
    assert NEAR < np.abs(2 * np.arctan2(z, w)).max() / relevelling(tilt, shift) <= 1


def test_a_withdrawn_bias_leaves_the_heading():
    """A velocity that turns out wrong has dragged the box off the true bias of 0.008 rad/s."""
    blocks = Blocks(Drive(duration=3, bias=constant(0.008 * Z)), "drone")
    reckoning, (first, *others) = DeadReckoning(blocks.limits), blocks.list
    reckoning.start(Anchor(tuple(blocks.frame[0].as_quat()), 0.0, first.drift))
    reckoning.add(Piece(first, others, None, 0.0), False)
    reckoning.advance(blocks.cone(0), BiasSet(0.01, 0.0, Box((0, 0, -0.004), (0, 0, -0.003), 3)))

    def share():
        return twist(blocks.frame[-1], reckoning.best.anchor.attitude) / reckoning.best.anchor.angle

    assert share() > 1
    reckoning.withdraw(BiasSet(0.01, 0.0), 0.01, 0.0, 3.0)
    assert 0.5 < share() <= 1
