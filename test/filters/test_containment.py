"""One suite for every filter and LP back end: the true state is in every set."""

from functools import partial

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from czdc_ros import CZDC, CZFO, CZMV, CZPR, ZDC, ConstrainedZonotope, Model

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
u, v, w1, w2 = sympy.symbols("u v w1 w2")
FILTERS = {
    "czdc": CZDC,
    "published": CZDC.as_published,
    "zdc": ZDC,
    "czmv": CZMV,
    "czfo": CZFO,
    "czpr": CZPR,
}
SETTINGS = {
    "uniform on a box": partial(CZDC, split="uniform", enclosure="box", passes=1),
    "diagonal": partial(CZDC, split="diagonal", enclosure="parallelotope"),
    "eigen": partial(CZDC, split="eigen"),
    "least orders": partial(CZDC, max_constraints=0, max_generators=2),
}
# The simulation rounds too, so corners are drawn just inside.
INSIDE = 1 - 1e-12
TRIANGLE = box([0, 0], [0.04, 0.04]).intersect_strips([[1, 1]], [-np.inf], [0.04])
TRIANGLE_CORNERS = 0.01 + INSIDE * (np.array([[0, 0], [0.04, 0], [0, 0.04]]) - 0.01)

SWING = [x + 0.2 * y + w1, (0.9 + w2) * y - 0.2 * sympy.sin(x) + u]
SENSOR = [sympy.exp(0.3 * x) * (1 + v), x * y + y + v]
PENDULUM = Model(X, SWING, SENSOR, inputs=u, process_noise=[w1, w2], measurement_noise=v)
TURN = [
    x * sympy.cos(u + w1) - y * sympy.sin(u + w1),
    x * sympy.sin(u + w1) + y * sympy.cos(u + w1),
]
CIRCLE = Model(
    X,
    TURN,
    x,
    inputs=u,
    process_noise=w1,
    g=x**2 + y**2 - 1,
    inequalities=[y >= 0, x**3 <= 1],
    splits={"g": (x**2 + y**2, 1)},
)
PUSH = sympy.Min(sympy.Max(u - x - y, -0.5), 0.5)
DRIVE = [x + 0.2 * y, y + 0.2 * (PUSH - sympy.sign(y) * y**2) - 0.1 * sympy.Max(y, x - 1)]
GAUGE = [x + sympy.sign(x) * sympy.Max(abs(x) - 0.1, 0), abs(y)]
CART = Model(X, DRIVE, GAUGE, inputs=u)
drive, gauge = sympy.lambdify([X, u], DRIVE), sympy.lambdify([X], GAUGE)
swing, sense = sympy.lambdify([X, u, [w1, w2]], SWING), sympy.lambdify([X, v], SENSOR)
BRAKING = [y, u - 0.5 * y * abs(y) - sympy.sin(x) + w1]
WHEEL = Model.from_ode(X, BRAKING, x, period=0.1, inputs=u, process_noise=w1, angles=[0])
SIGHTS = [sympy.atan2(y, x), sympy.sqrt((x + 1) ** 2 + y**2)]
FERRY = Model(X, [x, y + u], SIGHTS, inputs=u, angles=[0])
braking, sights = sympy.lambdify([X, u, w1], BRAKING), sympy.lambdify([X], SIGHTS)


def shares(random, corners):
    share = random.uniform(-1, 1)
    return INSIDE * (np.sign(share) if corners else share)


def pendulum(kind, backend, corners, steps):
    """Noise inside f and h, a triangle for a noise set, varying sets, missing measurements."""
    random, truth = np.random.default_rng(1), np.array([0.8, 0.2])
    initial = box([0.2, -0.4], [0.8, 0.2]).intersect_strips([[1, -1]], [0.3], [1])
    estimator = kind(PENDULUM, initial.with_backend(backend), TRIANGLE, box(-0.05, 0.05))
    for k in range(steps):
        weights = np.eye(3)[random.integers(3)] if corners else random.dirichlet(np.ones(3))
        push, bound = 0.1 * np.cos(k), 0.05 if k % 2 else 0.1
        if k:
            truth = np.array(swing(truth, push, weights @ TRIANGLE_CORNERS))
        first, second = sense(truth, bound * shares(random, corners))
        measured = {3: [first, None], 5: None}.get(k % 7, [first, second])
        noise = None if k % 2 else box(-bound, bound)
        states = estimator.step(measured, push, forecast=k > 0, measurement_noise=noise)
        yield truth, states, estimator.states


def circle(kind, backend, corners, steps):
    """An equality with a given split, and inequalities of every kind that the truth touches."""
    random, angle = np.random.default_rng(2), 0.0
    initial = box([0.7, -0.3], [1.1, 0.3]).with_backend(backend)
    estimator = kind(
        CIRCLE, initial, box(-0.01, 0.01), box(-0.1, 0.1), feasible=box([-1, -1], [1, 1])
    )
    for k in range(steps):
        angle += (0.1 + 0.01 * shares(random, corners)) * (k > 0)
        truth = np.array([np.cos(angle), np.sin(angle)])
        wall = ([[0, 1]], [truth[1] + 1e-12]) if k % 4 == 3 else None
        measured = truth[0] + 0.1 * shares(random, corners)
        yield truth, estimator.step(measured, 0.1, forecast=k > 0, feasible=wall), estimator.states


def cart(kind, backend, corners, steps):
    """Saturation, drag and a dead zone. It starts on kinks, at a corner of the first set."""
    random, truth = np.random.default_rng(3), np.array([0.1, 0.0])
    initial = box([-0.4, 0], [0.1, 0.5]).with_backend(backend)
    estimator = kind(CART, initial, box([-0.01] * 2, [0.01] * 2), box([-0.05] * 2, [0.05] * 2))
    for k in range(steps):
        target = 0.6 if k < 6 else -0.6
        truth = drive(truth, target) + 0.01 * np.array([shares(random, corners) for _ in X])
        measured = gauge(truth) + 0.05 * np.array([shares(random, corners) for _ in X])
        yield truth, estimator.step(measured, target), estimator.states


def wheel(kind, backend, corners, steps):
    """An ODE with a kink, a disturbance that switches within a period, and an angle that wraps."""
    random, truth = np.random.default_rng(4), np.array([3.0, 0.0])
    initial = box([2.8, 0], [3, 0.2]).with_backend(backend)
    estimator = kind(WHEEL, initial, box(-0.2, 0.2), box(-0.05, 0.05))
    for _ in range(steps):
        for time in (0.03, 0.07):
            held = 1, 0.1999 * shares(random, corners)
            truth = solve_ivp(
                lambda _, *args: braking(*args), (0, time), truth, args=held, rtol=1e-10, atol=1e-10
            ).y[:, -1]
        measured = np.angle(np.exp(1j * (truth[0] + 0.0499 * shares(random, corners))))
        yield truth, estimator.step(measured, 1), estimator.states


def ferry(kind, backend, corners, steps):
    """A constant, a bearing that crosses its cut, and a range whose beacon lies in the set."""
    random, truth = np.random.default_rng(5), np.array([-1.05, 0.3])
    initial = box([-1.2, -0.1], [-0.9, 0.3]).with_backend(backend)
    estimator = kind(FERRY, initial, box([0, -0.01], [0, 0.01]), box([-0.05] * 2, [0.05] * 2))
    for _ in range(steps):
        truth = truth + np.array([0, 0.01 * shares(random, corners) - 0.07])
        measured = sights(truth) + 0.05 * np.array([shares(random, corners) for _ in X])
        yield truth, estimator.step(measured, -0.07), estimator.states


def check(history, widest):
    widths = []
    for truth, returned, carried in history:
        for states in (returned, carried):
            lower, upper = states.interval_hull()
            assert ((lower <= truth) & (truth <= upper)).all()
            assert states.with_backend("kernel").contains(truth)
        assert carried.n_constraints <= 4
        assert carried.n_generators <= 12
        widths.append((upper - lower).max())
    # A single step's width depends on how rounding breaks the reduction's ties.
    assert np.mean(widths[len(widths) * 4 // 5 :]) < widest


@pytest.mark.parametrize("corners", [False, True])
@pytest.mark.parametrize("system", [pendulum, circle, cart])
@pytest.mark.parametrize("name", FILTERS | SETTINGS)
def test_the_truth_is_contained_and_the_set_stays_small(name, system, corners):
    widest = 1 if name in (*SETTINGS, "published") else 0.6
    check(system((FILTERS | SETTINGS)[name], "kernel", corners, 22), widest)


@pytest.mark.parametrize("corners", [False, True])
@pytest.mark.parametrize("system", [wheel, ferry])
@pytest.mark.parametrize("name", [*FILTERS, "least orders"])
def test_differential_equations_angles_and_constants(name, system, corners):
    check(system((FILTERS | SETTINGS)[name], "kernel", corners, 8), 0.6)


@pytest.mark.parametrize("backend", ["highs", "osqp"])
@pytest.mark.parametrize("system", [wheel, ferry])
def test_those_on_the_other_back_ends(system, backend):
    check(system(CZMV, backend, True, 1), 1)


@pytest.mark.parametrize("backend", ["highs", "osqp"])
@pytest.mark.parametrize("system", [pendulum, circle])
@pytest.mark.parametrize("name", FILTERS)
def test_the_other_back_ends(name, system, backend):
    check(system(FILTERS[name], backend, True, 2), 1)


@pytest.mark.parametrize("name", FILTERS)
def test_a_known_state_without_noise_stays_a_point(name):
    model = Model(X, [y / 3 + x * y, sympy.cos(x)])
    estimator, truth = FILTERS[name](model, box([0.5, 0.25], [0.5, 0.25])), (0.5, 0.25)
    truth = [sympy.Rational(entry) for entry in truth]
    for _ in range(4):
        truth = [truth[1] / 3 + truth[0] * truth[1], sympy.cos(truth[0])]
        lower, upper = estimator.step().interval_hull()
        for low, exact, high in zip(lower, truth, upper, strict=True):
            assert sympy.Rational(low) <= exact.evalf(50) <= sympy.Rational(high)
            assert high - low < 1e-10


@pytest.mark.parametrize("name", FILTERS)
def test_each_kind_of_constraint_cuts(name):
    def hull(feasible=None, **constraints):
        estimator = FILTERS[name](
            Model(X, X, **constraints), box([1, 1], [2, 2]), feasible=feasible
        )
        lower, upper = estimator.step().bounds([[1, 1]])
        return lower[0], upper[0]

    # Deep cuts, because a zonotope around a shallow one is no smaller than the set was.
    diamond = ConstrainedZonotope([[0.1, 1], [0.1, -1]], [1.5, 1.5])
    assert hull(diamond) == pytest.approx((2, 4) if name == "zdc" else (2.8, 3.2))
    assert hull(box([0, 1.5], [1.25, 9])) == pytest.approx((2.5, 3.25))
    assert hull(g=sympy.Eq(x + y, 3)) == pytest.approx((3, 3))
    slack = 0.2 + 1e-9 if name == "zdc" else 1e-9
    assert 2.2 <= hull(([[1, 1]], [2.2]))[1] < 2.2 + slack
    assert 3.8 - slack < hull(inequalities=x + y >= 3.8)[0] <= 3.8
    assert np.sqrt(5) <= hull(inequalities=x**2 + y**2 <= 2.5)[1] < 2.7 + 2 * slack
    assert 3.1 - 4 * slack < hull(inequalities=x**2 + y**2 >= 7)[0] <= 2 + np.sqrt(3)


def test_linear_inequalities_keep_the_others_defined():
    model = Model(x, x, inequalities=[sympy.log(x) <= 0, x >= 0.5])
    lower, upper = CZDC(model, box(-1, 2)).step().interval_hull()
    assert lower == pytest.approx(0.5)
    assert 1 <= upper[0] < 1.1


def test_linearising_again_tightens():
    def width(passes):
        estimator = CZDC(Model(x, x, x**2), box(0.5, 3), None, box(-0.01, 0.01), passes=passes)
        lower, upper = estimator.step(1).interval_hull()
        assert lower[0] <= np.sqrt(0.99) < np.sqrt(1.01) <= upper[0]
        return (upper - lower)[0]

    assert width(4) < 0.011 < 0.2 < width(1)
