"""Three compartments exchange a fixed amount of substance, and only the second is measured.

Conservation is an equality and non-negativity three inequalities, which alone are unbounded.
Writes compartments.png.
"""

import numpy as np
import sympy
from matplotlib.figure import Figure

from czdc_ros import CZDC, ConstrainedZonotope, Model
from czdc_ros.pictures import tube

amounts = a, b, c = sympy.symbols("a b c")
errors = sympy.symbols("w1:4")
# Uptake saturates; each flow is known to within 0.01 a step.
uptake, release, recycling = (
    0.3 * a / (2 + a) + errors[0],
    0.1 * b + errors[1],
    0.05 * c + errors[2],
)
process = [a - uptake + recycling, b + uptake - release, c + release - recycling]
model = Model(
    amounts,
    f=process,
    h=b,
    process_noise=errors,
    g=sympy.Eq(a + b + c, 5),
    inequalities=[a >= 0, b >= 0, c >= 0],
)
box = ConstrainedZonotope.from_bounds
estimator = CZDC(model, box([0] * 3, [5] * 3), box([-0.01] * 3, [0.01] * 3), box([-0.05], [0.05]))

simulate, random = sympy.lambdify([amounts, errors], process), np.random.default_rng(0)
truth, truths, history = np.array([4.5, 0.5, 0.0]), [], []
for step in range(1, 61):
    truth = np.array(simulate(truth, random.uniform(-0.01, 0.01, 3)))
    states = estimator.step(truth[1] + random.uniform(-0.05, 0.05))
    assert states.contains(truth)
    truths.append(truth)
    history.append(states)
    if step % 10 == 0:
        rows = zip(amounts, truth, *states.interval_hull(), strict=True)
        print(step, *(f"{s} = {x:.2f} in [{low:.2f}, {high:.2f}]" for s, x, low, high in rows))

figure = Figure()
axes = figure.add_subplot(xlabel="step", ylabel="amount")
for k, amount in enumerate(amounts):
    tube(axes, history, k, label=str(amount))
axes.plot(truths, color="black", linewidth=0.8)
axes.legend()
if __name__ == "__main__":
    figure.savefig("compartments.png")
