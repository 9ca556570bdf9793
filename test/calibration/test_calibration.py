import math
import tracemalloc

import numpy as np
import pytest
from calibration_runs import BIAS, FLAWS, HARD_IRON, SOFT_IRON, record, replay, without_truth
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.calibration import Margins, calibrate, stretches
from czdc_ros.errors import InputError
from czdc_ros.recordings import Sample

DEFAULT = AttitudeConfig()
NARROWED = ("gyro.scale_bound", "accel.angle_bound", "mag.angle_bound")


@pytest.fixture(scope="module")
def tumble():
    return record("tumble", duration=58, **FLAWS)


@pytest.fixture(scope="module")
def with_truth(tumble):
    return calibrate([tumble])


def offset(config):
    return config.mag_bias_x, config.mag_bias_y, config.mag_bias_z


def assert_recovered(config):
    assert config.gyro.bias == pytest.approx(BIAS, abs=2e-4)
    assert offset(config) == pytest.approx(HARD_IRON, abs=0.2e-6)
    undone = np.reshape(config.mag.soft_iron, (3, 3)) @ np.reshape(SOFT_IRON, (3, 3))
    assert undone * 48e-6 / config.mag.strength == pytest.approx(np.eye(3), abs=0.01)
    assert config.mag.dip_known
    assert config.mag.dip == pytest.approx(math.radians(60), abs=0.01)
    assert config.mag.delay == pytest.approx(0.03, abs=0.002)


def test_truth_recovers_the_sensor(with_truth):
    assert_recovered(with_truth.config)
    assert list(with_truth.undetermined) == ["gyro.bias_drift"]
    assert not with_truth.warnings


def test_a_tumble_recovers_the_sensor_and_keeps_the_bounds_it_cannot_see(tumble):
    result = calibrate([without_truth(tumble)])
    assert_recovered(result.config)
    assert 0.002 < result.config.gyro.noise_bound < 0.004
    for name in NARROWED:
        assert name not in result.values
        assert "no truth" in result.undetermined[name]


@pytest.mark.parametrize(("motion", "seed"), [("gentle", 1), ("fast", 2), ("tumble", 3)])
def test_another_motion_after_another_power_up_has_no_miss(with_truth, motion, seed):
    bias = tuple(BIAS + 0.01 * np.roll([0.6, -0.8, 0.0], seed))
    run = record(motion, seed, bias, duration=35, corners=True, **FLAWS)
    misses, ok, tilt, _ = replay(run, with_truth.config)
    assert misses == 0
    assert ok > 0.85
    assert tilt < DEFAULT.accel.angle_bound * (1.5 if motion == "fast" else 1)


def test_the_gyro_bound_covers_every_interval():
    gain = (1.03, 0.98, 1.0)
    run = record("gentle", 4, gain=gain)
    gyro = calibrate([run]).config.gyro
    rates = np.array([sample.rate for sample in run]) - gyro.bias
    rates = rates @ np.reshape(gyro.gain, (3, 3)).T
    truth = Rotation.from_quat([sample.truth for sample in run])
    error = np.linalg.norm((truth[:-1].inv() * truth[1:]).as_rotvec() * 100 - rates[1:], axis=1)
    speed = np.linalg.norm(rates[1:], axis=1)
    # Sample by sample, and so over any interval, even without the allowance for power-ups.
    constant = gyro.bias_bound - Margins().bias_change + math.sqrt(3) * gyro.noise_bound
    assert (error <= constant + gyro.scale_bound * speed).all()
    assert gyro.scale_bound < 0.06


def test_a_gyro_error_that_comes_and_goes_is_covered():
    run = list(record("gentle", 4))
    for k in range(2000, 2200):
        run[k] = run[k]._replace(rate=tuple(np.add(run[k].rate, (0.0, 0.0, 0.1))))
    gyro = calibrate([run]).config.gyro
    speed = np.mean([np.linalg.norm(sample.rate) for sample in run[2000:2200]])
    assert gyro.bias_bound + gyro.scale_bound * speed > 0.08


def test_a_late_slow_jittery_truth_on_its_own_topic_is_no_sensor_error(tumble, with_truth):
    random, samples = np.random.default_rng(0), []
    for k, sample in enumerate(tumble):
        samples.append(sample._replace(truth=None))
        if k % 5 == 0:
            jitter = random.uniform(-0.005, 0.005, 3) + (0.5 if k % 700 == 350 else 0)
            truth = (Rotation.from_quat(sample.truth) * Rotation.from_rotvec(jitter)).as_quat()
            late = sample.stamp_ns + 80_000_000
            samples.append(Sample(late, late, truth=tuple(truth * (-1) ** k)))
    result = calibrate([samples])
    assert "--truth-delay 0.0" in result.warnings[0]
    assert float(result.warnings[0].split()[6]) == pytest.approx(80, abs=2)
    for name in NARROWED:
        assert result.values[name] == pytest.approx(with_truth.values[name], rel=0.2)


def test_the_margin_multiplies_the_errors_seen():
    run = record("drone")
    base = DEFAULT.updated({"accel.window": 2.0})
    narrow, wide = (
        calibrate([run], base, Margins(factor=factor, bias_change=0)).config for factor in (1, 2)
    )
    assert wide.accel.angle_bound == pytest.approx(2 * narrow.accel.angle_bound, rel=0.01)
    assert replay(run, narrow)[0] == 0
    too_narrow = narrow.updated({"accel.angle_bound": narrow.accel.angle_bound / 3})
    assert replay(run, too_narrow)[1] < replay(run, narrow)[1]


def test_two_power_ups_widen_the_bias_bound():
    runs = [
        record("rest", bias=tuple(np.add(BIAS, (shift, 0, 0))), duration=10) for shift in (0, 0.02)
    ]
    gyro = calibrate(runs, margins=Margins(bias_change=0)).config.gyro
    assert gyro.bias[0] == pytest.approx(BIAS[0] + 0.01, abs=1e-3)
    assert gyro.bias_bound > 0.01


def test_rest_alone_narrows_no_angle_and_finds_no_iron():
    result = calibrate([record("rest", duration=30, **FLAWS)])
    assert set(result.values) == {
        "gyro.bias",
        "gyro.bias_bound",
        "gyro.noise_bound",
        "accel.gravity",
    }
    assert {*NARROWED, "mag_bias_x", "mag.soft_iron", "mag.delay"} <= set(result.undetermined)


def test_a_robot_on_the_floor_shows_the_level_offset_only():
    result = calibrate([without_truth(record("ground", hard_iron=HARD_IRON))])
    assert offset(result.config) == pytest.approx((*HARD_IRON[:2], 0), abs=0.5e-6)
    assert {"mag_bias_z", "mag.soft_iron", "mag.dip"} <= set(result.undetermined)
    assert "mag_bias_x" not in result.undetermined


@pytest.mark.parametrize("has_field", [True, False])
def test_a_steady_turn_is_not_taken_for_a_bias(has_field):
    samples = []
    for k in range(2000):
        yaw = 0.08 * k / 100
        field = (2e-5 * math.sin(yaw), 2e-5 * math.cos(yaw), -4e-5) if has_field else None
        samples.append(Sample(k * 10**7, k * 10**7, (0, 0, 0.08), (0, 0, 9.81), field))
    with pytest.raises(InputError, match="never rests"):
        calibrate([samples])


def test_a_wrong_scale_shows_between_rests():
    result = calibrate([without_truth(record("tumble", gain=(1.08, 1.08, 1.08), duration=24))])
    assert "gyro.gain" in result.undetermined
    assert result.config.gyro.scale_bound > 0.06


@pytest.mark.parametrize("strip", [list, without_truth])
@pytest.mark.parametrize(
    "flaw",
    [
        {"magnet": (25e-6, 0.0, 10e-6), "magnet_from": 20.0},
        {"disturbance": (20e-6, 0.0, 25e-6), "disturbance_from": 15.0, "disturbance_ramp": 5.0},
    ],
)
def test_a_disturbed_field_sets_nothing_of_the_magnetometer(flaw, strip):
    result = calibrate([strip(record("tumble", **flaw))])
    assert "disturbed" in result.summary()
    assert not [name for name in result.values if name.startswith("mag")]


def turned(samples, before=(0, 0, 0), after=(0, 0, 0)):
    left, right = (Rotation.from_euler("xyz", a, degrees=True) for a in (before, after))
    truths = (left * Rotation.from_quat([s.truth for s in samples]) * right).as_quat().tolist()
    return [s._replace(truth=tuple(q)) for s, q in zip(samples, truths, strict=True)]


def scaled(samples, name, factor):
    return [s._replace(**{name: tuple(np.multiply(getattr(s, name), factor))}) for s in samples]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda run: run[:300], "without a break"),
        (lambda run: [], "without a break"),
        (lambda run: scaled(run, "acceleration", 1 / 9.81), "in g"),
        (lambda run: scaled(without_truth(run), "rate", 57.3), "gyro-unit"),
        (lambda run: scaled(without_truth(run), "rate", (1, -1, -1)), "axes"),
        (lambda run: scaled(run, "rate", 1.3), "gyro-unit"),
        (lambda run: turned(run, after=(0, 0, 90)), r"body-offset \S+ \S+ -(90|89\.9)"),
        (lambda run: turned(run, before=(180, 0, 0)), "--truth-world-offset"),
    ],
)
def test_a_useless_recording_is_refused_with_its_cause(spoil, message):
    with pytest.raises(InputError, match=message):
        calibrate([spoil(record("tumble"))])


def test_a_truth_with_another_north_is_named_and_not_counted(tumble, with_truth):
    result = calibrate([turned(tumble, before=(0, 0, -40))])
    assert float(result.warnings[0].split("offset 0 0 ")[1][:4]) == pytest.approx(40, abs=1)
    assert result.values["mag.angle_bound"] == with_truth.values["mag.angle_bound"]


def test_gaps_bad_samples_and_a_looping_clock_are_left_out(tumble):
    run = tumble[:2150] + tumble[2200:] + tumble[:1000]
    run[900] = run[900]._replace(rate=(math.nan, 0, 0))
    run[1200] = run[1200]._replace(acceleration=(1e296, 0, 0), field=(math.inf, 0, 0))
    result = calibrate([run])
    assert_recovered(result.config)
    assert result.config.accel.angle_bound < 0.06
    assert len(result.warnings) == 3


def test_memory_does_not_follow_the_length(monkeypatch):
    monkeypatch.setattr(stretches, "_LONGEST", 20.0)
    monkeypatch.setattr(stretches, "_FITTED_SAMPLES", 500)
    peaks = []
    for duration in (50, 200):
        run = record("tumble", duration=duration, imu_rate=25, field_rate=0)
        tracemalloc.start()
        calibrate([run])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
