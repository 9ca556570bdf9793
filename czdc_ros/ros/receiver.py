"""A satellite receiver's messages, as the estimator takes them."""

import math
from collections.abc import Sequence

from czdc_ros.attitude.geometry.types import Vector


def fix_of(values: Sequence[float]) -> tuple[float, float, float, float | None]:
    """Latitude, longitude, altitude and accuracy, from the numbers of a NavSatFix."""
    status, _, latitude, longitude, altitude = values[:5]
    stated = _accuracy(values[5:10:4]) if values[-1] else None
    return latitude, longitude, altitude, math.inf if status < 0 else stated


def velocity_of(values: Sequence[float]) -> tuple[Vector, float | None]:
    """East, north and up, and the accuracy, from the numbers of a twist and its covariance."""
    return (values[0], values[1], values[2]), _accuracy(values[6:14:7])


def _accuracy(variances: Sequence[float]) -> float | None:
    stated = [variance for variance in variances if variance > 0]
    return math.sqrt(max(stated)) if stated else None
