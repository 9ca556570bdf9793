"""MCAP files: through their index where they have one, else record by record."""

import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag2.storage_mcap import McapReader

from czdc_ros.recordings.bags.compression import decompress
from czdc_ros.recordings.bags.storage import (
    Message,
    Storage,
    Topic,
    Warn,
    cut_short,
    read_up_to,
    ros2_name,
)

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6


def open_mcap(path: Path, warn: Warn) -> Storage:
    """Open the file in the quickest way that its state allows."""
    # rosbags raises exceptions of many types on a file with no summary or with foreign schemas.
    with suppress(Exception):
        reader = McapReader(path)
        reader.open()
        if reader.chunks and all(chunk.message_index_offsets for chunk in reader.chunks):
            return _Indexed(reader)
        reader.close()
    return _Scanned(path, warn)


class _Indexed:
    def __init__(self, reader: McapReader) -> None:
        self._reader = reader
        self._topics = {
            c.id: Topic(c.topic, c.msgtype)
            for c in reader.connections
            if reader.channels[c.id].message_encoding == "cdr"
        }
        self.counts: dict[Topic, int] = Counter()
        for connection in reader.connections:
            if connection.id in self._topics:
                self.counts[self._topics[connection.id]] += connection.msgcount

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        chosen = [c for c in self._reader.connections if self._topics.get(c.id) in wanted]
        for connection, time, data in self._reader.messages(chosen):
            yield self._topics[connection.id], time, data

    def close(self) -> None:
        self._reader.close()


def _string(record: bytes, offset: int) -> tuple[str, int]:
    end = offset + 4 + struct.unpack_from("<I", record, offset)[0]
    return record[offset + 4 : end].decode(errors="replace"), end


def _records(stream: BinaryIO, nested: bool = False) -> Iterator[tuple[int, bytes]]:
    """Every whole record, with those inside chunks, up to the first that is cut off."""
    while len(head := stream.read(9)) == 9 and head[0]:
        code, size = struct.unpack("<BQ", head)
        record = read_up_to(stream, size)
        if code == _CHUNK and not nested:
            method, offset = _string(record, 28)
            (length,) = struct.unpack_from("<Q", record, offset)
            content = decompress(method, record[offset + 8 : offset + 8 + length])
            yield from _records(io.BytesIO(content), nested=True)
        elif len(record) == size:
            yield code, record


class _Scanned:
    """With no index to sort by, messages come in the order in which they were written."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self.counts: dict[Topic, int] = Counter()
        try:
            for topic, _, _ in self._all():
                self.counts[topic] += 1
        except Exception:
            warn(cut_short(path.name))

    def _all(self) -> Iterator[Message]:
        kinds: dict[int, str] = {}
        topics: dict[int, Topic] = {}
        with self._path.open("rb") as stream:
            stream.seek(8)
            for code, record in _records(stream):
                if code == _MESSAGE:
                    channel, _, time = struct.unpack_from("<HIQ", record)
                    if channel in topics:
                        yield topics[channel], time, record[22:]
                elif code == _SCHEMA:
                    kinds[struct.unpack_from("<H", record)[0]] = ros2_name(_string(record, 2)[0])
                elif code == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", record)
                    name, offset = _string(record, 4)
                    if (encoding := _string(record, offset)[0]) in ("cdr", "ros1"):
                        topics[channel] = Topic(name, kinds.get(schema, ""), encoding == "ros1")
                elif code == _FOOTER:
                    return
        self._warn(cut_short(self._path.name))

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        return (message for message in self._all() if message[0] in wanted)

    def close(self) -> None:
        """Each pass opens the file for itself."""
