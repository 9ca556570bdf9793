"""A checksum in the written file, which shows whether it has been edited since."""

import hashlib
import re

_LAST_LINE = re.compile(r"# Checksum (\w+), by which czdc calibrate sees an edit\.\n?\Z")


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def sealed(text: str) -> str:
    """The text with its checksum in a last line."""
    return f"{text}# Checksum {_checksum(text)}, by which czdc calibrate sees an edit.\n"


def is_intact(text: str) -> bool:
    """Whether the text is as `sealed` gave it, but for the kind of its line breaks."""
    text = text.replace("\r\n", "\n")
    found = _LAST_LINE.search(text)
    return found is not None and found[1] == _checksum(text[: found.start()])
