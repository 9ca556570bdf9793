"""The world frame of the outputs."""

import math

from czdc_ros.attitude import _rotation as rot
from czdc_ros.attitude._types import IDENTITY, Z_AXIS, Quaternion
from czdc_ros.attitude.config import AttitudeConfig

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
