"""Numbers into and out of ROS messages.

Every value is cast, because rclpy sends an int in a float64 field as garbage.
"""

import math
from collections.abc import Sequence
from typing import Any

from czdc_ros.attitude.geometry.types import Quaternion, Vector
from czdc_ros.errors import ConfigError, InputError

ZERO = (0.0, 0.0, 0.0)
ABSENT = -1.0  # the first element of a covariance in an Imu, where the value is not given
RATE_AT, FORCE_AT = 13, 25  # where the vectors start among an Imu's numbers
_SECOND = 1_000_000_000


def stamp_of(message: Any) -> int:
    """A message's stamp in ns."""
    stamp = message.header.stamp
    return int(stamp.sec * _SECOND + stamp.nanosec)


def split_stamp(stamp_ns: int) -> tuple[int, int]:
    """The seconds and nanoseconds of a header. Raises InputError."""
    seconds, nanoseconds = divmod(stamp_ns, _SECOND)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(f"the stamp {seconds} s does not fit a ROS 2 header")
    return seconds, nanoseconds


def set_stamp(time: Any, stamp_ns: int) -> None:
    """Fill a builtin_interfaces/Time. Raises InputError."""
    time.sec, time.nanosec = split_stamp(stamp_ns)


def vector_of(field: Any) -> Vector:
    """The numbers of a Vector3 or a Point."""
    return field.x, field.y, field.z


def set_vector(field: Any, values: Sequence[float]) -> None:
    """Fill a Vector3 or a Point."""
    field.x, field.y, field.z = map(float, values)


def quaternion_of(field: Any) -> Quaternion:
    """The x, y, z and w of a Quaternion."""
    return field.x, field.y, field.z, field.w


def set_quaternion(field: Any, values: Sequence[float]) -> None:
    """Fill a Quaternion from x, y, z, w."""
    field.x, field.y, field.z, field.w = map(float, values)


def given_vector(values: Sequence[float], start: int) -> Vector | None:
    """The vector at `start`, which its covariance follows, or None if it is absent.

    Some drivers mark a vector as absent and fill it in all the same. One that is really absent
    holds zeros or NaN.
    """
    x, y, z = values[start], values[start + 1], values[start + 2]
    if values[start + 3] == ABSENT and ((x, y, z) == ZERO or not math.isfinite(x + y + z)):
        return None
    return x, y, z


def imu_vector(field: Any, covariance: Sequence[float]) -> Vector | None:
    """One of an Imu's vectors, or None if it is absent."""
    return given_vector((*vector_of(field), covariance[0]), 0)


def type_name(kind: Any) -> str:
    """A message type as the ROS graph names it."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def tf_message_type(parameter: str) -> Any:
    """The type that a parameter needs. Raises ConfigError."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        raise ConfigError(
            f"parameter {parameter} must be false without the ROS package tf2_msgs, which is"
            " missing here; every ROS 2 installation has it, but the pip wheels do not"
        ) from None
    return TFMessage
