"""Bounds from a satellite receiver, on legal motion and with every error at 99% of its limit."""

import math

import numpy as np
import pytest
from drives import Run, X, Y, Z, along, constant, during, step, unit
from shares import Blocks
from test_all_limits_at_once import at_the_limits
from test_vehicle_behaviour import DRONE, SENSORS, driving, noise

from czdc_ros.attitude import AttitudeEstimator, load_config
from czdc_ros.errors import InputError

NEAR = 0.99
GOOD = {
    "use_gnss": True,
    "gnss__velocity_bound": 0.3,
    "gnss__position_bound": 0.5,
    "gnss__delay_bound": 0.02,
}
SLIP = {**GOOD, "motion__sideslip": 0.05}
RECEIVED = SENSORS.but(
    imu_rate=50, gnss_rate=5, fix_rate=5, gnss_error=noise(0.1, 4), fix_error=noise(0.2, 5)
)


def road(heading=2.0, speed=lambda t: 15 + 3 * np.sin(t / 2)):
    return RECEIVED.but(**driving(speed, lambda t: heading + 0.5 * np.sin(t / 3)))


def heading(run, start, end=np.inf):
    return np.degrees(np.median(run.heading_bound[run.between(start, end)]))


AIDS = {
    "odometry and velocities": ({"fix_rate": 0}, GOOD, 6),
    "odometry and fixes": ({"gnss_rate": 0}, GOOD, 8),
    "sideslip and velocities": ({"fix_rate": 0, "velocity_rate": 0}, SLIP, 8),
    "sideslip and fixes": ({"gnss_rate": 0, "velocity_rate": 0}, SLIP, 12),
    "all at 1 Hz": (
        {"gnss_rate": 1, "fix_rate": 1, "velocity_rate": 1, "gnss_phase": 0.43},
        GOOD,
        10,
    ),
    "a second late": ({"velocity_rate": 0, "gnss_latency": 1.0, "gnss_phase": 0.037}, SLIP, 9),
    "at 20 Hz": ({"gnss_rate": 20, "fix_rate": 20, "gnss_phase": 0.013}, GOOD, 6),
    "a far antenna": (
        {"antenna": (-1.5, 0.5, 2.0), "arm": (1.0, 0.0, 0.3), "rpy": (3.0, 0.2, 1.0)},
        GOOD,
        7,
    ),
    "no vertical part": ({"velocity_rate": 0, "gnss_error": constant([0, 0, np.nan])}, SLIP, 8),
}


@pytest.mark.parametrize("name", AIDS)
def test_a_car_gets_a_heading_from_true_north(name):
    changes, parameters, degrees = AIDS[name]
    run = Run(road().but(**changes, duration=12), "car", **parameters)
    run.assert_sound(settled=4.5, tilt=13 if name == "sideslip and fixes" else 9)
    assert set(run.heading_reference) == {"gnss"}
    assert run.heading_bound[0] == math.pi
    assert heading(run, 6) < degrees
    last = run.estimates[-1]
    assert sum(last.heading_budget.values()) == pytest.approx(last.heading_bound, rel=0.25)


def test_a_known_latency_is_taken_out():
    late = road().but(gnss_stamp_error=lambda t: 0 * t - 0.6, fix_rate=0, gnss_latency=0.3)
    Run(late, "car", **GOOD, gnss__delay=0.6).assert_sound(settled=3, tilt=8)


def test_a_drone_gets_a_heading_from_its_changes_of_acceleration():
    flight = RECEIVED.but(attitude=DRONE.attitude, velocity=DRONE.velocity, velocity_rate=0)
    run = Run(flight, "drone", **GOOD)
    run.assert_sound(tilt=8)
    assert heading(run, 5) < 35


def test_at_rest_there_is_a_tilt_and_no_heading():
    run = Run(RECEIVED.but(velocity_rate=0), "car", **SLIP)
    run.assert_sound(tilt=6)
    assert set(run.heading_bound) == {math.pi}


def reversing(t):
    return 8 - 11 * step(t, 4, 10) + 0.3 * np.sin(t)


def test_sideslip_gives_a_heading_in_reverse_once_it_knows_which_way():
    run = Run(road(speed=reversing).but(velocity_rate=0, duration=40), "car", **SLIP)
    run.assert_sound(tilt=7)
    assert heading(run, 35) < 18  # the gyro alone would be at 30
    backwards = road(speed=lambda t: 0 * t - 3).but(velocity_rate=0)
    assert set(Run(backwards, "car", **SLIP).heading_bound) == {math.pi}


def test_headings_bound_the_vertical_bias_which_carries_them_through_a_tunnel():
    drive = road().but(
        bias=constant([0.004, -0.003, 0.04]), duration=80, gnss_lost=lambda t: during(t, 50, 70)
    )
    run = Run(drive, "car", **GOOD, gyro__bias_bound=0.05)
    assert run.misses() == []
    assert run.faults() == run.faults(50, 71) == {"gnss.stale"}
    assert (run.bias_high - run.bias_low)[run.between(49, 50), 2].max() < 0.025
    assert heading(run, 69, 70) < 30  # the stated bias alone would make that 57
    assert run.tilt(45, 50) < 0.85 * run.tilt(2, 5)


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_case_with_reversing_an_outage_and_a_jump(seed):
    random = np.random.default_rng(seed)
    has_odometry, kind = seed % 2, ("both", "velocities", "fixes")[seed // 2]
    parameters = {**GOOD, "gnss__delay_bound": 0.1, "motion__sideslip": 0.05 * (not has_odometry)}
    start, slip = random.uniform(-4, 4), NEAR * 0.05 * random.choice([-1, 1]) * (not has_odometry)

    def switching(period):
        directions = unit(random.normal(size=(64, 3)) * [1, 1, 0.2])
        return lambda t: directions[(t / period).astype(int) % 64]

    def speed(t):
        return 10 - 13 * (step(t, 8, 14) - step(t, 18, 24)) + np.sin(t)

    def yaw(t):
        return start + 0.8 * np.sin(t / 5)

    wander, stray, timing = switching(1.3), switching(2.1), switching(0.7)
    drive = RECEIVED.but(
        attitude=driving(speed, yaw)["attitude"],
        velocity=driving(speed, lambda t: yaw(t) + slip)["velocity"],
        duration=110,
        imu_rate=25,
        velocity_rate=10 * has_odometry,
        gnss_rate=5 * (kind != "fixes"),
        fix_rate=5 * (kind != "velocities"),
        gnss_phase=0.021,
        gnss_error=lambda t: NEAR * 0.3 * wander(t),
        fix_error=lambda t: NEAR * 0.5 * stray(t) + along(10.0 * (t > 100), [0.6, 0.8, 0]),
        gnss_stamp_error=lambda t: NEAR * 0.1 * np.sign(timing(t)[:, 0]),
        gnss_lost=lambda t: during(t, 30, 90),
    )
    directions = unit(random.normal(size=(5, 3)))
    errors = directions[0], directions[1:4], switching(3.0), directions[4], switching(5.0), wander
    drive = at_the_limits(drive, load_config("car"), *errors)
    run = Run(drive, "car", **parameters, max_tick_rate=5.0)
    assert run.misses() == []
    assert run.faults(0, 100) <= {"gnss.stale", "accel.allowance", "accel.settling"}
    assert heading(run, 4, 30) < 30
    assert heading(run, 97, 100) < 30


@pytest.mark.parametrize("with_odometry", [False, True])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_headings_bound_is_used_up_and_holds(with_odometry, side):
    slip = NEAR * 0.05 * side * (not with_odometry)
    drive = RECEIVED.but(
        attitude=driving(np.ones_like, np.zeros_like)["attitude"],
        velocity=driving(lambda t: 8 + 0 * t, lambda t: slip + 0 * t)["velocity"],
        duration=3,
        fix_rate=0,
        velocity_rate=10 * with_odometry,
        gnss_error=constant(NEAR * side * (0.3 if with_odometry else 0.6) * Y),
        velocity_error=constant(-NEAR * side * 0.46 * Y),
    )
    limits = {**(GOOD if with_odometry else SLIP), "gnss__delay_bound": 0.0}
    shares = Blocks(drive, "car", **limits).shares(step=2)
    assert 0.9 < shares["sighting"] <= 1


def test_the_tilt_moves_a_climbing_course_sideways():
    drive = RECEIVED.but(velocity=constant(5 * X + 10 * Z), duration=1.5, fix_rate=0)
    drive = drive.but(gnss_error=constant(0 * X), velocity_error=constant(0 * X))
    tight = {"gnss__velocity_bound": 0.01, "gnss__delay_bound": 0.0, "velocity__scale_bound": 0.0}
    shares = Blocks(drive, "car", use_gnss=True, velocity__noise_bound=0.01, **tight).shares()
    assert 0.7 < shares["sighting"] <= 1


def test_without_use_gnss_the_receiver_changes_nothing():
    given, without = (Run(road().but(gnss_rate=rate, fix_rate=rate), "car") for rate in (5, 0))
    assert given.estimates == without.estimates


@pytest.mark.parametrize("frame", ["enu", "ned"])
def test_the_declination_does_not_turn_the_receivers_north(frame):
    plain, turned = (
        Run(road(), "car", **GOOD, world_frame=frame, declination=d) for d in (0.0, 0.4)
    )
    assert np.abs((plain.orientation * turned.orientation).sum(axis=1))[-50:] == pytest.approx(
        1, abs=1e-6
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda e: e.add_gnss_velocity(0, [1.0]),
        lambda e: e.add_gnss_velocity(0, 3.0),
        lambda e: e.add_gnss_velocity(0.5, [1.0, 2.0]),
        lambda e: e.add_fix(0, "north", 2.0),
        lambda e: e.add_fix(0, 1.0, 2.0, 3.0, accuracy="good"),
    ],
)
def test_samples_of_the_wrong_shape_are_refused(call):
    with pytest.raises(InputError):
        call(AttitudeEstimator(load_config("car", {"use_gnss": True})))
