"""Parameter files in ROS 2's format: reading, writing, and finding the shipped ones."""

import json
import os
import re
import sys
import textwrap
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.attitude.parameter import Parameter, Value
from czdc_ros.attitude.sections import NODE_NAME as NODE_NAME
from czdc_ros.attitude.sections import choose, full_name, listed
from czdc_ros.attitude.unused import unused_limits
from czdc_ros.errors import ConfigError, InputError

# imu_filter_madgwick's, under ROS 2 and ROS 1, accepted so that its parameter files keep working.
IGNORED = (
    "gain", "zeta", "orientation_stddev", "stateless", "publish_debug_topics",
    "use_magnetic_field_msg", "time_jump_threshold", "tf_prefix",
)  # fmt: skip
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_NUMBER = r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?"
_SECTION = "ros__parameters"
_LONGEST = 1000  # characters of a name or a value that an error may quote


class ParameterFile(NamedTuple):
    """What a file gives a node, by dotted name; from which sections; and what to tell the user."""

    values: dict[str, object]
    sections: list[str]
    notices: list[str]


def load_config(
    source: str | Path | None = None,
    overrides: Mapping[str, object] | None = None,
    *,
    node: str | None = None,
    notify: Callable[[str], object] | None = None,
) -> AttitudeConfig:
    """Read a parameter file, or a shipped one by its name, such as "paper". Raises ConfigError.

    `node`, such as "/r1/czdc_attitude", chooses among the file's sections. `notify` takes each
    notice; without it, only a section that is left out or a limit that is ignored gives a warning.
    """
    values = dict(overrides or {})
    if source is not None:
        file = read_file(source, node)
        if not file.sections:
            raise ConfigError(f"{source} has no section for {node or NODE_NAME} or /**")
        values = file.values | values
        for notice in file.notices:
            (notify or warnings.warn)(notice)
    config = AttitudeConfig().updated(own_values(values))
    for notice in notices(values, config) if notify else unused_limits(config):
        (notify or warnings.warn)(notice)
    return config


def notices(given: Mapping[str, object], config: AttitudeConfig) -> Iterator[str]:
    """Where a parameter has no effect, or does not mean what it does to imu_filter_madgwick."""
    yield from unused_limits(config)
    if ignored := [name for name in IGNORED if name in given]:
        yield (
            f"ignoring imu_filter_madgwick's {', '.join(ignored)}: this filter has no gains or"
            " such settings, only bounds on the sensors' errors"
        )
    if given.get("use_magnetic_field_msg") is False and config.use_mag:
        yield "the node reads imu/mag as a MagneticField, whatever use_magnetic_field_msg says"
    if config.world_frame == "ned" and config.declination:
        yield (
            "with world_frame ned, an easterly declination adds to the yaw; imu_filter_madgwick"
            " subtracts it, so change the sign of a value that was tuned for that filter"
        )


def own_values(values: Mapping[str, object]) -> dict[str, object]:
    """Leave out the parameters that are ROS's own or accepted and ignored, and read text kindly."""
    return {
        name: _as_meant(value, PARAMETERS[name]) if name in PARAMETERS else value
        for name, value in values.items()
        if name not in IGNORED and name.partition(".")[0] not in _ROS_OWN
    }


def _as_meant(value: object, declared: Parameter) -> object:
    """A choice in capitals, or a number or a truth value in quotes. The rest is left as it is."""
    default = declared.default
    if isinstance(value, list | tuple) and isinstance(default, tuple):
        return [_as_number(item) for item in value]
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    if isinstance(default, bool):
        # ROS reads y and n so, and PyYAML does not.
        return {"true": True, "y": True, "false": False, "n": False}.get(word, value)
    if isinstance(default, str):
        return word if word in declared.choices else value
    return _as_number(value)


def _as_number(value: object) -> object:
    number = isinstance(value, str) and re.fullmatch(_NUMBER, value.strip())
    return float(number[0]) if number else value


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


def read_values(source: str | Path, node: str | None = None) -> dict[str, object]:
    """The parameters that a file gives this node, by dotted name."""
    return read_file(source, node).values


def read_file(source: str | Path, node: str | None = None) -> ParameterFile:
    """As in ROS, every section that matches `node` applies, and a later one overrides an earlier.

    Without `node`, the file must leave no doubt which node is meant. Raises ConfigError.
    """
    from czdc_ros.support.limited_yaml import read_yaml_text

    path = find_config(source)
    try:
        text = read_yaml_text(path)
    except InputError as error:
        raise ConfigError(str(error)) from None
    try:
        sections = _sections(_parse(text))
        chosen, missed = choose(sections, {*PARAMETERS, *IGNORED}, node)
        values = {name: value for section in chosen for name, value in sections[section].items()}
        values = {name: _checked(name, value) for name, value in values.items()}
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    left_out = [
        f"{path}: the section {listed([section])} is for another node, so its"
        f" {listed(sections[section])} do not apply; name it /** if they should"
        for section in missed[:8]
    ]
    return ParameterFile(values, chosen, left_out)


def _sections(document: object) -> dict[str, dict[str, object]]:
    """The values under each node's name. A file without sections is for any node."""
    if document is None:
        # Most likely a failed save, and the defaults may promise more than its bounds did.
        raise ConfigError("the file is empty; leave it out to use the defaults")
    if not isinstance(document, dict):
        raise ConfigError("the file must hold parameters as `name: value`")
    leaves = list(_leaves(document, ()))
    if not any(_SECTION in keys for keys, _ in leaves):
        leaves = [(("**", _SECTION, *keys), value) for keys, value in leaves]
    sections: dict[str, dict[str, object]] = {} if leaves else {"/**": {}}
    spellings = set()
    for keys, value in leaves:
        if _SECTION not in keys:
            raise ConfigError(f"{listed(['.'.join(keys)])} must be indented under {_SECTION}")
        split = keys.index(_SECTION)
        values = sections.setdefault(full_name("/".join(keys[:split]) or "**"), {})
        name = ".".join(keys[split + 1 :])
        if (keys[:split], name) in spellings:
            raise ConfigError(f"{listed([name])} is given twice")
        spellings.add((keys[:split], name))
        if name or value not in (None, {}):
            values[name or _SECTION] = value
    return sections


def _leaves(mapping: dict[Any, Any], above: tuple[str, ...]) -> Iterator[tuple[Any, object]]:
    for key, value in mapping.items():
        keys = (*above, *str(key).split("."))
        if isinstance(value, dict) and (value or key != _SECTION):
            yield from _leaves(value, keys)
        else:
            yield keys, value


def _checked(name: str, value: object) -> object:
    if len(name) > _LONGEST or (name in PARAMETERS and len(repr(value)) > _LONGEST):
        raise ConfigError(f"parameter {listed([name])} is over the limit of {_LONGEST} characters")
    return value


def parse_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """Read NAME:=VALUE as `ros2 run --ros-args -p` does."""
    values = {}
    for assignment in assignments:
        name, found, text = assignment.partition(":=")
        if not found:
            raise ConfigError(f"a parameter is given as NAME:=VALUE, got {assignment!r}")
        try:
            values[name.strip()] = _checked(name.strip(), _parse(text))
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
    from czdc_ros.support.limited_yaml import SafeLoader, load_yaml

    class Loader(SafeLoader):
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            keys = Counter(key.value for key, _ in node.value if isinstance(key.value, str))
            if twice := [key for key, count in keys.items() if count > 1]:
                raise ConfigError(f"{listed(twice[:1])} is given twice")
            return super().construct_mapping(node, deep)

    # ROS takes 1e-3 and -.5 for numbers, and YAML 1.1 does not.
    number = re.compile(f"{_NUMBER}$")
    Loader.add_implicit_resolver("tag:yaml.org,2002:float", number, list("-+.0123456789"))
    try:
        return load_yaml(plain_spaces(text), Loader)
    except InputError as error:
        # libyaml puts the end of the text on a line of its own, which the user does not have.
        last = len(text.splitlines())
        problem = str(error).replace(f"in line {last + 1}, column 1", f"at the end of line {last}")
        raise ConfigError(problem) from None
