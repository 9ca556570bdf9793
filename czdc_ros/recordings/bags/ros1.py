"""ROS 1 bags, format 2.0.

rosbags keeps an entry for every message in memory and refuses a bag without its index. This keeps
one for every chunk, and rebuilds those where the index is lost.
"""

import heapq
import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from czdc_ros.errors import InputError
from czdc_ros.recordings.bags.compression import decompress
from czdc_ros.recordings.bags.storage import Message, Topic, Warn, cut_short, read_up_to, ros2_name

_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\2", b"\5", b"\7"
_LENGTH, _PAIR = struct.Struct("<I"), struct.Struct("<II")

Fields = dict[bytes, bytes]


class _Chunk(NamedTuple):
    earliest: int
    offset: int
    counts: dict[int, int]


def _fields(header: bytes) -> Fields:
    fields, offset = {}, 0
    while offset < len(header):
        end = offset + 4 + _LENGTH.unpack_from(header, offset)[0]
        name, _, value = header[offset + 4 : end].partition(b"=")
        fields[name], offset = value, end
    return fields


def _time(value: bytes) -> int:
    seconds, nanoseconds = _PAIR.unpack(value)
    return seconds * 10**9 + nanoseconds


def _record(stream: BinaryIO) -> tuple[Fields, bytes]:
    """The next record, whose data may be cut short. Raises struct.error at the end."""
    fields = _fields(read_up_to(stream, *_LENGTH.unpack(stream.read(4))))
    (size,) = _LENGTH.unpack(stream.read(4))
    if not size and fields.get(b"op") == _CHUNK:
        # The recorder fills in a chunk's length on closing it, and it was killed before that.
        size = 1 << 32
    return fields, read_up_to(stream, size)


def _inside(fields: Fields, data: bytes) -> Iterator[tuple[Fields, bytes]]:
    """The whole records in a chunk."""
    content, offset = decompress(fields[b"compression"].decode(), data), 0
    while offset + 4 <= len(content):
        middle = offset + 4 + _LENGTH.unpack_from(content, offset)[0]
        if middle + 4 > len(content):
            return
        end = middle + 4 + _LENGTH.unpack_from(content, middle)[0]
        if end > len(content):
            return
        yield _fields(content[offset + 4 : middle]), content[middle + 4 : end]
        offset = end


class Ros1Bag:
    """An open bag file."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path = path
        self._topics: dict[int, Topic] = {}
        self._chunks: list[_Chunk] = []
        with path.open("rb") as stream:
            if not _MAGIC.startswith(stream.read(len(_MAGIC))):
                raise InputError("only version 2.0 of ROS 1's bag format can be read")
            try:
                self._read_index(stream)
            except (struct.error, KeyError, OSError, EOFError, ValueError):
                warn(cut_short(path.name))
                self._rebuild_index(stream)
        self._chunks.sort(key=lambda chunk: chunk[:2])
        self.counts: dict[Topic, int] = Counter()
        for key, topic in self._topics.items():
            self.counts[topic] += sum(chunk.counts.get(key, 0) for chunk in self._chunks)

    def _connect(self, fields: Fields, data: bytes) -> None:
        name, kind = (
            x.decode(errors="replace") for x in (fields[b"topic"], _fields(data)[b"type"])
        )
        self._topics[_LENGTH.unpack(fields[b"conn"])[0]] = Topic(name, ros2_name(kind), ros1=True)

    def _read_index(self, stream: BinaryIO) -> None:
        header, _ = _record(stream)
        if header.get(b"encryptor"):
            raise InputError("the bag is encrypted; decrypt it with rosbag decrypt")
        if not (start := struct.unpack("<Q", header[b"index_pos"])[0]):
            raise EOFError
        stream.seek(start)
        for _ in range(*_LENGTH.unpack(header[b"conn_count"])):
            self._connect(*_record(stream))
        for _ in range(*_LENGTH.unpack(header[b"chunk_count"])):
            fields, data = _record(stream)
            counts = dict(_PAIR.iter_unpack(data))
            if len(counts) != _LENGTH.unpack(fields[b"count"])[0]:
                raise EOFError
            (offset,) = struct.unpack("<Q", fields[b"chunk_pos"])
            self._chunks.append(_Chunk(_time(fields[b"start_time"]), offset, counts))

    def _rebuild_index(self, stream: io.BufferedReader) -> None:
        self._chunks.clear()
        stream.seek(len(_MAGIC))
        try:
            while stream.peek(1):
                offset = stream.tell()
                fields, data = _record(stream)
                if fields[b"op"] == _CHUNK:
                    self._index_chunk(offset, fields, data)
        except (struct.error, KeyError, OSError, RuntimeError, ValueError):
            return

    def _index_chunk(self, offset: int, fields: Fields, data: bytes) -> None:
        counts: Counter[int] = Counter()
        earliest = 2**63
        for inner, content in _inside(fields, data):
            if inner.get(b"op") == _CONNECTION:
                self._connect(inner, content)
            elif inner.get(b"op") == _MESSAGE:
                counts[_LENGTH.unpack(inner[b"conn"])[0]] += 1
                earliest = min(earliest, _time(inner[b"time"]))
        self._chunks.append(_Chunk(earliest, offset, counts))

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        """Merge the chunks, holding only those whose times overlap."""
        keys = {key for key, topic in self._topics.items() if topic in wanted}
        topics = {_LENGTH.pack(key): self._topics[key] for key in keys}
        waiting: list[tuple[int, int, int, Topic, bytes]] = []
        with self._path.open("rb") as stream:
            for earliest, offset, counts in self._chunks:
                while waiting and waiting[0][0] < earliest:
                    time, _, _, topic, data = heapq.heappop(waiting)
                    yield topic, time, data
                if keys.isdisjoint(counts):
                    continue
                stream.seek(offset)
                for place, (fields, data) in enumerate(_inside(*_record(stream))):
                    if fields.get(b"op") == _MESSAGE and fields[b"conn"] in topics:
                        time, topic = _time(fields[b"time"]), topics[fields[b"conn"]]
                        heapq.heappush(waiting, (time, offset, place, topic, data))
        for time, _, _, topic, data in sorted(waiting):
            yield topic, time, data

    def close(self) -> None:
        """Each pass opens the file for itself."""
