"""Each operation's own margin, by exact membership in the rows that it returns.

Going through `bounds` would let the certificate's margin hide a missing one.
"""

import numpy as np
import pytest
from exact_sets import exact, extremes, holds, lowest

from czdc_ros.errors import DivergenceError, EmptySetError
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.sets import solvers as _solvers

box = ConstrainedZonotope.from_bounds
KINDS = ["plain", "slack", "scaled", "off centre", "cut deep", "nearly parallel", "flat"]


def awkward_set(rng, kind, m=2, g=5):
    """A set in the plane that has a point; entries use all their bits, so sums round."""
    matrix, factors = rng.normal(size=(2 + m, g)), rng.uniform(-0.9, 0.9, g)
    centre, slack = rng.normal(size=2), np.zeros(2 + m)
    if kind == "slack":
        slack = 10.0 ** rng.integers(-12, 1, 2 + m)
    elif kind == "scaled":
        matrix *= 10.0 ** rng.integers(-9, 10, (2 + m, 1)) * 10.0 ** rng.integers(-4, 5, g)
    elif kind == "off centre":
        centre *= 1e9
    elif kind == "cut deep" and m:
        factors = np.sign(matrix[2]) * (1 - 1e-6)
    elif kind == "nearly parallel" and m:
        matrix[-1] = matrix[2] * 0.7 + 1e-9 * matrix[-1]
    elif kind == "flat":
        matrix[1] = matrix[0] * 0.7 + 3e-14 * matrix[1]
        centre *= 0
    return ConstrainedZonotope._from_rows(2, matrix, np.r_[centre, -matrix[2:] @ factors], slack)


def outline(z, rng):
    return extremes(z, np.vstack([np.eye(z.dimension), rng.normal(size=(1, z.dimension))]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_each_result_holds_the_exact_points(kind, seed):
    rng = np.random.default_rng(seed)
    z = awkward_set(rng, kind)
    points = outline(z, rng)
    matrix, shift = rng.normal(size=(2, 2)), rng.normal(size=2) * 1e3**seed
    image = z.affine_map(matrix, shift)
    assert all(holds(image, exact(matrix) @ x + exact(shift)) for x in extremes(z, matrix))
    double = z.minkowski_sum(z)
    assert holds(double, 2 * points[0])
    for outer in (z.parallelotope(), z.reduce(1, 4), z.reduce(1, 3, np.eye(2)), z.reduce(0, 9)):
        assert all(holds(outer, x) for x in points)
    lower, upper = z.bounds(matrix)
    for row, low, high in zip(matrix, lower, upper, strict=True):
        least, most = (exact(row) @ x for x in extremes(z, [row]))
        assert low <= least <= most <= high
        end = np.nextafter(float(least), np.inf)
        assert holds(z.intersect_strips([row], [-np.inf], [end]), lowest(z, row))


@pytest.mark.parametrize("kind", KINDS)
def test_fewer_generators_hold_every_corner(kind):
    rng = np.random.default_rng(0)
    for _ in range(4):
        z = awkward_set(rng, kind, m=0)
        outer = z.reduce(0, 2)
        normals = np.vstack([outer.generators.T @ [[0, 1], [-1, 0]], [0.7, -1]])
        assert all(holds(outer, x) for x in extremes(z, normals))


def test_a_box_holds_its_own_corners():
    for lower, upper in np.sort(np.random.default_rng(0).normal(size=(20, 2)) * [1, 1e-3]):
        assert all(holds(box([lower], [upper]), exact([end])) for end in (lower, upper))


def test_the_ends_of_an_interval_never_shrink_a_set():
    swapped = box([-1], [1])._map(np.eye(1), np.array([0.5]), np.array([-0.5]))
    assert holds(swapped, exact([1.5]))


@pytest.mark.parametrize("spare", [None, np.eye(1)])
def test_a_lossless_elimination_keeps_both_ends_of_a_distant_set(spare):
    rng = np.random.default_rng(0)
    for _ in range(30):
        generators = rng.normal(size=(1, 2)) * [rng.integers(2), 1]
        constraint = [[rng.uniform(0.1, 0.5), 1]]
        z = ConstrainedZonotope(generators, [1e9], constraint, [rng.uniform(-0.4, 0.4)])
        assert all(holds(z.reduce(0, 9, spare), x) for x in extremes(z, np.eye(1)))


def test_rescaling_alone_keeps_both_ends_of_a_distant_set():
    rng = np.random.default_rng(0)
    for _ in range(10):
        # The first constraint is the one to go, and the state has no part in it.
        constraints = [[1, 0.1, 0, 0], [0, 0, 1, rng.uniform(0.1, 0.5)]]
        z = ConstrainedZonotope([[0, 0, 1, 0]], [1e9], constraints, [0, rng.uniform(-0.4, 0.4)])
        assert all(holds(z.reduce(1, 9), x) for x in extremes(z, np.eye(1)))


def test_axes_further_apart_than_the_range_of_a_double_raise_a_named_error():
    z = ConstrainedZonotope([[1e-200, 1e-200], [1e140, 0]], [0, 0])
    with np.errstate(over="ignore"), pytest.raises(DivergenceError):
        z.parallelotope([[1e-200, 0], [1e140, 1e140]])


def test_reduction_turns_large_slack_into_generators():
    z = ConstrainedZonotope._from_rows(2, np.eye(2), np.zeros(2), np.full(2, 1e-6))
    assert z.reduce(0, 2).rounding.max() < 1e-13


def test_a_set_that_is_one_corner_of_its_box_is_never_called_empty():
    rng = np.random.default_rng(0)
    for _ in range(60):
        matrix = rng.normal(size=(3, 12))
        reach = np.abs(exact(matrix[2])).sum()
        end = float(reach) if float(reach) <= reach else np.nextafter(float(reach), 0)
        z = ConstrainedZonotope(matrix[:2], [0, 0], matrix[2:], [end])
        corner = exact(matrix[:2]) @ exact(np.sign(matrix[2]))
        assert not z.is_empty()
        lower, upper = z.reduce(0, 20).interval_hull()
        assert np.allclose([lower, upper], corner.astype(float), rtol=0, atol=1e-6)


@pytest.mark.parametrize("entry", [0.0, 3.9, 4.1])
def test_a_row_met_only_through_its_slack_is_not_empty(entry):
    def with_offset(offset):
        rows = np.array([[1.0], [entry]]), np.array([0, offset]), np.array([0, 1.0])
        return ConstrainedZonotope._from_rows(1, *rows)

    z = with_offset(entry + 1)
    assert not z.is_empty()
    assert holds(z.reduce(0, 4), exact([-1.0]))
    with pytest.raises(EmptySetError):
        with_offset(7.0).reduce(0, 4)


def test_a_parallelotope_holds_the_set_however_inexact_the_inverse(monkeypatch):
    rng, invert = np.random.default_rng(0), np.linalg.inv
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: 0.99 * invert(matrix))
    z = awkward_set(rng, "slack")
    outer = z.parallelotope(np.eye(2))
    assert all(holds(outer, x) for x in outline(z, rng))


@pytest.mark.parametrize(("entry", "weight"), [(1.234567e-312, 1.1e200), (1.1e-200, 1.3e-200)])
def test_underflow_loses_nothing(entry, weight):
    for k in range(1, 10):
        z, end = ConstrainedZonotope([[k * entry]], [0]), exact([k * entry]) * exact([weight])
        assert z.bounds([[weight]])[1][0] >= end[0]
        assert holds(z.affine_map([[weight]]), end)


def test_slack_does_not_wrap_under_maps_that_are_never_reduced():
    z = box([-1, -1], [1, 1])
    for _ in range(300):
        z = z.affine_map([[0.6, -0.8], [0.8, 0.6]])
    assert np.abs(z.interval_hull()).max() < 2**0.5 + 1e-7
    assert z.n_generators < 30


def test_a_chain_of_operations_keeps_an_exact_point():
    rng = np.random.default_rng(0)
    z = awkward_set(rng, "plain")
    point = lowest(z, np.ones(2))
    for step in range(24):
        matrix, normal = np.linalg.qr(rng.normal(size=(2, 2)))[0].copy(), rng.normal(size=2)
        z, point = z.affine_map(matrix), exact(matrix) @ point
        end = np.nextafter(float(exact(normal) @ point), np.inf)
        z = z.intersect_strips([normal], [-np.inf], [end])
        z = z.reduce(2, 5, np.eye(2) if step % 2 else None)
        assert holds(z, point)


def test_equalities_that_agree_only_within_rounding_need_no_other_solver(monkeypatch):
    calls = []
    counted = staticmethod(lambda *problem: calls.append(1) or _solvers.highs(*problem))
    monkeypatch.setattr(ConstrainedZonotope, "_fallback", counted)
    assert box([0.3], [0.3]).contains([0.1 * 3])
    rng = np.random.default_rng(0)
    for _ in range(5):
        small = ConstrainedZonotope(1e-7 * rng.normal(size=(3, 6)), 1e3 * rng.normal(size=3))
        matrix = np.array([[1, 0], [0, 1], [1, 1]]) @ rng.normal(size=(2, 3))
        level = matrix @ small.centre
        assert np.ptp(small.intersect(box(level, level), matrix).bounds(matrix), 0).max() < 1e-9
    assert not calls
