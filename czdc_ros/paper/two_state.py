"""The paper's first example: a nonlinear process with two states and a linear measurement."""

from functools import cache

import numpy as np
import sympy

from czdc_ros.filters.model import Model
from czdc_ros.paper.experiment import FILTERS, Example, Reported, Trial
from czdc_ros.sets import ConstrainedZonotope

_X1, _X2 = sympy.symbols("x1 x2")
_PROCESS = [
    -0.7 * _X2 + 0.1 * _X2**2 + 0.1 * _X1 * _X2 + 0.1 * sympy.exp(_X1),
    _X1 + _X2 - 0.1 * _X1**2 + 0.2 * _X1 * _X2,
]
_SPLIT = (
    [
        0.1 * _X1**2 + 0.1 * _X1 * _X2 + 0.1 * _X2**2 + 0.1 * sympy.exp(_X1),
        0.1 * _X2**2 + _X1 + _X2,
    ],
    [0.1 * _X1**2 + 0.7 * _X2, 0.1 * _X1**2 + 0.1 * _X2**2 - 0.2 * _X1 * _X2],
)
_NOISE = np.array([0.1, 0.1, 0.2])
_advance = sympy.lambdify([[_X1, _X2]], _PROCESS, "math")


@cache
def model(with_split: bool) -> Model:
    """The model, with the paper's hand-made split or without any."""
    return Model([_X1, _X2], _PROCESS, _X1 + _X2, splits={"f": _SPLIT} if with_split else None)


def _trial(name: str, seed: int, steps: int, corners: bool) -> Trial:
    shares = np.random.default_rng(seed).uniform(-1, 1, (steps + 1, 3))
    # The simulation rounds too, which must not push a corner over the noise's bound.
    noise = _NOISE * (np.sign(shares) if corners else shares) * (1 - 1e-12)
    truth = np.ones((steps + 1, 2))
    for k in range(1, steps + 1):
        truth[k] = _advance(truth[k - 1]) + noise[k, :2]
    measurements = truth.sum(axis=1) + noise[:, 2]
    box = ConstrainedZonotope.from_bounds
    estimator = FILTERS[name](
        model(with_split=name in ("czdc_published", "zdc")),
        box([-3, -3], [3, 3]),
        box(-_NOISE[:2], _NOISE[:2]),
        box(-_NOISE[2:], _NOISE[2:]),
        max_constraints=3,
        max_generators=8,
    )
    hulls = (estimator.step(y, forecast=k > 0).interval_hull() for k, y in enumerate(measurements))
    return Trial(truth, hulls)


EXAMPLE = Example(
    title="Two-state example at orders (3, 8)",
    runs=100,
    steps=40,
    settled_from=10,
    initial_volume=6.0**2,
    reported={
        "czdc": Reported(1.75, 12.6e-3),
        "czdc_published": Reported(1.75, 12.6e-3),
        "zdc": Reported(3.62, 7.9e-3),
        "czmv": Reported(None, None),
        "czfo": Reported(None, None),
    },
    trial=_trial,
)
