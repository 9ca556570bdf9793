"""What a calibration found, why, and what it could not find."""

import math
import textwrap
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.attitude.config_file import format_config
from czdc_ros.attitude.parameter import Value
from czdc_ros.calibration.moments import Moment
from czdc_ros.calibration.seal import sealed
from czdc_ros.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Margins:
    """What is allowed for the runs that were not recorded.

    Each largest error seen is multiplied by `factor`. `bias_change` bounds, in rad/s, how far the
    gyro's bias moves between power-ups and with temperature, which one recording cannot show.
    """

    factor: float = 1.5
    bias_change: float = 0.01

    def __post_init__(self) -> None:
        if not 1 <= self.factor <= 10:
            raise InputError(f"--margin must be a factor from 1 to 10, got {self.factor:g}")
        if not 0 <= self.bias_change <= 0.5:
            raise InputError(f"--bias-change must be from 0 to 0.5 rad/s, got {self.bias_change:g}")


@dataclass
class Calibration:
    """`values` and their `reasons` by parameter; all others stay as in `base`.

    `undetermined` maps the parameters that the data could not settle to the cause, and `widened`
    those that are wider than in the base to the moment that needed it, if it was one.
    """

    base: AttitudeConfig
    margins: Margins
    values: dict[str, Value] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    undetermined: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    widened: dict[str, Moment | None] = field(default_factory=dict)

    @property
    def config(self) -> AttitudeConfig:
        """The base with the values found."""
        return self.base.updated(self.values)

    def state(self, name: str, value: Value, reason: str) -> None:
        """Set a measured value."""
        if isinstance(value, tuple):
            value = tuple(float(f"{item:.6g}") for item in value)
        elif isinstance(value, float):
            value = float(f"{value:.6g}")
        self.values[name], self.reasons[name] = value, reason

    def bound(self, name: str, value: float, reason: str, when: Moment | None = None) -> None:
        """Set a bound, rounded up to three digits. Raises InputError if it is out of range."""
        given = self.base.values()[name]
        self.widened.pop(name, None)
        # A density of 0 is unknown, and any other is narrower than that.
        if isinstance(given, float) and value > given and (given or name != "gyro.noise_density"):
            self.widened[name] = when
            reason += f" The worst was at {when}." * (when is not None)
        rounded = float(Context(3, ROUND_CEILING).create_decimal(f"{value:.12g}"))
        if not rounded <= PARAMETERS[name].high:
            place = "this recording" if when is None else f"what happens at {when}"
            raise InputError(f"no useful {name} covers {place}; it would be {value:.3g}")
        self.state(name, rounded, reason)

    def widen(self, name: str, value: float, reason: str, when: Moment | None = None) -> None:
        """Set a bound only if it is wider than the one in force."""
        present = self.config.values()[name]
        if isinstance(present, float) and value > present * (1 + 1e-9):
            self.bound(name, value, reason, when)

    def leave(self, cause: str, *names: str) -> None:
        """Record why these could not be determined."""
        self.undetermined.update(dict.fromkeys(names, cause))

    def summary(self) -> str:
        """The warnings, what was widened and what could not be determined, as lines of text."""
        lines = [f"Warning: {warning}." for warning in self.warnings]
        given = self.base.values()
        if self.widened:
            lines.append("Wider than in the base:")
        for name, when in self.widened.items():
            place = "for the recording as a whole" if when is None else f"at {when}"
            lines.append(f"- {name}, from {given[name]} to {self.values[name]}, {place}.")
        by_cause: dict[str, list[str]] = {}
        for name, cause in self.undetermined.items():
            by_cause.setdefault(cause, []).append(name)
        if by_cause:
            lines.append("Not determined, so left as in the base unless the data needs more:")
        lines += [f"- {', '.join(names)}: {cause}." for cause, names in by_cause.items()]
        wrapper = textwrap.TextWrapper(98, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(map(wrapper.fill, lines))

    def format(self, sources: str) -> str:
        """The parameter file: the values found, and the base's where they are not the default."""
        # A file's name may hold line breaks or bytes that YAML forbids, even in a comment.
        header = (
            f"Written by czdc calibrate from {sources}, with --margin {self.margins.factor:g} and"
            f" --bias-change {self.margins.bias_change:g}. The bounds hold for this sensor, on this"
            " platform, in motion and surroundings like those recorded."
        )
        lines = [*textwrap.wrap(header, 98), *self.summary().splitlines()]
        header = "\n".join(line.encode("unicode_escape").decode() for line in lines)
        values = {
            name: value
            for name, value in self.config.values().items()
            if name in self.values or value != PARAMETERS[name].default
        }
        return sealed(format_config(values, header, self.reasons))


def degrees(angle: float) -> str:
    """An angle for a message."""
    return f"{math.degrees(angle):.3g} deg"
