"""A damped pendulum of unknown length, from its differential equation and as a hand-written RK4.

The truth is scipy's solution. The disturbance and the noise are at their corners. RK4's noise set
holds what the disturbance does in a period but not RK4's own error, so its sets are not guaranteed.
"""

import time

import numpy as np
import sympy
from scipy.integrate import solve_ivp

from czdc_ros import CZDC, ConstrainedZonotope, Model

PERIOD, DISTURBANCE, NOISE = 0.1, 0.05, 0.02
x = angle, rate, length = sympy.symbols("angle rate length")
torque = sympy.Symbol("torque")
rates = sympy.Matrix([rate, -9.81 / length * sympy.sin(angle) - 0.3 * rate + torque, 0])
box = ConstrainedZonotope.from_bounds


def runge_kutta() -> sympy.Matrix:
    slopes = [rates]
    for share in (0.5, 0.5, 1):
        ahead = sympy.Matrix(x) + share * PERIOD * slopes[-1]
        slopes.append(rates.xreplace(dict(zip(x, ahead, strict=True))))
    return sympy.Matrix(x) + PERIOD / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])


def run(model: Model, disturbance: np.ndarray, steps: int) -> tuple[int, np.ndarray, float]:
    """Return the misses, the states' mean widths and the mean seconds of a step."""
    simulate = sympy.lambdify([x, torque], list(rates))
    initial = box([0.4, -0.3, 0.8], [0.8, 0.3, 1.3])
    estimator = CZDC(model, initial, box(-disturbance, disturbance), box(-NOISE, NOISE))
    random, truth = np.random.default_rng(0), np.array([0.7, 0.0, 1.0])
    misses, widths, seconds = 0, [], []
    for step in range(steps):
        # The simulation has errors too, so it stays just inside.
        push, noise = (1 - 1e-6) * random.choice([-1, 1], 2) * [DISTURBANCE, NOISE]
        drive = np.sin(step / 4)
        truth = solve_ivp(
            lambda _, *args: simulate(*args),
            (0, PERIOD),
            truth,
            args=[drive + push],
            rtol=1e-12,
            atol=1e-12,
        ).y[:, -1]
        start = time.process_time()
        states = estimator.step(truth[0] + noise, drive)
        seconds.append(time.process_time() - start)
        misses += not states.contains(truth)
        widths.append(np.ptp(states.interval_hull(), axis=0))
    return misses, np.mean(widths, axis=0), float(np.mean(seconds))


models = {
    "from_ode": (
        Model.from_ode(x, rates, angle, period=PERIOD, inputs=torque),
        DISTURBANCE * np.array([0, 1, 0]),
    ),
    "RK4": (
        Model(x, runge_kutta(), angle, inputs=torque),
        DISTURBANCE * np.array([PERIOD**2 / 2, PERIOD, 0]),
    ),
}
if __name__ == "__main__":
    print("model     misses  mean widths of angle, rate, length  ms/step")
    for name, (model, disturbance) in models.items():
        misses, widths, seconds = run(model, disturbance, 100)
        print(f"{name:8}  {misses:6}  {widths.round(4)!s:34}  {1e3 * seconds:7.0f}")
