"""Rotation that the samples do not show: loss, drops, coning and stamps that are off."""

import math
from itertools import pairwise

import numpy as np
import pytest
from made_up import FIELD, UP, X, Y, Z, as_samples, during, rest, swaying, turning
from runs import SECOND, assert_sound, changed, run, seconds, without
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.estimate import Bounds, publish

EXACT_GYRO = {"gyro__bias_bound": 1e-5, "gyro__noise_bound": 0.0, "gyro__scale_bound": 0.0}


def without_a_field(stream, **parameters):
    """The heading then sums up every error of the gyro."""
    result = run(stream, use_mag=False, **parameters)
    result.align_at_start()
    return result


@pytest.mark.parametrize("passes", [4, 7])
def test_lasting_loss_is_not_learnt_as_the_period(passes):
    stream = turning(during(12, 12 + (passes - 1) / 100, 8 * X), duration=13)
    lossy = [s for k, s in enumerate(stream) if k < 500 or (k - 1200) % passes == 0]
    result = run(lossy, gyro__max_rate=8.0)
    assert not result.misses().any()
    assert "ok" not in result.status[result.between(5.1)]
    assert "100 samples a second are lost" in result.messages("gyro")


def test_loss_from_the_start_is_seen_in_the_stamps():
    stream, rng = turning(during(6, 6.04, 9 * Y), duration=8), np.random.default_rng(0)
    lossy = [s for k, s in enumerate(stream) if k < 2 or k % 3 == 0 or rng.random() < 0.4]
    result = run(without(lossy, 6, 6.05), gyro__max_rate=9.0)
    assert not result.misses().any()
    assert result.status[result.between(6.01)][0] == "degraded"


def test_regular_loss_from_the_start_needs_the_period():
    stream = turning(during(6, 6.04, 0.9 * Y), duration=8)[::5]
    result = run(stream, gyro__period=0.01, gyro__max_rate=0.9)
    assert result.estimator.counts["gyro.gap"] >= len(stream) - 2
    assert not result.misses().any()


@pytest.mark.parametrize(("hz", "count"), [(20, 2), (50, 5), (200, 20)])
@pytest.mark.parametrize("jitter", [0.0, 0.045])
def test_constant_dt_sees_the_shortest_drop_that_is_assumed(hz, count, jitter):
    stream = turning(during(5, 5 + count / hz, 4 * X), duration=6, hz=hz)
    late = round(jitter * SECOND)  # until the drop, which then looks shorter
    stream = changed(stream, "stamp_ns", lambda stamp: stamp + late, end=5.001)
    result = run(without(stream, 5, 5 + (count + 1) / hz), constant_dt=1 / hz, gyro__max_rate=4.0)
    assert not result.misses().any()
    assert result.estimator.counts["gyro.gap"] == 1


def test_a_drop_of_unknown_length_in_a_steady_turn():
    stream = without(turning(lambda _: 3 * Z, duration=6), 5, 5.11)
    result = without_a_field(stream, constant_dt=0.01, gyro__max_acceleration=1.0, **EXACT_GYRO)
    assert not result.misses().any()


@pytest.mark.parametrize("holds", ["since_previous", "until_next"])
def test_the_rate_overshoots_the_next_sample_in_a_bridged_hole(holds):
    stream = turning(lambda t: during(5, 5.02, 9.9 * Z)(t) + (t > 5.025) * 5 * Z, duration=5.1)
    if holds == "until_next":
        stream = [s._replace(rate=after.rate) for s, after in pairwise(stream)]
    start = 5 - 0.01 * (holds == "until_next")
    result = without_a_field(without(stream, start, start + 0.03), gyro__holds=holds, **EXACT_GYRO)
    assert not result.misses().any()
    assert (result.errors()[1] / result.heading_bound).max() > 0.9


@pytest.mark.parametrize("size", [3, 5])
def test_a_sample_that_is_lost_within_each_burst(size):
    pattern = np.array([-1.0, 3.0, 1.0, -1.0, -1.0])[:size]
    stream = turning(lambda t: (t > 4.005) * pattern[(np.rint(100 * t).astype(int) - 1) % size] * Z)
    stream, rest_of_it = stream[:391], stream[391:700]
    for k, s in enumerate(rest_of_it[: len(rest_of_it) // 15 * 15]):
        last = rest_of_it[k - k % size + size - 1]
        if k % size != 1:
            stream.append(s._replace(stamp_ns=last.stamp_ns, truth=last.truth))
    assert not without_a_field(stream, **EXACT_GYRO).misses().any()


@pytest.mark.parametrize("heading", [3.0, 3.13])
def test_a_widened_hull_near_half_a_turn_holds_one_of_the_two_signs(heading):
    centre = tuple(Rotation.from_rotvec([0.3, -0.2, 1.0]).as_quat())
    before = publish(0, "ok", Bounds(centre, 0.1, heading), "start", ())
    wide = Bounds(centre, 0.1, heading, before.lower, before.upper).widened(0.6)
    after = publish(0, "ok", wide, "start", ())
    for turn in np.linspace(-heading - 0.6, heading + 0.6, 41):
        q = (Rotation.from_rotvec(turn * Z) * Rotation.from_quat(centre)).as_quat()
        assert any(((after.lower <= p) & (p <= after.upper)).all() for p in (q, -q))


def coning(hz, angle, frequency):
    """The exact mean rates of a body whose z axis sweeps a cone."""
    t = np.arange(8 * hz) / hz
    now, before = (2 * np.pi * frequency * (t - lag) for lag in (0, 1 / hz))
    truth = Rotation.from_rotvec(angle * np.c_[np.cos(now), np.sin(now), 0 * t])
    across = (
        math.sin(angle) * hz * np.c_[np.cos(now) - np.cos(before), np.sin(now) - np.sin(before)]
    )
    rates = np.c_[across, np.full(len(t), 2 * np.pi * frequency * (math.cos(angle) - 1))]
    return as_samples(t, truth, rates, truth.inv().apply(UP), truth.inv().apply(FIELD))


@pytest.mark.parametrize(("hz", "angle", "frequency"), [(25, 0.1, 4), (100, 0.05, 12)])
def test_coning_that_the_samples_show(hz, angle, frequency):
    stream = coning(hz, angle, frequency)
    assert not without_a_field(stream, accel__window=0.0, **EXACT_GYRO).misses().any()
    unaware = without_a_field(
        stream, accel__window=0.0, gyro__piecewise_constant=True, **EXACT_GYRO
    )
    assert unaware.misses().any()


def test_coning_at_the_sample_rate_is_hidden_and_needs_its_bound():
    stream, hidden = coning(50, 0.02, 50), math.pi * 50 * 0.02**2
    assert without_a_field(stream).misses().any()
    result = without_a_field(stream, gyro__coning_bound=hidden, accel__window=0.0, **EXACT_GYRO)
    assert not result.misses().any()
    assert result.errors()[1][-1] > 0.9 * result.heading_bound[-1]


def test_stamps_that_err_in_step_with_the_motion():
    stream = turning(lambda t: 2 * np.sin(6 * np.pi * t) * Z, duration=8, hz=100)
    moved = []
    for s, after in pairwise(stream):
        late = 0.002 * (after.rate[2] > s.rate[2] and seconds(s) > 0.5)
        truth = Rotation.from_quat(s.truth) * Rotation.from_rotvec(late * np.array(after.rate))
        moved.append(s._replace(stamp_ns=s.stamp_ns + round(late * SECOND), truth=truth.as_quat()))
    stated = {"gyro__delay_bound": 0.002, "gyro__piecewise_constant": True, **EXACT_GYRO}
    assert not without_a_field(moved, **stated).misses()[10:].any()
    assert without_a_field(moved, gyro__delay_varies=False, **stated).misses()[50:].any()


@pytest.mark.parametrize(("hz", "gap"), [(50, 0.3), (250, 0.161), (250, 0.03), (1000, 2.0)])
def test_a_gap_after_the_first_sample_is_no_other_fault(hz, gap):
    result = run(without(turning(swaying, 6.5 + gap, hz, noise=1), 0, gap), gyro__max_rate=2.0)
    assert_sound(result, settled=6 + gap)
    assert set(result.estimator.counts) <= {"gyro.gap", "gyro.restart", "mag.settling"}


@pytest.mark.parametrize("hz", [8000, 12_800, 32_000])
@pytest.mark.parametrize("resolution", [1, 1000])
def test_a_very_fast_imu(hz, resolution):
    stream = turning(swaying, 0.6, hz, noise=1)
    stream = changed(stream, "stamp_ns", lambda stamp: stamp // resolution * resolution)
    short = {"accel__window": 0.2, "mag__window": 0.1, "recovery_time": 0.05}
    result = run(stream, **short)
    assert_sound(result, settled=0.5)
    assert set(result.estimator.counts) <= {"mag.settling"}


def test_jitter_is_not_taken_for_loss():
    rng = np.random.default_rng(0)
    stream = changed(turning(rest, 20), "stamp_ns", lambda t: t + int(rng.integers(6_000_000)))
    result = run(stream)
    assert_sound(result)
    assert not result.estimator.counts
