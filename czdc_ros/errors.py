"""The exceptions that the package raises on purpose. Commands print them as one line."""

import shlex
import sys
from collections.abc import Sequence


class CzdcError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(CzdcError, ValueError):
    """An argument, a model or a file cannot be used; the message names the cause.

    `suggested` are further words for the command line that would mend it, if any are known.
    """

    def __init__(self, *message: object, suggested: Sequence[str] = ()) -> None:
        super().__init__(*message)
        self.suggested = tuple(suggested)


class ConfigError(InputError):
    """A parameter is unknown or out of range; the message says what is allowed."""


class LimitError(InputError):
    """An input is past one of the limits in docs/limits.md; the message names it."""


class EmptySetError(CzdcError):
    """A set is proven empty, so an assumption is broken.

    `step` names the step of the filter that found it, and is None outside a filter.
    """

    def __init__(self, message: str = "the set is empty", step: str | None = None) -> None:
        super().__init__(message)
        self.step = step


class DivergenceError(CzdcError):
    """A set has grown beyond what floating point can bound."""


# The packages that bring these modules along, or have another name.
_PACKAGES = {
    "flint": "python-flint",
    "yaml": "PyYAML",
    "backports": "backports.zstd",
    **dict.fromkeys(("plotly", "vqf", "ahrs"), "plotly vqf ahrs"),
}


def missing_package(module: str | None) -> str:
    """One line on a module that cannot be imported, with the command that installs it."""
    name = (module or "").partition(".")[0]
    if name == "czdc_ros":
        return f"{module} is not compiled; build the package as docs/install.md says"
    if name in ("rclpy", "rcl_interfaces") or name.endswith(("_msgs", "_srvs")):
        return f"this needs the Python package {name}; source ROS 2, or see docs/install.md"
    command = f"{shlex.quote(sys.executable)} -m pip install"
    if sys.prefix == sys.base_prefix:
        # ROS runs on the system's Python. Only the user's own folder changes.
        command = f"PIP_BREAK_SYSTEM_PACKAGES=1 {command} --user"
    command += f" {_PACKAGES.get(name, name)}"
    if numpy := sys.modules.get("numpy"):
        # A newer numpy would break what was compiled against this one.
        command += f" numpy=={numpy.__version__}"
    return f"this needs the Python package {name}; install it with: {command}"
