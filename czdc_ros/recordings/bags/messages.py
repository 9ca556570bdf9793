"""The few numbers that are needed from serialised messages, in CDR or ROS 1's encoding.

All these types are a header and float64s, so unpacking them directly takes a fraction of the time
of building message objects. Malformed data raises struct.error.
"""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from czdc_ros.recordings.bags.storage import Topic

IMU = "sensor_msgs/msg/Imu"
FIELD = "sensor_msgs/msg/MagneticField"
VECTOR = "geometry_msgs/msg/Vector3Stamped"
ODOMETRY = "nav_msgs/msg/Odometry"
TWISTS = ("geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/TwistWithCovarianceStamped")
FIX = "sensor_msgs/msg/NavSatFix"
TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")


class _Layout(NamedTuple):
    header: bool
    child_frame: bool
    floats: int  # how many are read


_ORIENTED = {
    IMU: _Layout(True, False, 29),
    "geometry_msgs/msg/Quaternion": _Layout(False, False, 4),
    "geometry_msgs/msg/QuaternionStamped": _Layout(True, False, 4),
    "geometry_msgs/msg/Pose": _Layout(False, False, 7),
    "geometry_msgs/msg/PoseStamped": _Layout(True, False, 7),
    "geometry_msgs/msg/PoseWithCovariance": _Layout(False, False, 7),
    "geometry_msgs/msg/PoseWithCovarianceStamped": _Layout(True, False, 7),
    "geometry_msgs/msg/Transform": _Layout(False, False, 7),
    "geometry_msgs/msg/TransformStamped": _Layout(True, True, 7),
    ODOMETRY: _Layout(True, True, 49),
    **dict.fromkeys(TRANSFORMS, _Layout(True, True, 7)),
}
_LAYOUTS = {
    **_ORIENTED,
    FIELD: _Layout(True, False, 4),
    VECTOR: _Layout(True, False, 3),
    TWISTS[0]: _Layout(True, False, 6),
    TWISTS[1]: _Layout(True, False, 14),
    FIX: _Layout(True, False, 12),
    "std_msgs/msg/Header": _Layout(True, False, 0),
}
ORIENTATIONS = tuple(_ORIENTED)

# The stamp in ns if the type has one, the frame, the child frame, and the floats.
Parsed = tuple[int | None, bytes, bytes, tuple[float, ...]]


class Parser:
    """Parses one topic's messages."""

    def __init__(self, topic: Topic) -> None:
        self._ros1, self._layout = topic.ros1, _LAYOUTS[topic.kind]
        self._many = topic.kind in TRANSFORMS
        self._is_fix = topic.kind == FIX
        header = "4xIII" if topic.ros1 else "iII"
        self._structs = [
            [struct.Struct(order + text) for text in (header, "I", f"{self._layout.floats}d")]
            for order in "><"
        ]

    def __call__(self, data: bytes, start: int = 0) -> list[Parsed]:
        """The message, or each transform of a TFMessage; `start` is for one within another."""
        if self._ros1:
            offset, little, word, double = 0, 1, 1, 1
        elif len(data) < 4 or data[0] or data[1] not in (0, 1, 6, 7):
            raise struct.error("unknown encoding")
        else:
            # CDR aligns from the end of its four bytes of preamble; version 2 to four at most.
            offset, little, word, double = 4, data[1] & 1, 4, 8 if data[1] < 2 else 4
        header, length, floats = self._structs[little]
        count, parsed, offset = 1, [], start or offset
        if self._many:
            (count,) = length.unpack_from(data, offset)
            offset += 4
        for _ in range(count):
            stamp, frame, child = None, b"", b""
            if self._layout.header:
                seconds, nanoseconds, size = header.unpack_from(data, offset)
                stamp, offset = seconds * 10**9 + nanoseconds, offset + header.size + size
                frame = data[offset - size : offset]
            if self._layout.child_frame:
                offset += -offset % word
                (size,) = length.unpack_from(data, offset)
                offset += 4 + size
                child = data[offset - size : offset]
            if self._is_fix:
                # The status and the covariance's type follow the floats. The service is skipped.
                (status,) = struct.unpack_from("b", data, offset)
                offset += 3 + (0 if self._ros1 else (offset + 1) % 2)
            offset += (4 - offset) % double
            values = floats.unpack_from(data, offset)
            if self._is_fix:
                values += (status, *struct.unpack_from("B", data, offset + floats.size))
            parsed.append((stamp, frame, child, values))
            offset += floats.size
        return parsed


def level_accuracy(variances: Sequence[float]) -> float | None:
    """One standard deviation from the variances east and north; None if they state none."""
    stated = [variance for variance in variances if variance > 0]
    return math.sqrt(max(stated)) if stated else None


def frame_name(raw: bytes) -> str:
    """A frame's name without CDR's final zero, or the slash that ROS 1 allowed."""
    return raw.rstrip(b"\0").lstrip(b"/").decode(errors="replace")
