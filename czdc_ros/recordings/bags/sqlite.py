"""rosbag2's sqlite3 files: through SQLite where it accepts them, else page by page."""

import re
import shutil
import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from czdc_ros.recordings.bags.storage import Message, Storage, Topic, recorded_topic
from czdc_ros.recordings.recording import Warn, cut_short
from czdc_ros.support import limits

_TABLE_LEAF, _MOST_COLUMNS = 13, 8
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}


def open_sqlite(path: Path, warn: Warn) -> Storage:
    """Open the file, which is never written to."""
    try:
        return _Database(path, warn)
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        warn(cut_short(path.name))
        return _Pages(path)


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    # A view or a computed column is a program, which may never end.
    stored = {
        name
        for name, sql in database.execute("SELECT name, sql FROM sqlite_master")
        if re.match(r"CREATE TABLE(?!.*\bAS\b)", str(sql), re.IGNORECASE | re.DOTALL)
    }
    if not stored >= {"topics", "messages"}:
        raise sqlite3.DatabaseError
    definitions = {}
    if "message_definitions" in stored:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(f"{query} WHERE encoding = 'ros2msg'"))
    query = "SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'"
    return {
        key: recorded_topic(str(name), str(kind), definition=str(definitions.get(kind, "")))
        for key, name, kind in database.execute(query)
    }


class _Database:
    def __init__(self, path: Path, warn: Warn) -> None:
        self._damaged = partial(warn, cut_short(path.name))
        with ExitStack() as stack:
            address = path.resolve().as_uri() + "?immutable=1"
            log = path.with_name(path.name + "-wal")
            if log.is_file() and log.stat().st_size:
                # A recorder that was killed leaves messages there, and taking them up is a write.
                folder = stack.enter_context(TemporaryDirectory())
                shutil.copyfile(log, Path(folder, log.name))
                address = shutil.copyfile(path, Path(folder, path.name)).as_uri()
            connection = sqlite3.connect(address, uri=True, check_same_thread=False)
            self._database = stack.enter_context(closing(connection))
            self._topics = _topics(connection)
            self.counts: dict[Topic, int] = Counter()
            # GROUP BY would sort every row first.
            for key, count in Counter(connection.execute("SELECT topic_id FROM messages")).items():
                if key[0] in self._topics:
                    self.counts[self._topics[key[0]]] += count
            self._stack = stack.pop_all()

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        keys = [key for key, topic in self._topics.items() if topic in wanted]
        query = (
            "SELECT topic_id, timestamp, CASE WHEN length(data) > ? THEN length(data) ELSE data END"
            " FROM messages"
            f" WHERE topic_id IN ({','.join('?' * len(keys))}) ORDER BY timestamp, id"
        )
        try:
            for key, time, data in self._database.execute(query, [limits.MESSAGE.most, *keys]):
                if type(data) is bytes and type(time) is int and key in self._topics:
                    yield self._topics[key], time, data
                else:
                    limits.MESSAGE.check(data if type(data) is int else 0)
                    self._damaged()
        except (sqlite3.DatabaseError, UnicodeDecodeError):
            self._damaged()

    def close(self) -> None:
        self._stack.close()


def _varint(page: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for place in range(offset, offset + 8):
        value = value << 7 | page[place] & 127
        if page[place] < 128:
            return value, place + 1
    return value << 8 | page[offset + 8], offset + 9


def _row(page: bytes, offset: int) -> tuple[int, list[object]]:
    """A cell's row id, and those of its values that lie wholly within the page."""
    size, offset = _varint(page, offset)
    key, start = _varint(page, offset)
    if size > len(page) - 35:
        # The format's rule for how much of an overflowing row stays in its page.
        least = (len(page) - 12) * 32 // 255 - 23
        kept = least + (size - least) % (len(page) - 4)
        size = kept if kept <= len(page) - 35 else least
    header, offset = _varint(page, start)
    values: list[object] = []
    body = start + header
    while offset < start + header and len(values) < _MOST_COLUMNS:
        code, offset = _varint(page, offset)
        length = (code - 12) // 2 if code >= 12 else _INTEGER_SIZES.get(code, 0)
        raw, body = page[body : body + length], body + length
        if body > start + size:
            break
        if code >= 12:
            values.append(raw.decode(errors="replace") if code % 2 else raw)
        elif code in _INTEGER_SIZES:
            values.append(int.from_bytes(raw, "big", signed=True))
        else:
            values.append({8: 0, 9: 1}.get(code))
    return key, values


class _Pages:
    """Rows straight from the leaves, since the pages that lead to them are often beyond a cut.

    A recorder only appends, so the file's order is the order of recording. Messages longer than
    a page are lost, but an IMU's are a tenth of one.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        declared, definitions = {}, {}
        counts: Counter[int] = Counter()
        for key, values in self._rows():
            match values:
                case [None, str(name), str(kind), "cdr", *_]:
                    declared[key] = name, kind
                case [None, str(kind), "ros2msg", str(definition), *_]:
                    definitions[kind] = definition
                case [None, int(topic), int(), bytes()]:
                    counts[topic] += 1
        self._topics = {
            key: recorded_topic(name, kind, definition=definitions.get(kind, ""))
            for key, (name, kind) in declared.items()
        }
        self.counts: dict[Topic, int] = Counter()
        for key, known in self._topics.items():
            self.counts[known] += counts[key]

    def _rows(self) -> Iterator[tuple[int, list[object]]]:
        with self._path.open("rb") as stream:
            size = int.from_bytes(stream.read(18)[16:], "big")
            size = 65536 if size == 1 else max(size, 512)
            stream.seek(size)
            while len(page := stream.read(size)) == size:
                if page[0] == _TABLE_LEAF:
                    with suppress(IndexError, struct.error):
                        offsets = struct.unpack_from(f">{page[3] << 8 | page[4]}H", page, 8)
                        yield from (_row(page, offset) for offset in offsets)

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        for _, values in self._rows():
            match values:
                case [None, int(key), int(time), bytes(data)] if self._topics.get(key) in wanted:
                    yield self._topics[key], time, data

    def close(self) -> None:
        """Each pass opens the file for itself."""
