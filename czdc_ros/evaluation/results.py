"""The figures of one recording. Angles are in degrees, and NaN means unknown.

Times are seconds since the first gyro sample, and run on where the stamps jump back.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from czdc_ros.attitude.parameter import Value

ANGLES = ("tilt", "heading", "angle")
USEFUL_TILT = 10.0
REST = "set and centre"  # in a budget, what the bound has over, or under, the sum of the limits
HELD, UNCHECKED = "held", "unchecked"
MISSED, NO_GUARANTEE, UNUSABLE_TRUTH, ERROR = "missed", "no_guarantee", "unusable_truth", "error"


@dataclass(frozen=True)
class AngleScore:
    """One of the three angle bounds, and the centre's error against the truth."""

    bound_median: float = math.nan
    bound_max: float = math.nan
    rms: float = math.nan
    misses: int = 0


@dataclass(frozen=True)
class FaultRecord:
    """One kind of fault: its message, its first spans, its totals, and its last remedy."""

    sensor: str
    kind: str
    message: str
    count: int
    seconds: float
    spans: tuple[tuple[float, float], ...]
    remedy: Mapping[str, Value] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Comparison:
    """Another filter, over the guaranteed ticks at which it has an orientation."""

    name: str
    ticks: int
    outside_share: float
    outside_seconds: float
    tilt_outside_share: float
    tilt_rms: float
    heading_rms: float
    angle_rms: float
    tilt_from_centre_rms: float
    heading_from_centre_mean: float
    heading_aligned: bool


@dataclass(frozen=True)
class Timing:
    """The estimator's time for a tick with the samples that lead up to it, in microseconds."""

    tick_median_us: float
    tick_p99_us: float
    tick_max_us: float


@dataclass(frozen=True, kw_only=True)
class Results:
    """Everything in a Summary but its wording.

    If the run went badly, `cause` is the likeliest reason, and `next_command` a whole command to
    try. `suggested` are the words that it adds to the replay's own, if it is a replay.
    """

    name: str
    verdict: str
    message: str
    duration: float = 0.0
    ticks: int = 0
    guaranteed_share: float = math.nan
    ok_share: float = math.nan
    useful_share: float = math.nan
    first_guarantee: float = math.nan
    heading_references: tuple[str, ...] = ()
    scored_ticks: int = 0
    missed_ticks: int = 0
    hull_misses: int = 0
    angles: Mapping[str, AngleScore] = field(
        default_factory=lambda: dict.fromkeys(ANGLES, AngleScore())
    )
    faults: tuple[FaultRecord, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    timing: Timing | None = None
    notes: tuple[str, ...] = ()
    bounded_share: float = math.nan
    allowance_used_median: float = math.nan
    allowance_used_max: float = math.nan
    budget: Mapping[str, float] = field(default_factory=dict)
    heading_budget: Mapping[str, float] = field(default_factory=dict)
    cause: str = ""
    suggested: tuple[str, ...] = ()
    next_command: str = ""

    @property
    def passed(self) -> bool:
        """Whether the bounds lasted, and held against any truth that the recording has."""
        return self.verdict in (HELD, UNCHECKED)

    def as_json(self) -> dict[str, Any]:
        """Plain values under the keys that docs/replay.md lists, with None for what is unknown."""
        values = {"name": self.name, "passed": self.passed, **asdict(self)}
        values["ticks_per_second"] = self.ticks / (self.duration or math.nan)
        for angle, score in values.pop("angles").items():
            values.update({f"{angle}_{key}": value for key, value in score.items()})
        return dict(_plain(values))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
