"""Print how a step's time grows with the number of nonlinear states, on a ring of oscillators."""

import time

import numpy as np
import sympy

from czdc_ros import CZDC, CZMV, ConstrainedZonotope, Model

STEPS = 20


def cube(radius: float, dimension: int) -> ConstrainedZonotope:
    return ConstrainedZonotope(radius * np.eye(dimension), np.zeros(dimension))


print("states  vertices  set-up s  CZDC ms/step  CZMV ms/step")
for n in range(2, 11, 2):
    x = sympy.symbols(f"x:{n}")
    process = [0.8 * x[i] + 0.2 * sympy.sin(x[i - 1] - x[i]) + 0.1 for i in range(n)]
    simulate, start = sympy.lambdify([x], process), time.process_time()
    model = Model(x, process, x[::2])
    sets = cube(0.5, n), cube(0.01, n), cube(0.05, n // 2)
    CZDC(model, *sets).step()
    seconds = [time.process_time() - start]
    for kind in (CZDC, CZMV):
        estimator, random, truth = kind(model, *sets), np.random.default_rng(0), np.zeros(n)
        start = time.process_time()
        for _ in range(STEPS):
            truth = simulate(truth) + random.uniform(-0.01, 0.01, n)
            assert estimator.step(truth[::2] + random.uniform(-0.05, 0.05, n // 2)).contains(truth)
        seconds.append((time.process_time() - start) / STEPS)
    print(f"{n:6}  {2**n:8}  {seconds[0]:8.2f}  {1e3 * seconds[1]:12.1f}  {1e3 * seconds[2]:12.1f}")
