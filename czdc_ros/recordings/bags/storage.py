"""What the three kinds of bag file have in common."""

import heapq
import os
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple, Protocol

from czdc_ros.errors import InputError
from czdc_ros.recordings.recording import Warn, cut_short
from czdc_ros.support import limits

_MOST_WAITING = 96 * limits.MIB
_ENTRY_BYTES = 200  # what Python takes to hold one message, beside its data


class Topic(NamedTuple):
    """A topic, its type in ROS 2's spelling, and whether its messages are in ROS 1's encoding.

    `definition` is the type's text where it may hold an Imu or a MagneticField. Those are topics
    too, with the topic that carries them as `outer`.
    """

    name: str
    kind: str
    ros1: bool = False
    definition: str = ""
    outer: "Topic | None" = None


# The topic, the record time in ns, and the serialised message.
Message = tuple[Topic, int, bytes]


class Storage(Protocol):
    """An open bag file. Damage costs what it touches, and warns."""

    counts: dict[Topic, int]

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        """The messages of these topics by record time, and in file order where that ties."""

    def close(self) -> None:
        """Release the file."""


class Chunk(NamedTuple):
    """A stretch of a file: its first record time, its place, and its messages by topic number."""

    earliest: int
    offset: int
    counts: dict[int, int]


def counts_of(chunks: Iterable[Chunk], topics: Mapping[int, Topic]) -> dict[Topic, int]:
    """How many messages the chunks hold of each of these topics."""
    counts: dict[Topic, int] = Counter()
    for chunk in chunks:
        for key in chunk.counts.keys() & topics.keys():
            counts[topics[key]] += chunk.counts[key]
    return counts


def recorded_topic(name: str, kind: str, ros1: bool = False, definition: str = "") -> Topic:
    """A topic as a file declares it."""
    kind = ros2_name(kind)
    wraps = not kind.startswith("sensor_msgs/") and any(
        inner in definition for inner in ("/Imu", "/MagneticField")
    )
    return Topic(name, kind, ros1, definition if wraps else "")


def ros2_name(kind: str) -> str:
    """A type's name with the "msg" that ROS 1 leaves out."""
    return kind if "/msg/" in kind else kind.replace("/", "/msg/", 1)


def size_of(stream: BinaryIO) -> int:
    """The size of an open file."""
    return os.fstat(stream.fileno()).st_size


def read_record(stream: BinaryIO, size: int) -> bytes:
    """Like `read`, within the limit on a message's size."""
    if size > limits.MESSAGE.most:
        limits.MESSAGE.check(size)
    return stream.read(size)


@contextmanager
def despite_damage(name: str, warn: Warn) -> Iterator[None]:
    """End the block with a warning where a parser meets bytes that make no sense."""
    try:
        yield
    except InputError:
        raise
    except (struct.error, EOFError, KeyError, ValueError):
        warn(cut_short(name))


def by_time(
    chunks: Iterable[Chunk], read: Callable[[Chunk], Iterator[Message]], warn: Warn
) -> Iterator[Message]:
    """Merge the chunks' messages, holding only those of chunks whose times overlap."""
    waiting: list[tuple[int, int, int, Topic, bytes]] = []
    held = 0

    def oldest() -> Message:
        nonlocal held
        time, _, _, topic, data = heapq.heappop(waiting)
        held -= len(data) + _ENTRY_BYTES
        return topic, time, data

    for chunk in sorted(chunks, key=lambda chunk: chunk[:2]):
        start = chunk[:2]
        while waiting and waiting[0] < start:
            yield oldest()
        for place, (topic, time, data) in enumerate(read(chunk)):
            heapq.heappush(waiting, (time, chunk.offset, place, topic, data))
            held += len(data) + _ENTRY_BYTES
            while held > _MOST_WAITING:
                warn("too many messages overlap in time to sort them all; some may be out of order")
                yield oldest()
    while waiting:
        yield oldest()
