"""What a fault says is true, and doing what it says helps."""

import math
import re

import numpy as np
import pytest
from made_up import FIELD, UP, X, Y, Z, rest, swaying, turning
from runs import SECOND, assert_sound, changed, run, seconds, times, without
from scipy.spatial.transform import Rotation

from czdc_ros.cli.main import main
from czdc_ros.recordings import write_recording


def last_message(result, key):
    faults = [f for estimate in result.estimates for f in estimate.faults]
    return [f.message for f in faults if f"{f.sensor}.{f.kind}" == key][-1]


def has(result, kind):
    return np.array([any(f.kind == kind for f in e.faults) for e in result.estimates])


def gently(t):
    return 0.2 * swaying(t)


def in_a_bend(t):
    return 0.3 * Z + 0 * t


@pytest.mark.parametrize(
    ("motion", "size"),
    [(rest, 0.025), (rest, 0.04), (rest, 0.3), (gently, 0.08), (in_a_bend, 0.08)],
)
def test_a_large_bias_is_named_with_a_value_that_cures_it(motion, size):
    bias, known = size * np.array([0.6, -0.8, 0.0]), [0.01, 0.02, 0.0]
    stream = turning(motion, 24, hz=50, noise=1, bias=bias + known)
    result = run(stream, gyro__bias=known, max_tick_rate=10.0)
    named = has(result, "bias")
    assert named[result.between(10)].all()
    assert set(result.status[named]) == {"initializing"}
    value = re.search(r"\[(.*)\] rad/s.*set gyro\.bias to that", last_message(result, "gyro.bias"))
    value = [float(part) for part in value[1].split(",")]
    assert np.linalg.norm(value - bias - known) < 0.01
    cured = run(stream, gyro__bias=value, max_tick_rate=10.0)
    assert_sound(cured)
    assert not cured.estimator.counts


def test_a_bias_is_found_although_wide_turns_hide_it_from_the_mean_reading():
    stream = turning(swaying, 14, hz=50, noise=1, bias=[0.048, 0.064, 0.0])
    assert "[0.04" in last_message(run(stream, max_tick_rate=10.0), "gyro.bias")


def wildly(t):
    return np.cos(t * [5.0, 4.1, 3.3]) * [2.5, 2.5, 2.0]


def shaken(stream):
    """The hand also goes back and forth by 0.3 m."""
    rotations = Rotation.from_quat([sample.truth for sample in stream])
    t = np.array([sample.stamp_ns for sample in stream])[:, None] / SECOND
    added = rotations.inv().apply(np.sin(t * [3.0, 3.7, 0.0]) * [1.35, 2.05, 0.0])
    return [
        sample._replace(acceleration=tuple((sample.acceleration + more).tolist()))
        for sample, more in zip(stream, added, strict=True)
    ]


@pytest.mark.parametrize(("motion", "size"), [(wildly, 0.08), (gently, 0.04)])
def test_a_bias_is_named_in_a_moving_hand(motion, size):
    stream = shaken(turning(motion, 14, noise=1, bias=size * X))
    result = run(stream, max_tick_rate=10.0)
    assert has(result, "bias")[result.between(10)].all()
    value = re.search(r"\[(.*?),", last_message(result, "gyro.bias"))[1]
    assert float(value) == pytest.approx(size, abs=0.01)


def end_over_end(t):
    return 3 * np.sin(0.5 * t) * X


@pytest.mark.parametrize("motion", [wildly, end_over_end])
def test_a_scale_error_at_its_bound_is_not_taken_for_a_bias(motion):
    gain = np.array([1.0199, 0.9805, 1.0199])
    stream = changed(turning(motion, 25, noise=1), "rate", lambda r: gain * r)
    assert not has(run(stream, max_tick_rate=10.0), "bias").any()


def test_an_error_that_the_stated_cone_covers_is_not_taken_for_a_bias():
    stream = turning(wildly, 25, noise=1)
    stream = changed(stream, "rate", lambda r: r + 0.0195 * np.linalg.norm(r) * X)
    result = run(stream, accel__angle_per_rate=0.04, use_mag=False, max_tick_rate=10.0)
    assert_sound(result, tilt=0.3)
    assert not has(result, "bias").any()


@pytest.mark.parametrize("motion", [rest, gently, swaying, in_a_bend])
def test_a_bias_within_its_bound_is_no_fault(motion):
    result = run(turning(motion, 25, hz=50, noise=1, bias=0.0099 * X), max_tick_rate=10.0)
    assert_sound(result)
    assert not result.estimator.counts


def test_the_bound_returns_when_the_bias_has_gone():
    stream = changed(turning(rest, 50, hz=50, noise=1), "rate", lambda r: r + 0.08 * X, end=6)
    result = run(stream, max_tick_rate=10.0)
    assert has(result, "bias").any()
    assert_sound(result, settled=48)


def widest(result):
    return math.degrees(result.tilt_bound[result.between(4.5)].max())


def test_the_advice_for_two_lost_samples():
    stream = without(turning(swaying, 7, hz=50, noise=1), 5, 5.06)
    result = run(stream, gyro__max_rate=10.0)
    message = last_message(result, "gyro.gap")
    assert widest(result) > 25
    assert "gyro.max_interval" not in message
    assert "set gyro.max_acceleration" in message
    tolerance = float(re.search(r"gyro\.gap_tolerance to ([\d.]+)", message)[1])
    for remedy in ({"gyro__max_acceleration": 20.0}, {"gyro__gap_tolerance": tolerance}):
        cured = run(stream, **remedy)
        assert not cured.misses().any()
        assert widest(cured) < 7.5


def test_the_advice_for_a_long_gap():
    stream = without(turning(swaying, 7, noise=1), 5, 5.2)
    stated = {"gyro__max_acceleration": 100.0, "gyro__max_rate": 5.0}
    before = run(stream, **stated)
    assert "lower it or gyro.max_rate" in last_message(before, "gyro.gap")
    for remedy in ({"gyro__max_acceleration": 1.5}, {"gyro__max_rate": 1.3}):
        cured = run(stream, **{**stated, **remedy})
        assert not cured.misses().any()
        assert cured.tilt_bound[cured.between(5.1)][0] < before.tilt_bound[before.between(5.1)][0]


def test_the_advice_for_a_slow_sensor():
    stream = turning(gently, 10, hz=5, noise=1)
    assert "raise gyro.max_interval" in last_message(run(stream), "gyro.gap")
    assert_sound(run(stream, gyro__max_interval=0.25), settled=7)


def test_the_advice_for_a_sensor_that_has_slowed_down():
    fast, slow = (turning(swaying, 12, hz, noise=1) for hz in (100, 25))
    stream = fast[:200] + slow[50:]
    assert "set gyro.period" in last_message(run(stream), "gyro.loss")
    cured = run(stream, gyro__period=0.04)
    assert_sound(cured, settled=9, tilt=math.radians(9))


def test_the_advice_for_a_gyro_with_a_wider_range():
    stream = turning(lambda t: 40 * np.exp(-(((t - 5) / 0.3) ** 2)) * Z, 6, hz=400, noise=1)
    assert "gyro.saturation" in last_message(run(stream), "gyro.saturated")
    assert_sound(run(stream, gyro__saturation=69.0), tilt=math.radians(8))


def test_the_advice_for_stamps_that_stand_still():
    stream = [s._replace(stamp_ns=5 * SECOND) for s in turning(swaying, 6, noise=1)]
    assert "set constant_dt" in " ".join(f.message for f in run_to_end(stream).faults)
    latest = run_to_end(stream, constant_dt=0.01).latest()
    assert latest.status == "ok"
    assert latest.distance_outside(stream[-1].truth) == 0


def run_to_end(stream, **parameters):
    return run(stream, **parameters).estimator


def test_the_advice_for_a_missing_field():
    stream = changed(turning(swaying, 6, noise=1), "field", lambda _: None)
    assert "set use_mag to false" in last_message(run(stream), "mag.missing")
    cured = run(stream, use_mag=False)
    cured.align_at_start()
    assert_sound(cured)


def test_the_advice_for_a_slow_field():
    stream = turning(gently, 8, noise=1)
    stream = [s._replace(field=None) if k % 20 else s for k, s in enumerate(stream)]
    assert "mag.window; lengthen it" in last_message(run(stream, mag__window=0.1), "mag.slow")
    assert_sound(run(stream, mag__window=0.5))


@pytest.mark.parametrize("scale", [0.82, 1.0, 1.2])
def test_the_advice_for_an_acceleration_in_g(scale, tmp_path, capsys):
    stream = changed(turning(gently, 6, noise=1), "acceleration", times(scale / 9.81))
    assert "--accel-unit g" in last_message(run(stream), "accel.in_g")
    if scale == 1:
        write_recording(tmp_path / "g.csv", stream)
        assert main(["replay", str(tmp_path / "g.csv"), "--accel-unit", "g"]) == 0


def swelling_field():
    def swell(s):
        factor = 1 + 0.8 * np.clip(min(seconds(s) - 6, 14 - seconds(s)) / 3, 0, 1)
        return s._replace(field=times(factor)(s.field))

    return [swell(s) for s in turning(rest, 16, hz=50)]


def test_a_fault_gives_the_worst_value_of_its_span():
    assert "180% of the expected" in last_message(run(swelling_field()), "mag.strength")


def test_the_summary_gives_the_worst_value_of_all_spans(tmp_path, capsys):
    stream = without(without(without(swelling_field(), 1, 1.06), 4, 4.1), 15, 15.08)
    write_recording(tmp_path / "swell.csv", stream)
    main(["replay", str(tmp_path / "swell.csv"), "-p", "gyro.max_acceleration:=1.0"])
    summary = " ".join(capsys.readouterr().out.split())
    assert re.search(r"strength is 1(79|80)% of the expected", summary)
    assert "no gyro sample came for 0.1 s" in summary


def misled(stream, name, true, error):
    """Add an error, a function of time in the world's axes, to the acceleration or the field."""
    t = np.array([[seconds(s)] for s in stream])
    seen = Rotation.from_quat([s.truth for s in stream]).inv().apply(true + error(t))
    return [s._replace(**{name: tuple(v)}) for s, v in zip(stream, seen.tolist(), strict=True)]


def swinging_up(angle):
    """Up seems to lie to one side and then to the other, faster than the gyro may drift."""
    error = 9.81 * math.tan(angle) * Y
    return misled(turning(rest, 16, hz=50), "acceleration", UP, lambda t: np.sign(t - 7) * error)


SURE_GYRO = {"gyro__bias_bound": 1e-4, "gyro__noise_bound": 1e-4}


@pytest.mark.parametrize("share", [0.0, 0.4, 0.8, 0.98])
def test_cones_that_barely_overlap_raise_the_allowance_and_do_not_narrow_the_bound(share):
    stream = swinging_up(0.1 * share)
    stream = misled(stream, "field", FIELD, lambda t: np.sign(t - 7) * 3e-6 * share * X)
    result, calm = run(stream, **SURE_GYRO), run(swinging_up(0.0), **SURE_GYRO)
    assert not result.misses().any()
    assert share - 0.05 <= result.allowance_used.max() <= share + 1e-6
    assert has(result, "allowance").any() == (share > 0.7)
    assert result.tilt_bound.min() >= 0.1
    assert result.heading_bound.min() >= 0.95 * calm.heading_bound.min()
    for estimate in result.estimates[200::20]:
        for axis in (X, -X, Y, -Y, Z, -Z):
            q = Rotation.from_rotvec(0.0999 * axis) * Rotation.from_quat(estimate.orientation)
            assert ((estimate.lower <= q.as_quat()) & (q.as_quat() <= estimate.upper)).all()
            assert estimate.distance_outside(q.as_quat()) == 0


def test_the_budget_adds_up_to_the_cone():
    result = run(turning(lambda t: 2 * Z + 0 * t, 6, noise=1))
    assert not result.estimates[0].budget
    expected = {"accel.angle_bound": 0.1, "accel.angle_per_rate": 0.002, "lost samples": 0.0}
    assert result.estimates[-1].budget == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("motion", [rest, swaying])
@pytest.mark.parametrize("side", [X, np.cross(FIELD, X) / 50e-6, FIELD / 50e-6])
@pytest.mark.parametrize("phase", [0, 1.6])
def test_a_field_within_its_bound_is_kept(motion, side, phase):
    """Even where the first samples are at one end of the error's range."""
    error = 50e-6 * 0.1 * side
    stream = misled(
        turning(motion, 20, 50), "field", FIELD, lambda t: np.cos(t / 2 + phase) * error
    )
    result = run(stream, max_tick_rate=10.0)
    assert_sound(result)
    assert not result.estimator.counts
    assert result.heading_bound[result.between(5)].max() < math.radians(60)
