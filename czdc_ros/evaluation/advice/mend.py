"""One change to a replay's command line, with its reason."""

from collections.abc import Mapping
from typing import NamedTuple

from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.parameter import Value


class Mend(NamedTuple):
    """`cause` is a clause for people. With no words, nothing on a command line can mend it."""

    cause: str
    words: tuple[str, ...] = ()


def setting(values: Mapping[str, Value]) -> tuple[str, ...]:
    """The words that set these parameters, each kept within its range."""
    return tuple(
        word for name, value in values.items() for word in ("-p", f"{name}:={_text(name, value)}")
    )


def merged(words: tuple[str, ...]) -> tuple[str, ...]:
    """Without the settings that a later one overrides."""
    options: list[list[str]] = []
    for word in words:
        if word == "-p" or word.startswith("--") or not options:
            options.append([])
        options[-1].append(word)
    last = {}
    for flag, *values in options:
        name = values[0].partition("=")[0] if flag in ("-p", "--column") else ""
        last[flag, name] = flag, *values
    return tuple(word for option in last.values() for word in option)


def _text(name: str, value: Value) -> str:
    if isinstance(value, bool | str):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"[{','.join(_text(name, part) for part in value)}]"
    declared = PARAMETERS[name]
    return f"{min(max(value, declared.low), declared.high) + 0.0:.6g}"
