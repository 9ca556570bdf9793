"""When the robot may drive. Nothing here knows ROS or reads a clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from czdc_ros.errors import ConfigError

DRIVING, STOPPED, ESCAPING = "driving", "stopped", "escaping"
LEVEL, TILTED, NO_BOUND, SILENT, STALE = "level", "tilted", "no_bound", "silent", "stale"
_MOST_UNPAIRED = 32


@dataclass(frozen=True)
class Limits:
    """The guard's parameters. Raises ConfigError."""

    max_tilt: float = field(default=0.35, metadata={"help": "The most tilt to drive at. [rad]"})
    max_age: float = field(default=0.2, metadata={"help": "The oldest attitude to act on. [s]"})
    stamped: bool = field(default=False, metadata={"help": "TwistStamped in place of Twist."})
    escape_speed: float = field(default=0.1, metadata={"help": "The most in an escape. [m/s]"})
    escape_turn_rate: float = field(default=0.2, metadata={"help": "The same for turns. [rad/s]"})

    def __post_init__(self) -> None:
        for declared in fields(self):
            name, value = declared.name, getattr(self, declared.name)
            if declared.type is bool:
                if not isinstance(value, bool):
                    raise ConfigError(f"parameter {name} must be true or false, got {value!r}")
            elif type(value) not in (int, float) or not 0 <= value < math.inf:
                raise ConfigError(
                    f"parameter {name} must be a finite number of at least 0, got {value!r}"
                )
            else:
                object.__setattr__(self, name, float(value))
        if self.max_tilt >= math.pi:
            raise ConfigError(
                f"parameter max_tilt is in rad, and {self.max_tilt:g} would never stop the robot"
            )


class Finding(NamedTuple):
    """What the attitude says: one of the five causes above, and the same in words."""

    cause: str
    reason: str


class Attitude:
    """Pairs centres with their bounds, and judges the newest pair.

    `steady` is a time in s that neither stops nor jumps, as the stamps' clock may.
    """

    def __init__(self, limits: Limits) -> None:
        self.worst_tilt = math.pi
        self._limits = limits
        self._tilts: dict[int, float] = {}
        self._bounds: dict[int, float] = {}
        self._stamp_ns: int | None = None
        self._bound, self._heard = math.pi, -math.inf

    def add_centre(self, stamp_ns: int, quaternion: Sequence[float], steady: float) -> None:
        """Take a tick's orientation as x, y, z and w."""
        x, y, z, w = quaternion
        is_unit = abs(math.hypot(x, y, z, w) - 1) < 1e-3
        tilt = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w)) if is_unit else math.pi
        self._add(self._tilts, stamp_ns, tilt, steady)

    def add_bound(self, stamp_ns: int, bound: float, steady: float) -> None:
        """Take a tick's tilt bound."""
        self._add(self._bounds, stamp_ns, bound if 0 <= bound < math.pi else math.pi, steady)

    def judge(self, now_ns: int, steady: float) -> Finding:
        """`now_ns` is on the stamps' clock."""
        limits = self._limits
        if self._stamp_ns is None:
            return Finding(SILENT, "no attitude has arrived")
        if (silence := steady - self._heard) > limits.max_age:
            return Finding(SILENT, f"there is no fresh attitude: none for {silence:.1f} s")
        if abs(age := (now_ns - self._stamp_ns) * 1e-9) > limits.max_age:
            side = "behind" if age > 0 else "ahead of"
            return Finding(
                STALE,
                f"there is no fresh attitude: its stamp is {abs(age):.3g} s {side} the guard's"
                " clock; check use_sim_time and the IMU's stamps",
            )
        if self._bound >= math.pi:
            return Finding(NO_BOUND, "the tilt may be 180 degrees: the attitude has no bound")
        worst = f"{math.ceil(math.degrees(self.worst_tilt))} degrees"
        if self.worst_tilt > limits.max_tilt:
            return Finding(TILTED, f"the tilt may be {worst}")
        return Finding(LEVEL, f"the tilt is at most {worst}")

    def _add(self, halves: dict[int, float], stamp_ns: int, value: float, steady: float) -> None:
        halves[stamp_ns] = value
        if len(halves) > _MOST_UNPAIRED:
            del halves[next(iter(halves))]
        # A bound holds only for the centre with the same stamp.
        if stamp_ns in self._tilts and stamp_ns in self._bounds:
            self._bound = self._bounds.pop(stamp_ns)
            self.worst_tilt = min(self._tilts.pop(stamp_ns) + self._bound, math.pi)
            # A repeated stamp is no news.
            if stamp_ns != self._stamp_ns:
                self._stamp_ns, self._heard = stamp_ns, steady


def state_of(cause: str, wants_escape: bool) -> str:
    """An escape needs a living estimator, and overrules what drove the robot onto the slope."""
    if wants_escape and cause not in (SILENT, STALE):
        return ESCAPING
    return DRIVING if cause == LEVEL else STOPPED


def escape_share(linear: Sequence[float], angular: Sequence[float], limits: Limits) -> float:
    """The share of a command that keeps to both limits, and so to the curve that was steered."""
    speed, turn = math.hypot(*linear), math.hypot(*angular)
    if not math.isfinite(speed + turn):
        return 0.0
    pairs = (speed, limits.escape_speed), (turn, limits.escape_turn_rate)
    return min(most / asked if asked > most else 1.0 for asked, most in pairs)
