"""The replay for NumPy users: arrays of samples in, arrays of estimates out."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from czdc_ros.attitude import AttitudeConfig, Estimate, Fault, load_config
from czdc_ros.errors import InputError
from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings.csv.values import plain_stamps_ns
from czdc_ros.recordings.repeats import without_repeats
from czdc_ros.recordings.sample import Sample, Vector
from czdc_ros.support.arrays import Array, checked

_QUATERNIONS = ("orientation", "lower", "upper")
_KINDS = {"stamp_ns": np.int64, "status": str, "heading_reference": str}


class Estimates:
    """Estimate's attributes as arrays with a row for each tick, and `t` in seconds.

    A budget maps each of its names to an array, which is zero where a tick lacks that name.
    """

    t: Array
    stamp_ns: np.ndarray
    status: np.ndarray
    orientation: Array
    lower: Array
    upper: Array
    tilt_bound: Array
    heading_bound: Array
    angle_bound: Array
    heading_reference: np.ndarray
    faults: Sequence[tuple[Fault, ...]]
    allowance_used: Array
    budget: dict[str, Array]
    heading_budget: dict[str, Array]

    def __init__(self, ticks: Sequence[Estimate]) -> None:
        self._ticks = ticks
        self.t = np.array([tick.stamp_ns / 10**9 for tick in ticks])
        for name in (field.name for field in fields(Estimate) if not field.name.startswith("_")):
            setattr(self, name, _column(name, [getattr(tick, name) for tick in ticks]))

    def __len__(self) -> int:
        return len(self._ticks)

    def __repr__(self) -> str:
        return f"<Estimates of {len(self)} ticks>"

    def rpy(self) -> Array:
        """The centres' roll, pitch and yaw. Shape (ticks, 3)."""
        return np.reshape([tick.rpy() for tick in self._ticks], (-1, 3))

    def rpy_bounds(self) -> tuple[Array, Array]:
        """Lower and upper roll, pitch and yaw, as Estimate gives them. Shapes (ticks, 3)."""
        both = np.reshape([tick.rpy_bounds() for tick in self._ticks], (-1, 2, 3))
        return both[:, 0], both[:, 1]

    def variances(self) -> Array:
        """As Estimate gives them. Shape (ticks, 3)."""
        return np.reshape([tick.variances() for tick in self._ticks], (-1, 3))


def _column(name: str, values: list[Any]) -> Any:
    if name.endswith("budget"):
        keys = dict.fromkeys(key for budget in values for key in budget)
        return {key: np.array([budget.get(key, 0.0) for budget in values]) for key in keys}
    if name == "faults":
        return np.fromiter(values, object, len(values))
    column = np.array(values, _KINDS.get(name, float))
    return column.reshape(-1, 4) if name in _QUATERNIONS else column


def estimate_attitude(
    t: ArrayLike,
    gyro: ArrayLike,
    accel: ArrayLike,
    mag: ArrayLike | None = None,
    velocity: ArrayLike | None = None,
    config: AttitudeConfig | Mapping[str, object] | str | PathLike[str] | None = None,
) -> Estimates:
    """Return what `czdc replay` gives for a table of these columns. Raises InputError.

    `t` is in seconds, (n,). The others are (n, 3), with a row of NaN where there is no sample:
    rad/s, m/s^2, the field in any one unit, and the body's velocity in m/s. `config` is an
    AttitudeConfig, a parameter file, a shipped one's name, or a mapping of parameters.
    """
    if isinstance(config, Mapping):
        config = load_config(None, config)
    elif isinstance(config, str | PathLike):
        config = load_config(config if isinstance(config, str) else Path(config))
    elif not isinstance(config, AttitudeConfig | None):
        raise InputError(f"config must be an AttitudeConfig, a name or a mapping, got {config!r}")
    stamps = _stamps(t)
    if gyro is None or accel is None:
        raise InputError("gyro and accel are both needed")
    named = {"gyro": gyro, "accel": accel, "mag": mag, "velocity": velocity}
    columns = [_rows(name, value, len(stamps)) for name, value in named.items()]
    samples: Iterator[Sample] = (
        Sample(stamp, stamp, rate, force, field, velocity=speed)
        for stamp, rate, force, field, speed in zip(stamps, *columns, strict=True)
    )
    if config is None or not config.constant_dt:
        samples = without_repeats(samples, warnings.warn)
    # The sets of an hour's ticks would fill a gigabyte.
    return Estimates([estimate._without_set() for estimate in estimates(samples, config)])


def _stamps(t: ArrayLike) -> list[int]:
    if getattr(getattr(t, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError("t must be numbers of seconds, not dates or time spans")
    seconds = checked("t", t, (None,)).tolist()
    try:
        # As a CSV file's are read, so that a calendar time gains no digits that it was not given.
        return plain_stamps_ns(list(map(repr, seconds)), 10**9) if seconds else []
    except ValueError:
        raise InputError(f"t must be in seconds, but reaches {max(seconds, key=abs):g}") from None


def _rows(name: str, value: ArrayLike | None, count: int) -> Iterator[Vector | None]:
    if value is None:
        return iter([None] * count)
    try:
        array: Array = np.asarray(np.ma.filled(np.ma.asarray(value, dtype=float), math.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.shape != (count, 3):
        raise InputError(
            f"{name} must have shape ({count}, 3), a row for each t, got {array.shape}"
        )
    absent = np.isnan(array).sum(axis=1) == 3
    return (None if gap else tuple(row.tolist()) for gap, row in zip(absent, array, strict=True))
