"""Each closed-form bound holds for sampled truths, most of them at the edge of their bounds."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.estimate import Bounds, error_angles, publish
from czdc_ros.attitude.evidence import cones
from czdc_ros.attitude.evidence import strips as on_quaternion
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import AXES, X_AXIS, Y_AXIS
from czdc_ros.attitude.streams._gyro_frame import Average, GyroFrame
from czdc_ros.attitude.streams.vectors import Mean
from czdc_ros.attitude.tracking import model
from czdc_ros.attitude.tracking.quadratic import _recentre
from czdc_ros.attitude.tracking.up_set import _FAN, _farthest

rngs = st.integers(0, 2**32 - 1).map(np.random.default_rng)
angles = st.sampled_from([1e-3, 0.05, 0.5, 2.0])


def direction(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def attitude(rng):
    return rot.normalize(rng.normal(size=4))


def on_edge(rng, region):
    return rot.multiply(rot.about(direction(rng), region.angle), region.centre)


def off_by(rng, vector, angle):
    return rot.rotate(rot.about(rot.normal(vector, direction(rng)), angle), vector)


def holds(strips, point):
    values = np.array(strips.rows).reshape(-1, 4) @ point
    return (strips.lower <= values).all() and (values <= strips.upper).all()


@pytest.mark.parametrize("in_world_axes", [False, True])
@given(rng=rngs, angle=angles, count=st.sampled_from([1, 6]), ball=st.sampled_from([0, 0.05]))
def test_the_forecast_holds_with_the_gyro_error_inside_the_product(
    in_world_axes, rng, angle, count, ball
):
    frame, noise, dt = GyroFrame(), 0.03, 0.2
    rates = rng.normal(size=(count, 3)) * rng.choice([0.1, 5])
    for rate in rates:
        frame.turn(round(dt * 1e9), *rate, noise, ball, 0)
    turn, region = (
        on_quaternion.Turn(*frame.take_turn()),
        on_quaternion.Region(attitude(rng), angle),
    )
    linear = model.Process(turn, region, in_world_axes).linearize()
    for _ in range(12):
        before = after = on_edge(rng, region)
        error = noise * rng.choice([-1, 1], 3)
        error += ball * error / np.linalg.norm(error)
        for rate in rates + error:
            after = rot.multiply(after, Rotation.from_rotvec(rate * dt).as_quat())
        assert linear.noise.contains(after - linear.matrix @ before)
        assert error_angles(after, rot.multiply(before, turn.rotation))[2] <= frame.drift


@given(rngs, angles)
def test_the_quadratic_measurement_and_the_norm_keep_the_truth(rng, angle):
    region, reference = on_quaternion.Region(attitude(rng), angle), tuple(2 * direction(rng))
    for _ in range(20):
        truth = on_edge(rng, region)
        readings = np.array(rot.unrotate(truth, reference)) + 0.01 * rng.choice([-1, 1], 3)
        assert holds(on_quaternion.component_strips(region, reference, AXES, readings, 0.01), truth)
        assert holds(model.norm_constraint(region), truth)


@given(rngs, angles)
def test_cone_strips_hold_for_any_heading_and_touch_the_cone(rng, angle):
    aligned, largest = attitude(rng), 0
    strips = on_quaternion.cone_strips(aligned, (X_AXIS, Y_AXIS), angle)
    for _ in range(50):
        tilt = rot.about(rot.normal((0, 0, 1), direction(rng)), angle)
        truth = rot.multiply(rot.multiply(rot.about((0, 0, 1), rng.uniform(-6, 6)), tilt), aligned)
        assert holds(strips, truth)
        largest = max(largest, *np.abs(np.array(strips.rows) @ truth))
    assert largest > 0.95 * strips.upper[0]


@given(rngs, st.sampled_from([0.4, 1.5, 2.77]))
def test_the_east_cone_holds_and_is_nearly_reached(rng, between):
    up = tuple(direction(rng))
    field, bound = off_by(rng, up, between), cones.east_angle(between, 0.1, 0.12)
    errors = [
        rot.angle(rot.normal(off_by(rng, field, 0.12), off_by(rng, up, 0.1)), rot.normal(field, up))
        for _ in range(400)
    ]
    assert 0.9 * bound < max(errors) <= bound
    assert cones.east_angle(0.2, 0.1, 0.12) == math.pi


@given(rngs, st.sampled_from([0.01, 0.25]))
def test_recentring_covers_every_corner(rng, size):
    centre, (low, high) = attitude(rng), np.sort(rng.uniform(-size, size, (2, 3)), axis=0)
    region, sizes = _recentre(centre, low, high)
    for pick in np.ndindex(2, 2, 2):
        corner = np.where(pick, high, low)
        truth = rot.multiply((*corner, math.sqrt(1 - corner @ corner)), centre)
        assert (np.abs(rot.divide(truth, region.centre)[:3]) <= sizes).all()
        assert error_angles(truth, region.centre)[2] <= region.angle


@given(rngs)
def test_the_farthest_point_of_a_polygon(rng):
    points = rng.normal(size=(5, 2)) + rng.normal(size=2)
    supports = (points @ np.vstack([_FAN, np.negative(_FAN)]).T).max(axis=0)
    assert 1 <= _farthest(supports.tolist()) / np.linalg.norm(points, axis=1).max() < 1.09


@given(rngs, angles, st.sampled_from([0.01, 0.7, 3.0]), st.sampled_from([None, 0, 80, 90, -90]))
def test_hull_euler_bounds_and_widening_cover_the_edge_of_the_bounds(rng, tilt, heading, pitch):
    centre = attitude(rng)
    if pitch is not None:
        centre = tuple(Rotation.from_euler("xyz", [179, pitch, -179], degrees=True).as_quat())
    for more in (0, 0.1):
        estimate = publish(0, "ok", Bounds(centre, tilt, heading).widened(more), "magnetic", ())
        low, high = np.array(estimate.rpy_bounds())
        again = Rotation.from_euler("xyz", estimate.rpy()).as_quat()
        assert error_angles(again, centre)[2] < 1e-7
        for _ in range(25):
            swing = rot.about(rot.normal((0, 0, 1), direction(rng)), tilt * (1 - 1e-9))
            twist = rot.about((0, 0, 1), heading * rng.choice([-1, 1, rng.uniform(-1, 1)]))
            error = rot.multiply(rot.about(direction(rng), more), rot.multiply(twist, swing))
            q = np.array(rot.multiply(error, centre))
            assert any(((estimate.lower <= p) & (p <= estimate.upper)).all() for p in (q, -q))
            assert estimate.distance_outside(q) == 0
            assert error_angles(q, centre)[2] <= estimate.angle_bound
            rpy = Rotation.from_quat(q).as_euler("xyz")
            assert ((rpy - low) % math.tau <= high - low).all()


@given(rngs, st.sampled_from([0.0, 1e-12, 1e-5, 1.0]))
def test_align_is_exact_also_for_opposite_vectors(rng, nudge):
    a = direction(rng)
    for b in (a + nudge * direction(rng), -a + nudge * direction(rng)):
        assert rot.angle(rot.rotate(rot.align(a, b), a), b) < 1e-13


def averaged(rates, vectors, lost_at=None):
    frame = GyroFrame()
    average = Average(frame, 4.0, 0.1)
    for k, (rate, vector) in enumerate(zip(rates, vectors, strict=True)):
        frame.turn(10**7, *rate, 0, 0, 0.3 if k == lost_at else 0)
        average.add(frame.time_ns, *vector)
    return Mean(*average.mean())


def test_the_average_is_triangular_in_the_gyro_s_frame():
    world = np.random.default_rng(0).normal(size=(1003, 3)) + np.array([0, 0, 9.81])
    body = Rotation.from_rotvec(np.outer(np.arange(1, 1004), [0.02, 0, 0])).inv().apply(world)
    mean = averaged([(2, 0, 0)] * 1003, body)
    expected = np.average(world[-401:], axis=0, weights=np.bartlett(401))
    assert_allclose(np.multiply(mean.direction, mean.norm), expected, atol=2e-3)
    assert_allclose((mean.rate, mean.filled, mean.lost_angle), (2, 1, 0))


@pytest.mark.parametrize("at", [210, 400, 590])
def test_lost_rotation_moves_the_average_by_no_more_than_stated(at):
    up = [(0, 0, 1) if k < at else (0, math.sin(0.3), math.cos(0.3)) for k in range(600)]
    mean = averaged([(0, 0, 0)] * 600, up, lost_at=at)
    assert mean.lost_angle - 0.02 < rot.angle(mean.direction, up[-1]) <= mean.lost_angle
