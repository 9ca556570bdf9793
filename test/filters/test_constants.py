"""A constant's bounds never widen, however much the reduction forgets."""

import numpy as np
import pytest
import sympy

from czdc_ros import CZDC, CZFO, CZMV, CZPR, ZDC, ConstrainedZonotope, EmptySetError, Model

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
KINDS = [CZDC, CZDC.as_published, ZDC, CZMV, CZFO, CZPR]
MODEL = Model(X, [0.9 * x + 0.2 * sympy.cos(3 * x) / y, y], sympy.tanh(x))


@pytest.mark.parametrize("kind", KINDS)
def test_the_bounds_of_a_constant_are_nested(kind):
    sets = box([0, 0.7], [1, 1]), box([-0.05, 0], [0.05, 0]), box(-0.1, 0.1)
    estimator = kind(MODEL, *sets, max_constraints=0, max_generators=2)
    random, truth, narrowest = np.random.default_rng(0), 0.5, (0.7, 1)
    for _ in range(30):
        truth = 0.9 * truth + 0.2 * np.cos(3 * truth) / 0.8 + random.uniform(-0.05, 0.05)
        states = estimator.step(np.tanh(truth) + random.uniform(-0.1, 0.1))
        (low,), (high,) = states.bounds([[0, 1]])
        assert states.contains([truth, 0.8])
        assert narrowest[0] - 1e-9 < low < high < narrowest[1] + 1e-9
        narrowest = max(narrowest[0], low), min(narrowest[1], high)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ode", [False, True])
def test_noise_and_inputs_still_move_such_a_state(kind, ode):
    u = sympy.Symbol("u")
    model = Model.from_ode(x, u, period=1, inputs=u) if ode else Model(x, x + u, inputs=u)
    estimator = kind(model, box(0, 1), box(0, 0))
    for inputs, options, hull in [
        (0, {}, [0, 1]),
        (2, {}, [2, 3]),
        (0, {"process_noise": box(-1, 0.5)}, [1, 3.5]),
        (9, {"forecast": False}, [1, 3.5]),
    ]:
        states = estimator.step(None, inputs, **options)
        assert np.ravel(states.interval_hull()) == pytest.approx(hull, abs=1e-9)


def test_a_step_that_raises_leaves_the_bounds_of_a_constant():
    estimator = CZDC(Model(X, X, X), box([0, 0], [1, 1]), None, box([-0.1] * 2, [0.1] * 2))
    with pytest.raises(EmptySetError):
        estimator.step([0.2, 5])
    assert estimator.step([0.8, None]).contains([0.8, 0.5])
