"""A mistake gets a typed error that names its cause, and costs the filter nothing."""

import numpy as np
import pytest
import sympy

from czdc_ros import (
    CZDC,
    CZFO,
    CZMV,
    CZPR,
    ZDC,
    ConstrainedZonotope,
    DivergenceError,
    EmptySetError,
    InputError,
    Model,
)

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
u, w = sympy.symbols("u w")
KINDS = [CZDC, CZDC.as_published, ZDC, CZMV, CZFO, CZPR]
SQUARE, NOISE = box([1, 1], [2, 2]), box(-0.1, 0.1)
MODEL = Model(X, [x + u, y], sympy.log(x), inputs=u, g=y - 1.5, inequalities=x <= 10)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"states": []}, "at least one symbol"),
        ({"states": ["x", "y"]}, "states must hold sympy symbols"),
        ({"states": {x, y}}, "states must be a list"),
        ({"f": {x, y}}, "f must be a list"),
        ({"f": [x, sympy.Symbol("y", real=True)]}, "row 2 of f uses another y"),
        ({"inputs": [x]}, "only once: x"),
        ({"f": [x]}, "f must have 2 rows"),
        ({"f": [x, "y"]}, "row 2 of f must be a sympy expression"),
        ({"f": lambda state: state}, "row 1 of f must be a sympy expression"),
        ({"f": [x, y + u]}, "row 2 of f uses u, but may use only x, y"),
        ({"h": x + w, "process_noise": w}, "row 1 of h uses w"),
        ({"f": [x, y * np.nan]}, "row 2 of f uses nan"),
        ({"f": [x, y + np.inf]}, "row 2 of f uses oo"),
        ({"f": [x, sympy.I * y]}, "row 2 of f uses I"),
        ({"h": sympy.sign(x)}, "row 1 of h uses sign, which jumps"),
        ({"h": sympy.sign(x) * y**2}, "row 1 of h uses sign, which jumps"),
        ({"h": sympy.sign(x) * (x**2 + 1e-30)}, "row 1 of h uses sign, which jumps"),
        ({"h": sympy.sign(x) * sympy.sign(y) * x}, "row 1 of h uses sign, which jumps"),
        ({"h": sympy.sign(x) * x / abs(x)}, "row 1 of h uses sign, which jumps"),
        ({"h": abs(x + sympy.Heaviside(y))}, "row 1 of h uses Heaviside, which jumps"),
        ({"f": [x, sympy.floor(y)]}, "row 2 of f uses floor, which jumps"),
        ({"f": [x, y % 2]}, "row 2 of f uses Mod, which jumps"),
        ({"f": [x, y**1e300]}, r"row 2 of f has the exponent 1.00e\+300"),
        ({"f": [x, (2 * y) ** -1e300]}, "row 2 of f has the exponent -1"),
        ({"f": [x, y ** (10**400)]}, "row 2 of f has the exponent"),
        ({"f": [x, (0.3 * y) ** 1e8]}, "row 2 of f has a number far beyond"),
        ({"h": sympy.Piecewise((x, x > 0), (0, True))}, "uses Piecewise"),
        ({"g": x == 1}, "sympy.Eq"),
        ({"g": x <= 1}, "row 1 of g must be"),
        ({"splits": {"h": (x, 0)}}, "splits may name f, got 'h'"),
        ({"splits": ([x, y], [0, 0])}, "splits must map"),
        ({"splits": {"f": ([x], [0])}}, "must have 2 rows"),
        ({"splits": {"f": ([x, y + x**2], [0, 0])}}, "not f = a - b in row 2"),
        ({"splits": {"f": ([x, y + 1e-9], [0, 0])}}, "not f = a - b in row 2"),
        ({"f": [x, x * y], "splits": {"f": ([x, x * y], [0, 0])}}, "not convex: a in row 2$"),
        ({"f": [x**2, y], "splits": {"f": ([0, y], [-(x**2), 0])}}, "not convex: b in row 1$"),
    ],
)
def test_bad_models(changes, message):
    with pytest.raises(InputError, match=message):
        Model(**{"states": X, "f": X} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": X}, "must be a Model"),
        ({"initial": [1, 2]}, "initial must be a ConstrainedZonotope"),
        ({"initial": NOISE}, "initial must have dimension 2, got 1"),
        ({"process_noise": NOISE}, "process_noise must have dimension 2"),
        ({"measurement_noise": SQUARE}, "measurement_noise must have dimension 1"),
        ({"feasible": ([[1, 2, 3]], [1])}, r"D of feasible must have shape \(any, 2\)"),
        ({"feasible": ([[1, 2]], [np.nan])}, "d of feasible holds NaN"),
        ({"feasible": 3}, "feasible must be"),
        ({"max_constraints": 3, "max_generators": 4}, "at least .* 5"),
        ({"max_constraints": "3"}, "max_constraints must be an integer"),
        ({"max_generators": 1}, "max_generators must be at least"),
        ({"split": "none"}, "split must be one of best"),
        ({"enclosure": "ball"}, "enclosure must be one of best"),
        ({"passes": 0}, "passes must be"),
    ],
)
def test_bad_filters(changes, message):
    with pytest.raises(InputError, match=message):
        CZDC(**{"model": MODEL, "initial": SQUARE} | changes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_step_that_raises_changes_nothing(kind):
    estimator, untouched = (kind(MODEL, SQUARE, None, NOISE) for _ in range(2))
    for arguments, message in [
        (([0.3, 0.3], 0), r"measurement must have shape \(1,\), got \(2,\)"),
        ((np.nan, 0), "measurement holds NaN"),
        ((np.inf, 0), "measurement holds an infinite"),
        (("high", 0), "measurement must be an array of numbers"),
        ((0.3, np.nan), "inputs holds NaN"),
        ((0.3,), "the model has inputs"),
        ((0.3, -1.5), "row 1 of h is undefined.*logarithm"),
    ]:
        with pytest.raises(InputError, match=message):
            estimator.step(*arguments)
    for arguments, options, step in [
        ((50, 0), {}, "assimilation"),
        ((None, 20), {}, "admissibility"),
        ((None, 0), {"feasible": ([[0, 1]], [1.25])}, "consistency"),
    ]:
        with pytest.raises(EmptySetError, match=step) as caught:
            estimator.step(*arguments, **options)
        assert caught.value.step == step
    with pytest.raises(DivergenceError):
        estimator.step(None, 1e200)
    assert estimator.states is SQUARE
    hulls = [each.step(0.3, 0).interval_hull() for each in (estimator, untouched)]
    assert np.array_equal(*hulls)


def test_noise_and_measurements_must_match_the_model():
    estimator = CZDC(Model(X, [x + w, y], process_noise=w), SQUARE)
    with pytest.raises(InputError, match="process_noise needs a set"):
        estimator.step()
    with pytest.raises(InputError, match="no h"):
        estimator.step(1.0, process_noise=NOISE)
    with pytest.raises(EmptySetError, match="process_noise is empty"):
        estimator.step(process_noise=ConstrainedZonotope([[1]], [0], [[1]], [2]))


def test_a_masked_entry_is_not_measured():
    estimator = CZDC(Model(X, X, X), SQUARE, None, box([-0.1] * 2, [0.1] * 2))
    lower, upper = estimator.step(np.ma.masked_invalid([1.5, np.nan])).interval_hull()
    assert upper - lower == pytest.approx([0.2, 1])


def test_convexity_is_judged_on_the_set():
    model = Model(X, [x, y**3], splits={"f": ([x, y**3], [0, 0])})
    assert CZDC(model, SQUARE).step().contains([1, 8])
    with pytest.raises(InputError, match=r"not convex at y = -.*: a in row 2$"):
        CZDC(model, box([1, -1], [2, 1])).step()


@pytest.mark.parametrize(
    ("f", "a", "b"),
    [
        (sympy.sqrt(x**2 + y**2), sympy.sqrt(x**2 + y**2), 0),
        (sympy.exp(x + y) - x**4, sympy.exp(x + y), x**4),
        (0.2 * x**2, 0.3 * x**2, 0.1 * x**2),
        (x, x + y**2, y**2),
        (x * sympy.sin(y) ** 2 + x * sympy.cos(y) ** 2, x, 0),
    ],
)
def test_true_splits_are_accepted(f, a, b):
    model = Model(X, [f, y], splits={"f": ([a, y], [b, 0])})
    assert CZDC.as_published(model, SQUARE).step().contains([float(f.subs({x: 2, y: 2})), 2])
