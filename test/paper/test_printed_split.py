"""The paper's split of the attitude measurement is not convex, so Lemma 1 fails with it."""

import numpy as np
import pytest
import sympy

from czdc_ros import ConstrainedZonotope, InputError, Model
from czdc_ros.dc.affine import Call
from czdc_ros.dc.enclosures import ENCLOSURES, corners
from czdc_ros.dc.function import Function
from czdc_ros.dc.remainder import DcLinearizer
from czdc_ros.dc.splits import SPLITS
from czdc_ros.paper.attitude import STATES, measurement

x1, x2, x3, x4 = STATES
PRINTED_A = [
    x1**2 + x4**2,
    x1 * x2 - x3 * x4,
    x1 * x3 + x2 * x4,
    x1 * x2 + x3 * x4,
    x2**2 + x4**2,
    x2 * x3 - x1 * x4,
]
PRINTED_B = [x2**2 + x3**2, *(-row for row in PRINTED_A[1:4]), x1**2 + x3**2, -PRINTED_A[5]]
CENTRE, RADIUS = np.array([0.1, 0.9, 0.1, 0.1]), 0.18
VERTICES = CENTRE + RADIUS * corners(4)
POINTS = CENTRE + RADIUS * np.random.default_rng(0).uniform(-1, 1, (2000, 4))


def values(rows, points):
    return np.array(sympy.lambdify(STATES, rows)(*points.T)).T


def tangent_errors(rows, points):
    slopes = sympy.lambdify(STATES, sympy.Matrix(rows).jacobian(STATES))(*CENTRE)
    return values(rows, points) - values(rows, CENTRE) - (points - CENTRE) @ slopes.T


def rows_that_miss(errors, lower, upper):
    return (np.flatnonzero(((errors < lower) | (errors > upper)).any(axis=0)) + 1).tolist()


def test_lemma_1_with_the_printed_split_misses_the_error():
    assert values(PRINTED_A, POINTS) - values(PRINTED_B, POINTS) == pytest.approx(
        values(measurement(), POINTS)
    )
    lower = -tangent_errors(PRINTED_B, VERTICES).max(axis=0)
    upper = tangent_errors(PRINTED_A, VERTICES).max(axis=0)
    assert rows_that_miss(tangent_errors(measurement(), POINTS), lower, upper) == [2, 3, 4, 6]


@pytest.mark.parametrize("split", SPLITS)
def test_a_derived_split_passes_the_same_test(split):
    call = Call(Function("h", measurement(), STATES), np.zeros(0))
    states = ConstrainedZonotope(RADIUS * np.eye(4), CENTRE)
    linear = DcLinearizer(call, ENCLOSURES["box"], SPLITS[split]).linearize(states)
    rest = values(measurement(), POINTS) - POINTS @ linear.matrix.T
    assert rows_that_miss(rest, linear.lower, linear.upper) == []


def test_the_printed_split_is_refused():
    with pytest.raises(
        InputError, match="h is not convex: a in rows 2, 3, 4, 6; b in rows 2, 3, 4, 6"
    ):
        Model(STATES, STATES, measurement(), splits={"h": (PRINTED_A, PRINTED_B)})
