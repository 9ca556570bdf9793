"""Cones around the averaged gravity and field, and what the two say of the heading."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from czdc_ros.attitude.config import AccelConfig, GyroConfig, MagConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import MARGIN, Z_AXIS, Quaternion, Vector, double_asin
from czdc_ros.attitude.streams.vectors import Mean

# Up is tracked while it is known to lie well inside one hemisphere.
WIDEST = 1.4


@dataclass(frozen=True)
class Cone:
    """A direction in the gyro's frame that was within `angle` of `axis` when its drift was this."""

    axis: Vector
    angle: float
    drift: float

    def around(self, axis: Vector, drift: float) -> float:
        """Bound the direction's angle from another axis at a later drift."""
        return self.angle + (drift - self.drift) + rot.angle(self.axis, axis) + MARGIN

    def meets(self, later: "Cone") -> bool:
        """Whether both cones can hold the direction."""
        return (
            rot.angle(self.axis, later.axis) <= self.angle + later.angle + later.drift - self.drift
        )


@dataclass(frozen=True)
class Anchor:
    """States |z of q (`attitude` F)^-1| <= sin((`angle` + drift since) / 2), in ENU.

    F is the gyro frame's orientation, so `attitude` is that frame's. The left side is the sine of
    q's distance from a plane, which the gyro's error raises by at most half its angle.
    """

    attitude: Quaternion
    angle: float
    drift: float

    def at(self, orientation: Quaternion, drift: float) -> tuple[Quaternion, float]:
        """The sensor's attitude and the angle, at a later orientation and drift of the frame."""
        return rot.multiply(self.attitude, orientation), self.angle + (drift - self.drift) + MARGIN

    def meets(self, other: "Anchor") -> bool:
        """Whether both can hold. For the trust, and to tell a heading from its opposite."""
        x, y, z, w = rot.divide(self.attitude, other.attitude)
        room = self.angle + other.angle + abs(other.drift - self.drift)
        return 2 * math.atan2(abs(z), abs(w)) <= room + math.hypot(x, y)


def stated_cone(mean: Mean, sensor: AccelConfig | MagConfig, gyro: GyroConfig) -> Cone:
    """The cone that the user states around an average.

    The stated bound counts on scale errors cancelling, and in a steady spin they do not. There
    they get their full due, with a quarter of the bound at rest left for everything else.
    """
    stated = sensor.angle_bound + sensor.angle_per_rate * mean.rate
    spinning = (
        sensor.angle_bound / 4 + (gyro.scale_bound + math.sqrt(3) * gyro.gain_bound) * mean.net_turn
    )
    return Cone(mean.direction, max(stated, spinning) + mean.lost_angle, mean.drift)


def share_in_use(earlier: Iterable[Cone], later: Cone) -> float:
    """The least share of their angles and the drift that lets `later` meet each earlier cone.

    If every error kept within a smaller share of its bound, the axes would be closer than they are.
    """
    axis, room = later.axis, later.angle + later.drift + MARGIN
    share = 0.0
    for cone in earlier:
        share = max(share, rot.angle(cone.axis, axis) / (cone.angle - cone.drift + room))
    return min(share, 1.0)


def east_angle(between: float, up_angle: float, field_angle: float) -> float:
    """Bound the error of field x up, given the two errors and the angle `between` the two.

    The true normal n is normal to both true vectors, so its products with the measured ones are at
    most the sines of their errors. That confines n's part in the measured plane to a parallelogram.
    """
    if not up_angle + field_angle < min(between, math.pi - between):
        return math.pi
    a, b = math.sin(up_angle), math.sin(field_angle)
    corner = math.sqrt(a * a + b * b + 2 * a * b * abs(math.cos(between)))
    return double_asin((corner + MARGIN) / math.sin(between)) / 2 if corner < 1 else math.pi


def facing_north(near: Quaternion, up: Vector, field: Vector) -> Quaternion:
    """The attitude of the gyro's frame that has this up and north, with the sign of `near`."""
    level = rot.multiply(rot.align(rot.rotate(near, up), Z_AXIS), near)
    east = rot.rotate(level, rot.normal(field, up))
    return rot.multiply(rot.about(Z_AXIS, -math.atan2(east[1], east[0])), level)
