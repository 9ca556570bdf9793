"""What the three kinds of bag file have in common."""

from collections.abc import Callable, Collection, Iterator
from typing import BinaryIO, NamedTuple, Protocol

Warn = Callable[[str], None]


class Topic(NamedTuple):
    """A topic, its type in ROS 2's spelling, and whether its messages are in ROS 1's encoding."""

    name: str
    kind: str
    ros1: bool = False


# The topic, the record time in ns, and the serialised message.
Message = tuple[Topic, int, bytes]


class Storage(Protocol):
    """An open bag file. Damage may raise any exception, at any point."""

    counts: dict[Topic, int]

    def messages(self, wanted: Collection[Topic]) -> Iterator[Message]:
        """The messages of these topics by record time, and in file order where that ties."""

    def close(self) -> None:
        """Release the file."""


def ros2_name(kind: str) -> str:
    """A type's name with the "msg" that ROS 1 leaves out."""
    return kind if "/msg/" in kind else kind.replace("/", "/msg/", 1)


def cut_short(name: str) -> str:
    """The warning for a file that ends early or is damaged."""
    return f"{name} is truncated or damaged; what could be read of it is used"


def read_up_to(stream: BinaryIO, size: int) -> bytes:
    """Like `read`, but a damaged length cannot ask for more memory than the file has bytes."""
    parts = []
    while size > 0 and (part := stream.read(min(size, 1 << 24))):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)
