"""Sensors that freeze, hold or clip, and good ones that merely look so."""

import math

import numpy as np
import pytest
from made_up import X, Z, during, rest, swaying, turning
from runs import assert_sound, changed, run, seconds

from czdc_ros.attitude.streams._repeats import Repeats

SENSORS = {"gyro": "rate", "accel": "acceleration", "mag": "field"}
STEPS = {"rate": 0.001, "acceleration": 0.005, "field": 0.15e-6}  # of a common 16-bit IMU


def held(stream, start, end, sensors=SENSORS):
    last = next(s for s in stream if seconds(s) >= start - 1e-6)
    for name in map(SENSORS.get, sensors):
        stream = changed(stream, name, lambda _, name=name: getattr(last, name), start, end)
    return stream


def rounded(stream, coarseness=1):
    for name, step in STEPS.items():
        size = coarseness * step
        stream = changed(stream, name, lambda v, size=size: [round(x / size) * size for x in v])
    return stream


def frozen(result):
    return {key.split(".")[0] for key in result.estimator.counts if key.endswith(".frozen")}


@pytest.mark.parametrize("motion", [rest, swaying])
@pytest.mark.parametrize("prepare", [list, rounded])
def test_an_imu_that_freezes_loses_its_guarantee(motion, prepare):
    stream = turning(lambda t: motion(t) + (t > 6.1) * Z, duration=7, noise=1)
    result = run(held(prepare(stream), 6, 9))
    assert not result.misses().any()
    assert set(result.status[result.between(6.2)]) == {"initializing"}
    assert frozen(result) == set(SENSORS)


@pytest.mark.parametrize("sensor", SENSORS)
def test_one_sensor_freezes_and_comes_back(sensor):
    result = run(held(rounded(turning(swaying, 15, noise=1)), 6, 8, [sensor]))
    assert_sound(result, settled=14.5, tilt=math.radians(12))
    assert "ok" not in result.status[result.between(7.2, 8)]
    assert frozen(result) == {sensor}
    assert "repeated one reading for 1.9" in result.messages(sensor)
    assert {f.kind for f in result.all_faults()} <= {"frozen", "missing", "restart", "settling"}


def test_short_holds_are_bridged_and_do_not_hide_a_long_one():
    stream = turning(swaying, 9, noise=1)
    for start in np.arange(2, 8, 0.07):
        stream = held(stream, start, start + 0.025, ["gyro"])
    result = run(held(stream, 8.2, 8.245, ["gyro"]), gyro__max_rate=2.0)
    assert not result.misses().any()
    assert set(result.status[result.between(5, 8.2)]) == {"ok"}
    assert frozen(result) == {"gyro"}


def test_held_outputs_cost_little_with_a_limit_on_the_acceleration():
    stream = turning(swaying, 10, noise=1)
    for start in (5, 6.5, 8):
        stream = held(stream, start, start + 0.1)
    result = run(stream, gyro__max_acceleration=2.0)
    assert not result.misses().any()
    assert result.tilt_bound[result.between(5)].max() < math.radians(8)
    assert {fault.kind for fault in result.all_faults()} == {"frozen"}


def stop_and_go(t):
    return swaying(t) * (np.sin(t) > 0.3)


@pytest.mark.parametrize("motion", [rest, stop_and_go, during(3, 9, 0.5 * Z)])
@pytest.mark.parametrize("coarseness", [1, 2, 4, 16])
def test_a_coarse_sensor_is_not_frozen(motion, coarseness):
    stream = rounded(turning(motion, 16, noise=1, bias=[0.0005, 0, 0.001]), coarseness)
    assert not frozen(run(stream, max_tick_rate=2.0))


def test_a_coarse_sensor_that_vibrated_and_then_stands_is_not_frozen():
    rng = np.random.default_rng(0)
    stream = turning(lambda t: (t % 4 < 2) * 0.05 * rng.normal(size=(len(t), 3)), 16, noise=0.3)
    assert not frozen(run(rounded(stream), max_tick_rate=2.0))


def test_a_dead_band_is_not_frozen():
    stream = turning(lambda t: np.maximum(np.sin(t), 0) * Z, noise=1)
    result = run(changed(stream, "rate", lambda r: r if math.hypot(*r) > 0.01 else (0.0,) * 3))
    assert_sound(result)
    assert not result.estimator.counts


@pytest.mark.parametrize("motion", [rest, stop_and_go, during(5, 8, X + Z)])
def test_a_simulator_without_noise_is_not_frozen(motion):
    result = run(turning(motion))
    assert_sound(result)
    assert not result.estimator.counts


@pytest.mark.parametrize("share", [1 / 2, 1 / 4, 5 / 6])
def test_a_driver_that_publishes_faster_than_it_reads_is_not_frozen(share):
    stream = turning(lambda t: swaying(t) * (t > 2), 8, hz=200, noise=1)
    for k, s in enumerate(stream):
        last = stream[math.ceil(math.floor(k * share) / share - 1e-9)]
        stream[k] = s._replace(rate=last.rate, acceleration=last.acceleration, field=last.field)
    result = run(stream)
    assert_sound(result)
    assert not result.estimator.counts


def test_a_slow_field_that_is_repeated_with_every_sample_is_not_frozen():
    stream = turning(swaying, 8, hz=200, noise=1)
    result = run([s._replace(field=stream[k - k % 10].field) for k, s in enumerate(stream)])
    assert_sound(result)
    assert not result.estimator.counts


@pytest.mark.parametrize("peak", [4.33, math.radians(250), math.radians(500)])
@pytest.mark.parametrize("noise", [0.3, 5])
def test_passing_a_common_range_is_no_saturation(peak, noise):
    stream = turning(lambda t: peak * np.sin(t) * Z + 0.3 * np.sin(40 * t) * X, 9, 285, noise)
    assert "gyro.saturated" not in run(rounded(stream), max_tick_rate=2.0).estimator.counts


def test_vibration_about_a_common_range_is_no_saturation():
    rng = np.random.default_rng(0)
    stream = turning(lambda t: 4.33 * Z + 0.01 * rng.normal(size=(len(t), 3)), 20, 285)
    assert "gyro.saturated" not in run(rounded(stream), max_tick_rate=2.0).estimator.counts


@pytest.mark.parametrize("degrees", [250, 500, 1000])
def test_a_slow_approach_to_the_range_is_saturation_all_the_same(degrees):
    limit = math.radians(degrees)
    stream = turning(lambda t: 1.1 * limit * np.sin(t / 4) * Z, 7, hz=200, noise=1)
    result = run(changed(rounded(stream), "rate", lambda r: (r[0], r[1], min(r[2], limit))))
    assert not result.misses().any()
    assert f"saturated at {limit:.3g} rad/s" in result.messages("gyro")


def test_a_sensor_with_two_levels_of_noise_rests_for_long():
    """Motion has shown fine steps, and at rest one reading in eight repeats by chance."""
    rng, repeats = np.random.default_rng(0), Repeats(1e-6)
    noise = rng.choice([-0.002, 0.002], (200_000, 3))
    noise[:1000] += np.sin(np.arange(1000) / 50)[:, None]
    counts = [repeats.count(*reading, k >= 500) for k, reading in enumerate(noise.tolist())]
    assert not any(counts[2000:])
    assert [repeats.count(0.002, 0.002, 0.002, True) for _ in range(12)][-1] >= 11
