"""ROS 1 bags, format 2.0.

rosbags keeps an entry for every message in memory and refuses a bag without its index. This keeps
one for every chunk, and rebuilds those where the index is lost.
"""

import struct
from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from czdc_ros.errors import InputError
from czdc_ros.recordings.bags.compression import Unpacker
from czdc_ros.recordings.bags.storage import (
    Chunk,
    Message,
    Topic,
    by_time,
    counts_of,
    despite_damage,
    read_record,
    recorded_topic,
    size_of,
)
from czdc_ros.recordings.recording import Warn
from czdc_ros.support.limits import MIB

_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\2", b"\5", b"\7"
_LENGTH, _PAIR = struct.Struct("<I"), struct.Struct("<II")
# No header comes near these, so more is damage.
_MOST_FIELDS, _LONGEST_HEADER = 64, MIB

Fields = dict[bytes, bytes]


def _fields(header: bytes) -> Fields:
    fields: Fields = {}
    offset = 0
    for _ in range(_MOST_FIELDS):
        if offset >= len(header):
            return fields
        end = offset + 4 + _LENGTH.unpack_from(header, offset)[0]
        name, value = header[offset + 4 : end].partition(b"=")[::2]
        fields[name], offset = value, end
    raise ValueError


def _time(value: bytes) -> int:
    seconds, nanoseconds = _PAIR.unpack(value)
    return seconds * 10**9 + nanoseconds


def _records(stream: BinaryIO, offset: int, end: int) -> Iterator[tuple[Fields, int]]:
    """Each record's header and size, with the stream at its data. Raises EOFError at a cut."""
    while offset < end:
        stream.seek(offset)
        (length,) = _LENGTH.unpack(stream.read(4))
        fields = _fields(stream.read(min(length, _LONGEST_HEADER)))
        (size,) = _LENGTH.unpack(stream.read(4))
        offset += 8 + length + size
        if fields[b"op"] == _CHUNK and (not size or offset > end):
            # The recorder fills in a chunk's length on closing it, so a killed one leaves zero.
            yield fields, max(0, end - stream.tell())
            raise EOFError
        if offset > end:
            raise EOFError
        yield fields, size


def _inside(
    stream: BinaryIO, unpacker: Unpacker, fields: Fields, size: int
) -> Iterator[tuple[Fields, BinaryIO, int]]:
    """The records of the chunk whose data comes next."""
    (declared,) = _LENGTH.unpack(fields[b"size"])
    with unpacker.chunk(fields[b"compression"].decode(), stream, size, declared) as (content, end):
        start = content.tell()
        for inner, size in unpacker.counted(_records(content, start, end)):
            yield inner, content, size
    if end - start < declared:
        raise EOFError


class Ros1Bag:
    """An open bag file."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._despite_damage = partial(despite_damage, path.name, warn)
        self._topics: dict[int, Topic] = {}
        self._chunks: dict[int, Chunk] = {}
        with path.open("rb") as stream:
            if not _MAGIC.startswith(stream.read(len(_MAGIC))):
                raise InputError("only version 2.0 of ROS 1's bag format can be read")
            with self._despite_damage():
                self._chunks = self._read_index(stream)
            if not self._chunks:
                with self._despite_damage():
                    self._rebuild_index(stream)
        self.counts = counts_of(self._chunks.values(), self._topics)

    def _connect(self, fields: Fields, data: bytes) -> None:
        about = _fields(data)
        texts = fields[b"topic"], about[b"type"], about.get(b"message_definition", b"")
        name, kind, definition = (text.decode(errors="replace") for text in texts)
        (key,) = _LENGTH.unpack(fields[b"conn"])
        self._topics[key] = recorded_topic(name, kind, True, definition)

    def _read_index(self, stream: BinaryIO) -> dict[int, Chunk]:
        end, chunks = size_of(stream), {}
        header, _ = next(_records(stream, len(_MAGIC), end), ({}, 0))
        if header.get(b"encryptor"):
            raise InputError("the bag is encrypted; decrypt it with rosbag decrypt")
        if not (start := struct.unpack("<Q", header[b"index_pos"])[0]):
            raise EOFError
        for fields, size in _records(stream, start, end):
            if fields[b"op"] == _CONNECTION:
                self._connect(fields, read_record(stream, size))
            else:
                (offset,) = struct.unpack("<Q", fields[b"chunk_pos"])
                counts = dict(_PAIR.iter_unpack(read_record(stream, size)))
                if offset >= end or len(counts) != _LENGTH.unpack(fields[b"count"])[0]:
                    raise EOFError
                chunks[offset] = Chunk(_time(fields[b"start_time"]), offset, counts)
            if (len(chunks),) == _LENGTH.unpack(header[b"chunk_count"]):
                return chunks
        raise EOFError

    def _rebuild_index(self, stream: BinaryIO) -> None:
        offset, unpacker = len(_MAGIC), Unpacker()
        for fields, size in _records(stream, offset, size_of(stream)):
            start, offset = offset, stream.tell() + size
            if fields[b"op"] != _CHUNK:
                continue
            counts, earliest = Counter[int](), 2**63
            with self._despite_damage():
                for inner, content, length in _inside(stream, unpacker, fields, size):
                    if inner[b"op"] == _CONNECTION:
                        self._connect(inner, read_record(content, length))
                    elif inner[b"op"] == _MESSAGE:
                        counts[_LENGTH.unpack(inner[b"conn"])[0]] += 1
                        earliest = min(earliest, _time(inner[b"time"]))
            self._chunks[start] = Chunk(earliest, start, counts)

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        """See `Storage`."""
        keys = {key for key, topic in self._topics.items() if topic in wanted}
        topics = {_LENGTH.pack(key): self._topics[key] for key in keys}
        unpacker = Unpacker()

        def read(chunk: Chunk) -> Iterator[Message]:
            with self._despite_damage():
                head = next(_records(stream, chunk.offset, size_of(stream)), ({}, 0))
                for fields, content, size in _inside(stream, unpacker, *head):
                    if fields[b"op"] == _MESSAGE and (topic := topics.get(fields[b"conn"])):
                        yield topic, _time(fields[b"time"]), read_record(content, size)

        with self._path.open("rb") as stream:
            chunks = (chunk for chunk in self._chunks.values() if not keys.isdisjoint(chunk.counts))
            yield from by_time(chunks, read, self._warn)

    def close(self) -> None:
        """Each pass opens the file for itself."""
