"""Streams as drivers really send them."""

import math

import numpy as np
import pytest
from runs import SECOND, assert_sound, changed, run, samples, seconds, times
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeEstimator

BAD = [(math.nan, 0.0, 1.0), (math.inf, 1.0, 1.0), (1e296,) * 3, (0.0,) * 3]


@pytest.mark.parametrize("bad", BAD)
@pytest.mark.parametrize(("name", "sensor"), [("field", "mag"), ("acceleration", "accel")])
@pytest.mark.parametrize("every", [2, 10**6])
def test_a_bad_vector_is_skipped_and_counted(bad, name, sensor, every):
    stream = samples(duration=7)
    spoilt = range(601 % every, len(stream), every)
    for k in spoilt:
        stream[k] = stream[k]._replace(**{name: bad})
    result = run(stream)
    assert_sound(result)
    assert result.estimator.counts == {f"{sensor}.invalid": len(spoilt)}


@pytest.mark.parametrize("bad", [*BAD[:3], (34.9, 0.0, 0.0)])
def test_a_bad_gyro_sample_widens_the_set_by_the_maximum_rate(bad):
    stream = samples(motion="fast")
    stream[800] = stream[800]._replace(rate=bad)
    result = run(stream)
    assert_sound(result, settled=12.1)
    assert result.status[result.between(8)][0] == "degraded"
    assert result.tilt_bound[result.between(8)][0] > 40 * 0.01


def test_clipping_at_a_common_range_is_noticed():
    limit = math.radians(250)
    result = run(changed(samples(motion="fast"), "rate", lambda r: np.clip(r, -limit, limit)))
    assert not result.misses().any()
    assert "saturated" in result.messages("gyro")


@pytest.mark.parametrize("gap", [0.015, 0.03, 0.05, 5.0])
def test_a_gap_in_a_turn(gap):
    stream = samples(duration=25, imu_rate=200, motion="fast")
    result = run([s for s in stream if not 8 < seconds(s) < 8 + gap])
    assert_sound(result, settled=8 + gap + 6.1)
    assert ("no gyro sample came" in result.messages("gyro")) == (gap > 0.025)


def test_a_gap_of_years_restarts():
    years = 3 * 365 * 86400 * SECOND
    later = [s._replace(stamp_ns=s.stamp_ns + years) for s in samples(duration=8, seed=1)]
    result = run(samples(duration=8) + later)
    assert not result.misses().any()
    assert (result.status[401], result.status[-1]) == ("initializing", "ok")


def test_a_looping_bag_restarts():
    result = run(samples(duration=8) * 2)
    assert not result.misses().any()
    assert list(result.status[[400, 401, -1]]) == ["ok", "initializing", "ok"]
    assert "jumped back" in result.messages("clock")


@pytest.mark.parametrize("constant_dt", [0, 0.01])
def test_zero_stamps_fall_back_on_the_receive_time(constant_dt):
    result = run([s._replace(stamp_ns=0) for s in samples(duration=8)], constant_dt=constant_dt)
    assert_sound(result)
    assert "receive time" in result.messages("clock")
    assert ("constant_dt" in result.messages("clock")) == (not constant_dt)


def test_zero_stamps_on_the_field_alone():
    stream = samples(duration=8, start_time=0)
    shifted = [s._replace(stamp_ns=s.stamp_ns + 50 * SECOND) for s in stream]
    estimator = AttitudeEstimator()
    for s in shifted:
        estimator.add_field(0, s.field, s.received_ns)
        estimate = estimator.add_imu(s.stamp_ns, s.rate, s.acceleration, s.received_ns)
    assert estimate.status == "ok"
    assert estimate.distance_outside(s.truth) == 0


def test_constant_dt_overrides_jittery_stamps():
    rng = np.random.default_rng(0)
    stream = samples(duration=8, motion="fast", field_rate=None, gyro_scale=0)
    jittery = [s._replace(stamp_ns=s.stamp_ns + int(rng.integers(30_000_000))) for s in stream]
    result = run(jittery, constant_dt=0.01, use_mag=False)
    result.align_at_start()
    assert_sound(result)


def in_bursts(stream, size, spacing=0):
    return [
        s._replace(
            stamp_ns=stream[k - k % size + size - 1].stamp_ns - (size - 1 - k % size) * spacing
        )
        for k, s in enumerate(stream)
    ]


@pytest.mark.parametrize("size", [2, 4, 10])
@pytest.mark.parametrize("spacing", [0, 20_000, 1_000_000])
def test_bursts_lose_no_rotation(size, spacing):
    """Without vectors after the first seconds, a lost sample would show in the centre."""
    exact = {"gyro_bias": 0, "gyro_scale": 0, "gyro_noise": 0}
    stream = samples(duration=11, imu_rate=200, motion="fast", **exact)[1:]
    bursts = in_bursts(stream, size, spacing)
    blind = changed(changed(bursts, "field", lambda _: None, 8), "acceleration", lambda _: None, 8)
    result = run(blind)
    assert not result.misses().any()
    assert np.ptp(result.errors()[2][result.between(8.2)]) < np.radians(1)
    assert np.median(result.tilt_bound[result.between(6, 8)]) < 0.15 + size * 0.03


def test_a_burst_may_carry_the_stamp_of_its_first_sample():
    stream = samples(duration=12, imu_rate=200, motion="fast")
    first = [stream[k - k % 10] for k in range(len(stream))]
    early = [
        s._replace(stamp_ns=f.stamp_ns, truth=f.truth) for s, f in zip(stream, first, strict=True)
    ]
    result = run(early)
    assert not result.misses().any()
    assert np.median(result.tilt_bound[result.between(6)]) < 0.45


def test_a_gap_between_bursts_is_seen():
    bursts = in_bursts(samples(duration=12, imu_rate=200, motion="fast")[1:], 10)
    result = run([s for s in bursts if not 8.001 < seconds(s) < 8.201])
    assert not result.misses().any()
    assert result.estimator.counts["gyro.gap"] == 1


def test_a_stall_that_delivers_every_sample_is_no_gap():
    stream = samples(duration=8, imu_rate=200)
    stream[1200:1210] = in_bursts(stream[1200:1210], 10)
    result = run(stream)
    assert_sound(result)
    assert result.estimator.counts == {"clock.bursts": 1}


def test_a_gap_does_not_make_a_fast_gyro_look_like_one_burst():
    stream = samples(duration=7, imu_rate=1000)
    result = run([s for s in stream if not 5 < seconds(s) < 5.1], gyro__max_rate=3)
    assert not result.misses().any()
    assert result.estimator.counts["gyro.gap"] == 1
    assert not result.messages("clock")


def test_frozen_stamps_end_the_guarantee_and_are_named():
    stream = samples(duration=10)
    result = run([s._replace(stamp_ns=min(s.stamp_ns, stream[600].stamp_ns)) for s in stream])
    assert result.estimator.latest().status == "initializing"
    assert "do not advance" in result.messages("clock")


def test_the_latest_estimate_covers_samples_that_are_held_back():
    estimator = AttitudeEstimator()
    stream = samples(duration=8, imu_rate=200, motion="fast")
    for s in stream:
        if not 6 < seconds(s) < 7:
            estimator.add_imu(s.stamp_ns, s.rate, s.acceleration)
            assert estimator.latest().stamp_ns == s.stamp_ns
            assert estimator.latest().distance_outside(s.truth, tilt_only=True) == 0


def test_a_window_shorter_than_the_period_is_named():
    assert "mag.window" in run(samples(duration=2, field_rate=10), mag__window=0.05).messages()


def test_slight_disorder_loses_no_rotation():
    stream = samples(motion="fast", gyro_scale=0)
    for k in range(100, len(stream) - 1, 7):
        stream[k], stream[k + 1] = stream[k + 1], stream[k]
    result = run(stream)
    assert_sound(result, settled=6)
    assert np.median(result.errors()[2]) < np.radians(2)
    assert "out of order" in result.messages("clock")


def test_a_small_step_back_of_the_clock_is_covered():
    stream = samples(duration=25, motion="fast", gyro_scale=0)
    stepped = changed(stream, "stamp_ns", lambda stamp: stamp - 60_000_001, 8)
    assert_sound(run(stepped), settled=20)


@pytest.mark.parametrize(("shift", "side"), [(-12, "behind"), (12, "ahead of")])
def test_a_field_on_another_clock_is_never_used(shift, side):
    result = run(samples(), field_shift=shift * SECOND)
    assert not result.misses().any()
    assert set(result.status[result.between(5)]) == {"degraded"}
    assert set(result.heading_bound) == {math.pi}
    assert np.median(result.tilt_bound) < np.radians(7)
    assert f"12 s {side} the gyro's" in result.messages("mag")


def test_a_slow_field():
    usual = np.median(run(samples(motion="fast")).tilt_bound[250:])
    for rate in (10, 2):
        assert_sound(run(samples(field_rate=rate, motion="fast")), tilt=usual * 1.001)


@pytest.mark.parametrize(("name", "sensor"), [("field", "mag"), ("acceleration", "accel")])
def test_an_outage_during_a_turn(name, sensor):
    result = run(changed(samples(duration=25, motion="fast"), name, lambda _: None, 8, 13))
    assert_sound(result, settled=17.5)
    assert set(result.status[result.between(9.2, 13)]) == {"degraded"}
    assert "no usable" in result.messages(sensor)
    assert (
        result.heading_bound[result.between(12.9)][0] > result.heading_bound[result.between(8)][0]
    )


def without_gravity(stream, start=0):
    return [
        s._replace(
            acceleration=s.acceleration - Rotation.from_quat(s.truth).inv().apply([0, 0, 9.81])
        )
        if seconds(s) >= start
        else s
        for s in stream
    ]


@pytest.mark.parametrize("motion", ["rest", "gentle", "fast"])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (without_gravity, "removed gravity"),
        (lambda stream: changed(stream, "acceleration", times(1 / 9.81)), "in g"),
        (lambda stream: changed(stream, "rate", times(180 / math.pi)), "deg/s"),
    ],
)
def test_wrong_units_give_no_guarantee_and_a_cause(motion, spoil, words):
    result = run(spoil(samples(motion=motion, duration=30)))
    assert set(result.status) == {"initializing"}
    assert words in result.messages()


def test_a_gap_does_not_hide_that_gravity_is_removed():
    stream = without_gravity(samples(duration=12, imu_rate=200))
    result = run([s for s in stream if not 6 < seconds(s) < 6.03])
    assert set(result.status) == {"initializing"}


def test_gravity_removed_while_running():
    result = run(without_gravity(samples(), 8))
    assert not result.misses().any()
    assert result.status[-1] == "degraded"
    assert "removed gravity" in result.messages("accel")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("swap", [lambda f: (f[1], f[0], -f[2]), lambda f: (f[0], f[1], -f[2])])
def test_swapped_field_axes(seed, swap):
    result = run(changed(samples(seed=seed, motion="tumble", duration=40), "field", swap))
    assert not result.tilt_misses().any()
    assert not result.misses()[result.between(10)].any()
    assert "axes swapped" in result.messages("mag")


def test_swapped_field_axes_stay_refused_after_the_turn_that_showed_them():
    """A level robot turns by 90 degrees and parks."""
    stream = []
    for s in samples(duration=45, imu_rate=50, motion="rest", start=(0, 0, 0, 1)):
        turn = Rotation.from_rotvec([0, 0, 0.8 * np.clip(seconds(s) - 8, 0, 2)])
        rate = (0, 0, 0.8 * (8.01 < seconds(s) < 10.01))
        x, y, z = turn.inv().apply(s.field)
        stream.append(s._replace(rate=rate, field=(y, x, z), truth=turn.as_quat()))
    result = run(stream)
    assert not result.misses()[result.between(10)].any()
    assert result.status[-1] == "degraded"


def test_a_field_that_keeps_turning_wrongly_is_not_trusted_after_a_restart():
    stream = samples(duration=30, imu_rate=50, motion="rest", start=(0, 0, 0, 1))
    result = run(changed(stream, "rate", lambda rate: (rate[0], rate[1], 2.0), 6))
    assert not result.misses()[result.between(7)].any()
    assert set(result.status[result.between(7)]) == {"degraded"}
