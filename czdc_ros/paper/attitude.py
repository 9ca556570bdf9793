"""The paper's second example: a quaternion from a gyro and two vector measurements."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, cast

import numpy as np
import sympy

from czdc_ros.attitude import AttitudeEstimator, load_config
from czdc_ros.filters.base import Filter
from czdc_ros.filters.model import Model
from czdc_ros.paper.experiment import FILTERS, Example, Reported, Trial
from czdc_ros.recordings import Sample, simulate_paper
from czdc_ros.recordings.sample import Vector
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.support.arrays import Array

STATES = sympy.symbols("x1:5")


def measurement() -> list[sympy.Expr]:
    """C(x) r1, then C(x) r2."""
    x1, x2, x3, x4 = STATES
    return [
        x1**2 - x2**2 - x3**2 + x4**2,
        2 * (x1 * x2 - x3 * x4),
        2 * (x1 * x3 + x2 * x4),
        2 * (x1 * x2 + x3 * x4),
        -(x1**2) + x2**2 - x3**2 + x4**2,
        2 * (x2 * x3 - x1 * x4),
    ]


@cache
def model() -> Model:
    """The paper's equations, with the gyro's noise inside the nonlinearity.

    cos(p) and sin(p)/p are series in p^2, because intervals overestimate the quotient's Hessian
    tenfold and more. With p < 0.06 they are right to 1e-23, far below the simulation's rounding.
    """
    inputs, noises = sympy.symbols("u1:4"), sympy.symbols("w1:4")
    a, b, c = (u - w for u, w in zip(inputs, noises, strict=True))
    half_period = sympy.Rational(1, 10)
    square = half_period**2 * (a**2 + b**2 + c**2)
    cosine, sinc = (
        sum((-square) ** j / sympy.factorial(2 * j + odd) for j in range(6)) for odd in (0, 1)
    )
    turn = sympy.Matrix([[0, c, -b, a], [-c, 0, a, b], [b, -a, 0, c], [-a, -b, -c, 0]])
    x = sympy.Matrix(STATES)
    process = cosine * x - half_period * sinc * (turn * x)
    return Model(
        STATES, process, measurement(), inputs=inputs, process_noise=noises, g=x.dot(x) - 1
    )


def _trial(name: str, seed: int, steps: int, corners: bool) -> Trial:
    samples = list(simulate_paper(seed, steps, corners))
    truth = np.array([sample.truth for sample in samples])
    if name == "czdc":
        return Trial(truth, _estimator_hulls(samples, truth))

    def cube(radius: float, centre: Sequence[float]) -> ConstrainedZonotope:
        return ConstrainedZonotope(radius * np.eye(len(centre)), centre)

    estimator = FILTERS[name](
        model(),
        cube(0.18, [0.1, 0.9, 0.1, 0.1]),
        cube(3e-3, [0] * 3),
        cube(0.15, [0] * 6),
        feasible=cube(1, [0] * 4),
        max_constraints=10,
        max_generators=30,
    )
    return Trial(truth, _filter_hulls(estimator, samples))


def _filter_hulls(estimator: Filter, samples: Sequence[Sample]) -> Iterator[tuple[Any, Any]]:
    # The paper's input has the opposite sign of a ROS gyro, and holds until the next sample.
    inputs = -np.array([sample.rate for sample in samples])
    measurements = np.array([(sample.acceleration, sample.field) for sample in samples])
    for k, vectors in enumerate(measurements):
        yield estimator.step(vectors.ravel(), inputs[max(k - 1, 0)], forecast=k > 0).interval_hull()


def _estimator_hulls(samples: Sequence[Sample], truth: Array) -> Iterator[tuple[Any, Any]]:
    """Run the estimator that the node runs, with config/paper.yaml."""
    estimator = AttitudeEstimator(load_config("paper"))

    def hulls() -> Iterator[tuple[Any, Any]]:
        for sample, quaternion in zip(samples, truth, strict=True):
            rate, field = cast(Vector, sample.rate), cast(Vector, sample.field)
            estimator.add_field(sample.stamp_ns, field)
            estimate = estimator.add_imu(sample.stamp_ns, rate, cast(Vector, sample.acceleration))
            assert estimate is not None, "config/paper.yaml gives an estimate for every sample"
            lower, upper = np.array(estimate.lower), np.array(estimate.upper)
            # Its hull holds q or -q, which are the same attitude.
            yield (lower, upper) if (lower + upper) @ quaternion >= 0 else (-upper, -lower)

    return hulls()


EXAMPLE = Example(
    title="Attitude example at orders (10, 30)",
    runs=5,
    steps=200,
    settled_from=50,
    initial_volume=0.36**4,
    reported={
        "czdc": Reported(2.65e-6, 3.58),
        "czdc_published": Reported(2.65e-6, 3.58),
        "czmv": Reported(7.919e-5, 1.76),
        "czfo": Reported(1.714e-5, 39.8),
    },
    trial=_trial,
)
