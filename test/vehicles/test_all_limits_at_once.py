"""Every error at 99% of its limit at the same time, and long runs."""

import numpy as np
import pytest
from drives import Drive, Run, X, Y, Z, along, constant, sizes, step, turning, unit
from scipy.spatial.transform import Rotation
from shares import Blocks
from test_vehicle_behaviour import driving

from czdc_ros.attitude import AttitudeEstimator, load_config
from czdc_ros.attitude.estimate import error_angles
from czdc_ros.evaluation.replay import feed
from czdc_ros.recordings import Scenario, simulate

NEAR = 0.99


def at_the_limits(drive, config, bias, gain, free, offset, scale, odometry):
    """Each argument is the direction of an error: constant, or a function of the times."""
    gyro, accel, velocity = config.gyro, config.accel, config.velocity
    bias = NEAR * gyro.bias_bound * bias

    def gyro_error(t, rate):
        noise = min(gyro.noise_bound, 6 * gyro.noise_density / drive.duration**0.5 or 1)
        error = NEAR * (gyro.gain_bound * rate @ gain + noise * np.sign(free(t).round(9)))
        return error + NEAR * gyro.scale_bound * sizes(rate + bias + error) * free(t)

    def accel_error(t, force):
        noise = 6 * accel.noise_density / drive.duration**0.5 * np.sign(scale(t).round(9))
        return NEAR * (
            accel.bias_bound * offset + accel.scale_bound * sizes(force) * scale(t) + noise
        )

    def velocity_error(t, true):
        return NEAR * (velocity.noise_bound + velocity.scale_bound * sizes(true)) * odometry(t)

    return drive.but(
        bias=constant(bias),
        gyro_error=gyro_error,
        accel_error=accel_error,
        velocity_error=velocity_error,
    )


def assert_all_hold(blocks):
    shares = blocks.shares(step=4)
    assert not shares.pop("misfit")
    assert max(shares.values()) <= 1, shares
    assert blocks.run.misses() == []
    assert not {"velocity.slip", "accel.contradiction", "gyro.bias"} & blocks.run.faults()
    return shares


@pytest.mark.parametrize(("profile", "speed"), [("ground_robot", 0.9), ("drone", 2.9), ("car", 25)])
@pytest.mark.parametrize("bias_bound", [0.01, 0.1])
def test_aligned_against_the_bound(profile, speed, bias_bound):
    """The body rolls slowly as it moves along x, and each error tilts the axis towards +y."""
    lean = unit(X - speed / 9.81 * Z * 2 / 1.5) * -1
    drive = at_the_limits(
        Drive(
            duration=6,
            attitude=turning(lambda t: 0.03 * (t - 3), X),
            velocity=constant(speed * X),
            gravity=9.762,
        ),
        load_config(profile, {"gyro.bias_bound": bias_bound}),
        bias=-lean * [1, 1, 1],
        gain=np.array([X, Y, Z]),
        free=constant(-lean),
        offset=Y,
        scale=constant(Y),
        odometry=lambda t: along(np.where(t % 3 < 1.5, 1.0, -1.0), Y),
    )
    blocks = Blocks(drive, profile, gyro__bias_bound=bias_bound)
    assert assert_all_hold(blocks)["cone"] > 0.8
    assert (blocks.run.errors().tilt / blocks.run.tilt_bound).max() > 0.7


def random_drive(seed):
    """A profile, parameters on top of it, and a drive at their limits."""
    random = np.random.default_rng(seed)
    profile, speed = [("ground_robot", 0.99), ("drone", 2.97), ("car", 20.0)][seed % 3]

    def direction(*shape):
        return unit(random.normal(size=(*shape, 3)))

    def waves(fastest):
        rates, phases = random.uniform(0, fastest, 3), random.uniform(0, 7, 3)
        return lambda t: np.sin(np.outer(t, rates) + phases)

    def switching():
        directions, period = direction(64), random.choice([0.1, 0.7, 3.0, 100.0])
        return lambda t: directions[(t / period).astype(int) % 64]

    def sometimes(share, longest):
        starts = random.uniform(0.5, 8, int(8 * share))
        ends = starts + random.uniform(0, longest, len(starts))
        return lambda t: ((starts <= t[:, None]) & (t[:, None] < ends)).any(axis=1)

    pose, swing, path = Rotation.from_rotvec(3 * direction()), waves(2), waves(6 / speed**0.8)
    spin, size, timing = random.choice([0, 0.5]), random.choice([0.02, 0.3, 0.6]), waves(30)
    delay = float(random.choice([0, 0, 0.03]))
    parameters = {
        "gyro__bias_bound": float(random.choice([0.01, 0.03, 0.1])),
        "velocity__delay_bound": delay,
    }
    drive = Drive(
        duration=8,
        attitude=lambda t: (
            turning(lambda t: spin * t)(t) * Rotation.from_rotvec(size * swing(t)) * pose
        ),
        velocity=lambda t: speed / 3**0.5 * path(t),
        imu_rate=random.choice([100, 200]),
        instants=random.random() < 0.5,
        velocity_rate=random.choice([0 if speed < 3 else 2, 1, 7, 20, 20, 90]),
        velocity_phase=random.choice([0, 0.0123]),
        latency=random.choice([0, 0.1]),
        stamp_error=lambda t: NEAR * delay * np.sign(timing(t)[:, 0]),
        imu_lost=sometimes(random.choice([0, 1]), random.choice([0.02, 0.06])),
        gyro_held=sometimes(random.choice([0, 1]), 0.02),
        velocity_lost=sometimes(random.choice([0, 0.3]), 2.0),
        rpy=tuple(random.choice([0, 3.0]) * direction()),
        arm=tuple(random.choice([0, 0.5]) * direction()),
        gravity=9.81 * (1 + random.choice([-0.005, 0.005]) * NEAR),
    )
    config = load_config(profile, {k.replace("__", "."): v for k, v in parameters.items()})
    errors = direction(), direction(3), switching(), direction(), switching(), switching()
    return profile, parameters, at_the_limits(drive, config, *errors)


@pytest.mark.parametrize("seed", range(12))
def test_at_random_with_loss_and_holds(seed):
    profile, parameters, drive = random_drive(seed)
    blocks = Blocks(drive, profile, **parameters)
    assert_all_hold(blocks)
    assert blocks.run.bounded.mean() > 0.5


@pytest.mark.parametrize("seed", range(10))
def test_at_random_with_stops_holes_and_delays(seed):
    """`misses` checks the bias' interval too."""
    random = np.random.default_rng(100 + seed)
    go, halt = random.uniform(2, 4), random.uniform(7, 9)
    turn, directions = random.uniform(-2, 2), unit(random.normal(size=(8, 3)))
    latency, delay = random.choice([0, 0.005]), random.choice([0, 0.1])
    holes = np.array([random.uniform(0, 0.15), random.uniform(0.5, go), random.uniform(halt, 12)])
    ends = holes + random.choice([0.015, 0.2, 1.0], 3)
    parameters = {
        "gyro__bias_drift": 1e-4,
        "gyro__delay_bound": float(latency),
        "gyro__delay_varies": False,
        "velocity__delay_bound": float(delay),
    }
    drive = Drive(
        **driving(
            lambda t: 0.9 * np.sin(np.pi * step(t, go, halt)) ** 2,
            lambda t: turn * step(t, go, halt),
        ),
        duration=14,
        until_next=bool(seed % 2),
        gyro_latency=NEAR * latency,
        velocity_rate=random.choice([7, 20]),
        stamp_error=lambda t: NEAR * delay * np.sign(np.sin(seed + t)),
        wheels_stand=lambda t: (t < go - delay) | (t > halt + delay),
    )
    errors = (
        directions[0],
        directions[1:4],
        *(constant(d) if k != 1 else d for k, d in enumerate(directions[4:])),
    )
    limited = at_the_limits(drive, load_config("ground_robot"), *errors)

    def accel_error(t, force):
        in_hole = ((holes <= t[:, None]) & (t[:, None] < ends)).any(axis=1)
        return np.where(in_hole[:, None], np.nan, limited.accel_error(t, force))

    def bias(t):
        return 0.85 * limited.bias(t) + along(NEAR * 1e-4 * t, directions[5])

    run = Run(limited.but(accel_error=accel_error, bias=bias), "ground_robot", **parameters)
    assert run.misses() == []
    assert run.faults() <= {"accel.invalid", "accel.missing", "accel.allowance", "accel.settling"}
    assert (run.bias_high - run.bias_low)[-1].max() < 0.004


def test_the_heading_of_a_patrolling_robot_after_ten_minutes():
    scenario = Scenario(
        motion="patrol",
        duration=600,
        imu_rate=25,
        field_rate=0,
        velocity_rate=5,
        gyro_noise_density=2.6e-4,
        accel_noise_density=0.002,
        gyro_scale=0.0,
        gyro_gain=(1.01, 0, 0, 0, 0.99, 0, 0.005, 0, 1.0148),
    )
    config = load_config("ground_robot", {"use_mag": False, "max_tick_rate": 2.0})
    estimator, start = AttitudeEstimator(config), None
    for sample in simulate(scenario):
        estimate = feed(estimator, sample)
        if estimate is None or (start is None and estimate.status == "initializing"):
            continue
        truth = Rotation.from_quat(sample.truth)
        if start is None:
            _, _, z, w = (truth * Rotation.from_quat(estimate.orientation).inv()).as_quat()
            start = Rotation.from_quat([0, 0, -z, w])
        tilt, heading, _ = error_angles(tuple((start * truth).as_quat()), estimate.orientation)
        assert tilt <= estimate.tilt_bound
        assert heading <= estimate.heading_bound
        assert estimate.status == "ok"
        last = estimate
    # Of that, the Earth's rotation makes 5 degrees and velocity.resolution 4.
    assert np.degrees(last.heading_bound) <= 66
