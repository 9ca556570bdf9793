import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from random_sets import minimise, oracle_bounds, points, random_set, rngs

from czdc_ros.errors import DivergenceError, EmptySetError, InputError
from czdc_ros.sets import ConstrainedZonotope

NEAR = 1e-7  # the oracle's own accuracy
box = ConstrainedZonotope.from_bounds


def agrees_with_highs(z, rng):
    directions = rng.normal(size=(2, z.dimension))
    assert_allclose(z.bounds(directions), oracle_bounds(z, directions), atol=1e-6)


@pytest.mark.parametrize(("backend", "gap"), [("kernel", 1e-6), ("highs", 1e-6), ("osqp", 2e-2)])
@settings(max_examples=20)
@given(rng=rngs)
def test_hull_encloses_the_exact_one_on_every_backend(backend, gap, rng):
    z = random_set(rng)
    lower, upper = z.with_backend(backend).interval_hull()
    low, high = oracle_bounds(z, np.eye(z.dimension))
    assert (lower <= low + NEAR).all()
    assert (upper >= high - NEAR).all()
    assert_allclose([lower, upper], [low, high], atol=gap)


@given(rngs)
def test_affine_map(rng):
    z = random_set(rng)
    matrix, offset = rng.normal(size=(3, z.dimension)), rng.normal(size=3)
    image = z.affine_map(matrix, offset)
    assert all(image.contains(matrix @ x + offset, NEAR) for x in points(z, rng))
    assert_allclose(image.interval_hull(), np.array(oracle_bounds(z, matrix)) + offset, atol=1e-6)


@given(rngs)
def test_minkowski_sum_and_product(rng):
    a = random_set(rng)
    b = random_set(rng, a.dimension)
    total, product = a.minkowski_sum(b), a.cartesian_product(b)
    for x, y in zip(points(a, rng), points(b, rng), strict=True):
        assert total.contains(x + y, NEAR)
        assert product.contains(np.r_[x, y], NEAR)
    assert_allclose(total.interval_hull(), np.add(a.interval_hull(), b.interval_hull()), atol=1e-8)
    assert_allclose(product.interval_hull(), np.hstack([a.interval_hull(), b.interval_hull()]))
    agrees_with_highs(total, rng)
    agrees_with_highs(product, rng)


@given(rngs)
def test_generalized_intersection(rng):
    a, b = random_set(rng), random_set(rng, 2)
    matrix = rng.normal(size=(2, a.dimension))
    shared = points(a, rng)[-1]
    b = b.affine_map(np.eye(2), matrix @ shared - points(b, rng)[-1])
    both = a.intersect(b, matrix)
    assert both.contains(shared, NEAR)
    for x in points(both, rng):
        assert a.contains(x, NEAR)
        assert b.contains(matrix @ x, 10 * NEAR)
    agrees_with_highs(both, rng)


@given(rngs)
def test_strips_equal_an_intersection_and_only_cutting_ones_are_kept(rng):
    z = random_set(rng)
    matrix = rng.normal(size=(3, z.dimension))
    middle, radius = matrix @ points(z, rng)[-1], np.array([0.1, 0.5, 1e3])
    cut = z.intersect_strips(matrix, middle - radius, middle + radius)
    exact = z.intersect(box(middle - radius, middle + radius), matrix)
    assert_allclose(cut.interval_hull(), oracle_bounds(exact, np.eye(z.dimension)), atol=1e-6)
    assert cut.n_constraints <= z.n_constraints + 2


@given(rngs)
def test_parallelotope_touches_the_set_on_every_face(rng):
    z = random_set(rng)
    outer = z.parallelotope()
    assert (outer.n_generators, outer.n_constraints) == (z.dimension, 0)
    assert all(outer.contains(x, NEAR) for x in points(z, rng))
    faces = np.linalg.inv(outer.generators)
    faces /= np.linalg.norm(faces, axis=1, keepdims=True)
    assert_allclose(outer.bounds(faces), oracle_bounds(z, faces), atol=1e-6)


@given(rngs)
def test_parallelotope_of_a_flat_set_stays_flat(rng):
    z = random_set(rng, 3, flat=True)
    outer = z.parallelotope()
    assert all(outer.contains(x, NEAR) for x in points(z, rng))
    assert np.ptp(outer.bounds([[0.5, 0, -1]])) < 1e-6


@pytest.mark.parametrize("backend", ["kernel", "highs", "osqp"])
@settings(max_examples=20)
@given(rng=rngs)
def test_emptiness_agrees_with_highs(backend, rng):
    matrix = rng.normal(size=(4, 7))
    z = ConstrainedZonotope(np.ones((1, 7)), [0], matrix, rng.normal(size=4) * 2)
    assert z.with_backend(backend).is_empty() == (minimise(z, np.ones(1)) is None)


@given(rngs)
def test_membership_and_nearest_point_beyond_a_vertex(rng):
    z = random_set(rng)
    direction = rng.normal(size=z.dimension)
    vertex = minimise(z, direction)
    outside = vertex - 0.3 * direction / np.linalg.norm(direction)
    assert not z.contains(outside)
    assert z.contains(outside, 0.31)
    assert_allclose(z.nearest_point(outside), vertex, atol=2e-3)


def test_a_state_on_the_boundary_is_inside():
    start = ConstrainedZonotope(0.18 * np.eye(4), [0.1, 0.9, 0.1, 0.1])
    admissible = start.intersect(ConstrainedZonotope(np.eye(4), np.zeros(4)))
    assert admissible.interval_hull()[1][1] >= 1
    assert admissible.contains([0, 1, 0, 0])


def test_a_point_is_a_set():
    point = box([1, 2], [1, 2])
    assert point.contains([1, 2])
    assert not point.contains([1, 2.000001])
    assert point.reduce(0, 2).parallelotope().contains([1, 2])
    assert_allclose(point.nearest_point([5, 5]), [1, 2])


def test_an_empty_set_has_no_bounds():
    empty = box([0], [1]).intersect(box([2], [3]))
    with pytest.raises(EmptySetError):
        empty.interval_hull()
    with pytest.raises(EmptySetError):
        box([0, 0], [1, 1]).intersect_strips([[1, 1], [1, -1]], [1.9, 0.9], [2, 1])


def test_sets_survive_pickling_and_threads():
    rng = np.random.default_rng(1)
    z = random_set(rng, 4, 6)
    copy = pickle.loads(pickle.dumps(z.with_backend("highs")))
    with ThreadPoolExecutor(4) as pool:
        hulls = list(pool.map(lambda _: z.interval_hull(), range(200)))
    assert_allclose(hulls, [copy.interval_hull()] * 200, atol=1e-6)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda z: ConstrainedZonotope(np.eye(3), [0, 0]), r"shape \(2, any\), got \(3, 3\)"),
        (lambda z: ConstrainedZonotope([[np.nan]], [0]), "generators holds NaN"),
        (lambda z: ConstrainedZonotope([[1]], [0], [[1]]), "together"),
        (lambda z: box([1], [0]), "lower <= upper"),
        (lambda z: z.minkowski_sum(box([0], [1])), "dimension 2, got 1"),
        (lambda z: z.contains([0, np.inf]), "infinite"),
        (lambda z: z.reduce(3, 4), "at least max_constraints"),
        (lambda z: z.with_backend("glpk"), "kernel, highs, osqp"),
    ],
)
def test_bad_input_is_named(action, words):
    with pytest.raises(InputError, match=words):
        action(box([0, 0], [1, 1]))


def test_overflow_is_an_error_and_never_a_bound():
    with pytest.raises(DivergenceError):
        box([0], [1e100]).affine_map([[1e300]])


def test_a_strip_that_overflows_or_holds_nan_is_named():
    corner = box([-1, -1], [1, 1]).intersect_strips([[1, 1]], [1], [2])
    with pytest.raises(DivergenceError, match="a strip"):
        corner._cut(np.array([[np.nan, 1]]), np.zeros(1), np.ones(1), 0.02)
    with pytest.raises(InputError, match="an end of a strip is NaN"):
        corner._cut(np.ones((1, 2)), np.array([np.nan]), np.ones(1))


@pytest.mark.parametrize("backend", ["kernel", "highs", "osqp"])
@pytest.mark.parametrize(("entry", "level"), [(1, 1e40), (1e-300, 1e100)])
def test_a_constraint_far_out_of_reach_is_empty(backend, entry, level):
    z = ConstrainedZonotope(np.eye(2), [0, 0], [[entry, 0]], [level])
    assert z.with_backend(backend).is_empty()


@pytest.mark.parametrize("backend", ["kernel", "highs", "osqp"])
def test_no_generators_no_directions_and_no_strips(backend):
    point = ConstrainedZonotope(np.zeros((2, 0)), [1, 2], np.zeros((1, 0)), [0])
    point, nothing = point.with_backend(backend), np.zeros((0, 2))
    assert point.bounds(nothing)[0].shape == (0,)
    for same in (point.intersect_strips(nothing, [], []), point.reduce(0, 2, nothing)):
        assert_allclose(same.interval_hull(), [[1, 2], [1, 2]])


def test_a_set_cannot_be_used_before_it_is_initialised():
    z = ConstrainedZonotope.__new__(ConstrainedZonotope)
    for action in (z.is_empty, lambda: z.reduce(0, 0)):
        with pytest.raises(InputError, match="__init__"):
            action()
    z.__init__(np.ones((1, 50)), [0])
    assert_allclose(z.interval_hull(), [[-50], [50]])
