"""PX4's ULog format, streamed. pyulog holds a whole log in memory."""

import re
import struct
from collections.abc import Callable, Collection, Iterator
from typing import Any, BinaryIO

from czdc_ros.errors import InputError
from czdc_ros.support import limits

_CODES = {
    "int8_t": "b",
    "uint8_t": "B",
    "int16_t": "h",
    "uint16_t": "H",
    "int32_t": "i",
    "uint32_t": "I",
    "int64_t": "q",
    "uint64_t": "Q",
    "float": "f",
    "double": "d",
    "bool": "?",
    "char": "c",
}
_FIELD = re.compile(r"(\w+)(?:\[(\d{1,5})\])? (\w+)")
_HEAD = struct.Struct("<HB")
_FLAGS, _FORMAT, _SUBSCRIPTION, _DATA, _DROPOUT, _PARAMETER = b"BFADOP"
_SYNC = b"\x08\x00S\x2f\x73\x13\x20\x25\x0c\xbb\x12"


class Layout:
    """Where each of a topic's fields lies in its messages.

    `formats` holds each type's text, and `known` the layouts that are worked out already.
    """

    def __init__(
        self, name: str, formats: dict[str, str], known: dict[str, "Layout"], level: int = 1
    ) -> None:
        limits.ULOG_DEPTH.check(level)
        self.name = name
        self.fields: dict[str, tuple[struct.Struct, int]] = {}
        self.size = 0
        entries = (_FIELD.fullmatch(entry.strip()) for entry in formats[name].split(";"))
        for kind, count, field in (entry.groups("") for entry in entries if entry):
            if kind in _CODES:
                shape = struct.Struct(f"<{count}{_CODES[kind]}")
                self.fields[field] = shape, self.size
                self.size += shape.size
            else:
                inner = known.get(kind) or Layout(kind, formats, known, level + 1)
                self.size += int(count or 1) * inner.size
            limits.ULOG_MESSAGE.check(self.size)
        known[name] = self

    def get(self, data: bytes, field: str) -> tuple[Any, ...]:
        """A field's values, or () if the topic has no such field."""
        if field not in self.fields:
            return ()
        shape, offset = self.fields[field]
        # The first two bytes name the subscription.
        return shape.unpack_from(data, offset + 2)


def _resynchronise(stream: BinaryIO) -> None:
    """Go to the next of the marks that the logger writes for this purpose, or to the end."""
    while len(block := stream.read(1 << 16)) >= len(_SYNC):
        if (place := block.find(_SYNC)) >= 0:
            stream.seek(place - len(block), 1)
            return
        stream.seek(1 - len(_SYNC), 1)


def _records(stream: BinaryIO, damaged: Callable[[], None]) -> Iterator[tuple[int, bytes]]:
    end, position = stream.seek(0, 2), stream.seek(16)
    appended: list[int] = []
    while head := stream.read(3):
        size, code = _HEAD.unpack(head.ljust(3, b"\0"))
        data = stream.read(size)
        if appended and position + 3 + size > appended[0]:
            # After a crash, a report is appended wherever the log had stopped.
            position = stream.seek(appended.pop(0))
        elif len(data) < size or not ord("A") <= code <= ord("Z"):
            damaged()
            stream.seek(position + 1)
            _resynchronise(stream)
            position = stream.tell()
        else:
            position += 3 + size
            if code == _FLAGS and position == 19 + size and size >= 40:
                if data[8] > 1 or any(data[9:16]):
                    raise InputError("the log uses features of a newer ULog format")
                appended = [x for x in struct.unpack_from("<3Q", data, 16) if position <= x <= end]
            yield code, data


def messages(
    stream: BinaryIO,
    wanted: Collection[str],
    damaged: Callable[[], None],
    dropout: Callable[[], None],
    parameters: dict[str, float],
) -> Iterator[tuple[Layout, bytes]]:
    """The messages of the first instance of these topics, in file order.

    Those of `parameters` that the log sets are updated on the way.
    """
    formats: dict[str, str] = {}
    known: dict[str, Layout] = {}
    layouts: dict[bytes, Layout] = {}
    for code, data in _records(stream, damaged):
        if code == _DATA:
            if layout := layouts.get(data[:2]):
                yield layout, data
        elif code == _FORMAT:
            name, _, fields = data.decode(errors="replace").partition(":")
            formats[name] = fields
        elif code == _SUBSCRIPTION:
            name = data[3:].decode(errors="replace")
            if name in wanted and data[0] == 0:
                try:
                    layouts[data[1:3]] = known.get(name) or Layout(name, formats, known)
                except KeyError:
                    # Forgetting it spares the same work at each further subscription.
                    formats.pop(name, None)
                    damaged()
        elif code == _DROPOUT:
            dropout()
        elif code == _PARAMETER:
            name = data[1:-4].decode(errors="replace").removeprefix("float ")
            if name in parameters:
                (parameters[name],) = struct.unpack("<f", data[-4:])
