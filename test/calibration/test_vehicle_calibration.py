import dataclasses
import functools
import math

import numpy as np
import pytest
from calibration_runs import changed, replay, without_truth
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeConfig, load_config
from czdc_ros.calibration import calibrate
from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions, Sample, Scenario, simulate

GAIN = np.array([[1.02, 0.005, -0.01], [0.008, 0.985, 0.004], [0.002, -0.006, 1.01]])
OFFSET = (0.15, -0.25, 0.1)
FLAWS = {"gyro_gain": tuple(GAIN.flat), "accel_offset": OFFSET}
VEHICLE = load_config("drone", {"use_mag": False})
SENSOR = Scenario(
    duration=60, imu_rate=50, field_rate=0, still_at_start=6, gyro_scale=0, velocity_rate=10,
    gyro_noise_density=2e-4, accel_noise_density=2e-3, velocity_noise=0.02,
)  # fmt: skip


@functools.cache
def drive(motion, **options):
    return list(simulate(dataclasses.replace(SENSOR, motion=motion, **options)))


def without_velocity(samples):
    return [Sample(*sample) for sample in samples]


def gain_left(config):
    return np.reshape(config.gyro.gain, (3, 3)) @ GAIN - np.eye(3)


def test_truth_recovers_gain_and_offset_and_the_limits_cover_what_is_left():
    run = drive("tumble", accel_scale=0.012, corners=True, **FLAWS)
    config = calibrate([run], VEHICLE).config
    assert np.linalg.norm(gain_left(config), 2) < 0.001
    assert 0.001 < config.gyro.gain_bound < VEHICLE.gyro.gain_bound
    assert config.accel.bias == pytest.approx(OFFSET, abs=0.02)
    assert 0.04 < config.accel.bias_bound < VEHICLE.accel.bias_bound
    assert 0.012 < config.accel.scale_bound < 0.03
    # At its corners the simulated noise spreads 1.5 times as far, and the margin is 1.5.
    assert config.gyro.noise_density == pytest.approx(4.5e-4, rel=0.3)
    assert config.accel.noise_density == pytest.approx(4.5e-3, rel=0.3)


@pytest.mark.parametrize("motion", ["drone", "patrol"])
def test_another_motion_has_no_miss_and_a_bound_below_a_flawless_sensors(motion):
    base = VEHICLE.updated({"use_mag": True})
    config = calibrate([drive("tumble", field_rate=25, **FLAWS)], base).config
    # The simulator draws another bias with another seed, as a power-up would.
    options = {"duration": 25, "seed": 1, "field_rate": 25}
    misses, ok, tilt, _ = replay(drive(motion, **options, **FLAWS), config)
    assert misses == 0
    assert ok > 0.8
    assert tilt < 0.9 * replay(drive(motion, **options), base)[2]


def test_rests_alone_recover_gain_and_offset_but_narrow_no_gain_bound():
    result = calibrate([without_truth(drive("tumble", duration=110, **FLAWS))], VEHICLE)
    assert "gyro.gain" not in result.undetermined
    assert np.linalg.norm(gain_left(result.config), 2) < 0.002
    assert result.config.accel.bias == pytest.approx(OFFSET, abs=0.02)
    assert result.config.gyro.gain_bound == VEHICLE.gyro.gain_bound


def test_the_corrections_of_the_base_are_improved_on():
    given = {"gyro.gain": (0.96, 0, 0, 0, 1.03, 0, 0, 0, 1), "accel.bias": (0.3, 0, 0)}
    config = calibrate([drive("tumble", **FLAWS)], VEHICLE.updated(given)).config
    assert np.linalg.norm(gain_left(config), 2) < 0.001
    assert config.accel.bias == pytest.approx(OFFSET, abs=0.02)


def test_a_level_robot_shows_its_yaw_gain_and_level_offset_only():
    result = calibrate([drive("ground", **FLAWS)], VEHICLE)
    config = result.config
    assert abs(gain_left(config)[2, 2]) < 0.001
    assert np.reshape(config.gyro.gain, (3, 3))[:2, :2] == pytest.approx(np.eye(2), abs=0.002)
    assert config.accel.bias == pytest.approx((*OFFSET[:2], 0), abs=0.02)
    assert {"gyro.gain", "gyro.gain_bound", "accel.bias"} <= set(result.undetermined)
    assert config.gyro.gain_bound >= VEHICLE.gyro.gain_bound
    assert config.accel.bias_bound >= VEHICLE.accel.bias_bound


def test_without_a_velocity_circling_is_not_taken_for_an_offset():
    result = calibrate([without_velocity(drive("ground"))], VEHICLE)
    assert "accel.bias" not in result.values
    assert "no velocity" in result.undetermined["velocity.noise_bound"]


def test_an_offset_that_cannot_be_fitted_widens_its_bound():
    config = calibrate([drive("rest", duration=15, accel_offset=(0.4, 0.4, 0.4))], VEHICLE).config
    assert config.accel.bias == (0, 0, 0)
    assert config.accel.bias_bound > 0.3


def test_an_offset_in_raw_counts_beyond_the_parameters_range_is_left():
    run = changed(drive("tumble", duration=40, **FLAWS), "acceleration", lambda f: 1000 * f)
    result = calibrate([without_velocity(run)], AttitudeConfig().updated({"accel.gravity": 9810.0}))
    assert "usual size" in result.undetermined["accel.bias"]


def test_a_sensor_that_hardly_turns_gets_no_gain_from_the_truths_own_error():
    t = np.arange(4000) * 0.02
    angles = 0.1 * np.sin(np.outer(t, (2.0, 2.7, 3.3))) * np.clip(t - 5, 0, 1)[:, None]
    true, seen = Rotation.from_rotvec(angles), Rotation.from_rotvec(1.03 * angles)
    rates = np.vstack([np.zeros(3), (true[:-1].inv() * true[1:]).as_rotvec() / 0.02])
    rows = zip(rates, true.inv().apply((0, 0, 9.81)), seen.as_quat(), strict=True)
    run = [
        Sample(k * 20_000_000, k * 20_000_000, tuple(w), tuple(f), None, tuple(q))
        for k, (w, f, q) in enumerate(rows)
    ]
    result = calibrate([run])
    assert not {"gyro.gain", "gyro.scale_bound"} & set(result.values)
    assert "turns too little" in result.undetermined["gyro.gain"]
    assert result.config.accel.angle_per_rate < 0.01


def test_vibration_is_no_rest_and_a_fast_ripple_no_noise():
    run = without_truth(without_velocity(drive("rest", duration=10, imu_rate=500)))
    random = np.random.default_rng(0)
    for name, size in (("rate", 0.027), ("acceleration", 0.6)):
        shaken = changed(run, name, lambda v, size=size: v + random.normal(0, size, v.shape))
        with pytest.raises(InputError, match="vibration"):
            calibrate([shaken])
    ripple = 0.03 * np.sin(2 * np.pi * 95 * np.arange(len(run)) / 500)[:, None]
    assert calibrate([changed(run, "rate", lambda v: v + ripple)]).config.gyro.noise_bound < 0.015


def test_cruising_through_a_wide_bend_is_no_rest():
    rows = {"rate": (0, 0, 0.02), "acceleration": (0, 0.2, 9.81), "velocity": (10, 0, 0)}
    with pytest.raises(InputError, match="never rests"):
        calibrate(
            [[Sample(k * 10**7, k * 10**7, **rows) for k in range(1000)]],
            VEHICLE.updated({"motion.max_speed": 0}),
        )


@pytest.mark.parametrize("motion", ["patrol", "tumble"])
def test_a_noisy_truth_is_met_with_advice_that_works(motion):
    noise = Rotation.from_rotvec(np.random.default_rng(0).uniform(-0.2, 0.2, (3001, 3)))
    run = changed(drive(motion), "truth", lambda q: (Rotation.from_quat(q) * noise).as_quat())
    with pytest.raises(InputError, match=r"--truth-uncertainty \d") as refusal:
        calibrate([run], VEHICLE)
    advised = float(str(refusal.value).split("--truth-uncertainty ")[1].split()[0].rstrip(","))
    options = ReadOptions(truth_uncertainty=math.radians(advised))
    assert calibrate([run], VEHICLE, options=options).config.gyro.scale_bound < 0.01


@pytest.mark.parametrize("strip", [list, without_truth])
@pytest.mark.parametrize("rate", [2, 20])
def test_the_velocity_bound_covers_its_noise(strip, rate):
    run = drive("patrol", velocity_noise=0.5, velocity_rate=rate, corners=True)
    assert 0.35 < calibrate([strip(run)], VEHICLE).config.velocity.noise_bound < 0.8


def test_only_truth_narrows_the_velocity_bound():
    run, base = drive("patrol"), VEHICLE.updated({"velocity.noise_bound": 0.3})
    assert calibrate([run], base).config.velocity.noise_bound == 0.05
    assert calibrate([without_truth(run)], base).config.velocity.noise_bound == 0.3


def test_a_late_velocity_is_corrected_and_a_reversed_one_refused():
    config = calibrate([drive("drone", velocity_delay=0.08)], VEHICLE).config
    assert abs(config.velocity.delay - 0.08) < config.velocity.delay_bound < 0.03
    assert config.velocity.noise_bound <= 0.1
    with pytest.raises(InputError, match=r"velocity runs against.*--no-velocity"):
        calibrate([drive("patrol", velocity_fault="sign")], VEHICLE)


@pytest.mark.parametrize("strip", [list, without_velocity])
def test_limits_that_the_recording_breaks_are_widened_and_named(strip):
    base = VEHICLE.updated({"gyro.max_rate": 0.05})
    result = calibrate([strip(drive("car"))], base)
    assert result.config.motion.max_speed > (15 if strip is list else 5)
    assert result.config.gyro.max_rate > 0.1
    assert "above motion.max_speed" in result.warnings[0]


def test_the_limit_on_angular_acceleration_is_only_widened():
    run = drive("drone", duration=26)
    seen = np.linalg.norm(np.diff([sample.rate for sample in run], axis=0), axis=1).max() * 50
    for given, expected in ((0.0, 0.0), (seen / 2, 1.5 * seen), (2 * seen, 2 * seen)):
        config = calibrate([run], VEHICLE.updated({"gyro.max_acceleration": given})).config
        assert config.gyro.max_acceleration == pytest.approx(expected, rel=0.2)


def test_a_mount_relates_truth_and_velocity_to_the_imu():
    rpy, xyz = (math.pi, 0.3, 1.2), np.array([0.5, -0.3, 0.4])
    mount, run = Rotation.from_euler("xyz", rpy), drive("gentle", velocity_rate=50, **FLAWS)
    truth = Rotation.from_quat([sample.truth for sample in run]) * mount.inv()
    arm = truth.inv().apply(np.gradient(truth.apply(xyz), 0.02, axis=0))
    body = changed(run, "truth", lambda _: truth.as_quat())
    body = changed(body, "velocity", lambda v: mount.apply(v) - arm)
    base = VEHICLE.updated({"mount.rpy": rpy, "mount.xyz": tuple(xyz)})
    config = calibrate([body], base).config
    assert config.mount == base.mount
    assert np.linalg.norm(gain_left(config), 2) < 0.001
    assert config.accel.bias == pytest.approx(OFFSET, abs=0.03)
    assert config.velocity.noise_bound < 0.1
    assert calibrate([body], VEHICLE.updated({"mount.rpy": rpy})).config.velocity.noise_bound > 0.3
    with pytest.raises(InputError, match=r"mount\.rpy"):
        calibrate([body], VEHICLE)
    # The advice is in the body's axes, as the truth is.
    yawed = changed(body, "truth", lambda _: (truth * Rotation.from_euler("z", 0.5)).as_quat())
    with pytest.raises(InputError, match=r"body-offset -?0\.\d -?0\.\d -2[89]\.\d"):
        calibrate([yawed], base)
