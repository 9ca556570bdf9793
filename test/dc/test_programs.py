"""Both arithmetics against 300-bit evaluation."""

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational

from czdc_ros.dc.function import Function
from czdc_ros.dc.program import Program
from czdc_ros.errors import DivergenceError, InputError

x, y = sympy.symbols("x y")
NONE = np.zeros(0)
# All are smooth for x in (0, 1) and any y.
EXPRESSIONS = [
    x / 3 + sympy.pi * y - sympy.E,
    (x - y) ** 2 - y**3 + x**-2,
    sympy.sqrt(x) + x ** Rational(-3, 2) + x ** Rational(1, 3),
    x**y + 2**y,
    sympy.exp(y) * sympy.log(x),
    sympy.sin(7 * y) + sympy.cos(9 * x * y),
    sympy.tan(x),
    sympy.atan(y),
    sympy.atan2(y, x),
    sympy.atan2(x, y),
    sympy.atan2(-x, y),
    sympy.asin(x),
    sympy.acos(x - 1),
    sympy.sinh(y),
    sympy.cosh(y),
    sympy.tanh(y),
]
PROGRAM = Program("f", [x, y], list(enumerate(EXPRESSIONS)))
EXACT = sympy.lambdify([x, y], EXPRESSIONS, "mpmath")
POINTS = st.tuples(st.floats(0.01, 0.99), st.floats(-3, 3)).map(np.array)


def assert_encloses(centre, radius, point):
    with mpmath.workprec(300):
        values = EXACT(*map(mpmath.mpf, point))
        for row, value in enumerate(values):
            assert abs(value - centre[row]) <= radius[row], EXPRESSIONS[row]


@given(POINTS)
def test_a_point_is_enclosed_tightly(point):
    centre, radius = PROGRAM.at(point[None])
    assert_encloses(centre[0], radius[0], point)
    assert (radius < 1e-12 * (1 + np.abs(centre))).all()
    assert_encloses(*PROGRAM.over(point, point), point)


@given(POINTS, POINTS)
def test_a_box_is_enclosed(first, second):
    lower, upper = np.minimum(first, second), np.maximum(first, second)
    found = PROGRAM.over(lower, upper)
    for point in (first, second, lower, upper, (lower + upper) / 2):
        assert_encloses(*found, point)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (sympy.log(x), "logarithm"),
        (1 / x, "division by zero"),
        (sympy.sqrt(x), "root of a negative"),
        (sympy.sqrt(x**2 + y**2), "derivative at zero"),
        (sympy.atan(1 / x), "division by zero"),
        (sympy.tan(2 * x), "division by zero"),
        (sympy.atan2(x, y - 2), "jump"),
        (sympy.atan2(x, y) + sympy.atan2(y, x), "jump"),
    ],
)
def test_a_function_undefined_on_the_box_names_its_row(row, cause):
    function = Function("h", [x, row], [x, y])
    with pytest.raises(InputError, match=rf"row 2 of h is undefined.*x in \[-1, 1\].*{cause}"):
        function.hessians(-np.ones(2), np.ones(2), NONE)


def test_overestimation_alone_does_not_leave_the_domain():
    lower, upper = (
        Program("f", [x], [(0, 1 / (x**2 - x + 1))]).over(np.zeros(1), np.full(1, 3.0)).ends()
    )
    assert lower <= 1 / 7
    assert upper >= 4 / 3


def test_a_point_at_which_balls_fail_is_still_enclosed():
    lower, upper = Program("f", [x], [(0, sympy.tanh(x / 3))]).at(np.full((1, 1), 1e30)).ends()
    assert 1 - 1e-12 < lower < 1 <= upper


def test_overflow_is_divergence():
    program = Program("f", [x], [(0, sympy.exp(sympy.exp(x)))])
    with pytest.raises(DivergenceError):
        program.over(np.zeros(1), np.full(1, 1e9))
    with pytest.raises(DivergenceError):
        program.at(np.full((1, 1), 10.0))


def test_only_nonlinear_variables_count():
    u, v, w = sympy.symbols("u v w")
    function = Function("f", [x * v + sympy.sin(u) * y + w], [x, y], [v, w], [u])
    assert function.nonlinear.tolist() == [0, 2]
    assert function.quadratic


def test_rounding_takes_no_end_across_zero_that_was_on_one_side():
    program = Program(
        "f", [x], [(0, x**2), (1, -(x**2)), (2, x / 10**400), (3, x**2 - Rational(1, 10**9))]
    )
    lower, upper = program.ends(-np.ones(1), np.ones(1))
    assert lower[0] == upper[1] == 0
    assert lower[2] < 0 < upper[2]
    assert Rational(lower[3]) <= -Rational(1, 10**9)
