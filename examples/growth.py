"""Print how a step's time grows with the number of states, on a ring in which all are nonlinear.

Each state has a tanh of one neighbour and a product with the other. Every second one is measured,
and all noise is at the corners of its box. The last column counts a step in calls of scipy's
linprog on a dense LP with 17 equations and 44 boxed variables.
"""

import time

import numpy as np
import sympy
from scipy.optimize import linprog

from czdc_ros import CZDC, CZMV, ConstrainedZonotope, Model

STEPS = 20


def cube(radius: float, dimension: int) -> ConstrainedZonotope:
    return ConstrainedZonotope(radius * np.eye(dimension), np.zeros(dimension))


def corner(radius: float, dimension: int) -> np.ndarray:
    # The simulation rounds too, so it stays just inside.
    return radius * (1 - 1e-9) * random.choice([-1, 1], dimension)


def linprog_seconds() -> float:
    matrix, start = random.normal(size=(17, 44)), time.process_time()
    for cost in random.normal(size=(STEPS, 44)):
        linprog(cost, A_eq=matrix, b_eq=matrix @ corner(0.5, 44), bounds=(-1, 1), method="highs")
    return (time.process_time() - start) / STEPS


print("states  set-up s  CZDC: width  ms/step  CZMV: width  ms/step  CZDC in linprogs")
for n in (2, 4, 6, 8, 10, 20, 30, 40, 50):
    x = sympy.symbols(f"x:{n}")
    process = [
        0.6 * x[i] + 0.3 * sympy.tanh(x[i - 1]) - 0.1 * x[i] * x[(i + 1) % n] + 0.1 * (-1) ** i
        for i in range(n)
    ]
    simulate, start = sympy.lambdify([x], process), time.process_time()
    model = Model(x, process, x[::2])
    sets = cube(1, n), cube(0.02, n), cube(0.05, n // 2)
    CZDC(model, *sets).step()
    line, seconds = f"{n:6}  {time.process_time() - start:8.2f}", {}
    for kind in (CZDC, CZMV):
        estimator, random = kind(model, *sets), np.random.default_rng(0)
        truth, width, start = corner(1, n), 0.0, time.process_time()
        for _ in range(STEPS):
            truth = simulate(truth) + corner(0.02, n)
            lower, upper = estimator.step(truth[::2] + corner(0.05, n // 2)).interval_hull()
            assert ((lower <= truth) & (truth <= upper)).all()
            width += (upper - lower).mean() / STEPS
        seconds[kind] = (time.process_time() - start) / STEPS
        line += f"  {width:11.3f}  {1e3 * seconds[kind]:7.1f}"
    print(f"{line}  {seconds[CZDC] / linprog_seconds():16.1f}", flush=True)
