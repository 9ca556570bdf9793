"""A rover drives two circles, and locates itself by its bearings to three landmarks.

Its heading counts on past a whole turn, while the sensor wraps each bearing into [-pi, pi). All
noise is at its corners. Writes bearings.png.
"""

import numpy as np
import sympy
from matplotlib.figure import Figure

from czdc_ros import CZDC, ConstrainedZonotope, Model
from czdc_ros.pictures import patch

STEPS = 50
pose = x, y, heading = sympy.symbols("x y heading")
inputs = travel, turn = sympy.symbols("travel turn")
landmarks = np.array([[0.0, 0.0], [8.0, 6.0], [-9.0, 2.0]])
f = [x + travel * sympy.cos(heading), y + travel * sympy.sin(heading), heading + turn]
h = [sympy.atan2(north - y, east - x) - heading for east, north in landmarks]
model = Model(pose, f, h, inputs=inputs, angles=[0, 1, 2])
box, w, v = ConstrainedZonotope.from_bounds, np.array([0.02, 0.02, 0.01]), np.full(3, 0.03)
estimator = CZDC(model, box([4.5, -0.5, 1.4], [5.5, 0.5, 1.8]), box(-w, w), box(-v, v))

figure = Figure()
axes = figure.add_subplot(xlabel="x", ylabel="y", aspect="equal")
axes.plot(*landmarks.T, "k^")
drive, sense = sympy.lambdify([pose, inputs], f), sympy.lambdify([pose], h)
random, truth = np.random.default_rng(0), np.array([5.0, 0.0, 1.7])
for step in range(1, STEPS + 1):
    odometry = np.array([5, 1]) * 4 * np.pi / STEPS
    # The simulation rounds too, so it stays just inside.
    slip, noise = (1 - 1e-9) * random.choice([-1, 1], (2, 3)) * [w, v]
    truth = drive(truth, odometry) + slip
    states = estimator.step((sense(truth) + noise + np.pi) % (2 * np.pi) - np.pi, odometry)
    assert states.contains(truth)
    axes.add_patch(patch(states, alpha=0.5))
    if step % 10 == 0:
        rows = zip(pose, truth, *states.interval_hull(), strict=True)
        print(step, *(f"{s} = {t:.2f} in [{low:.2f}, {high:.2f}]" for s, t, low, high in rows))
if __name__ == "__main__":
    figure.savefig("bearings.png")
