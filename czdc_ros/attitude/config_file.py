"""Parameter files in ROS 2's format: reading, writing, and finding the shipped ones."""

import json
import os
import sys
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.attitude.parameter import Value
from czdc_ros.errors import ConfigError
from czdc_ros.text import read_text

NODE_NAME = "czdc_attitude"
# imu_filter_madgwick's tuning, accepted so that its parameter files keep working.
IGNORED = ("gain", "zeta", "orientation_stddev", "stateless", "publish_debug_topics")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def load_config(
    source: str | Path | None = None, overrides: Mapping[str, object] | None = None
) -> AttitudeConfig:
    """Read a parameter file, or a shipped one by its name, such as "paper". Raises ConfigError."""
    values = {} if source is None else read_values(source)
    return AttitudeConfig().updated(own_values({**values, **(overrides or {})}))


def own_values(values: Mapping[str, object]) -> dict[str, object]:
    """Leave out the parameters that are ROS's own or accepted and ignored."""
    return {
        name: value
        for name, value in values.items()
        if name not in IGNORED and name.partition(".")[0] not in _ROS_OWN
    }


def find_config(source: str | Path) -> Path:
    """The path itself if it is a file, or else the shipped file of that name."""
    path = Path(source)
    if os.path.exists(path) and not path.is_dir():
        return path
    package = Path(__file__).resolve().parents[1]
    folders = [package.parent / "config"] if (package.parent / "package.xml").is_file() else []
    folders += [p / "share" / "czdc_ros" / "config" for p in (*package.parents, Path(sys.prefix))]
    shipped = next(([*f.glob("*.yaml")] for f in folders if f.is_dir()), [])
    for file in shipped:
        if str(source) in (file.stem, file.name, f"config/{file.name}"):
            return file
    names = ", ".join(sorted(file.stem for file in shipped))
    raise ConfigError(f"parameter file {source} does not exist; the shipped ones are {names}")


def read_values(source: str | Path) -> dict[str, object]:
    """The parameters that a file gives this node, by dotted name."""
    path = find_config(source)
    try:
        document = _parse(read_text(path))
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    if document is None:
        # Most likely a failed save, and the defaults may promise more than its bounds did.
        raise ConfigError(f"{path} is empty; leave it out to use the defaults")
    if not isinstance(document, dict):
        raise ConfigError(f"{path} must hold parameters as `name: value`")
    flat: dict[str, object] = {}
    for key, value in _flatten(document):
        if key in flat:
            raise ConfigError(f"{path}: {key.rpartition('ros__parameters.')[2]} is given twice")
        flat[key] = value
    nodes: dict[str, dict[str, object]] = {}
    for key, value in flat.items():
        node, found, name = key.rpartition("ros__parameters.")
        if not found and any("ros__parameters." in other for other in flat):
            raise ConfigError(f"{path}: {key} must be indented under ros__parameters")
        nodes.setdefault(node.rstrip("."), {})[name] = value
    ours = [n for n in nodes if n.replace(".", "/").rpartition("/")[2] in (NODE_NAME, "*", "**")]
    if not ours and len(nodes) > 1:
        raise ConfigError(f"{path} has no section for {NODE_NAME} or /**, only {', '.join(nodes)}")
    return {name: value for node in ours or nodes for name, value in nodes[node].items()}


def parse_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """Read NAME:=VALUE as `ros2 run --ros-args -p` does."""
    values = {}
    for assignment in assignments:
        name, found, text = assignment.partition(":=")
        if not found:
            raise ConfigError(f"a parameter is given as NAME:=VALUE, got {assignment!r}")
        try:
            values[name.strip()] = _parse(text)
        except ConfigError as error:
            raise ConfigError(f"parameter {name.strip()}: {error}") from None
    return values


def format_config(
    values: Mapping[str, Value], header: str, notes: Mapping[str, str] | None = None
) -> str:
    """Write a parameter file, each value under its description or its entry in `notes`."""
    lines = [f"# {line}".rstrip() for line in header.splitlines()]
    lines += ["/**:", "  ros__parameters:"]
    section = ""
    for name in (name for name in PARAMETERS if name in values):
        group, _, leaf = name.rpartition(".")
        if group != section:
            section = group
            lines += ["", f"    {group}:"]
        indent, declared = " " * (6 if group else 4), PARAMETERS[name]
        detail = ", ".join(declared.choices) or declared.unit
        note = (notes or {}).get(name) or declared.description + (f" [{detail}]" if detail else "")
        lines += textwrap.wrap(
            note, 100, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# "
        )
        lines.append(f"{indent}{leaf}: {_format(values[name])}")
    return "\n".join(lines) + "\n"


def _format(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"[{', '.join(_format(float(item)) for item in value)}]"
    if isinstance(value, float):
        # YAML 1.1 readers take 1e-05 for text, and 1.0e-05 for a number.
        text = repr(float(value))
        return text if "." in text else text.replace("e", ".0e")
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def plain_spaces(text: str) -> str:
    """YAML refuses tabs, and takes the no-break spaces of copied text for letters."""
    return text.replace("\u00a0", " ").replace("\u202f", " ").expandtabs(4)


def _parse(text: str) -> Any:
    import re

    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            keys = [key.value for key, _ in node.value]
            if twice := [key for key in keys if keys.count(key) > 1]:
                raise ConfigError(f"{twice[0]} is given twice")
            return super().construct_mapping(node, deep)

    exponent = re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$")
    Loader.add_implicit_resolver("tag:yaml.org,2002:float", exponent, list("-+.0123456789"))
    try:
        return yaml.load(plain_spaces(text), Loader)
    except ConfigError:
        raise
    except (yaml.YAMLError, ValueError) as error:  # the latter from a date such as 2024-13-01
        problem = " ".join(str(error).replace('in "<unicode string>", ', "in ").split())
        raise ConfigError(f"not valid YAML: {problem}") from None


def _flatten(mapping: dict[Any, Any], prefix: str = "") -> Iterable[tuple[str, object]]:
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None or key != "ros__parameters":
            yield f"{prefix}{key}", value
