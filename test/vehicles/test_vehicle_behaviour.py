"""The inertial measurement on legal motion, with sensors that are as they should be."""

import math

import numpy as np
import pytest
from drives import Drive, Run, X, Y, along, constant, during, step, turning
from scipy.spatial.transform import Rotation


def noise(size, seed=1):
    return lambda t, *_: np.random.default_rng(seed).uniform(-size, size, (len(t), 3))


def driving(speed, yaw, pitch=np.zeros_like):
    """Along the body's x."""

    def attitude(t):
        return Rotation.from_euler("ZY", np.column_stack([yaw(t), pitch(t)]))

    return {"attitude": attitude, "velocity": lambda t: attitude(t).apply(X) * speed(t)[:, None]}


SENSORS = Drive(
    duration=10,
    bias=constant([0.004, -0.003, 0.005]),
    gyro_error=lambda t, w: 0.008 * w + noise(0.0015)(t),
    accel_error=lambda t, a: [0.08, -0.06, 0.05] + 0.004 * a + noise(0.02, 2)(t),
    velocity_error=lambda t, v: 0.01 * v + noise(0.03, 3)(t),
    velocity_rate=20,
)
ROBOT = SENSORS.but(
    **driving(lambda t: 0.5 + 0.4 * np.sin(t), np.sin, lambda t: 0.1 * np.sin(t / 2))
)
CAR = SENSORS.but(**driving(lambda t: 15 + 3 * np.sin(t / 2), lambda t: 0.5 * np.sin(t / 3)))
DRONE = SENSORS.but(
    attitude=lambda t: Rotation.from_rotvec(0.4 * np.sin(np.outer(t, [1.3, 1.7, 0.6]))),
    velocity=lambda t: 1.5 * np.sin(np.outer(t, [1.7, 1.3, 0.5]) + 1),
)
VEHICLES = {"ground_robot": ROBOT, "car": CAR, "drone": DRONE}


@pytest.mark.parametrize("profile", VEHICLES)
@pytest.mark.parametrize("accel_only", [False, True])
def test_the_first_bound_comes_within_one_and_a_half_seconds_also_after_a_gap(profile, accel_only):
    drive = VEHICLES[profile].but(duration=7, imu_lost=lambda t: during(t, 3, 5))
    if accel_only:
        drive = drive.but(velocity_lost=drive.imu_lost)
    run = Run(drive, profile)
    assert run.bounded[run.between(1.5, 3) | run.between(6.5)].all()
    assert run.tilt(1.5, 3) < 20
    assert run.tilt(6.5) < 20
    assert run.misses() == []


@pytest.mark.parametrize(
    "timing",
    [
        {"velocity_rate": 1},
        {"velocity_rate": 1, "latency": 0.3, "velocity_phase": 0.4},
        {"velocity_rate": 3},
        {"velocity_rate": 50, "latency": 0.08},
        {"velocity_rate": 200},
        {"velocity_rate": 17, "velocity_phase": 0.0037},
        {"latency": 0.4},
        {"latency": -0.05},
        {"velocity_lost": lambda t: np.random.default_rng(0).random(len(t)) < 0.5},
        {"accel_rate": 25, "accel_phase": 0.003},
        {"accel_rate": 63},
        {"accel_rate": 400},
        {"instants": True},
        {"imu_rate": 20},
    ],
    ids=lambda timing: " ".join(f"{k} {'' if callable(v) else v}" for k, v in timing.items()),
)
@pytest.mark.parametrize("profile", ["car", "drone"])
def test_the_sensors_may_come_at_any_rate_and_phase(profile, timing):
    drive = VEHICLES[profile].but(duration=8, **timing)
    slow = drive.velocity_rate == 1 and drive.latency
    Run(drive, profile).assert_sound(settled=2.0 if slow else 1.5, tilt=8)


@pytest.mark.parametrize("error", [lambda t: 0.05 + 0 * t, lambda t: 0.05 * np.sin(37 * t)])
def test_a_stated_error_of_the_velocitys_stamps(error):
    Run(DRONE.but(stamp_error=error), "drone", velocity__delay_bound=0.05).assert_sound(tilt=8)


def test_the_top_speed_alone_gives_a_bound_and_a_velocity_narrows_it():
    alone, aided = Run(ROBOT.but(velocity_rate=0), "ground_robot"), Run(ROBOT, "ground_robot")
    alone.assert_sound(tilt=8)
    aided.assert_sound(tilt=0.7 * alone.tilt(5))
    assert aided.errors().tilt[aided.between(5)].max() < np.radians(1.5)


def test_the_reach_alone_gives_a_bound():
    arm = DRONE.but(velocity=lambda t: 0.5 * np.cos(np.outer(t, [2, 3, 4])), velocity_rate=0)
    Run(arm, "car", motion__reach=0.33).assert_sound(settled=2, tilt=9)


def test_with_no_limit_on_the_motion_there_is_no_bound_and_the_fault_says_why():
    run = Run(CAR.but(velocity_rate=0, duration=4), "car")
    assert set(run.tilt_bound) == {math.pi}
    assert run.faults() == {"velocity.missing"}


def test_other_measurements_ignore_the_velocity():
    given, without = (Run(SENSORS.but(velocity_rate=rate, duration=5)) for rate in (20, 0))
    assert given.bounded.any()
    assert given.estimates == without.estimates


def shaking(t):
    return 0.03 * np.sin(np.outer(t, [190, 170, 150]))


LEGAL = {
    "a steady bend": (
        "car",
        SENSORS.but(**driving(lambda t: 20 + 0 * t, lambda t: 0.25 * t), duration=30),
    ),
    "a long gentle bend": (
        "car",
        SENSORS.but(**driving(lambda t: 30 + 0 * t, lambda t: 0.03 * t), duration=30),
    ),
    "hard braking": (
        "car",
        SENSORS.but(**driving(lambda t: 25 - 24 * step(t, 3, 8), np.zeros_like)),
    ),
    "steady speeding up": (
        "car",
        SENSORS.but(**driving(lambda t: 2 * t, np.zeros_like), duration=15),
    ),
    "reversing": (
        "ground_robot",
        SENSORS.but(**driving(lambda t: 0.9 * np.sin(2 * t), np.zeros_like)),
    ),
    "a spin on the spot": (
        "ground_robot",
        SENSORS.but(attitude=turning(lambda t: 3 * t), duration=15),
    ),
    "exact odometry at a steady speed": (
        "ground_robot",
        SENSORS.but(
            **driving(lambda t: 0.5 * step(t, 1, 2), np.zeros_like),
            velocity_error=lambda t, v: v.round(3) - v,
        ),
    ),
    "vibration": (
        "drone",
        DRONE.but(velocity=lambda t: DRONE.velocity(t) + shaking(t), imu_rate=400),
    ),
    "a loop": ("drone", DRONE.but(attitude=turning(lambda t: 2 * np.pi * step(t, 2, 4), Y))),
    "a long flight": ("drone", DRONE.but(duration=70, imu_rate=50)),
}


@pytest.mark.parametrize("name", LEGAL)
def test_legal_motion_raises_no_fault(name):
    profile, drive = LEGAL[name]
    Run(drive, profile).assert_sound(tilt=10)


MOUNTS = {
    "upside down": (math.pi, 0, 0),
    "optical": (-math.pi / 2, 0, -math.pi / 2),
    "askew": (0.3, -1.1, 2.0),
}


@pytest.mark.parametrize("mount", MOUNTS)
@pytest.mark.parametrize("field", [False, True])
def test_a_mounted_imu_gives_the_bodys_attitude(mount, field):
    drive = ROBOT.but(rpy=MOUNTS[mount], arm=(0.6, -0.3, 0.4), field=field)
    run = Run(drive, "ground_robot")
    assert run.misses() == []
    assert run.faults() <= {"mag.settling"}
    assert run.status[-1] == "ok"
    assert run.tilt(5) < 5
    assert run.heading_bound[-1] < np.radians(30)


@pytest.mark.parametrize("velocity_rate", [0, 20])
def test_the_lever_arm_of_a_body_that_turns_from_the_first_sample_on(velocity_rate):
    drive = SENSORS.but(attitude=turning(lambda t: np.sin(2 * t)), arm=(1.0, 0.0, 0.0))
    Run(drive.but(velocity_rate=velocity_rate), "ground_robot").assert_sound(tilt=10)


def test_a_lever_arm_that_is_left_out_is_named():
    drive = SENSORS.but(attitude=turning(lambda t: np.sin(2 * t)), arm=(1.0, 0.0, 0.0))
    assert "velocity.slip" in Run(drive, "ground_robot", mount__xyz=[0.0] * 3).faults()


def test_the_fields_heading_gains_from_the_narrower_tilt():
    stated, inertial = (Run(ROBOT.but(field=True), name) for name in (None, "ground_robot"))
    assert inertial.misses() == []
    assert inertial.heading_reference[-1] == "magnetic"
    assert inertial.heading_bound[-1] < 0.9 * stated.heading_bound[-1]


@pytest.mark.parametrize(("profile", "velocity_rate"), [("car", 20), ("drone", 20), ("drone", 0)])
def test_the_budget_adds_up_to_the_bound(profile, velocity_rate):
    run = Run(VEHICLES[profile].but(velocity_rate=velocity_rate), profile)
    assert not any(run.budget[~run.bounded])
    budgets = run.budget[run.between(3)]
    motion = "velocity.noise_bound and scale_bound" if velocity_rate else "motion.max_speed"
    for budget, bound in zip(budgets, run.tilt_bound[run.between(3)], strict=True):
        assert {motion, "accel.bias_bound", "gyro.bias_bound", "remainder"} <= set(budget)
        assert min(budget.values()) >= 0
        # The rest is the gyro's drift since the narrowest cone, and the centre's offset from it.
        assert 0.8 * bound < sum(budget.values()) <= bound
    assert budgets[-1]["accel.bias_bound"] == pytest.approx(0.2 / 9.81, rel=0.25)


def test_velocities_that_are_no_numbers_are_skipped():
    def broken(t, _):
        return along(np.where(np.arange(len(t)) % 7 == 3, np.nan, 0), X)

    run = Run(CAR.but(velocity_error=broken), "car")
    assert run.faults() == {"velocity.invalid"}
    assert run.misses() == []
    assert run.tilt(5) < 8
