"""Prepares the node's command line, so that it takes the parameter files that `czdc` takes.

ROS's own parser refuses a list such as [0, 0.1, 0], other encodings than UTF-8, a file without
sections, and the names of the shipped files. Which section applies is still left to ROS.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import yaml

from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.config_file import find_config, plain_spaces
from czdc_ros.errors import ConfigError
from czdc_ros.text import read_text

_FLAGS = ("-p", "--param")


def prepare(arguments: Sequence[str], folder: Path) -> tuple[list[str], dict[Path, set[str]]]:
    """The arguments for rclpy, and the names of our parameters that each file sets.

    The files are replaced by copies in `folder`. Raises ConfigError.
    """
    prepared, files = list(arguments), {}
    for index, (flag, value) in enumerate(pairwise(arguments), 1):
        if flag == "--params-file":
            path = find_config(value)
            document, keys = _read(path)
            files[path] = {key.rpartition("ros__parameters.")[2] for key in keys} & {*PARAMETERS}
            copy = folder / f"{index}-{path.name}"
            copy.write_text(yaml.serialize(document, width=1 << 30), encoding="utf-8")
            prepared[index] = str(copy)
        elif flag in _FLAGS and ":=[" in value:
            name, _, text = value.partition(":=")
            if name.rpartition(":")[2] in PARAMETERS:
                items = _as_floats(_compose(text, f"parameter {name}"))
                prepared[index] = f"{name}:={yaml.serialize(items, width=1 << 30).strip()}"
    return prepared, files


def _read(path: Path) -> tuple[yaml.Node, list[str]]:
    """A file as ROS wants it, and its dotted keys."""
    document = _compose(plain_spaces(read_text(path)), str(path))
    if not isinstance(document, yaml.MappingNode):
        raise ConfigError(f"{path} must hold parameters as `name: value`")
    keys = list(_keys(document, path))
    stray = [key for key in keys if "ros__parameters" not in key]
    if stray == keys:
        for section in ("ros__parameters", "/**"):
            key = yaml.ScalarNode("tag:yaml.org,2002:str", section)
            document = yaml.MappingNode("tag:yaml.org,2002:map", [(key, document)])
    elif stray:
        raise ConfigError(f"{path}: {stray[0]} must be indented under ros__parameters")
    elif len(document.value) == 1 and "imu_filter" in str(document.value[0][0].value):
        # The file of the filter that this node replaces; ignoring it would change the world frame.
        document.value[0][0].value = "/**"
    return document, keys


def _compose(text: str, source: str) -> yaml.Node:
    try:
        return yaml.compose(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise ConfigError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None


def _keys(mapping: yaml.MappingNode, path: Path, prefix: str = "") -> Iterator[str]:
    """The dotted keys of all values. Our lists are turned into floats on the way."""
    seen = set()
    for key, value in mapping.value:
        name = f"{prefix}{key.value}"
        if name in seen:
            raise ConfigError(f"{path}: {key.value} is given twice")
        seen.add(name)
        if isinstance(value, yaml.MappingNode):
            yield from _keys(value, path, f"{name}.")
            continue
        parameter = name.rpartition("ros__parameters.")[2]
        if parameter in PARAMETERS:
            if value.tag.endswith(":null"):
                PARAMETERS[parameter].accept(parameter, None)
            _as_floats(value)
        yield name


def _as_floats(node: yaml.Node) -> yaml.Node:
    for item in node.value if isinstance(node, yaml.SequenceNode) else ():
        if item.tag.endswith(":int") and re.fullmatch(r"[-+]?\d+", item.value):
            item.tag, item.value = "tag:yaml.org,2002:float", f"{item.value}.0"
    return node
