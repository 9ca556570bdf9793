"""Polygons of projections, and the pictures made of them."""

import numpy as np
import pytest
from hypothesis import given
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from random_sets import random_set, rngs

from czdc_ros import ConstrainedZonotope, EmptySetError, InputError
from czdc_ros.pictures import patch, tube

box = ConstrainedZonotope.from_bounds
CUBE = box([0, 0, 0], [1, 2, 3])


@given(rngs)
def test_the_polygon_is_convex_and_has_the_set_s_bounds(rng):
    z = random_set(rng)
    first, second = rng.integers(z.dimension, size=2)
    vertices, directions = z.polygon(first, second), rng.normal(size=(20, 2))
    along = directions @ vertices.T
    bounds = z.bounds(directions @ np.eye(z.dimension)[[first, second]])
    assert_allclose([along.min(axis=1), along.max(axis=1)], bounds, atol=1e-6)
    if len(vertices) > 2:
        edges = np.roll(vertices, -1, axis=0) - vertices
        (a, b), (c, d) = edges.T, np.roll(edges, -1, axis=0).T
        assert (a * d - b * c > 0).all()


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        (CUBE, [(0, 0), (0, 2), (1, 0), (1, 2)]),
        (CUBE.with_backend("highs"), [(0, 0), (0, 2), (1, 0), (1, 2)]),
        (CUBE.intersect_strips([[2, 1, 1]], [0], [2]), [(0, 0), (0, 2), (1, 0)]),
        (ConstrainedZonotope([[1, 2], [-1, -2]], [0, 0]), [(-3, 3), (3, -3)]),
        (box([1, 2], [1, 5]), [(1, 2), (1, 5)]),
        (box([1, 2], [1, 2]), [(1, 2)]),
        (box([0, 0], [0, 0]), [(0, 0)]),
        (box([0, 0], [1e-12, 1e12]), [(0, 0), (0, 1e12), (1e-12, 0), (1e-12, 1e12)]),
    ],
)
def test_each_vertex_comes_once(states, expected):
    units = np.abs(expected).max(axis=0) + 1e-100
    found = sorted((states.polygon() / units).round(6).tolist())
    assert_allclose(found, np.array(expected) / units, atol=1e-6)


def test_a_patch_and_a_tube():
    axes = Figure().add_subplot()
    drawn = axes.add_patch(patch(CUBE, 2, 1, color="red"))
    assert_allclose(drawn.get_path().get_extents().get_points(), [[0, 0], [3, 2]], atol=1e-9)
    band = tube(axes, iter([CUBE, CUBE.affine_map(-np.eye(3))]), 1, [10, 20])
    corners = np.unique(band.get_paths()[0].vertices.round(9), axis=0)
    assert_allclose(corners, [[10, 0], [10, 2], [20, -2], [20, 0]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: CUBE.polygon(0, 3), InputError, "integer from 0 to 2: 3"),
        (lambda: CUBE.polygon(0.5, 1), InputError, "integer from 0 to 2: 0.5"),
        (lambda: patch([0, 1]), InputError, "expected a ConstrainedZonotope"),
        (lambda: tube(None, [CUBE], 0, [1, 2]), InputError, "times must have shape"),
        (lambda: tube(None, [CUBE], 7), InputError, "integer from 0 to 2: 7"),
        (lambda: CUBE.intersect(box([5] * 3, [6] * 3)).polygon(), EmptySetError, "empty"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()
