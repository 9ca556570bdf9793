"""The compressions that bags use, also where a stream ends early."""

import bz2
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_DECOMPRESSORS: dict[str, Any] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": zstd.ZstdDecompressor,
}


def decompress(method: str, data: bytes) -> bytes:
    """As much as can be had of `data`."""
    return data if method in ("", "none") else _DECOMPRESSORS[method]().decompress(data)


def unpack_file(source: Path, target: Path) -> None:
    """Write as much as can be had of a zstd file. The reader of `target` notices a cut."""
    with (
        zstd.open(source) as packed,
        target.open("wb") as plain,
        suppress(EOFError, zstd.ZstdError),
    ):
        shutil.copyfileobj(packed, plain)
