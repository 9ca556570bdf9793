"""Keeps a stale build from hiding an edited module.

A .py file with a .pxd beside it is compiled, and is plain Python all the same. The compiled
modules know each other's layout, so either all of them are used or none.
"""

import hashlib
import warnings
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
DIGEST_FILE = "compiled.digest"  # which the build writes


def sources() -> list[Path]:
    """The .py files that are compiled."""
    found = (path.with_suffix(".py") for path in PACKAGE.rglob("*.pxd"))
    return sorted(path for path in found if path.exists())


def digest() -> str:
    """A fingerprint of those files and their declarations."""
    files = [*sources(), *sorted(PACKAGE.rglob("*.pxd"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


@cache
def is_current() -> bool:
    """Whether the last build was of the present sources."""
    built = PACKAGE / DIGEST_FILE
    if not built.exists():
        return False
    if built.read_text() == digest():
        return True
    warnings.warn(
        "czdc_ros has changed since its build, and runs slower until the next", stacklevel=1
    )
    return False


class SourceFinder:
    """Goes ahead of the path finder, which prefers a compiled module to its source."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """The source of a module, unless it has a current build."""
        if name.startswith("czdc_ros."):
            source = PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")
            if source.exists() and not (source.with_suffix(".pxd").exists() and is_current()):
                return spec_from_file_location(name, source)
        return None
