"""The compressions that bags use, within limits, and also where a stream ends early."""

import bz2
import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any, BinaryIO, TypeVar

from czdc_ros.errors import InputError
from czdc_ros.support import limits
from czdc_ros.support.limits import MIB, Limit

T = TypeVar("T")
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_IN_MEMORY = 16 * MIB
_PACKED_PIECE, _COUNTED_TOGETHER = 1 << 15, 1024
_REMEDY = "if the bag is sound, store it without compression"


def _decompressor(method: str) -> Any:
    """Imported on use: a bag that is not compressed needs nothing beyond Python itself."""
    if method == "bz2":
        return bz2.BZ2Decompressor()
    if method == "lz4":
        import lz4.frame

        return lz4.frame.LZ4FrameDecompressor()
    if method != "zstd":
        raise ValueError(f"unknown compression {method}")
    if sys.version_info >= (3, 14):
        from compression.zstd import ZstdDecompressor
    else:
        from backports.zstd import ZstdDecompressor
    return ZstdDecompressor()


class Unpacker:
    """Unpacks the parts of one file in one pass, and keeps count of what they expand to.

    A size that a file declares may be false, so the limits are held against the bytes that come.
    """

    def __init__(self) -> None:
        self._packed = self._unpacked = self._records = 0

    def pieces(
        self, method: str, stream: BinaryIO, size: int, limit: Limit | None = None
    ) -> Iterator[bytes]:
        """What the next `size` bytes hold, up to where they end or are damaged."""
        frame, data, total = _decompressor(method), b"", 0
        while True:
            if frame.eof:
                data = frame.unused_data or b""
                if not data and size <= 0:
                    return
                frame = _decompressor(method)
            if frame.needs_input and not data:
                if not (data := stream.read(min(size, _PACKED_PIECE))):
                    return
                size -= len(data)
                self._packed += len(data)
            try:
                piece, data = frame.decompress(data, MIB), b""
            except MemoryError:
                raise
            except Exception:
                # Each library has exceptions of its own. Whoever reads the pieces notices the cut.
                return
            total += len(piece)
            self._unpacked += len(piece)
            if limit:
                limit.check(total, _REMEDY)
            if self._unpacked > limits.CHUNK.most:
                limits.EXPANSION.check(self._unpacked / self._packed, _REMEDY)
            yield piece

    def message(self, data: bytes) -> bytes:
        """A message that zstd packed on its own."""
        return b"".join(self.pieces("zstd", io.BytesIO(data), len(data), limits.MESSAGE))

    @contextmanager
    def chunk(
        self, method: str, stream: BinaryIO, size: int, declared: int
    ) -> Iterator[tuple[BinaryIO, int]]:
        """A stream at the first record of the chunk that comes next, and where the records end."""
        if method in ("", "none"):
            self._packed += size
            yield stream, stream.tell() + size
            return
        content: BinaryIO = io.BytesIO()
        try:
            for piece in self.pieces(method, stream, size, limits.CHUNK):
                if content.tell() > max(declared, _IN_MEMORY):
                    # Either damage or past the limit, and only the count can tell which.
                    continue
                if content.tell() > _IN_MEMORY and isinstance(content, io.BytesIO):
                    # Only now, since damage to the declared size alone does no harm.
                    limits.CHUNK.check(declared, _REMEDY)
                    piece, content = content.getvalue() + piece, TemporaryFile()  # noqa: SIM115
                write_scratch(content, piece)
            end = content.tell()
            content.seek(0)
            yield content, end
        finally:
            content.close()

    def counted(self, records: Iterable[T]) -> Iterator[T]:
        """A chunk's records: tiny ones pack so well that reading them could take minutes."""
        for count, record in enumerate(records, 1):
            if not count % _COUNTED_TOGETHER:
                self._records += _COUNTED_TOGETHER
                limits.RECORDS.check(self._records - self._packed, _REMEDY)
            yield record


def write_scratch(scratch: BinaryIO, piece: bytes) -> None:
    """Write to a temporary file. A full disk must not pass for damage to the bag."""
    try:
        scratch.write(piece)
        scratch.flush()
    except OSError as error:
        raise InputError(
            f"cannot unpack into the temporary folder: {error.strerror}; TMPDIR names another"
        ) from None
