"""A model from an ODE holds the true solution, whatever the disturbance does within a period."""

import re
import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from sympy import Max, Min, sqrt, tanh

from czdc_ros import CZDC, CZMV, ConstrainedZonotope, InputError, Model

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
u, w = sympy.symbols("u w")


def test_the_pendulum_is_about_as_narrow_as_by_runge_kutta():
    example = runpy.run_path(str(Path(__file__).resolve().parents[2] / "examples/pendulum.py"))
    (misses, ours, _), (_, theirs, _) = (example["run"](*m, 15) for m in example["models"].values())
    assert misses == 0
    assert (ours < 1.5 * theirs).all()


@pytest.mark.parametrize(
    ("rate", "period", "solution"),
    [
        (x, 1, mpmath.exp),
        (-40 * x, 0.25, lambda t: mpmath.exp(-40 * t)),
        (x**2, 0.5, lambda t: 1 / (1 - t)),
        (1 + x**2, 0.125, lambda t: mpmath.tan(t + mpmath.pi / 4)),
        (-sqrt(Max(x, 0)), 1, lambda t: (1 - t / 2) ** 2),
    ],
)
def test_a_point_without_noise_keeps_the_error_of_the_series(rate, period, solution):
    lower, upper = CZDC(Model.from_ode(x, rate, period=period), box(1, 1)).step().interval_hull()
    with mpmath.workprec(200):
        assert lower[0] <= solution(mpmath.mpf(period)) <= upper[0]
    assert upper - lower < 1e-3


@pytest.mark.parametrize("kind", [CZDC, CZMV])
@pytest.mark.parametrize("period", [0.05, 0.9, 2 * np.pi])
def test_an_oscillator_s_set_is_what_a_switching_disturbance_can_reach(kind, period):
    """Along (cos a, sin a) that is the integral of |sin(t + a)|. A held one reaches less."""
    model = Model.from_ode(X, [y, -x], period=period)
    states = kind(model, box([0, 0], [0, 0]), box([0, -1], [0, 1])).step()
    times = (np.arange(20_000) + 0.5) / 20_000 * period
    for angle in [*np.linspace(0, np.pi, 9), *(-period * np.linspace(0, 1, 11))]:
        exact = np.abs(np.sin(times + angle)).mean() * period
        (low,), (high,) = states.bounds([[np.cos(angle), np.sin(angle)]])
        assert exact * (1 - 1e-7) <= min(-low, high)
        assert max(-low, high) < 1.35 * exact + 0.1 * period**2


@pytest.mark.parametrize(
    "rates",
    [
        [y, -(2 + 5 * w) * sympy.sin(x) + w**2],
        [y, Min(Max(-3 * x - y, -0.5), 0.5) - y * abs(y) + w],
        [0.2 + w - sqrt(Max(x, 0)), sqrt(Max(x, 0)) - sqrt(Max(y, 0))],
        [y, w - x - 0.3 * tanh(200 * y)],
        [w - sqrt(x**2 + y**2), x * y],
    ],
    ids=["noise inside", "kinks", "tanks", "steep", "norm"],
)
def test_solutions_from_the_corners_under_switching_disturbances(rates):
    model = Model.from_ode(X, rates, period=0.25, process_noise=w)
    states = CZDC(model, box([-0.05, -0.05], [0.2, 0.1]), box(-0.1, 0.2)).step()
    slope, ends = sympy.lambdify([X, w], rates), []
    for start in [(-0.05, -0.05), (-0.05, 0.1), (0.2, -0.05), (0.2, 0.1), (0, 0)]:
        for pushes in [(-0.1, -0.1), (0.2, 0.2), (-0.1, 0.2), (0.2, -0.1)]:
            end = start
            for push in pushes:
                end = solve_ivp(
                    lambda _, *args: slope(*args),
                    (0, 0.125),
                    end,
                    args=[push],
                    rtol=1e-8,
                    atol=1e-9,
                ).y[:, -1]
            assert states.contains(end, 1e-7)
            ends.append(end)
    assert (np.ptp(states.interval_hull(), axis=0) < 3 * np.ptp(ends, axis=0)).all()


def test_both_solutions_are_held_where_they_are_not_unique():
    states = CZDC(Model.from_ode(x, sqrt(abs(x)), period=1), box(0, 0)).step()
    assert all(map(states.contains, [0, 0.25]))


def test_the_period_may_be_an_input():
    estimator = CZDC(Model.from_ode(x, -x, period=u, inputs=u), box(1, 2))
    for period, time in [(0.5, 0.5), (0, 0.5), (2, 2.5)]:
        hull = np.ravel(estimator.step(None, period).interval_hull())
        assert hull == pytest.approx(np.exp(-time) * np.array([1, 2]), rel=0.02)
    with pytest.raises(InputError, match="must not be negative"):
        estimator.step(None, -1)


def test_a_period_that_is_too_long_is_refused_with_one_that_does():
    """The solution from 1 escapes at a time of 1."""
    estimator = CZDC(Model.from_ode(x, x**2, period=3), first := box(0.9, 1))
    with pytest.raises(InputError, match="period of 3 is too long") as caught:
        estimator.step()
    assert estimator.states is first
    period = float(re.search(r"a period of (\S+) would do", str(caught.value))[1])
    states = CZDC(Model.from_ode(x, x**2, period=period), first).step()
    assert period > 0.1
    assert all(states.contains(start / (1 - start * period)) for start in (0.9, 1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *(({"period": bad}, "period must be") for bad in (0, -1, np.nan, np.inf, None, "1", x)),
        ({"rates": [x]}, "rates must have 2 rows"),
        ({"rates": [x, u]}, "row 2 of rates uses u"),
        ({"rates": [x, sympy.sign(y)]}, "row 2 of rates uses sign, which jumps"),
        ({"rates": [x, 1 / y]}, "row 2 of rates is undefined.*division by zero"),
        ({"splits": {"f": (X, [0, 0])}}, "rates take no split"),
    ],
)
def test_bad_equations(changes, message):
    arguments = {"states": X, "rates": X, "period": 0.1} | changes
    with pytest.raises(InputError, match=message):
        CZDC(Model.from_ode(**arguments), box([-1, -1], [1, 1])).step()


def test_a_flow_between_two_tanks_keeps_their_sum_and_levels_them():
    flow = 0.2 * sympy.sign(x - y) * sqrt(abs(x - y))
    estimator = CZDC(Model.from_ode(X, [-flow, flow], period=0.5), box([0, 0.5], [1, 0.5]))
    states = estimator.step()
    assert np.ravel(states.bounds([[1, 1]])) == pytest.approx([0.5, 1.5], abs=0.01)
    (low,), (high,) = states.bounds([[1, -1]])
    assert (0.5**0.5 - 0.1) ** 2 <= min(-low, high) <= max(-low, high) < 0.45
