"""YAML from users, measured before anything is built from it.

A few hundred bytes of aliases can stand for billions of values, and a thousand brackets overflow
a parser's stack. The parser's events show both at no risk.
"""

import math
import os
import re
from dataclasses import dataclass
from typing import Any

import yaml

from czdc_ros.errors import InputError, LimitError
from czdc_ros.support import limits
from czdc_ros.support.text import read_text

SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# Python takes quadratic time over a long integer.
_NUMBER = re.compile(r"[-+]?(0x[\da-fA-F_]+|0b[01_]+|\d[\d_:.]*)")


@dataclass(slots=True)
class _Size:
    """What a node holds, itself included."""

    values: int = 1
    characters: int = 0
    depth: float = 0


@dataclass(slots=True)
class _Open:
    """A list or mapping whose end has not come yet, with the totals at its start."""

    anchor: str | None
    is_mapping: bool
    values: int
    characters: int
    prefix: int  # the length of the keys that lead here
    key: int | None = None  # the length of the key whose value comes next
    depth: float = 1


def _measure(text: str) -> None:
    anchors: dict[str | None, _Size] = {}
    stack = [_Open(None, False, 0, 0, 0)]
    values = characters = 0
    for event in yaml.parse(text, SafeLoader):
        parent = stack[-1]
        prefix = parent.prefix + (parent.key or 0)
        if isinstance(event, yaml.CollectionStartEvent):
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            stack.append(_Open(event.anchor, is_mapping, values, characters, prefix))
            # An alias within its own anchor has no end.
            anchors[event.anchor] = _Size(depth=math.inf)
            values, characters = values + 1, characters + prefix
            limits.YAML_DEPTH.check(len(stack) - 1)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            done, parent = stack.pop(), stack[-1]
            count = values - done.values
            size = _Size(count, characters - done.characters - count * done.prefix, done.depth)
            anchors[done.anchor] = size
        elif isinstance(event, yaml.NodeEvent):
            if isinstance(event, yaml.ScalarEvent):
                size = anchors[event.anchor] = _Size(1, len(event.value))
                if (event.tag or not event.style) and _NUMBER.fullmatch(event.value):
                    limits.YAML_NUMBER.check(size.characters)
            else:
                size = anchors.get(event.anchor, _Size())
                limits.YAML_DEPTH.check(len(stack) - 1 + size.depth)
            values += size.values
            characters += size.characters + size.values * prefix
        else:
            continue
        parent.depth = max(parent.depth, size.depth + 1)
        if parent.is_mapping:
            parent.key = size.characters if parent.key is None else None
        limits.YAML_VALUES.check(values)
        limits.YAML_EXPANDED.check(characters)


def load_yaml(text: str, loader: Any = SafeLoader) -> Any:
    """A document's values. Raises InputError, which is a LimitError past a limit."""
    limits.YAML_SIZE.check(len(text))
    try:
        _measure(text)
        return yaml.load(text, loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        if "maximum nesting depth" in str(error):
            # libyaml looks ahead, and so meets its own limit before it gives an event.
            limits.YAML_DEPTH.check(math.inf)
        # All but the first come from a value that does not suit its tag, as in 2024-13-01.
        problem = " ".join(str(error).replace('in "<unicode string>", ', "in ").split())
        raise InputError(f"not valid YAML: {problem[:500]}") from None


def read_yaml_text(path: str | os.PathLike[str]) -> str:
    """`text.read_text` of a file within the limit on size. Raises InputError."""
    try:
        return read_text(path, limits.YAML_SIZE)
    except LimitError as error:
        raise LimitError(f"{path}: {error}") from None
