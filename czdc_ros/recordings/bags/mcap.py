"""MCAP files.

Every part of a summary is optional, and a recorder that was killed writes none. So the records are
walked from the start, stepping over each chunk; the index that follows a chunk tells what is in it.
A chunk is opened on the way only if it has no index, or to find a channel that is not repeated.
"""

import struct
from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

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
from czdc_ros.recordings.sample import LATEST_NS
from czdc_ros.support.limits import MIB

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX = range(2, 8)
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, record time
_CHUNK_HEAD = struct.Struct("<Q8xQ4xI")  # earliest time, unpacked size, length of the compression
_INDEX_HEAD = struct.Struct("<HI")  # channel, length of the entries
_MAGIC_SIZE, _INDEX_ENTRY_SIZE = 8, 16


def _strings(record: bytes, offset: int, count: int) -> Iterator[str]:
    for _ in range(count):
        start = offset + 4
        offset = start + struct.unpack_from("<I", record, offset)[0]
        yield record[start:offset].decode(errors="replace")


def _records(stream: BinaryIO, end: int) -> Iterator[tuple[int, int]]:
    """Each record's kind and size, with the stream at its content. Raises EOFError at a cut."""
    offset = stream.tell()
    while offset < end:
        stream.seek(offset)
        code, size = _RECORD.unpack(stream.read(_RECORD.size))
        offset += _RECORD.size + size
        if code == _CHUNK and offset > end:
            yield code, size - (offset - end)
        if not code or offset > end:
            raise EOFError
        yield code, size


def _message_head(stream: BinaryIO, size: int) -> tuple[int, int]:
    channel, time = _MESSAGE_HEAD.unpack(stream.read(min(size, _MESSAGE_HEAD.size)))
    if time > LATEST_NS:
        raise ValueError
    return channel, time


class McapFile:
    """An open file. Messages outside chunks are gathered into stretches that count as chunks."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._despite_damage = partial(despite_damage, path.name, warn)
        self._schemas: dict[int, tuple[str, str]] = {0: ("", "")}
        self._channels: dict[int, tuple[int, str, str]] = {}
        self._chunks: list[Chunk] = []
        self._ends: dict[int, int] = {}  # by each chunk's offset
        with path.open("rb") as stream:
            with self._despite_damage():
                self._walk(stream)
            self._fill_in(stream)
        self._topics = {}
        for key, (schema, name, encoding) in self._channels.items():
            kind, definition = self._schemas.get(schema, ("", ""))
            if encoding in ("cdr", "ros1"):
                self._topics[key] = recorded_topic(name, kind, encoding == "ros1", definition)
        self.counts = counts_of(self._chunks, self._topics)

    def _declare(self, code: int, stream: BinaryIO, size: int) -> None:
        if code == _SCHEMA:
            record = read_record(stream, size)
            kind, encoding, text = _strings(record, 2, 3)
            definition = text if encoding in ("ros1msg", "ros2msg") else ""
            self._schemas.setdefault(struct.unpack_from("<H", record)[0], (kind, definition))
        elif code == _CHANNEL:
            record = read_record(stream, size)
            key, schema = struct.unpack_from("<HH", record)
            name, encoding = _strings(record, 4, 2)
            self._channels.setdefault(key, (schema, name, encoding))

    def _walk(self, stream: BinaryIO) -> None:
        chunks, loose, indexed = self._chunks, False, Counter[int]()
        stream.seek(_MAGIC_SIZE)
        for code, size in _records(stream, size_of(stream)):
            start = stream.tell() - _RECORD.size
            end = start + _RECORD.size + size
            if code == _MESSAGE_INDEX:
                key, length = _INDEX_HEAD.unpack(stream.read(_INDEX_HEAD.size))
                indexed[key] += length // _INDEX_ENTRY_SIZE
                continue
            if indexed and chunks and not loose:
                # Only another record shows that a chunk's index is whole.
                chunks[-1].counts.update(+indexed)
            indexed.clear()
            if code == _FOOTER:
                return
            if code == _CHUNK:
                chunks.append(Chunk(struct.unpack("<Q", stream.read(8))[0], start, {}))
                self._ends[start], loose = end, False
            elif code == _MESSAGE:
                if not loose or end - chunks[-1].offset > MIB:
                    chunks.append(Chunk(0, start, {}))
                self._ends[chunks[-1].offset], loose = end, True
            else:
                self._declare(code, stream, size)
        raise EOFError

    def _fill_in(self, stream: BinaryIO) -> None:
        """Read the chunks that have no index, and as many as it takes to know every channel."""
        unknown = {key for chunk in self._chunks for key in chunk.counts}
        unpacker = Unpacker()
        for place, chunk in enumerate(self._chunks):
            unknown = {
                key for key in unknown if self._channels.get(key, (None,))[0] not in self._schemas
            }
            if chunk.counts and not unknown:
                continue
            counts, earliest = Counter[int](), 2**64
            with self._despite_damage():
                for code, content, size in self._inside(stream, unpacker, chunk):
                    if code == _MESSAGE:
                        key, time = _message_head(content, size)
                        counts[key] += 1
                        earliest = min(earliest, time)
                    else:
                        self._declare(code, content, size)
            unknown.update(counts)
            self._chunks[place] = Chunk(earliest, chunk.offset, counts)

    def _inside(
        self, stream: BinaryIO, unpacker: Unpacker, chunk: Chunk
    ) -> Iterator[tuple[int, BinaryIO, int]]:
        stream.seek(chunk.offset)
        for code, size in _records(stream, self._ends[chunk.offset]):
            if code != _CHUNK:
                yield code, stream, size
                continue
            left = stream.tell() + size
            _, declared, length = _CHUNK_HEAD.unpack(stream.read(_CHUNK_HEAD.size))
            method = stream.read(min(length, 100)).decode()
            (length,) = struct.unpack("<Q", stream.read(8))
            length = max(0, min(length, left - stream.tell()))
            with unpacker.chunk(method, stream, length, declared) as (content, end):
                whole = end - content.tell() >= declared
                for inner, size in unpacker.counted(_records(content, end)):
                    yield inner, content, size
            if not whole:
                raise EOFError

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        """See `Storage`."""
        topics = {key: topic for key, topic in self._topics.items() if topic in wanted}
        unpacker = Unpacker()

        def read(chunk: Chunk) -> Iterator[Message]:
            with self._despite_damage():
                for code, content, size in self._inside(stream, unpacker, chunk):
                    if code == _MESSAGE:
                        key, time = _message_head(content, size)
                        if key in topics:
                            yield topics[key], time, read_record(content, size - _MESSAGE_HEAD.size)

        with self._path.open("rb") as stream:
            chunks = (chunk for chunk in self._chunks if not topics.keys().isdisjoint(chunk.counts))
            yield from by_time(chunks, read, self._warn)

    def close(self) -> None:
        """Each pass opens the file for itself."""
