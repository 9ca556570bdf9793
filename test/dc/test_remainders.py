"""Every remainder contains the true linearisation error, found with 300 bits."""

from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from exact_points import sets_with_points
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, cos, exp, log, sin, sqrt

from czdc_ros import ConstrainedZonotope
from czdc_ros.dc.affine import Call
from czdc_ros.dc.enclosures import ENCLOSURES, parallelotope, principal
from czdc_ros.dc.function import Function
from czdc_ros.dc.given import GivenSplit
from czdc_ros.dc.remainder import DcLinearizer
from czdc_ros.dc.splits import SPLITS, negative_curvature
from czdc_ros.filters.taylor import FirstOrder, MeanValue

X = x, y, z = sympy.symbols("x y z")
NONE = np.zeros(0)
ROWS = {
    "linear": [x / 3 - y / 7 + z + Rational(1, 10)],
    "quadratic": [x * y / 3, x**2 - y * z + z, -((x + y + z) ** 2), (x - y) ** 2],
    "smooth": [sin(x * y) + z, x**3 - y * z**2, exp(sin(x)) * y, sqrt(1 + x**2 + y**2), cos(z)],
    "partly linear": [log(1 + x**2) + y / 3, z / (2 + x**2)],
}
FUNCTIONS = {name: Function("f", rows, X) for name, rows in ROWS.items()}
EXACT = {name: sympy.lambdify(X, rows, "mpmath") for name, rows in ROWS.items()}
POLYTOPES = {**ENCLOSURES, "principal": (principal,)}
METHODS = {
    f"{split}-{enclosure}": lambda call, s=split, e=enclosure: DcLinearizer(
        call, POLYTOPES[e], SPLITS[s]
    )
    for split, enclosure in [
        *product(("eigen", "diagonal", "uniform"), ("box", "parallelotope")),
        ("best", "principal"),
        ("best", "best"),
    ]
}
METHODS |= {"mean value": MeanValue, "first order": lambda call: FirstOrder(call, 2, 6)}


def assert_holds(linear, exact, points):
    for point in points:
        with mpmath.workprec(300):
            values = np.array(exact(*map(mpmath.mpf, point)))
            rest = values - linear.matrix @ np.array([mpmath.mpf(entry) for entry in point])
            if linear.noise is None:
                assert ((linear.lower <= rest) & (rest <= linear.upper)).all()
                continue
        allowed = ConstrainedZonotope.from_bounds(linear.lower, linear.upper)
        assert allowed.minkowski_sum(linear.noise).contains(rest.astype(float))


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=settings().max_examples * 5 // 8)
@given(sets_with_points())
def test_the_remainder_contains_the_error(method, case):
    states, points = case
    for name, function in FUNCTIONS.items():
        assert_holds(METHODS[method](Call(function, NONE)).linearize(states), EXACT[name], points)


@given(sets_with_points(), st.sampled_from(list(ROWS)))
def test_the_range_contains_the_values(case, name):
    states, points = case
    values = METHODS["best-best"](Call(FUNCTIONS[name], NONE)).linearize_with_range(states)[1]
    m = len(ROWS[name])
    strips = values.strips(np.vstack([np.eye(m), np.random.default_rng(0).normal(size=(3, m))]))
    with mpmath.workprec(300):
        for point in points:
            along = strips.matrix @ np.array(EXACT[name](*map(mpmath.mpf, point)))
            assert ((-strips.upper <= along) & (along <= -strips.lower)).all()


@pytest.fixture(scope="module")
def unchecked_split():
    function = Function("f", ROWS["smooth"], X)
    b = [sin(z) - x * y] * len(function.rows)
    split = GivenSplit(function, [f + part for f, part in zip(function.rows, b, strict=True)], b)
    split._settled = True
    return function, split


@given(sets_with_points())
def test_a_split_that_escapes_the_check_still_gives_a_true_bound(unchecked_split, case):
    function, split = unchecked_split
    states, points = case
    linear = DcLinearizer(Call(function, NONE), ENCLOSURES["best"], None, split).linearize(states)
    assert_holds(linear, EXACT["smooth"], points)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("states", [[], [x]], ids=["noise alone", "state and noise"])
def test_noise_inside_the_nonlinearity(method, states):
    rows = [sin(y) * z + x, y * z * sympy.prod(states) + exp(z)]
    exact = sympy.lambdify(X, rows)
    noise = ConstrainedZonotope([[0.5, 0.25], [0, 0.5]], [0.25, 0])
    call = Call(Function("f", rows, [x], [y, z]), NONE, noise)
    linear = METHODS[method](call).linearize(ConstrainedZonotope([[0.5]], [1]))
    allowed = ConstrainedZonotope.from_bounds(linear.lower, linear.upper)
    allowed = allowed if linear.noise is None else allowed.minkowski_sum(linear.noise)
    for state, *factors in product((0.5, 1, 1.5), (-1, 0, 1), (-1, 0, 1)):
        value = exact(state, *(noise.centre + noise.generators @ factors))
        assert allowed.contains(value - linear.matrix[:, 0] * state)


@pytest.mark.parametrize(
    ("row", "split", "expected"),
    [
        (x * y, "best", (-4, 4)),
        (x * y, "eigen", (-4, 4)),
        (x * y, "diagonal", (-4, 4)),
        (x * y, "uniform", (-8.5, 8.5)),
        (x**2 - y**2, "eigen", (-16, 1)),
        (-((x + y) ** 2), "best", (-25, 0)),
        (exp(x), "uniform", (0, np.e - 2)),
        (-exp(x), "uniform", (2 - np.e, 0)),
    ],
)
def test_remainders_have_their_textbook_widths(row, split, expected):
    call = Call(Function("f", [row], [x, y]), NONE)
    states = ConstrainedZonotope.from_bounds([-1, -4], [1, 4])
    linear = DcLinearizer(call, ENCLOSURES["box"], SPLITS[split]).linearize(states)
    constant = float(row.subs({x: 0, y: 0}))
    assert np.r_[linear.lower, linear.upper] - constant == pytest.approx(expected, abs=1e-9)


def test_the_uniform_shift_holds_with_many_variables():
    symbols = sympy.symbols("s:9")
    rows = [sin(sum(symbols)) - symbols[0] * symbols[8]]
    call = Call(Function("f", rows, symbols), NONE)
    linear = METHODS["uniform-box"](call).linearize(ConstrainedZonotope(np.eye(9) / 8, np.ones(9)))
    points = 1 + np.random.default_rng(0).choice([-1, 0, 1], (50, 9)) / 8
    assert_holds(linear, sympy.lambdify(symbols, rows, "mpmath"), [*points, np.full(9, 1.125)])


@given(st.integers(0, 2**32))
def test_the_shifted_matrix_is_semidefinite_in_exact_arithmetic(seed):
    half = np.random.default_rng(seed).normal(size=(3, 3))
    matrix = half + half.T
    shifted = sympy.Matrix(matrix).applyfunc(Rational)
    shifted += Rational(float(negative_curvature(matrix))) * sympy.eye(3)
    assert all(shifted[:k, :k].det() > 0 for k in (1, 2, 3))


def test_a_parallelotope_that_leaves_the_domain_gives_way_to_the_box():
    states = ConstrainedZonotope.from_bounds([0.01, 0.01], [1, 1])

    def turned(zonotope):
        return parallelotope(zonotope, np.array([[1.0, 1.0], [1.0, -1.0]]))

    rows = [log(x) + log(y)]
    call = Call(Function("f", rows, [x, y]), NONE)
    linear = DcLinearizer(call, (turned,), SPLITS["best"]).linearize(states)
    assert_holds(
        linear, sympy.lambdify([x, y], rows, "mpmath"), list(product((0.01, 0.5, 1), repeat=2))
    )


def test_first_order_about_a_point_other_than_the_centre():
    """The constraint leaves the set's centre outside its hull."""
    states = ConstrainedZonotope(
        [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]], [0, 0, 0], [[1, 0, 0, 0.125]], [0.75]
    )
    linear = FirstOrder(Call(Function("f", [x**2], X), NONE), 2, 6).linearize(states)
    assert linear.matrix == pytest.approx(np.zeros((1, 3)))  # The gradient at the centre.
    assert_holds(linear, lambda *point: [point[0] ** 2], [(s, 0, 0) for s in (0.625, 0.75, 0.875)])
    linear = METHODS["first order"](Call(FUNCTIONS["quadratic"], NONE)).linearize(states)
    assert_holds(linear, EXACT["quadratic"], list(product((0.625, 0.875), (-1, 0, 1), (-1, 0, 1))))
