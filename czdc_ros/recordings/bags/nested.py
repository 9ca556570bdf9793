"""An Imu or a MagneticField inside another message, found by the definition in the bag."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from czdc_ros.recordings.bags.messages import FIELD, IMU, Parsed, Parser
from czdc_ros.recordings.bags.storage import Topic, ros2_name
from czdc_ros.support import limits

_SIZES = {
    **dict.fromkeys(("bool", "byte", "char"), 1),
    **{f"{kind}{bits}": bits // 8 for kind in ("int", "uint", "float") for bits in (8, 16, 32, 64)},
    **dict.fromkeys(("time", "duration"), 8),  # ROS 1's, where nothing is aligned
}
_HEADER = "std_msgs/msg/Header"
# The recorders of some distributions leave these two out of a definition.
_TIMES = {
    f"builtin_interfaces/msg/{name}": "int32 sec\nuint32 nanosec" for name in ("Time", "Duration")
}
# A type, a bound on a string, an array's length, and a name that no constant's "=" follows.
_LINE = re.compile(r"([\w/]+)(?:<=\d+)?(?:\[(<=\d+|\d{0,9})\])?\s+(\w+)\b(?!\s*=)")
_SEQUENCE = -1


class _Field(NamedTuple):
    path: str
    kind: str
    length: int  # 1 for what is no array
    fields: "list[_Field]"


class _Definition:
    """A type's fields, from the text that recorders store: its own lines, then each used type's."""

    def __init__(self, topic: Topic) -> None:
        own, *others = re.split(r"^={20,}[ \t\r]*\n", topic.definition, flags=re.MULTILINE)
        self._texts = _TIMES | {topic.kind: own}
        for section in others:
            title, _, text = section.strip().partition("\n")
            self._texts[ros2_name(title.removeprefix("MSG:").strip())] = text
        self._lines: dict[str, list[tuple[str, ...]]] = {}
        self._ros1, self._count = topic.ros1, 0
        self.fields = self._expand(topic.kind, topic.name, 1)

    def _expand(self, kind: str, path: str, depth: int) -> list[_Field]:
        limits.DEFINITION_DEPTH.check(depth)
        if kind not in self._lines:
            lines = (line.strip()[:300].partition("#")[0] for line in self._texts[kind].split("\n"))
            self._lines[kind] = [m.groups() for line in lines if (m := _LINE.match(line))]
        fields = []
        for inner, size, name in self._lines[kind]:
            self._count += 1
            limits.DEFINITION_FIELDS.check(self._count)
            length = 1 if size is None else int(size) if size.isdigit() else _SEQUENCE
            members, place = [], f"{path[-200:]}/{name}"
            if inner not in _SIZES and inner != "string":
                package = "std_msgs" if inner == "Header" else kind.partition("/")[0]
                inner = ros2_name(inner if "/" in inner else f"{package}/{inner}")
                members = self._expand(inner, place, depth + 1)
                if not members and length != _SEQUENCE:
                    continue
            if length:
                fields.append(_Field(place, inner, length, members))
        # In CDR a message with no fields takes one byte.
        return fields or [_Field(path, "uint8", 1, [])] * (not self._ros1)


def _sensors(fields: list[_Field]) -> Iterator[_Field]:
    for field in fields:
        yield from [field] if field.kind in (IMU, FIELD) else _sensors(field.fields)


def inner_topics(topic: Topic) -> list[Topic]:
    """The sensors within a topic's messages, each named like /topic/field."""
    try:
        fields = _Definition(topic).fields if topic.definition else []
    except KeyError:
        # A type that the text does not define has no known size.
        return []
    return [Topic(field.path, field.kind, topic.ros1, outer=topic) for field in _sensors(fields)]


class NestedParser:
    """Parses one of `inner_topics` out of the outer messages, as `Parser` does."""

    def __init__(self, topic: Topic, outer: Topic) -> None:
        self._name, self._ros1, self._parser = topic.name, topic.ros1, Parser(topic)
        self._fields = _Definition(outer).fields
        while all(field.path != topic.name for field in _sensors(self._fields[-1:])):
            self._fields.pop()
        self._header = Parser(Topic("", _HEADER, topic.ros1))
        self._stamped = self._fields[0].kind == _HEADER

    def __call__(self, data: bytes) -> list[Parsed]:
        """Each sensor message; one with no stamp has the outer message's."""
        if not self._ros1 and data[:2] not in (b"\0\0", b"\0\1"):
            raise struct.error("unknown encoding")
        starts: list[int] = []
        self._step_over(self._fields, data, 0 if self._ros1 else 4, starts)
        parsed = [message for start in starts for message in self._parser(data, start)]
        if self._stamped and not all(message[0] for message in parsed):
            outer_stamp = self._header(data)[0][0]
            return [(stamp or outer_stamp, a, b, floats) for stamp, a, b, floats in parsed]
        return parsed

    def _step_over(self, fields: list[_Field], data: bytes, offset: int, starts: list[int]) -> int:
        """The offset after these fields. Notes where the sensor's messages start."""
        for path, kind, length, members in fields:
            if length == _SEQUENCE:
                length, offset = self._length(data, offset)
            if kind in _SIZES:
                offset = self._aligned(offset, _SIZES[kind] if length else 1)
                offset += length * _SIZES[kind]
            elif kind == "string" or members:
                # Each turn takes at least a byte, so a false length ends with the data.
                for _ in range(length):
                    if path == self._name:
                        starts.append(self._aligned(offset, 4))
                    if members:
                        offset = self._step_over(members, data, offset, starts)
                    else:
                        offset = sum(self._length(data, offset))
            if offset > len(data):
                raise struct.error("the message ends early")
        return offset

    def _aligned(self, offset: int, size: int) -> int:
        return offset if self._ros1 else offset + (4 - offset) % size

    def _length(self, data: bytes, offset: int) -> tuple[int, int]:
        offset = self._aligned(offset, 4)
        order = "<I" if self._ros1 or data[1] else ">I"
        return struct.unpack_from(order, data, offset)[0], offset + 4
