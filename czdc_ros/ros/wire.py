"""Messages as bytes, for the types that hold only a header, perhaps a second name, and float64s.

Building rclpy's message objects costs more than the estimator does. The format is CDR: two bytes
that give the byte order and two of options, then each value aligned to its size. A string is its
length, its bytes and a zero. Padding means nothing: ours is zero, rclpy's is what its memory held.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from czdc_ros.ros.messages import split_stamp

# How many strings and numbers follow the stamp.
_LAYOUTS = {
    "Imu": (1, 37),
    "MagneticField": (1, 12),
    "Odometry": (2, 85),
    "QuaternionStamped": (1, 4),
    "TwistStamped": (1, 6),
    "TwistWithCovarianceStamped": (1, 42),
    "Vector3Stamped": (1, 3),
}
_BIG, _LITTLE = b"\0\0", b"\0\1"
_ALIGNED_FROM = 4


class Record(NamedTuple):
    """A message's stamp, its frame, and its numbers in the order of its definition.

    The frame is the last that the message names: that of an Odometry's twist.
    """

    stamp_ns: int
    frame: str
    values: Sequence[float]


class Format:
    """Reads and writes one message type."""

    def __init__(self, kind: Any) -> None:
        self._strings, count = _LAYOUTS[kind.__name__]
        parts = "iI", "I", f"{count}d"
        self._readers = {
            mark: tuple(struct.Struct(order + part).unpack_from for part in parts)
            for mark, order in ((_BIG, ">"), (_LITTLE, "<"))
        }
        self._pack_stamp = struct.Struct("<4siI").pack
        self._pack_values = struct.Struct(f"<{count}d").pack

    def decode(self, data: bytes) -> Record | None:
        """None if the bytes are too few, or in another encoding."""
        try:
            read_stamp, read_length, read_values = self._readers[data[:2]]
            seconds, nanoseconds = read_stamp(data, 4)
            end = 12
            for _ in range(self._strings):
                start = end + -end % 4 + 4
                end = start + read_length(data, start - 4)[0]
            values = read_values(data, end + (_ALIGNED_FROM - end) % 8)
        except (KeyError, struct.error):
            return None
        return Record(seconds * 1_000_000_000 + nanoseconds, _name(data[start:end]), values)

    def encode(self, stamp_ns: int, frame: str, values: Sequence[float]) -> bytes:
        """For the types with one frame. Raises InputError."""
        stamp = self._pack_stamp(_LITTLE, *split_stamp(stamp_ns))
        return stamp + _padded(frame) + self._pack_values(*values)


@lru_cache(64)
def _name(data: bytes) -> str:
    return data.partition(b"\0")[0].decode(errors="replace")


@lru_cache(64)
def _padded(frame: str) -> bytes:
    name = frame.encode().partition(b"\0")[0] + b"\0"
    return struct.pack("<I", len(name)) + name + bytes((4 - len(name)) % 8)


def record_of(message: Any) -> Record:
    """The same from one of rclpy's message objects."""
    seconds, nanoseconds, *rest = _leaves(message)
    strings, _ = _LAYOUTS[type(message).__name__]
    return Record(seconds * 1_000_000_000 + nanoseconds, rest[strings - 1], tuple(rest[strings:]))


def message_of(kind: Any, stamp_ns: int, frame: str, values: Sequence[float]) -> Any:
    """One of rclpy's message objects, for the types with one frame. Raises InputError."""
    message = kind()
    _fill(message, [*split_stamp(stamp_ns), frame, *map(float, values)])
    return message


def _leaves(field: Any) -> list[Any]:
    if hasattr(field, "get_fields_and_field_types"):
        names = field.get_fields_and_field_types()
        return [leaf for name in names for leaf in _leaves(getattr(field, name))]
    return field.tolist() if hasattr(field, "tolist") else [field]


def _fill(message: Any, leaves: list[Any]) -> None:
    for name in message.get_fields_and_field_types():
        field = getattr(message, name)
        if hasattr(field, "get_fields_and_field_types"):
            _fill(field, leaves)
        elif hasattr(field, "tolist"):
            field[:] = [leaves.pop(0) for _ in field]
        else:
            setattr(message, name, leaves.pop(0))
