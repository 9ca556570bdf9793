"""Strips around curves and products hold at 300 bits, and are no wider than they need be."""

from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Max, Min, Rational, exp, sign, sin, sqrt, tanh

from czdc_ros.dc.function import Function
from czdc_ros.dc.outlines import Curve, Outline, _smooth, product_strips

x, u = sympy.symbols("x u")
THIRD = Rational(1, 3)
ROWS = [
    x**2,
    -exp(x / 4),
    x**3 - x,
    sin(3 * x),
    tanh(x),
    abs(x),
    abs(3 * x - 1) * 1000 - x,
    Min(Max(x, -1), THIRD),
    sign(x) * x**2,
    sign(x) * Max(abs(x) - THIRD, 0),
    Min(Max(x, -u), u),
    Max(u * x, THIRD) + Max(u * x - x / 2, -1),
    sin(abs(abs(x) - 1)),
    1 / Max(x, THIRD),
    sign(x) * sqrt(abs(x)),
]
CURVES = {row: Curve(Function("f", [row], [x], (), [u])) for row in ROWS}
EXACT = {row: sympy.lambdify([x, u], row, [{"Min": min, "Max": max}, "mpmath"]) for row in ROWS}
KINKS = [-1, -0.5, 0, 0.5, 1]
ENDS = st.one_of(st.sampled_from([*KINKS, 1 / 3]), st.floats(-4, 4), st.floats(-60, 60))
WIDTHS = st.sampled_from([0, 1e-15, 1e-9, 1e-3, 0.5, 1, 2, 5, 70])


def assert_strips_hold(row, lower, upper, value, count=13):
    strips, low, high = CURVES[row].strips(lower, upper, np.array([value]))
    with mpmath.workprec(300):
        points = [*np.linspace(lower, upper, count), *KINKS, mpmath.mpf(1) / 3]
        for point in (mpmath.mpf(p) for p in points if lower <= p <= upper):
            exact = EXACT[row](point, mpmath.mpf(value))
            rest = np.array([exact - point * slope for slope in strips.slopes[:, 0]])
            assert low <= exact <= high
            assert ((strips.lower <= rest) & (rest <= strips.upper)).all()


@pytest.mark.parametrize("row", ROWS, ids=str)
@given(end=ENDS, width=WIDTHS, side=st.booleans(), value=st.sampled_from([0, 0.5, -1, 1e-200]))
def test_a_curve_lies_in_its_strips(row, end, width, side, value):
    lower, upper = (end, end + width) if side else (end - width, end)
    assert_strips_hold(row, lower, upper, value)


@pytest.mark.parametrize("row", [sin(3 * x), x**3 - x, tanh(x), sign(x) * sqrt(abs(x))], ids=str)
def test_a_curve_lies_in_its_strips_between_the_points_of_the_grid(row):
    for lower, upper in [(-1.3, 0.9), (-0.11, 0.2), (-7, 9)]:
        assert_strips_hold(row, lower, upper, 0.0, 401)


@pytest.mark.parametrize(
    ("row", "lower", "upper", "hull"),
    [
        (abs(x), -1, 3, [(-1, 1), (0, 0), (3, 3)]),
        (abs(x), 0, 3, [(0, 0), (3, 3)]),
        (Min(Max(x, -1), THIRD), -3, 2, [(-3, -1), (-1, -1), (1 / 3, 1 / 3), (2, 1 / 3)]),
    ],
)
def test_the_strips_of_straight_pieces_have_the_slopes_of_their_hull(row, lower, upper, hull):
    strips = CURVES[row].strips(lower, upper, np.zeros(1))[0]
    points, values = np.array(hull).T
    rest = values - strips.slopes * points
    assert strips.lower == pytest.approx(rest.min(axis=1), abs=1e-12)
    assert strips.upper == pytest.approx(rest.max(axis=1), abs=1e-12)
    for slope in np.diff(values) / np.diff(points):
        assert slope == 1 or np.abs(strips.slopes - slope).min() < 1e-9


@pytest.mark.parametrize(
    ("row", "lower", "upper", "width"),
    [(x**2, -1, 3, 4), (sign(x) * x**2, -1, 1, 6 - 32**0.5), (sin(3 * x), -500, 500, 2)],
)
def test_the_narrowest_strip(row, lower, upper, width):
    strips = CURVES[row].strips(lower, upper, np.zeros(1))[0]
    assert (strips.upper - strips.lower).min() == pytest.approx(width, rel=0.03)


@given(ENDS, WIDTHS, ENDS, WIDTHS)
def test_a_product_lies_in_its_strips_in_exact_arithmetic(a, first, b, second):
    lower, upper = np.array([a, b], float), np.array([a + first, b + second], float)
    strips, low, high = product_strips(lower, upper)
    for p, q in product(*(map(Fraction, ends) for ends in zip(lower, upper, strict=True))):
        assert low <= p * q <= high
        for (s, t), least, most in zip(*strips, strict=True):
            assert least <= p * q - Fraction(s) * p - Fraction(t) * q <= most


def test_an_outline_covers_the_rounding_of_its_strips():
    points, slopes = np.random.default_rng(0).normal(size=(2, 20, 1))
    for point in points:
        strips = Outline(point[None], np.zeros(1), np.zeros(1)).strips(slopes)
        for (slope,), least, most in zip(*strips, strict=True):
            assert least <= -Fraction(slope) * Fraction(point[0]) <= most


@pytest.mark.parametrize("side", [1, -1])
def test_each_cell_s_tangent_and_chord_hold_where_the_curve_bends_the_other_way(side):
    """The hull of all cells could hide an error in one."""
    (points, heights, _), _ = _smooth(Function("f", [side * x**3], [x]), -1, 2, np.zeros(0))
    errors = side * (heights - side * points[:, 0] ** 3)
    left, right, chords = errors.reshape(3, -1)
    assert (np.r_[left, right] < 0).all()
    grid, tops = points[-len(chords) :, 0], side * heights[-len(chords) :]
    assert ((tops[:-1] + tops[1:]) / 2 > ((grid[:-1] + grid[1:]) / 2) ** 3).all()
