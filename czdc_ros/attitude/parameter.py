"""How a parameter is declared and checked."""

import dataclasses
import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeVar

from czdc_ros.errors import ConfigError

Value = bool | int | float | str | tuple[float, ...]
V = TypeVar("V", bound=Value)


@dataclasses.dataclass(frozen=True)
class Parameter:
    """A parameter's default, meaning and allowed values. Its type is the default's."""

    default: Value
    description: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return "one of " + ", ".join(self.choices) if self.choices else "a text"
        if isinstance(self.default, tuple):
            kind = f"a list of {len(self.default)} finite numbers"
        else:
            kind = "an integer" if isinstance(self.default, int) else "a finite number"
        if math.isinf(self.high):
            return kind
        return f"{kind} from {self.low:g} to {self.high:g} {self.unit}".rstrip()

    def accept(self, name: str, value: object) -> Value:
        """Return `value` in the parameter's type, or raise ConfigError."""
        accepted = self._convert(value)
        if accepted is None:
            raise ConfigError(f"parameter {name} must be {self.allowed}, got {value!r}")
        return accepted

    def _convert(self, value: object) -> Value | None:
        if isinstance(self.default, bool):
            return value if isinstance(value, bool) else None
        if isinstance(self.default, str):
            fits = isinstance(value, str) and (not self.choices or value in self.choices)
            return str(value) if fits else None
        if isinstance(self.default, tuple):
            if isinstance(value, str) or not isinstance(value, Iterable):
                return None
            items = [self._number(item) for item in value]
            kept = tuple(item for item in items if item is not None)
            return kept if len(kept) == len(items) == len(self.default) else None
        number = self._number(value)
        if number is not None and isinstance(self.default, int):
            return int(number) if number.is_integer() else None
        return number

    def _number(self, value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return None
        number = float(value)
        return number if math.isfinite(number) and self.low <= number <= self.high else None


def parameter(default: V, description: str, *limits: Any, choices: tuple[str, ...] = ()) -> V:
    """Declare a dataclass field as a parameter; `limits` are its unit, low and high."""
    declared = dataclasses.replace(Parameter(default, description, *limits), choices=choices)
    return dataclasses.field(default=default, metadata={"parameter": declared})
