"""The up direction, from the gyro and the accelerometer alone: a three-state CZDC problem.

The state is the unit up vector in the gyro's frame, where it only drifts.
"""

import math
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import ReductionConfig
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry._small_arrays import matrix
from czdc_ros.attitude.geometry.types import MARGIN, Vector, double_asin
from czdc_ros.attitude.tracking import model
from czdc_ros.dc.linearization import Linearization
from czdc_ros.sets import ConstrainedZonotope

_STRIPS = 4
_STEP = math.pi / _STRIPS
_FAN = [(math.cos(k * _STEP), math.sin(k * _STEP)) for k in range(_STRIPS)]
_IDENTITY, _ZERO = np.eye(3), np.zeros(3)


class Given(NamedTuple):
    """A relation that is linearised already."""

    linearization: Linearization

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        return self.linearization


class UpSet:
    """A constrained zonotope of up directions, and `cover`, a cone around all of them."""

    def __init__(self, cone: Cone, backend: str) -> None:
        self.cover = cone
        self._polygon = Polygon(cone.axis)
        sine, sag = math.sin(cone.angle), (1 - math.cos(cone.angle)) / 2
        generators = matrix(self._polygon.axes(cone.axis), 3, True) * (sine, sine, sag)
        centre = (1 - sag) * np.array(cone.axis)
        self._states = model.zonotope(generators, centre).with_backend(backend)

    def update(self, orders: ReductionConfig, cone: Cone, centre: Vector) -> Vector | None:
        """Assimilate a later cone, and cover the result around `centre`. Raises EmptySetError.

        Returns the set's middle if the centre is outside.
        """
        # A new strip replaces the old one beside it, so the polygon and the norm are all to keep.
        algorithm = model.algorithm(min(orders.max_constraints, _STRIPS + 1), orders.max_generators)
        drift = cone.drift - self.cover.drift
        axes = self._polygon.axes(centre)
        # A rotation moves a unit vector by less than its angle, so the process has no remainder.
        noise = model.zonotope(matrix(axes, 3, True) * drift, _ZERO, MARGIN * (1 + drift))
        process = Given(Linearization(_IDENTITY, _ZERO, _ZERO, noise))
        half = math.sin(cone.angle) + MARGIN
        measurement = Strips(
            fan(self._polygon.axes(cone.axis)), [-half] * _STRIPS, [half] * _STRIPS
        )
        norm = Strips([cone.axis], [math.cos(cone.angle) - MARGIN], [1 + MARGIN])
        directions = matrix(fan(axes), 3)
        step = algorithm.step(self._states, directions, process, (measurement,), (), (norm,))
        self.cover, middle = self._polygon.cover(cone, axes, *step.bounds.tolist())
        self._states = step.states
        return middle


class Polygon:
    """The plane across an axis, in which a set of directions is seen as a polygon."""

    def __init__(self, axis: Vector) -> None:
        self._across = rot.normal(axis, axis)

    def cover(
        self, cone: Cone, axes: list[Vector], low: list[float], high: list[float]
    ) -> tuple[Cone, Vector | None]:
        """From a set's bounds along the fan of `axes`, and a `cone` that holds up too.

        Returns a cone around the last axis, and the set's middle if that axis is outside.
        """
        centre, middle = axes[2], None
        angle = cone.around(centre, cone.drift)
        if angle >= math.pi / 2:
            return Cone(centre, angle, cone.drift), cone.axis
        if max(low) > 0 or min(high) < 0:
            x, y = ((low[k] + high[k]) / 2 for k in (0, _STRIPS // 2))
            x, y, z = np.dot((x, y, math.sqrt(max(1 - x * x - y * y, 0))), axes).tolist()
            middle = x, y, z
        angle = min(angle, double_asin(_farthest(high + [-end for end in low])) / 2)
        return Cone(centre, angle, cone.drift), middle

    def axes(self, axis: Vector) -> list[Vector]:
        """Orthonormal axes that end with `axis` and turn little from one call to the next."""
        second = rot.normal(axis, self._across)
        self._across = rot.vector_product(second, axis)
        return [self._across, second, axis]


def fan(axes: list[Vector]) -> list[tuple[float, ...]]:
    """Evenly spaced directions in the plane of the first two axes."""
    (a, b, c), (x, y, z), _ = axes
    return [(u * a + v * x, u * b + v * y, u * c + v * z) for u, v in _FAN]


def _farthest(supports: list[float]) -> float:
    """Bound the norm on a polygon from its supports in evenly spaced directions.

    Between two directions the support is at most that of the corner where their lines meet.
    """
    cosine, sine = math.cos(_STEP), math.sin(_STEP)
    farthest, a = 0.0, supports[-1]
    for b in supports:
        between = b > a * cosine and a > b * cosine
        farthest = max(farthest, math.hypot(a, (b - a * cosine) / sine) if between else b)
        a = b
    return farthest + MARGIN
