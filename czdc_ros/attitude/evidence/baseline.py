"""Earlier windows, carried to the present in one piece.

Up drifts with the bias, so the longer the baseline, the better it bounds the bias. Carrying a set
step by step would charge the gyro's gain on every step; here a turn that is undone costs nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.evidence._inertial import Limits
from czdc_ros.attitude.evidence.inertial import Carry, Window
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.attitude.geometry.types import MARGIN, Vector
from czdc_ros.support.arrays import Array


class Leg(NamedTuple):
    """A window, and the carry from its end to that of the next, about `axis`."""

    window: Window
    time: float
    row: Array  # the carry's 13 vectors, its axis, and its two errors

    @classmethod
    def of(cls, window: Window, time: float, carry: Carry, axis: Vector) -> "Leg":
        """Pack a carry."""
        vectors = np.ravel([*carry.effect, carry.shift, *carry.gain, axis])
        return cls(window, time, np.append(vectors, (carry.across, carry.along)))


def carried_strips(legs: list[Leg], now: float, normals: Array, limits: Limits) -> Strips:
    """Strips on up and the bias now, along these unit rows, from the first leg's window.

    That window gives up across its axis, and its angle leaves a small range along the axis. The
    bias was then, and on each leg, within its drift of the present one.
    """
    window, table = legs[0].window, np.array([leg.row for leg in legs])
    sums = table[:, :39].sum(axis=0).reshape(13, 3) @ normals.T
    along = normals @ window.axis
    across = normals - np.outer(along, window.axis)
    effect = sums[:3].T - across @ np.transpose(window.effect)
    sag = (1 - math.cos(window.angle)) / 2
    middle = across @ window.seen + (1 - sag) * along + sums[3]
    half = window.rest + sag * np.abs(along) + table[:, 42].sum() + MARGIN
    half += table[:, 43] @ np.abs(table[:, 39:42] @ normals.T)
    half += limits.gain * np.linalg.norm(sums[4:].reshape(3, 3, -1), axis=1).sum(axis=0)
    age = now - legs[0].time
    half += limits.bias_drift * age * (age + math.hypot(*np.ravel(window.effect)))
    rows = [tuple(row) for row in np.hstack([normals, -effect]).tolist()]
    return Strips(rows, (middle - half).tolist(), (middle + half).tolist())
