"""Containment in exact rational arithmetic, with no tolerance at all."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from exact_sets import exact
from hypothesis import given
from random_sets import random_set, rngs

from czdc_ros.sets import ConstrainedZonotope

KINDS = ["plain", "scaled rows", "scaled columns", "degenerate", "duplicated", "nearly empty"]


def hard_set(rng, kind):
    """Entries have 20 bits and scales are powers of two, so the known point is exactly inside."""
    g = 5
    matrix = rng.integers(-(2**20), 2**20, (2, g)) / 2**20
    factors = rng.integers(-8, 9, g) / 8
    generators, centre = rng.normal(size=(2, g)), rng.normal(size=2)
    if kind == "scaled rows":
        matrix *= 2.0 ** rng.integers(-30, 31, (2, 1))
        generators *= 10.0 ** rng.integers(-9, 10, (2, 1))
        centre *= 10.0 ** rng.integers(-9, 10, 2)
    elif kind == "scaled columns":
        matrix *= 2.0 ** rng.integers(-13, 14, g)
        generators *= 10.0 ** rng.integers(-9, 10, g)
    elif kind == "degenerate":
        matrix, factors = np.sign(matrix.round()), np.sign(factors)
        generators = generators.round()
    elif kind == "duplicated":
        matrix = np.vstack([matrix, matrix[0], matrix[0] + matrix[1]])
    elif kind == "nearly empty":
        factors = np.sign(matrix[0]) * (1 - rng.choice([0, 2.0**-30]))
    vector = matrix @ factors
    assert (exact(matrix) @ exact(factors) == exact(vector)).all()
    return ConstrainedZonotope(generators, centre, matrix, vector)


def solve(matrix, vector):
    """Return the only solution, or None."""
    table = np.column_stack([matrix, vector])
    columns = matrix.shape[1]
    for j in range(columns):
        usable = [i for i in range(j, len(table)) if table[i, j]]
        if not usable:
            return None
        table[[j, usable[0]]] = table[[usable[0], j]]
        table[j] /= table[j, j]
        for i in range(len(table)):
            if i != j:
                table[i] -= table[i, j] * table[j]
    return None if table[columns:, -1].any() else table[:columns, -1]


def vertices(z):
    """Every vertex of the set as it was given, exactly."""
    matrix, vector, g = exact(z.constraint_matrix), exact(z.constraint_vector), z.n_generators
    rank = np.linalg.matrix_rank(np.sign(z.constraint_matrix))
    found = []
    for free in (c for size in range(min(rank + 1, 2) + 1) for c in combinations(range(g), size)):
        fixed = [j for j in range(g) if j not in free]
        for signs in product([Fraction(-1), Fraction(1)], repeat=len(fixed)):
            values = solve(matrix[:, list(free)], vector - matrix[:, fixed] @ np.array(signs))
            if values is not None and all(abs(value) <= 1 for value in values):
                factors = np.empty(g, object)
                factors[fixed], factors[list(free)] = signs, values
                found.append(exact(z.centre) + exact(z.generators) @ factors)
    assert found
    return np.array(found)


def assert_encloses(z, exact_points, rng):
    directions = np.vstack([np.eye(z.dimension), rng.normal(size=(3, z.dimension))])
    lower, upper = z.bounds(directions)
    values = exact_points @ exact(directions).T
    assert (exact(lower) <= values.min(axis=0)).all()
    assert (exact(upper) >= values.max(axis=0)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_every_operation_encloses_the_exact_result(kind):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        z = hard_set(rng, kind)
        corners = vertices(z)
        assert not z.is_empty()
        matrix, offset = rng.normal(size=(2, 2)), rng.normal(size=2)
        assert_encloses(z, corners, rng)
        assert_encloses(
            z.affine_map(matrix, offset), corners @ exact(matrix).T + exact(offset), rng
        )
        assert_encloses(z.minkowski_sum(z), 2 * corners, rng)
        assert_encloses(z.intersect(z), corners, rng)
        assert_encloses(z.parallelotope(), corners, rng)
        for orders in ((2, 4), (1, 4), (1, 3), (0, 2)):
            assert_encloses(z.reduce(*orders), corners, rng)
            assert_encloses(z.reduce(*orders, np.eye(2)), corners, rng)
        # A strip one ulp wide through a vertex must keep that vertex.
        level = float(corners[0] @ exact(matrix[0]))
        ends = np.nextafter(level, [-np.inf, np.inf])
        assert_encloses(z.intersect_strips(matrix[:1], ends[:1], ends[1:]), corners[:1], rng)


def test_rounding_errors_are_enclosed_and_do_not_pile_up():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    z, point = ConstrainedZonotope.from_bounds([1, 0], [1, 0]), exact([1.0, 0.0])
    for _ in range(300):
        z, point = z.affine_map(turn).reduce(0, 12), exact(turn) @ point
    assert_encloses(z, point[None], np.random.default_rng(0))
    assert np.ptp(z.interval_hull(), axis=0).max() < 1e-7


@given(rngs)
def test_an_iteration_limit_widens_a_bound_and_never_breaks_it(rng):
    z = random_set(rng, 3, 6)
    lower, upper = z.interval_hull()
    widths = []
    for limit in (0, 1, 3):
        limited = z.with_backend("kernel")
        limited._iterations = limit
        low, high = limited.interval_hull()
        assert (low <= lower + 1e-12).all()
        assert (high >= upper - 1e-12).all()
        widths.append(sum(high - low))
    assert widths[0] > sum(upper - lower)


@given(rngs)
def test_a_lying_solver_cannot_break_a_bound(rng):
    z = random_set(rng, 2, 4)
    lower, upper = z.interval_hull()
    z._solver = lambda cost, matrix, vector: rng.normal(size=4) * rng.choice([1, 1e300, np.nan])
    low, high = z.interval_hull()
    assert (low <= lower + 1e-12).all()
    assert (high >= upper - 1e-12).all()
