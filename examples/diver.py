"""An underwater vehicle changes depth, and only a pressure sensor watches it.

Its autopilot's thrust saturates, the thruster has a dead zone, and the drag is quadratic. The net
buoyancy is an unknown constant, so it is a third state. Writes diver.png.
"""

import numpy as np
import sympy
from matplotlib.figure import Figure

from czdc_ros import CZDC, ConstrainedZonotope, Model
from czdc_ros.pictures import patch, tube

PERIOD, MASS, DRAG = 0.1, 25.0, 60.0  # s, kg with the added mass, N/(m/s)^2
MAX_THRUST, DEAD_ZONE = 40.0, 2.0  # N


def clip(value: sympy.Expr, limit: float) -> sympy.Expr:
    return sympy.Min(sympy.Max(value, -limit), limit)


names = depth, speed, buoyancy = sympy.symbols("depth speed buoyancy")
target = sympy.Symbol("target")
command = clip(50 * (target - depth) - 40 * speed, MAX_THRUST)
thrust = command - clip(command, DEAD_ZONE)
force = thrust - DRAG * sympy.sign(speed) * speed**2 - buoyancy
process = [depth + PERIOD * speed, speed + PERIOD * force / MASS, buoyancy]
box, swell = ConstrainedZonotope.from_bounds, np.array([0.001, 0.004, 0])
estimator = CZDC(
    Model(names, process, h=depth, inputs=target),
    box([0, -1, -10], [3, 1, 10]),
    box(-swell, swell),
    box([-0.02], [0.02]),
)

simulate, random = sympy.lambdify([names, target], process), np.random.default_rng(0)
truth, truths, history = np.array([1.0, 0.0, 4.0]), [], []
for step in range(1, 121):
    wanted = 4.0 if step <= 70 else 2.5
    truth = simulate(truth, wanted) + random.uniform(-swell, swell)
    states = estimator.step(truth[0] + random.uniform(-0.02, 0.02), wanted)
    assert states.contains(truth)
    truths.append(truth)
    history.append(states)
    if step % 20 == 0:
        rows = zip(names, truth, *states.interval_hull(), strict=True)
        print(step, *(f"{s} = {x:.2f} in [{low:.2f}, {high:.2f}]" for s, x, low, high in rows))

figure, path = Figure(figsize=(12, 3.6), layout="constrained"), np.array(truths)
plane, *panels = figure.subplots(1, 3)
for each in history[2::3]:
    plane.add_patch(patch(each, 0, 1, alpha=0.6))
plane.plot(path[:, 0], path[:, 1], color="black", linewidth=0.8)
plane.set(xlabel="depth, m", ylabel="speed, m/s")
times = PERIOD * np.arange(1, len(history) + 1)
for k, (axes, label) in enumerate(zip(panels, ("speed, m/s", "buoyancy, N"), strict=True), 1):
    tube(axes, history, k, times)
    axes.plot(times, path[:, k], color="black", linewidth=0.8)
    axes.set(xlabel="time, s", ylabel=label)
if __name__ == "__main__":
    figure.savefig("diver.png")
