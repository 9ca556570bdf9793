"""A bag as the files that it is split into."""

import os
import re
from collections import Counter
from collections.abc import Collection, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from czdc_ros.errors import InputError, LimitError
from czdc_ros.recordings.bags.compression import ZSTD_MAGIC, Unpacker, write_scratch
from czdc_ros.recordings.bags.mcap import McapFile
from czdc_ros.recordings.bags.ros1 import Ros1Bag
from czdc_ros.recordings.bags.sqlite import open_sqlite
from czdc_ros.recordings.bags.storage import Message, Storage, Topic
from czdc_ros.recordings.recording import Warn, cut_short
from czdc_ros.support.limited_yaml import load_yaml
from czdc_ros.support.limits import YAML_SIZE
from czdc_ros.support.text import read_text

_PART = re.compile(r"(.*?)(?:_(\d+))?\.(mcap|db3|bag)(\.zstd|\.active)?")


def _listed(folder: Path) -> list[Path]:
    try:
        metadata = load_yaml(read_text(folder / "metadata.yaml", YAML_SIZE))
        names = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        # Early versions put the folder's name in front.
        return list(dict.fromkeys(folder / Path(name).name for name in names))
    except LimitError as error:
        raise LimitError(f"metadata.yaml: {error}; the bag can be read without it") from None
    except (ValueError, KeyError, TypeError):
        return []


def _parts(folder: Path, warn: Warn) -> list[Path]:
    listed = _listed(folder)
    if present := [path for path in listed if os.path.isfile(path)]:
        for path in listed:
            if not os.path.isfile(path):
                warn(f"{path.name} is missing from the bag; its other files are used")
        return present
    # A recorder that was killed has written no metadata.
    found = [m for path in sorted(folder.iterdir()) if (m := _PART.fullmatch(path.name))]
    if not found:
        raise InputError("the folder holds no recording: no .mcap, .db3, .bag or .csv file")
    if len({(match[1], match[3]) for match in found}) > 1:
        names = ", ".join(match[0] for match in found[:10])
        raise InputError(f"the folder holds several recordings; name one or more of {names}")
    if found[0][3] != "bag":
        warn("metadata.yaml is missing or does not list the bag's files, which are read without it")
    # A part that was being compressed is there twice, and the plain one is whole.
    numbered = {int(match[2] or -1): folder / match[0] for match in reversed(found)}
    return [numbered[number] for number in sorted(numbered)]


def _magic(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(16)


def _unpack(source: Path, target: Path) -> None:
    with source.open("rb") as packed, target.open("wb") as plain:
        for piece in Unpacker().pieces("zstd", packed, source.stat().st_size):
            write_scratch(plain, piece)


class BagFiles:
    """The messages of a folder or a lone file."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._warn = warn
        self._paths = _parts(path, warn) if path.is_dir() else [path]
        self.counts: Counter[Topic] = Counter()
        self._held: dict[Path, Storage | None] = {}

    @contextmanager
    def surveyed(self) -> Iterator[None]:
        """Fill `counts`, and keep the first file open for previews: it may be slow to unpack."""
        with self._open(self._paths[0]) as first:
            self._held[self._paths[0]] = first
            try:
                for part in self._paths:
                    with self._open(part) as storage:
                        self.counts.update(storage.counts if storage else {})
                yield
            finally:
                self._held.clear()

    @contextmanager
    def _open(self, path: Path) -> Iterator[Storage | None]:
        if path in self._held:
            yield self._held[path]
            return
        with ExitStack() as stack:
            name = path.name
            if _magic(path).startswith(ZSTD_MAGIC):
                packed, path = path, Path(stack.enter_context(TemporaryDirectory()), name)
                _unpack(packed, path)
            storage: Storage | None = None
            magic = _magic(path)
            if magic.startswith(b"\x89MCAP"):
                storage = McapFile(path, self._warn)
            elif magic.startswith(b"SQLite format 3"):
                storage = open_sqlite(path, self._warn)
            elif magic.startswith(b"#ROSBAG"):
                storage = Ros1Bag(path, self._warn)
            else:
                self._warn(cut_short(name))
            yield storage and stack.enter_context(closing(storage))

    def messages(self, wanted: Collection[Topic]) -> Generator[Message, None, None]:
        """The messages of these topics, file after file."""
        for path in self._paths:
            with self._open(path) as storage:
                unpacker = Unpacker()
                for message in storage.messages(wanted) if storage else ():
                    topic, time, data = message
                    # No CDR message starts like that, so metadata.yaml need not tell.
                    if data[:4] == ZSTD_MAGIC and not topic.ros1:
                        message = topic, time, unpacker.message(data)
                    yield message
