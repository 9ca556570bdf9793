"""A function broken into terms is the same function, and its lifted set holds its graph."""

from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from exact_points import sets_with_points
from hypothesis import given, settings
from sympy import Heaviside, Max, Min, Rational, atan2, cos, exp, sign, sin, sqrt, tanh

from czdc_ros import CZDC, CZFO, CZMV, CZPR, ZDC, ConstrainedZonotope, Model
from czdc_ros.dc.affine import Call
from czdc_ros.dc.enclosures import ENCLOSURES
from czdc_ros.dc.function import Function
from czdc_ros.dc.lifting import TermLinearizer
from czdc_ros.dc.terms import Decomposition
from czdc_ros.sets import inner

X = x, y, z = sympy.symbols("x y z")
u = sympy.Symbol("u")
box, INPUT = ConstrainedZonotope.from_bounds, np.array([0.75])
ROWS = {
    "products": [x * y / 3 - z**2, (x - y) * (z + u), x * y * z, x * y + sympy.pi * x],
    "smooth": [sin(x * y) + z, exp(sin(x)) * y, sqrt(1 + x**2 + y**2), cos(u * x - y) + sin(x)],
    "kinks": [abs(x - y), Max(x, y, z), Min(Max(x + z / 3, -1), u), sign(x - z) * (x - z) ** 2],
    "nested kinks": [y * abs(x), abs(x * y - z), Max(sin(x), y) ** 2, atan2(y, 1 + abs(z))],
}
MODELS = {name: Model(X, X, rows, inputs=u) for name, rows in ROWS.items()}
REAL = {"Min": min, "Max": max, "Heaviside": lambda value, *_: float(value > 0), "re": float}
EXACT = {name: sympy.lambdify([*X, u], rows, [REAL, "mpmath"]) for name, rows in ROWS.items()}
FILTERS = {"czdc": CZDC, "zdc": ZDC, "czmv": CZMV, "czfo": CZFO, "czpr": CZPR}


def graph(states, linear):
    """The set of (x, value) that a linearisation allows."""
    joint, n = linear.lifted or states, states.dimension
    matrix = np.vstack([np.eye(n, joint.dimension), linear.matrix])
    noise = linear.noise and linear.noise.affine_map(np.eye(len(matrix))[:, n:])
    ends = (np.r_[np.zeros(n), end] for end in (linear.lower, linear.upper))
    return inner.image(joint, matrix, *ends, noise)


def by_terms(rows, states, cut=99, enclosures=ENCLOSURES["best"], elementary=False):
    function = Function("f", rows, X[: states.dimension], (), [u])
    terms = Decomposition(function, elementary)
    return graph(
        states, TermLinearizer(Call(function, INPUT), terms, cut, enclosures).linearize(states)
    )


@pytest.mark.parametrize("name", ROWS)
@settings(max_examples=settings().max_examples // 2)
@given(sets_with_points())
def test_every_filter_s_enclosure_holds_the_graph(name, case):
    states, points = case
    with mpmath.workprec(300):
        values = [EXACT[name](*map(mpmath.mpf, (*point, *INPUT))) for point in points]
    pairs = np.unique(np.hstack([points, np.array(values, dtype=float)]), axis=0)
    for kind in FILTERS.values():
        estimator = kind(MODELS[name], states)
        linear = estimator._linearizer(estimator._call("h", INPUT, None)).linearize(states)
        allowed = graph(states, linear)
        assert all(map(allowed.contains, pairs)), kind


@pytest.mark.parametrize(
    "row",
    [
        abs(exp(x) * y) + abs(sin(x)) - abs(-2 * z),
        Min(x, y, Rational(1, 2)) - Max(u, z, x * y),
        3 * sign(x) * x**2 * y,
        sign(2 * x - y) * (x - y / 2) ** 2,
        sign(x) * (abs(x) + x**2) * exp(x),
        sign(x * y) * sin(x * y),
        sign(x) * Min(abs(x), 1) + sign(y) * Max(abs(y) - Rational(1, 2), 0),
        sign(x) * sign(y) * x * y**2,
        (sign(x) * Max(abs(x) - sympy.pi / 4, 0)) ** 2 + (y * sign(z) + 1) * z**2,
        Heaviside(x - 1) * (x - 1) ** 2 + Heaviside(-y) * sin(y),
    ],
    ids=str,
)
def test_rewriting_kinks_keeps_the_function(row):
    points = np.array(list(product((-1.5, -0.25, 0, 1, 2), repeat=3)))
    found = Function("f", [row], X, (), [u]).values(points, INPUT).centre[:, 0]
    exact = sympy.lambdify([*X, u], row, [REAL, "math"])
    assert found == pytest.approx([exact(*point, *INPUT) for point in points], abs=1e-12)


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ([sin(x - y) + cos(2 * y - 2 * x + 1) * 3], [1]),
        ([Min(Max(x + y + z, -1), 1)], [1]),
        ([x * abs(x) + y, z - u * x * abs(x)], [1]),
        ([sin(x + y) * exp(z)], [2]),
        ([y * sin(x), z * sin(x)], [1, 2, 2]),
        ([sqrt(x**2 + y**2 + z**2)], [3]),
    ],
)
def test_terms_have_few_arguments_and_are_shared(rows, counts):
    terms = Decomposition(Function("f", rows, X, (), [u]), False).terms
    assert [len(term.arguments) for term in terms] == counts


def test_a_shared_term_s_remainder_cancels():
    flow = tanh(x - y) + sin(x * y)
    allowed = by_terms([x - flow, y + flow], box([-2, -2], [2, 2]), cut=0)
    assert np.abs(allowed.bounds([[-1, -1, 1, 1]])).max() < 1e-12


@pytest.mark.parametrize("side", [1, -1])
def test_a_product_s_remainder_follows_the_projection(side):
    """On the diagonal x y is a square, so its error has one sign, and just reaches the bound."""
    states = ConstrainedZonotope([[0.5], [side * 3]], [1, 2])
    lower, upper = by_terms([x * y], states, cut=0).bounds([[-2, -1, 1]])
    least, most = sorted([-2, -2 + 1.5 * side])
    assert least - 1e-9 < lower[0] <= least
    assert most <= upper[0] < most + 1e-9


def test_a_smooth_term_s_remainder_follows_the_projection():
    states = ConstrainedZonotope([[0.5, 0.01], [0.5, -0.01]], [0, 0])
    narrow, wide = (
        by_terms([x * sin(y)], states, 0, ENCLOSURES[name]).interval_hull()[0][2]
        for name in ("best", "box")
    )
    assert wide < 2 * narrow < 0


def test_czpr_s_half_spaces_are_mccormick_s():
    allowed = by_terms([x * y], box([1, -1], [2, 3]), enclosures=(), elementary=True)
    lower, upper = allowed.bounds([[1, -1, 1], [-3, -2, 1], [-3, -1, 1], [1, -2, 1]])
    assert np.r_[lower[:2], upper[2:]] == pytest.approx([1, -6, -3, 2])


def test_an_inexact_coefficient_is_charged_over_the_variable_s_range():
    function = Function("f", [x / 3], [x])
    matrix, lower, upper = Decomposition(function, False).outputs.affine(np.array([1e6]), INPUT[:0])
    for point in (-(10**6), 10**6):
        assert lower[0] <= point * (Fraction(1, 3) - Fraction(matrix[0, 0])) <= upper[0]
