"""A rover locates itself by odometry and by its ranges to two beacons, one often out of sight.

It drives around a round pond. That it stays out of the water is a nonlinear inequality, and not a
convex one. Writes range_only.png.
"""

import numpy as np
import sympy
from matplotlib.figure import Figure

from czdc_ros import CZDC, ConstrainedZonotope, Model
from czdc_ros.pictures import patch

x, y, dx, dy = sympy.symbols("x y dx dy")
beacons = np.array([[-12.0, -10.0], [12.0, -10.0]])
model = Model(
    [x, y],
    f=[x + dx, y + dy],
    h=[sympy.sqrt((x - east) ** 2 + (y - north) ** 2) for east, north in beacons],
    inputs=[dx, dy],
    inequalities=x**2 + y**2 >= 5**2,
)
box = ConstrainedZonotope.from_bounds
estimator = CZDC(
    model, box([2, -3], [8, 3]), box([-0.05] * 2, [0.05] * 2), box([-0.3] * 2, [0.3] * 2)
)

figure = Figure()
axes = figure.add_subplot(xlabel="x", ylabel="y", aspect="equal")
random, truth = np.random.default_rng(0), np.array([5.02, 0.0])
for step in range(1, 61):
    previous, truth = truth, 5.02 * np.array([np.cos(step / 10), np.sin(step / 10)])
    odometry = truth - previous + random.uniform(-0.05, 0.05, 2)
    first, second = np.linalg.norm(truth - beacons, axis=1) + random.uniform(-0.3, 0.3, 2)
    states = estimator.step([first, second if step % 5 == 0 else None], odometry)
    assert states.contains(truth)
    axes.add_patch(patch(states, alpha=0.5))
    axes.plot(*truth, "k.", markersize=2)
    if step % 10 == 0:
        rows = zip("xy", truth, *states.interval_hull(), strict=True)
        print(step, *(f"{s} = {v:.2f} in [{low:.2f}, {high:.2f}]" for s, v, low, high in rows))
if __name__ == "__main__":
    figure.savefig("range_only.png")
