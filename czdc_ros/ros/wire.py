"""Messages as bytes, for the types that hold only a header, perhaps a second name, and numbers.

Building rclpy's message objects costs more than the estimator does. The format is CDR: two bytes
that give the byte order and two of options, then each value aligned to its size. A string is its
length, its bytes and a zero. Padding means nothing: ours is zero, rclpy's is what its memory held.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from czdc_ros.ros.messages import split_stamp

# How many strings follow the stamp, and then which numbers, in the letters of `struct`.
_LAYOUTS = {
    "Imu": (1, "37d"),
    "MagneticField": (1, "12d"),
    "NavSatFix": (1, "b H 12d B"),
    "Odometry": (2, "85d"),
    "QuaternionStamped": (1, "4d"),
    "TwistStamped": (1, "6d"),
    "TwistWithCovarianceStamped": (1, "42d"),
    "Vector3Stamped": (1, "3d"),
}
_BIG, _LITTLE = b"\0\0", b"\0\1"
_ALIGNED_FROM, _STAMP_END = 4, 12
_new = tuple.__new__  # a NamedTuple's own constructor costs as much as the rest of reading


class Record(NamedTuple):
    """A message's stamp, its frame, and its numbers in the order of its definition.

    The frame is the last that the message names: that of an Odometry's twist.
    """

    stamp_ns: int
    frame: str
    values: Sequence[float]


def is_plain(data: bytes) -> bool:
    """Whether the bytes claim an encoding that `Format` knows, or are too few to claim any."""
    return len(data) < _ALIGNED_FROM or data[:2] in (_BIG, _LITTLE)


class Format:
    """Reads and writes one message type.

    A topic's frame seldom changes, so what follows from the last one is kept.
    """

    def __init__(self, kind: Any) -> None:
        self._strings, self._numbers = _LAYOUTS[kind.__name__]
        self._mark = self._names = b"none yet"
        self._frame = self._written = ""
        self._written_name = _string("")
        self._pack = self._packer()

    def decode(self, data: bytes) -> Record | None:
        """None if the bytes are too few, or in another encoding."""
        try:
            if not (data.startswith(self._mark) and data.startswith(self._names, _STAMP_END)):
                self._learn(data)
            seconds, nanoseconds = self._read_stamp(data, _ALIGNED_FROM)
            values = self._read_values(data, self._end)
        except (KeyError, struct.error):
            return None
        return _new(Record, (seconds * 1_000_000_000 + nanoseconds, self._frame, values))

    def encode(self, stamp_ns: int, frame: str, values: Sequence[float]) -> bytes:
        """For the types with one frame. Raises InputError."""
        if frame != self._written:
            self._written, self._written_name = frame, _string(frame)
            self._pack = self._packer()
        seconds, nanoseconds = split_stamp(stamp_ns)
        return self._pack(_LITTLE, seconds, nanoseconds, self._written_name, *values)

    def _learn(self, data: bytes) -> None:
        order, end = {_BIG: ">", _LITTLE: "<"}[data[:2]], _STAMP_END
        for _ in range(self._strings):
            start = end + -end % 4 + 4
            end = start + struct.unpack_from(order + "I", data, start - 4)[0]
        if end > len(data):
            raise struct.error
        self._mark, self._names, self._end = data[:2], data[_STAMP_END:end], end
        self._frame = data[start:end].partition(b"\0")[0].decode(errors="replace")
        self._read_stamp = struct.Struct(order + "iI").unpack_from
        self._read_values = struct.Struct(order + _aligned(self._numbers, end)).unpack_from

    def _packer(self) -> Callable[..., bytes]:
        size = len(self._written_name)
        return struct.Struct(f"<4siI{size}s" + _aligned(self._numbers, _STAMP_END + size)).pack


def _string(text: str) -> bytes:
    name = text.encode().partition(b"\0")[0] + b"\0"
    return struct.pack("<I", len(name)) + name


def _aligned(numbers: str, place: int) -> str:
    """The letters for these numbers from this place on, with the padding among them."""
    letters = ""
    for run in numbers.split():
        padding = (_ALIGNED_FROM - place) % struct.calcsize(run[-1])
        letters += f"{padding}x{run}"
        place += padding + struct.calcsize(run)
    return letters


def record_of(message: Any) -> Record:
    """The same from one of rclpy's message objects."""
    seconds, nanoseconds, *rest = _leaves(message)
    strings, _ = _LAYOUTS[type(message).__name__]
    return Record(seconds * 1_000_000_000 + nanoseconds, rest[strings - 1], tuple(rest[strings:]))


def message_of(kind: Any, stamp_ns: int, frame: str, values: Sequence[float]) -> Any:
    """One of rclpy's message objects, for the types with one frame. Raises InputError."""
    message = kind()
    _fill(message, [*split_stamp(stamp_ns), frame, *values])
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
            setattr(message, name, type(field)(leaves.pop(0)))
