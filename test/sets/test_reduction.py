import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from random_sets import oracle_bounds, points, random_set, rngs

from czdc_ros.sets import ConstrainedZonotope


def volume(z):
    lower, upper = z.interval_hull()
    return np.prod(upper - lower)


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("spare", [False, True])
@given(rng=rngs)
def test_reduction_is_an_outer_bound_of_the_orders_asked(flat, spare, rng):
    z = random_set(rng, flat=flat)
    constraints = int(rng.integers(0, z.n_constraints + 1))
    generators = z.dimension + constraints + int(rng.integers(0, 4))
    reduced = z.reduce(constraints, generators, np.eye(z.dimension) if spare else None)
    assert reduced.n_constraints <= constraints
    assert reduced.n_generators <= generators
    assert all(reduced.contains(x, 1e-7) for x in points(z, rng))
    directions = rng.normal(size=(1, z.dimension))
    assert_allclose(reduced.bounds(directions), oracle_bounds(reduced, directions), atol=1e-6)
    if flat and z.dimension == 2:
        assert np.ptp(reduced.bounds([[0.5, -1]])) < 1e-8


@pytest.mark.parametrize("spare", [None, np.eye(2)])
def test_a_redundant_constraint_goes_for_free(spare):
    corner = ConstrainedZonotope(np.eye(2), [0, 0]).intersect_strips([[1, 1]], [1], [2])
    loose = corner.intersect(ConstrainedZonotope([[50]], [0]), [[1, -3]])
    directions = np.random.default_rng(0).normal(size=(9, 2))
    assert_allclose(
        loose.reduce(1, 3, spare).bounds(directions), corner.bounds(directions), 0, 1e-9
    )


def test_method_4_merges_parallel_generators_exactly():
    z = ConstrainedZonotope([[1, 2, 0.5, 1, -0.1], [1, 2, -0.5, -1, -0.1]], [0, 0])
    assert_allclose(np.abs(np.linalg.det(z.reduce(0, 2).generators)), 2 * 3.1 * 1.5)


def test_sparing_the_axes_keeps_a_smaller_hull_than_the_hausdorff_estimate():
    rng = np.random.default_rng(0)
    sets = [random_set(rng, 3, 8, 16) for _ in range(30)]
    ratios = [volume(z.reduce(4, 16, np.eye(3))) / volume(z.reduce(4, 16)) for z in sets]
    assert np.mean(np.log(ratios)) < 0


def test_generators_of_negligible_cost_are_merged_below_the_order():
    z = ConstrainedZonotope([[1, 0, 0.5, 1e-3], [0, 1, 0.5, -1e-3]], [0, 0])
    merged = z._reduce(0, 10, False, 1e-4)
    assert merged.n_generators == 3
    assert merged.contains([1.501, -0.501])
    assert z.reduce(0, 10).n_generators == 4
