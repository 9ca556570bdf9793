"""Broken assumptions: magnets, lasting accelerations, a lying gyro, no magnetometer."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from runs import assert_sound, changed, run, samples, seconds
from scipy.spatial.transform import Rotation

STEEP = {"dip": math.radians(69), "field_strength": 44e-6}


def pushed(stream, name, push, start, end):
    """Add a vector that is fixed in the world."""
    return [
        s._replace(**{name: getattr(s, name) + Rotation.from_quat(s.truth).inv().apply(push)})
        if start <= seconds(s) < end
        else s
        for s in stream
    ]


def test_a_passing_magnet_is_refused_and_the_field_trusted_again():
    clean = samples(duration=30)
    result = run(pushed(clean, "field", [3e-5, 0, -2e-5], 12, 17))
    assert_sound(result, settled=23)
    assert set(result.status[result.between(12.7, 19)]) == {"degraded"}
    assert result.heading_bound[result.between(12.7, 19)].max() < np.radians(70)
    assert "magnet" in result.messages("mag")
    assert_allclose(result.tilt_bound, run(clean, use_mag=False).tilt_bound, atol=1e-7)


@pytest.mark.parametrize("motion", ["gentle", "fast", "tumble"])
@pytest.mark.parametrize("start", [0, 12])
def test_a_magnet_fixed_to_the_sensor(motion, start):
    stream = samples(duration=40, motion=motion, magnet=(2e-5, -1e-5, 1e-5), magnet_from=start)
    result = run(stream)
    assert not result.tilt_misses().any()
    # Until the sensor first turns, such a magnet cannot be told from the Earth's field.
    assert not result.misses()[result.between(10 if motion == "tumble" else 0)].any()
    assert np.mean(result.status[result.between(15)] == "degraded") > 0.9


@pytest.mark.parametrize("motion", ["rest", "gentle", "fast"])
@pytest.mark.parametrize("disturbance", [(3e-5, 0, 0), (-2e-5, 0, 0), (2e-5, 1e-5, -1e-5)])
def test_a_slowly_ramping_disturbance(motion, disturbance):
    options = {"disturbance": disturbance, "disturbance_from": 8, "disturbance_ramp": 30}
    result = run(samples(duration=45, imu_rate=50, motion=motion, **options, **STEEP))
    assert not result.misses().any()
    # The second changes the dip by 11 degrees, as two errors within the bound can.
    kept = disturbance == (-2e-5, 0, 0) and result.heading_bound[-1] > np.radians(60)
    assert result.status[-1] == "degraded" or kept


@pytest.mark.parametrize("motion", ["rest", "gentle"])
def test_a_ramp_that_keeps_strength_and_dip_is_found_if_it_outruns_the_gyro(motion):
    options = {"disturbance": (-2e-5, -1e-5, 0), "disturbance_from": 8, "disturbance_ramp": 30}
    result = run(samples(duration=45, imu_rate=50, motion=motion, **options, **STEEP))
    assert not result.misses().any()
    assert "gyro contradicts" in result.messages("mag")


def test_a_given_strength_and_dip_refuse_a_disturbance_that_was_always_there():
    stream = pushed(samples(duration=8, motion="rest"), "field", [4e-5, 0, 0], 0, 8)
    assert run(stream).misses().any()
    result = run(stream, mag__strength=48e-6, mag__dip_known=True, mag__dip=math.radians(60))
    assert not result.misses().any()
    assert result.status[-1] == "degraded"


def test_a_field_that_has_changed_for_good_is_learnt_anew():
    stream = pushed(samples(duration=40, motion="fast"), "field", [0, 0, -2e-5], 10, 40)
    assert run(stream).status[-1] == "degraded"
    assert_sound(run(stream, mag__relearn_time=15), settled=30)


def test_a_hard_push_refuses_the_accelerometer_for_a_while():
    result = run(pushed(samples(duration=30), "acceleration", [0, 0, -8], 10, 13))
    assert_sound(result, settled=20)
    assert set(result.status[result.between(11.5, 16)]) == {"degraded"}
    assert "lasting acceleration" in result.messages("accel")


def test_a_refusal_withdraws_the_accelerometer_s_word_from_the_hull_too():
    result = run(pushed(samples(motion="rest"), "acceleration", [2.5, 0, -3], 10, 20))
    refused = result.status == "degraded"
    assert refused.any()
    assert not result.misses()[refused].any()


def test_a_lasting_sideways_push_is_a_contradiction():
    result = run(pushed(samples(duration=40, motion="rest"), "acceleration", [4, 0, 0], 10, 16))
    assert "contradicts the gyro" in result.messages("accel")
    # The average leaves its cone a little before the set can prove it.
    assert not result.misses()[~result.between(11, 13)].any()
    assert result.status[-1] == "ok"


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 0, 1)])
def test_a_turn_that_the_gyro_invents_is_found_out_and_recovered_from(axis):
    stream = samples(duration=45, imu_rate=50, motion="rest", start=(0, 0, 0, 1))
    result = run(changed(stream, "rate", lambda rate: rate + 3 * np.array(axis), 10, 10.5))
    assert not result.misses()[~result.between(10, 12)].any()
    assert set(result.status[result.between(40)]) == {"ok"}
    assert "restart" in result.messages()


def test_a_gyro_that_keeps_lying_gets_no_second_guarantee():
    stream = samples(duration=90, imu_rate=50, motion="rest", start=(0, 0, 0, 1))
    result = run(changed(stream, "rate", lambda rate: rate + np.array([0.08, 0, 0]), 10))
    assert set(result.status[result.between(25)]) == {"initializing"}


@pytest.mark.parametrize("use_mag", [False, True])
def test_without_a_field_the_heading_is_relative_and_grows_to_pi(use_mag):
    options = {"corners": True, "gyro_bias": 0.01, "gyro_scale": 0.0195}
    stream = samples(duration=60, motion="fast", field_rate=None, **options)
    # With the gyro at its bounds, the average's bound must cover 2 s of that drift.
    result = run(stream, use_mag=use_mag, accel__angle_per_rate=0.04)
    result.align_at_start()
    assert not result.misses().any()
    assert set(result.heading_reference) == {"start"}
    assert set(result.status[result.between(8.1)]) == {"degraded" if use_mag else "ok"}
    assert result.tilt_bound[result.between(8.1)].max() < np.radians(30)
    assert result.heading_bound[result.between(5)][0] < 1
    assert result.heading_bound[-1] == math.pi


def test_the_relative_heading_holds_against_a_bias_about_the_vertical():
    stream = samples(duration=60, imu_rate=50, motion="rest", start=(0, 0, 0, 1), gyro_bias=0)
    result = run(changed(stream, "rate", lambda r: r + np.array([0, 0, 0.00999])), use_mag=False)
    assert_sound(result)
    assert result.heading_bound[-1] < 60 * (0.0135 + 0.0105)


def test_a_relative_heading_does_not_survive_lost_rotation():
    result = run([s for s in samples() if not 8 < seconds(s) < 9], use_mag=False)
    assert result.status[-1] == "ok"
    assert result.heading_bound[-1] == math.pi


def test_a_late_magnetometer_is_taken_up():
    result = run(changed(samples(), "field", lambda _: None, 0, 10))
    assert set(result.heading_reference[result.between(0, 10)]) == {"start"}
    assert set(result.heading_reference[result.between(10)]) == {"magnetic"}
    assert not result.misses()[result.between(10)].any()
    assert set(result.status[result.between(13.5)]) == {"ok"}
    assert result.heading_bound[-1] < np.radians(35)
