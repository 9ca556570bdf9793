"""Numbers into and out of ROS messages.

Every value is cast, because rclpy sends an int in a float64 field as garbage.
"""

from collections.abc import Sequence
from typing import Any

from czdc_ros.attitude.geometry.types import Quaternion, Vector
from czdc_ros.errors import InputError

ZERO = (0.0, 0.0, 0.0)
ABSENT = -1.0  # the first element of a covariance in an Imu, where the value is not given
_SECOND = 1_000_000_000


def stamp_of(message: Any) -> int:
    """A message's stamp in ns."""
    stamp = message.header.stamp
    return int(stamp.sec * _SECOND + stamp.nanosec)


def set_stamp(time: Any, stamp_ns: int) -> None:
    """Fill a builtin_interfaces/Time. Raises InputError."""
    seconds, nanoseconds = divmod(stamp_ns, _SECOND)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(f"the stamp {seconds} s does not fit a ROS 2 header")
    time.sec, time.nanosec = seconds, nanoseconds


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


def imu_vector(field: Any, covariance: Sequence[float]) -> Vector | None:
    """One of an Imu's vectors, or None if it is absent.

    Some drivers mark a vector as absent and fill it in all the same.
    """
    vector = field.x, field.y, field.z
    return None if vector == ZERO and covariance[0] == ABSENT else vector
