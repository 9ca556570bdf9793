"""Decoding of text files as editors and spreadsheets save them."""

import codecs
import io
import os
from typing import BinaryIO

from czdc_ros.errors import InputError
from czdc_ros.support.limits import Limit

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Mostly ASCII text in a wide encoding shows which bytes of each four are zero.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_LEGACY = "czdc_ros.windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    lanes = [head[lane::4] for lane in range(4)]
    a, b, c, d = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_PATTERNS.get((a, b, c, d))


def decoded(stream: BinaryIO) -> io.TextIOWrapper:
    """Wrap a seekable stream of UTF-8, -16 or -32, with any line ends.

    Bytes that are not UTF-8 are read as Windows-1252. Deciding byte by byte needs no look-ahead,
    and a wrong code page can only change letters outside ASCII, never a number.
    """
    encoding = _wide_encoding(stream.read(1024))
    stream.seek(0)
    if encoding:
        return io.TextIOWrapper(stream, encoding, errors="replace")
    return io.TextIOWrapper(stream, "utf-8-sig", errors=_LEGACY)


def read_text(path: str | os.PathLike[str], limit: Limit | None = None) -> str:
    """The whole text of a file, with no byte-order mark and "\\n" line ends. Raises InputError."""
    try:
        with open(path, "rb") as stream:
            content = stream.read(limit.most + 1 if limit else -1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if limit:
        limit.check(len(content))
    return decoded(io.BytesIO(content)).read()
