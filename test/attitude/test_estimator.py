"""The guarantee while every assumption holds."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from runs import SECOND, START, assert_sound, changed, run, samples, times
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator
from czdc_ros.errors import ConfigError, InputError
from czdc_ros.recordings import simulate_paper

AT_THE_GYRO_BOUNDS = {"corners": True, "gyro_bias": 0.01, "gyro_scale": 0.0195}


def euler(*angles):
    return tuple(Rotation.from_euler("xyz", angles, degrees=True).as_quat().tolist())


@pytest.mark.parametrize("motion", ["rest", "gentle", "fast", "tumble", "mixed"])
def test_any_motion_from_any_attitude(motion):
    result = run(samples(motion=motion, seed=len(motion), corners=True))
    assert_sound(result)
    assert np.median(result.heading_bound) < np.radians(35)
    assert_allclose(np.linalg.norm(result.orientation, axis=1), 1)
    assert (result.lower <= result.orientation).all()
    assert (result.orientation <= result.upper).all()


@pytest.mark.parametrize("seed", range(4))
def test_every_error_at_its_bound(seed):
    """With no averaging, vectors on the rim of their cones pin the truth to the set's edge."""
    rng = np.random.default_rng(seed)

    def onto_rim(vector):
        axis = np.cross(vector, rng.normal(size=3))
        turn = Rotation.from_rotvec(0.09999 * axis / np.linalg.norm(axis))
        return tuple(turn.apply(vector).tolist())

    stream = samples(duration=6, seed=seed, field_noise=0, **AT_THE_GYRO_BOUNDS)
    up = [Rotation.from_quat(s.truth).inv().apply([0, 0, 9.81]) for s in stream]
    stream = [s._replace(acceleration=a) for s, a in zip(stream, up, strict=True)]
    stream = changed(changed(stream, "acceleration", onto_rim), "field", onto_rim)
    result = run(
        stream,
        accel__window=0,
        accel__angle_per_rate=0,
        mag__window=0,
        mag__angle_bound=0.1,
        mag__angle_per_rate=0,
        mag__dip_tolerance=3,
        mag__heading_tolerance=7,
    )
    assert_sound(result, settled=3, tilt=0.101)
    # The cones barely overlap, and yet nothing is published that is tighter than one of them.
    assert result.tilt_bound.min() >= 0.1
    assert result.heading_bound.min() > 0.2
    assert (result.upper - result.lower).min(axis=0).max() > 0.1
    assert result.allowance_used.max() > 0.95
    assert "allowed error is in use" in result.messages("accel")
    for estimate in result.estimates[200::20]:
        tilted = Rotation.from_rotvec([0.099, 0, 0]) * Rotation.from_quat(estimate.orientation)
        assert estimate.distance_outside(tuple(tilted.as_quat())) == 0


@pytest.mark.parametrize("angles", [(0, 0, 0), (180, 0, 0), (90, 0, 30), (0, 90, 0), (0, -90, 170)])
def test_upside_down_on_its_side_and_at_gimbal_lock(angles):
    result = run(samples(duration=6, motion="rest", start=euler(*angles)))
    assert_sound(result)
    assert result.errors()[2][-1] < np.radians(2)


@pytest.mark.parametrize(
    ("overrides", "rpy"),
    [
        ({}, (0, 0, 0)),
        ({"world_frame": "nwu"}, (0, 0, -90)),
        ({"world_frame": "ned"}, (180, 0, 90)),
        ({"yaw_offset": math.radians(30)}, (0, 0, 30)),
        ({"declination": math.radians(10)}, (0, 0, -10)),
        ({"world_frame": "ned", "declination": math.radians(10)}, (180, 0, 100)),
    ],
)
def test_level_with_x_east_in_each_world_frame(overrides, rpy):
    result = run(samples(duration=8, still_at_start=5, start=euler(0, 0, 0)), **overrides)
    world = Rotation.from_quat(euler(*rpy))
    resting = Rotation.from_quat(result.orientation[result.between(4.5)][0])
    assert (resting * world.inv()).magnitude() < np.radians(2)
    result.truth = world * result.truth
    assert_sound(result)


@pytest.mark.parametrize("rate", [5, 10])
def test_a_steady_spin_with_the_gyro_s_scale_at_its_bound(rate):
    stream = []
    for s in samples(duration=8, motion="rest", start=euler(0, 0, 0), gyro_bias=0):
        truth = Rotation.from_rotvec([rate * (s.stamp_ns / SECOND - START), 0, 0])
        up, field = truth.inv().apply([s.acceleration, s.field])
        stream.append(
            s._replace(
                rate=(1.019 * rate, 0, 0), acceleration=up, field=field, truth=truth.as_quat()
            )
        )
    result = run(stream)
    assert not result.misses().any()
    assert result.tilt_bound[-1] < 0.1 * rate


def test_the_bounds_are_trivial_until_there_is_a_guarantee():
    first = run(samples(duration=1)).estimates[-1]
    assert (first.status, first.lower, first.upper) == ("initializing", (-1,) * 4, (1,) * 4)
    assert first.tilt_bound == first.heading_bound == first.angle_bound == math.pi


@pytest.mark.parametrize(("rate", "ticks"), [(20, 20), (50, 50), (200, 50), (286, 50), (1000, 50)])
def test_every_sample_is_a_tick_up_to_the_tick_rate(rate, ticks):
    result = run(samples(duration=6, imu_rate=rate, motion="fast"))
    assert abs(len(result.estimates) - 1 - 6 * ticks) <= 2
    assert not result.misses().any()


@pytest.mark.parametrize("factor", [1e4, 1e6, 1 / 48e-6])
def test_the_unit_of_the_field_does_not_matter(factor):
    stream = samples(duration=8)
    tesla, other = run(stream), run(changed(stream, "field", times(factor)))
    assert_allclose(other.orientation, tesla.orientation, atol=1e-9)
    # Rounding may break a tie in the reduction the other way.
    assert_allclose(other.heading_bound, tesla.heading_bound, atol=1e-4)


def test_hard_and_soft_iron_and_delay_are_undone():
    soft = np.array([[1.2, 0.1, 0], [0.1, 0.8, 0], [0, 0, 1]])
    stream = samples(
        motion="fast", hard_iron=(3e-5, -2e-5, 1e-5), soft_iron=tuple(soft.flat), field_delay=0.05
    )
    iron = {"mag_bias_x": 3e-5, "mag_bias_y": -2e-5, "mag_bias_z": 1e-5}
    result = run(stream, mag__soft_iron=list(np.linalg.inv(soft).flat), mag__delay=0.05, **iron)
    clean = run(samples(motion="fast"))
    assert_sound(result, tilt=1.001 * np.median(clean.tilt_bound[250:]))
    assert_allclose(result.heading_bound[250:], clean.heading_bound[250:], rtol=0.1)


def test_separate_vectors_give_the_same_bounds():
    stream, estimator = samples(duration=6), AttitudeEstimator()
    for s in stream:
        estimator.add_field(s.stamp_ns, s.field)
        estimator.add_acceleration(s.stamp_ns, s.acceleration)
        estimate = estimator.add_gyro(s.stamp_ns, s.rate)
    assert estimate == run(stream).estimates[-1]


def test_the_bias_is_estimated_and_a_promised_rest_tightens_the_heading():
    stream = samples(duration=30, still_at_start=5, field_rate=None, gyro_bias=0.009, gyro_scale=0)
    plain = run(stream, use_mag=False, gyro__scale_bound=0)
    promised = run(stream, use_mag=False, gyro__scale_bound=0, gyro__still_at_start=4.5)
    assert abs(np.linalg.norm(plain.estimator.gyro_bias) - 0.009) < 0.001
    promised.align_at_start()
    assert_sound(promised)
    assert promised.heading_bound[-1] < 0.8 * plain.heading_bound[-1]


def test_a_broken_promise_of_rest_is_named_and_not_used():
    result = run(samples(duration=8), gyro__still_at_start=2)
    assert_sound(result)
    assert "still_at_start" in result.messages("gyro")


def test_a_stated_stamp_error_widens_the_bounds_enough():
    stream = samples(duration=8, motion="fast")
    late = [s._replace(truth=ahead.truth) for s, ahead in zip(stream, stream[4:], strict=False)]
    assert run(late).misses().any()
    assert not run(late, gyro__delay_bound=0.05).misses().any()


def test_orders_change_while_running_and_nothing_else_does():
    estimator = AttitudeEstimator()
    small = estimator.config.updated(
        {"reduction.max_constraints": 2, "reduction.max_generators": 6}
    )
    for k, s in enumerate(samples(duration=8)):
        if k == 600:
            estimator.reconfigure(small)
        estimator.add_field(s.stamp_ns, s.field)
        estimate = estimator.add_imu(s.stamp_ns, s.rate, s.acceleration)
    assert estimate.distance_outside(s.truth) == 0
    assert estimate._states.n_generators <= 6 + 4 + 6
    with pytest.raises(ConfigError, match="use_mag cannot change"):
        estimator.reconfigure(AttitudeConfig(use_mag=False))


def test_between_ticks_and_the_monitor():
    estimator, stream = AttitudeEstimator(), samples(duration=6, imu_rate=200, motion="fast")
    for s in stream:
        if s.field:
            estimator.add_field(s.stamp_ns, s.field)
        estimator.add_imu(s.stamp_ns, s.rate, s.acceleration)
        latest = estimator.latest()
        assert latest.stamp_ns == s.stamp_ns
        assert latest.distance_outside(s.truth) == 0
    for s in stream[-100::7]:
        assert estimator.check(s.stamp_ns, s.truth) == 0
        tilted = Rotation.from_rotvec([0.5, 0, 0]) * Rotation.from_quat(s.truth)
        assert 0.3 < estimator.check(s.stamp_ns, tuple(tilted.as_quat())) < 0.45
    assert estimator.check(stream[-1].stamp_ns + 1, s.truth) is None
    assert estimator.check(START * SECOND, s.truth) is None


@pytest.mark.parametrize("backend", ["highs", "osqp"])
def test_other_backends_keep_the_guarantee(backend):
    stream = list(simulate_paper(0, 12))
    result = run(stream, "paper", lp_backend=backend)
    assert not result.misses().any()
    assert result.angle_bound[-1] < 1.5 * run(stream, "paper").angle_bound[-1]


def test_a_caller_s_mistake_is_named():
    with pytest.raises(InputError, match="integer of nanoseconds"):
        AttitudeEstimator().add_gyro(0.5, (0, 0, 0))
    with pytest.raises(InputError, match="rate must be three numbers"):
        AttitudeEstimator().add_gyro(0, (0, 0))
