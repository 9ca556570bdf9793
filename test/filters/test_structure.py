"""Models that a whole remainder cannot serve: many states, and kinks."""

import numpy as np
import pytest
import sympy
from sympy import Max, Min, sign, sqrt

from czdc_ros import CZDC, CZFO, CZMV, CZPR, ZDC, ConstrainedZonotope, InputError, Model

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
KINDS = [CZDC, CZDC.as_published, ZDC, CZMV, CZFO, CZPR]


def cube(radius, dimension):
    return box([-radius] * dimension, [radius] * dimension)


def test_a_ring_of_thirty_states_with_noise_at_the_corners():
    s = sympy.symbols("s:30")
    f = [0.6 * s[i] + 0.3 * sympy.tanh(s[i - 1]) - 0.1 * s[i] * s[i - 29] for i in range(30)]
    estimator = CZDC(Model(s, f, s[::2]), cube(1, 30), cube(0.02, 30), cube(0.05, 15))
    advance, random = sympy.lambdify([s], f), np.random.default_rng(0)
    truth, inside = random.choice([-1.0, 1.0], 30), 1 - 1e-9
    for _ in range(6):
        truth = advance(truth) + 0.02 * inside * random.choice([-1, 1], 30)
        states = estimator.step(truth[::2] + 0.05 * inside * random.choice([-1, 1], 15))
        assert states.contains(truth)
    lower, upper = states.interval_hull()
    assert (upper - lower).max() < 0.3


@pytest.mark.parametrize("kind", [CZDC, CZDC.as_published, ZDC, CZPR])
def test_one_term_in_many_variables_is_broken_up(kind):
    s = sympy.symbols("s:16")
    f = [sympy.prod(s), sqrt(sum(each**2 for each in s)), sympy.exp(-sum(s)), *s[3:]]
    states = kind(Model(s, f), box([1] * 16, [1.0625] * 16), max_generators=200).step()
    for value in (1, 1.0625):
        assert states.contains([value**16, 4 * value, np.exp(-16 * value), *[value] * 13], 1e-15)
    assert states.interval_hull()[1][0] < 1.2 * 1.0625**16


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("lower", "upper"), [(-1, 2), (0, 2), (-2, 0), (0, 0), (1, 2), (-3, 3)])
def test_kinks_inside_the_set_and_on_its_boundary(kind, lower, upper):
    for model, exact in KINKED:
        states = kind(model, box([lower, -1], [upper, 1])).step()
        for point in [(a, b) for a in np.linspace(lower, upper, 13) for b in (-1, 0, 1)]:
            assert states.contains(exact(point), 1e-15)


KINKED = [
    (Model(X, f), sympy.lambdify([X], f))
    for f in (
        [x, abs(x)],
        [Min(Max(x, -1), 1), x - Min(Max(x, -1), 1)],
        [sign(x) * x**2, Max(x, y)],
    )
]


@pytest.mark.parametrize("kind", [CZDC, CZPR])
def test_a_saturation_keeps_its_limits_however_wide_the_set(kind):
    states = kind(Model(X, [x, Min(Max(x + y, -1), 2)]), cube(1000, 2)).step()
    assert np.ravel(states.bounds([[0, 1]])) == pytest.approx([-1, 2])


@pytest.mark.parametrize("kind", [CZDC, CZPR])
def test_a_reading_of_abs_keeps_both_signs_and_no_more(kind):
    states = kind(Model(x, x, abs(x)), box(-3, 5), None, box(-0.125, 0.125)).step(1)
    assert np.ravel(states.interval_hull()) == pytest.approx([-1.125, 1.125])


@pytest.mark.parametrize("kind", [CZDC, CZPR])
def test_a_kink_keeps_a_function_in_its_domain(kind):
    """A tank's outflow, and a guarded quotient."""
    model = Model(X, [x - sqrt(Max(x, 0)) / 4, y / Max(x, 0.5)])
    states = kind(model, box([-1, 1], [4, 2])).step()
    assert all(map(states.contains, [(-1, 4), (0, 2), (0, 4), (3.5, 0.25)]))
    with pytest.raises(InputError, match=r"row 2 of f is undefined.*division by zero"):
        kind(Model(X, [x, y / abs(x)]), box([-1, 1], [4, 2])).step()


def test_noise_and_inputs_inside_a_kink():
    u, w = sympy.symbols("u w")
    model = Model(x, x + Min(u + w - x, 1) + abs(u), inputs=u, process_noise=w)
    hull = CZDC(model, box(0, 1), box(-0.5, 0.5)).step(None, 0).interval_hull()
    assert np.ravel(hull) == pytest.approx([-0.5, 0.5])
    lower, upper = CZDC(model, box(0, 1), box(-0.5, 0.5)).step(None, 2).interval_hull()
    assert 2.7 < lower[0] <= 3 < 4 <= upper[0] < 4 + 1e-9


def test_a_given_split_may_have_kinks():
    model = Model(x, abs(x) - x**2, splits={"f": (abs(x), x**2)})
    for lower in (-1, 0.25):
        states = CZDC(model, box(lower, 1)).step()
        assert all(map(states.contains, [0, 0.25]))


def test_the_default_takes_the_gain_of_the_relaxation():
    """A whole remainder alone is wider than CZPR here."""
    model = Model(X, [sympy.exp(x) * y + x**2, x * y - x**2])
    ours, relaxed, whole = (
        np.subtract(*kind(model, box([-1, 0], [2, 2]), **options).step().bounds(DIRECTIONS)[::-1])
        for kind, options in ((CZDC, {}), (CZPR, {}), (CZDC, {"enclosure": "box"}))
    )
    assert (ours <= 1.001 * np.minimum(relaxed, whole)).all()
    assert (relaxed < 0.9 * whole).any()


DIRECTIONS = [[1, 0], [0, 1], [1, 1], [1, -1]]


def test_half_spaces_do_not_crowd_out_the_measurements():
    """A pendulum's unknown stiffness is learnt over many steps, so the reduction must keep it."""
    z, u = sympy.symbols("z u")
    f = [x + 0.1 * y, 0.98 * y - 0.1 * z * sympy.sin(x) + 0.1 * u, z]
    model, advance = Model([x, y, z], f, sympy.sin(x), inputs=u), sympy.lambdify([[x, y, z], u], f)
    w, random, truth = np.array([0.002, 0.01, 0]), np.random.default_rng(1), [0.8, 0, 2]
    estimator = CZDC(model, box([0, -1, 1], [1.2, 1, 3]), box(-w, w), box(-0.05, 0.05))
    for k in range(45):
        truth = advance(truth, np.sin(k / 5)) + random.uniform(-w, w)
        states = estimator.step(np.sin(truth[0]) + random.uniform(-0.05, 0.05), np.sin(k / 5))
    assert states.contains(truth)
    assert np.ptp(states.bounds([[0, 0, 1]])) < 1.1
