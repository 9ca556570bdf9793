"""No continuous function is refused, and none hangs, whatever its derivatives do."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
import sympy
from sympy import Max, Min, asin, atan2, cosh, exp, log, sign, sinh, sqrt, tanh

from czdc_ros import CZDC, CZFO, CZMV, CZPR, ZDC, ConstrainedZonotope, DivergenceError, Model

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
KINDS = [CZDC, CZDC.as_published, ZDC, CZMV, CZFO, CZPR]
POINTS = list(itertools.product([-1, -0.6, -0.01, 0, 0.003, 0.3, 1], repeat=2))
ROWS = {
    "floats inside": [tanh(exp(-0.1 * x)), sinh(exp(0.1 * x)), cosh(log(2.3 + x) ** 0.37)],
    "steep": [1 / (1 + exp(-120 * x)), tanh(900 * (x - y)), exp(500 * x) / (1 + exp(500 * x))],
    "powers at a kink": [abs(x) ** 1.852, Max(x, 0) ** 2.2, sign(x - y) * abs(x - y) ** 0.54],
    "roots of extremes": [sqrt(Max(x, abs(y))), sqrt(Min(abs(x), abs(y)))],
    "signs": [sign(x * y) * (x * y) ** 2, sign(y * abs(x) ** 1.5) * abs(y * abs(x) ** 1.5) ** 0.5],
    "at a domain's edge": [sqrt(x**2 + y**2), sqrt((x - 0.3) ** 2), asin(Min(Max(2 * x, -1), 1))],
    "across a cut": [atan2(y, x - 2)],
}


@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_the_graph_is_enclosed(rows):
    for row in rows:
        model = Model(X, [row, y])
        graph = np.array([(float(row.subs({x: a, y: b})), b) for a, b in POINTS])
        for kind in KINDS:
            states = kind(model, box([-1, -1], [1, 1])).step()
            assert all(states.contains(point, 1e-14) for point in graph), (row, kind)
            if kind is CZDC:
                assert np.ptp(states.bounds([[1, 0]])) < 1.5 * np.ptp(graph[:, 0]), row


def test_floats_inside_functions_need_little_memory():
    """In a process of its own, because the failure is a hang that takes gigabytes."""
    script = """if True:
        import resource
        from sympy import *
        from czdc_ros import CZDC, ConstrainedZonotope, Model
        x = Symbol("x")
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        for outer in tanh, cosh, atan, tan, lambda a: (1.1 * a) ** 0.7:
            for inner in exp(-0.1 * x), 0.3 * x**1.7, 0.9**x:
                CZDC(Model(x, outer(inner)), ConstrainedZonotope.from_bounds(0.5, 0.6)).step()
        print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert int(result.stdout) < 500_000


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [1e-70, 1e-150, 1e-300])
def test_a_tiny_set_next_to_an_infinite_slope(kind, size):
    model = Model(X, [x / 2, y / 2 + sqrt(Max(x, 0))])
    states = kind(model, box([size, 0], [2 * size, 1])).step()
    assert states.contains([size / 2, size**0.5])
    assert states.contains([size, 0.5])
    assert np.ptp(states.bounds([[0, 1]])) < 0.501


@pytest.mark.parametrize("kind", KINDS)
def test_values_that_overflow_are_still_a_divergence(kind):
    with pytest.raises(DivergenceError):
        kind(Model(x, exp(x)), box(0, 1000)).step()
