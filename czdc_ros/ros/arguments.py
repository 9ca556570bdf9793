"""Prepares the node's command line, so that it reads parameter files as `czdc` does.

ROS's own parser refuses a list such as [0, 0.1, 0], other encodings than UTF-8, a file without
sections, and the names of the shipped files. So it gets a plain copy of what applies to the node.
"""

import json
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.config_file import IGNORED, own_values, parse_assignments, read_file
from czdc_ros.attitude.sections import NODE_NAME, full_name
from czdc_ros.errors import ConfigError


def prepare(arguments: Sequence[str], folder: Path) -> tuple[list[str], list[str]]:
    """The arguments for rclpy, and what to tell the user about the files.

    The files are replaced by copies in `folder`. Raises ConfigError.
    """
    prepared, notices, node = list(arguments[:1]), [], node_name(arguments)
    for index, (flag, value) in enumerate(pairwise(arguments), 1):
        if flag == "--params-file":
            file = read_file(value, node)
            notices += file.notices
            if not file.sections:
                notices.append(f"nothing in {value} applies: it has no section for {node} or /**")
            lines = [f"    {json.dumps(n)}: {_text(n, v)}\n" for n, v in file.values.items()]
            if not lines:
                prepared.pop()
                continue
            copy = folder / f"{index}-{Path(value).name}"
            copy.write_text("/**:\n  ros__parameters:\n" + "".join(lines), encoding="utf-8")
            value = str(copy)
        elif flag in ("-p", "--param") and ":=" in value:
            target, _, text = value.partition(":=")
            ((name, given),) = parse_assignments([f"{target.rpartition(':')[2]}:={text}"]).items()
            # In its declared type, since ROS lets an integer outlast a later float.
            if name in PARAMETERS:
                value = f"{target}:={_text(name, given)}"
        prepared.append(value)
    return prepared, notices


def node_name(arguments: Sequence[str]) -> str:
    """The full name that the node will have. As in rcl, the first rule that fits counts."""
    rules = [
        rule.partition(":=") for flag, rule in pairwise(arguments) if flag in ("-r", "--remap")
    ]

    def remapped(node: str, keys: Sequence[str], default: str) -> str:
        fitting = [*keys, *(f"{node}:{key}" for key in keys)]
        return next((new for old, _, new in rules if old in fitting), default)

    name = remapped(NODE_NAME, ("__node", "__name"), NODE_NAME)
    return full_name(f"{remapped(name, ['__ns'], '')}/{name}")


def _text(name: str, value: object) -> str:
    """A value as ROS reads it. Raises ConfigError."""
    if name in PARAMETERS:
        value = PARAMETERS[name].accept(name, value)
    elif name in IGNORED:
        value = True
    elif own_values({name: value}):
        AttitudeConfig().updated({name: value})  # which names the parameters that are like it
    elif not isinstance(value, bool | int | float | str):
        raise ConfigError(f"parameter {name} must be one number, word or truth value")
    return json.dumps(value, ensure_ascii=False)
