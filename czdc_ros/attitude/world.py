"""The frames of the outputs: the world's, and the body's."""

import math

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import AXES, IDENTITY, Z_AXIS, Quaternion, Vector

_HALF = math.sqrt(0.5)
_FROM_ENU: dict[str, Quaternion] = {
    "enu": IDENTITY,
    "nwu": (0.0, 0.0, -_HALF, _HALF),
    "ned": (_HALF, _HALF, 0.0, 0.0),
}


def world_rotation(config: AttitudeConfig) -> Quaternion:
    """The rotation from ENU with y at magnetic north to the frame of the outputs."""
    true_north = rot.about(Z_AXIS, -config.declination)
    in_frame = rot.multiply(_FROM_ENU[config.world_frame], true_north)
    return rot.multiply(rot.about(Z_AXIS, config.yaw_offset), in_frame)


def mount_rotation(config: AttitudeConfig) -> Quaternion:
    """The rotation that takes a vector in the IMU's axes to the body's."""
    roll, pitch, yaw = (rot.about(*turn) for turn in zip(AXES, config.mount.rpy, strict=True))
    return rot.multiply(yaw, rot.multiply(pitch, roll))


def up_sign(config: AttitudeConfig) -> float:
    """The z of up in the frame of the outputs."""
    return -1.0 if config.world_frame == "ned" else 1.0


def without_gravity(force: Vector, orientation: Quaternion, config: AttitudeConfig) -> Vector:
    """An accelerometer's reading less what it would read at rest in this orientation."""
    x, y, z = rot.unrotate(orientation, (0.0, 0.0, up_sign(config) * config.accel.gravity))
    return force[0] - x, force[1] - y, force[2] - z
