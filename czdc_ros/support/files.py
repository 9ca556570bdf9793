"""Outputs that appear whole or not at all, and never at the cost of an input or other work."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from czdc_ros.errors import InputError

PathLike = str | os.PathLike[str]
BAG_FILES = ("metadata.yaml", "*.mcap", "*.db3")


class OutputKind(NamedTuple):
    """What a command writes: its name in a message, and a test of whether a file is one."""

    name: str
    recognises: Callable[[Path], bool]


def head_of(path: Path, size: int = 4096) -> bytes:
    """A file's first bytes."""
    with path.open("rb") as stream:
        return stream.read(size)


def cannot_write(path: PathLike, error: OSError) -> InputError:
    """The error to raise, since that of a full disk names no path."""
    return InputError(f"cannot write {path}: {error.strerror or error}")


class PipeSafeStream:
    """A stream that falls silent when its reader leaves, as `head` does.

    Any other failure raises InputError with the `name`, or with no name is silent too.
    """

    def __init__(self, stream: TextIO, name: PathLike | None) -> None:
        self._stream, self._name = stream, name

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """As the stream's own."""
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        """As the stream's own."""
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # What is left in the buffer would fail again on closing, and change the exit code.
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._name and not isinstance(error, BrokenPipeError):
                raise cannot_write(self._name, error) from None


def _same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return False


def _within(path: Path, other: Path) -> bool:
    return any(_same(place, other) for place in (path, *path.parents))


def _protect(path: PathLike, target: Path, source: PathLike) -> None:
    real = Path(os.path.realpath(source))
    if real.name == "metadata.yaml":
        real = real.parent
    # A bag's files may be links to elsewhere, and an input may be a link within the output.
    parts = [real, *(real.iterdir() if real.is_dir() else ())]
    places = [Path(os.path.realpath(part)) for part in (*parts, Path(source).parent)]
    if any(_within(place, target) for place in places):
        raise InputError(f"the output {path} would overwrite the input {source}; choose another")
    if _within(target, real):
        raise InputError(f"the output {path} lies inside the input {source}; choose another")


def check_output(
    path: PathLike, inputs: Iterable[PathLike] = (), *, folder_of: tuple[str, ...] = ()
) -> Path:
    """Refuse what `output_path` would refuse, ahead of long work. Returns the real path."""
    target = Path(os.path.realpath(path))
    try:
        for source in inputs:
            _protect(path, target, source)
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
        if target.is_dir():
            if not folder_of:
                raise InputError(f"cannot write {path}: it is a folder")
            for entry in target.iterdir():
                if entry.is_dir() or not any(entry.match(pattern) for pattern in folder_of):
                    raise InputError(f"will not replace the folder {path}: it holds {entry.name}")
        elif folder_of and target.exists():
            raise InputError(f"cannot write the folder {path}: a file has that name")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
    except OSError as error:
        raise cannot_write(path, error) from None
    return target


def check_replaceable(
    path: PathLike,
    kind: OutputKind,
    inputs: Iterable[PathLike] = (),
    force: bool = False,
    *,
    folder: bool = False,
) -> None:
    """Refuse to replace what is neither empty nor of this kind, unless `force`; never an input.

    The output is a file, or with `folder` a bag. This is for commands; a program that names a path
    is taken at its word.
    """
    target = Path(os.path.realpath(path))
    try:
        if not (target.is_file() or target.is_dir()):
            return
        check_output(path, inputs, folder_of=BAG_FILES if folder else ())
        files = [*target.iterdir()] if target.is_dir() else [target]
        # A bag's metadata only describes the files beside it.
        files = [file for file in files if file.name != "metadata.yaml"] or files
        if force or all(not file.stat().st_size or kind.recognises(file) for file in files):
            return
    except OSError as error:
        raise cannot_write(path, error) from None
    raise InputError(
        f"will not replace {path}: it is not {kind.name}; choose another name, or add --force"
    )


def _publish(draft: Path, target: Path) -> None:
    if target.exists():
        shutil.copymode(target, draft)
    if not target.is_dir():
        draft.replace(target)
        return
    # No rename replaces a full folder. The old one waits outside the scratch folder, so that it
    # survives even if putting it back fails.
    aside = draft.parent.with_name(draft.parent.name + ".old")
    try:
        target.rename(aside)
        draft.rename(target)
    finally:
        if not target.exists():
            aside.rename(target)
        shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def output_path(
    path: PathLike, inputs: Iterable[PathLike] = (), *, folder_of: tuple[str, ...] = ()
) -> Iterator[Path]:
    """Yield a path for the caller to create, which becomes `path` if the block succeeds.

    The output is a file, or with `folder_of` a folder. An existing folder is replaced only when
    all its entries match those patterns. An output that is, holds or lies inside one of `inputs`
    is refused, also through links. Raises InputError, for any OSError in the block too.
    """
    try:
        given = Path(path)
        if not folder_of and (given.is_char_device() or given.is_fifo()):
            # A rename would replace the device or the pipe itself.
            yield given
            return
        target = check_output(path, inputs, folder_of=folder_of)
        with tempfile.TemporaryDirectory(prefix=".czdc-", dir=target.parent) as scratch:
            draft = Path(scratch, target.name)
            yield draft
            _publish(draft, target)
    except OSError as error:
        raise cannot_write(path, error) from None
