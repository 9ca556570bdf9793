"""A function is refused where it is undefined, and only where that matters."""

import numpy as np
import pytest
import sympy

from czdc_ros import CZDC, CZFO, CZMV, CZPR, ZDC, ConstrainedZonotope, InputError, Model

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
NOISE = box(-0.1, 0.1)
pytestmark = pytest.mark.parametrize("kind", [CZDC, CZDC.as_published, ZDC, CZMV, CZFO, CZPR])


@pytest.mark.parametrize("given", [False, True])
def test_a_kink_that_the_hessian_hides_is_enclosed(kind, given):
    """Both 2.2 and 3.8 fit the reading, and the tangent at 4 would keep only the second."""
    distance = sympy.sqrt((x - 3) ** 2)
    model = Model(x, x, distance, splits={"h": (distance, 0)} if given else None)
    assert all(map(kind(model, box(2, 6), None, NOISE).step(0.8).contains, [2.1, 3.9]))
    assert kind(model, box(3.5, 6), None, NOISE).step(0.8).contains([3.8])


def test_a_smooth_root_is_accepted_at_zero(kind):
    result = kind(Model(X, [sympy.sqrt(x**2 + y**2) ** 5, y]), box([-1, 0], [1, 0.75])).step()
    assert result.contains([0, 0])
    assert result.contains([1.25**5, 0.75])


@pytest.mark.parametrize("given", [False, True])
def test_a_sensor_that_is_left_out_need_not_be_defined(kind, given):
    h = [x, -sympy.log(x + y)]
    model = Model(X, X, h, splits={"h": (h, [0, 0])} if given else None)
    estimator = kind(model, box([-1, -1], [2, 2]))
    with pytest.raises(InputError, match=r"row 2 of .*h"):
        estimator.step([None, 1])
    assert estimator.step([None, None]).contains([-1, -1])
    assert np.allclose(estimator.step([1, None]).interval_hull(), [[1, -1], [1, 2]])


@pytest.mark.parametrize(
    ("inequalities", "feasible"),
    [(x >= 0.5, None), ([x >= 0.5, x**2 <= 16], None), ((), ([[-1]], [-0.5])), ((), box(0.5, 9))],
)
def test_h_need_be_defined_only_within_the_linear_limits(kind, inequalities, feasible):
    model = Model(x, x, sympy.log(x), inequalities=inequalities)
    for truth in (0.5, 1, 3):
        estimator = kind(model, box(0.5, 2), box(-1, 1), NOISE, feasible=feasible)
        result = estimator.step(np.log(truth) + 0.0999)
        assert result.contains([truth])
        assert not result.contains([0.4])


def test_a_wide_bystander_does_not_make_a_function_undefined(kind):
    """On [0, 2], intervals put a zero in this denominator until x is halved."""
    model = Model(X, [1 / (x**2 - x + 1), sympy.sin(y)])
    assert kind(model, box([0, 0], [2, 1000])).step().contains([4 / 3, 1], 1e-15)
