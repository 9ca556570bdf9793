"""What the report plots, thinned to a fixed size without losing an extreme or a miss."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from czdc_ros.attitude.health import key_of
from czdc_ros.evaluation.scores import Compared, Scored
from czdc_ros.evaluation.ticks import Ticks, error_angles, heading_offsets
from czdc_ros.evaluation.tracks import Mask
from czdc_ros.recordings.rotations import from_rotation_vector, multiply
from czdc_ros.support.arrays import Array

AXES = ("roll", "pitch", "yaw")
VIEWS = {"absolute": "", "relative": "relative."}  # the prefixes of the angles' curves
MOST_BUCKETS = 8192


def _merged(buckets: Array, first: NDArray[np.intp]) -> Array:
    """One bucket for each run of them that begins at one of `first`."""
    sizes = np.diff(first, append=len(buckets))
    merged = np.empty((len(first), 4))
    for column, extreme in ((0, np.fmin), (2, np.fmax)):
        values, times = buckets[:, column], buckets[:, column + 1]
        merged[:, column] = best = extreme.reduceat(values, first)
        repeated = np.repeat(best, sizes)
        holds = (values == repeated) | np.isnan(repeated)
        merged[:, column + 1] = np.minimum.reduceat(np.where(holds, times, np.inf), first)
    return merged


class Trace:
    """Named curves over buckets of `size` ticks, which doubles whenever there are too many.

    A bucket is (least, its time, greatest, its time); the values are NaN where a curve has none.
    """

    def __init__(self) -> None:
        self.size = 1
        self.curves: dict[str, Array] = {"time": np.empty((0, 4))}
        self._ticks = 0
        self._last_time = self._turn = math.nan
        self._last_angles = [0.0, 0.0, 0.0]

    def add(
        self,
        ticks: Ticks,
        truth: Array,
        scored: Scored,
        compared: Mapping[str, Compared],
        others: Mapping[str, Array],
    ) -> None:
        """Take the next ticks. Angles are kept in degrees, and a flag is 1 or NaN.

        `others` are curves with a value for each tick, or a least and a greatest.
        """
        times, given = ticks.elapsed, _flag(ticks.guaranteed)
        columns = {
            "time": times,
            "interval": 1e3 * np.diff(times, prepend=self._last_time),
            "allowance": 100 * ticks.allowance * given,
            **others,
            "status.initializing": _flag(~ticks.guaranteed),
            "status.degraded": _flag(ticks.guaranteed & ~ticks.ok),
            "status.ok": _flag(ticks.ok),
            "missed": _flag(scored.missed),
        }
        self._last_time = times[-1]
        for row, estimate in enumerate(ticks.estimates):
            for fault in estimate.faults:
                name = f"fault.{key_of(fault)}"
                if name not in columns:
                    columns[name] = np.full(len(times), np.nan)
                columns[name][row] = 1
        columns.update({f"outside.{name}": _flag(c.outside) for name, c in compared.items()})

        raw = _euler(ticks.centre)
        centre = self._continued(raw)
        bands = np.array([estimate.rpy_bounds() for estimate in ticks.estimates]) - raw[:, None]
        whole = bands[:, 1] - bands[:, 0] > math.tau - 1e-9
        angles = {
            "centre": centre,
            "lower": (centre + np.where(whole, -math.pi, bands[:, 0])) * given[:, None],
            "upper": (centre + np.where(whole, math.pi, bands[:, 1])) * given[:, None],
        }
        filters = {f"filter.{name}": c.orientations for name, c in compared.items()}
        drawn = self._drawn(ticks, truth, scored.truth)
        for name, orientations in {"truth": drawn, "left_out": scored.left_out, **filters}.items():
            angles[name] = centre + _wrapped(_euler(orientations) - raw)
        outside = np.fmax(angles["truth"] - angles["upper"], angles["lower"] - angles["truth"])
        crossed = scored.missed[:, None] & (outside > scored.slack[:, (0, 0, 1)])
        angles["miss"] = angles["truth"] * _flag(crossed)
        for name, values in angles.items():
            for prefix, shown in zip(VIEWS.values(), (values, values - centre), strict=True):
                names = (f"{prefix}{axis}.{name}" for axis in AXES)
                columns.update(zip(names, np.degrees(shown).T, strict=True))
        errors = np.degrees(error_angles(drawn, ticks.centre))
        for column, name in enumerate(("tilt", "heading")):
            columns[f"{name}.bound"] = np.degrees(ticks.bounds[:, column]) * given
            columns[f"{name}.error"] = errors[:, column]
            columns[f"{name}.miss"] = errors[:, column] * _flag(scored.beyond[:, column])
        self._append(times, columns)

    def _drawn(self, ticks: Ticks, truth: Array, scored: Array) -> Array:
        """The truth that was scored, and all of it where there is no bound to score.

        There it keeps the turn that last brought it into a world whose heading is the start's.
        """
        if math.isnan(self._turn):
            first = heading_offsets(ticks.centre, truth)[ticks.relative]
            self._turn = next(filter(math.isfinite, first.tolist()), math.nan)
        turns = np.append(self._turn, heading_offsets(scored, truth))
        turns = turns[np.maximum.accumulate(np.arange(len(turns)) * np.isfinite(turns))]
        self._turn = float(turns[-1])
        vectors = np.outer(np.where(ticks.relative, turns[1:], 0.0), (0.0, 0.0, 1.0))
        turned = multiply(from_rotation_vector(vectors), truth)
        return np.where(ticks.guaranteed[:, None], scored, turned)

    def _continued(self, angles: Array) -> Array:
        """Let an angle run a little past a half turn, or one that rests there would flicker."""
        rows = angles.tolist()
        for row in rows:
            for axis, (angle, last) in enumerate(zip(row, self._last_angles, strict=True)):
                if math.isfinite(angle):
                    near = last + math.remainder(angle - last, math.tau)
                    row[axis] = self._last_angles[axis] = near if abs(near) < 4.0 else angle
        return np.array(rows)

    def _append(self, times: Array, columns: Mapping[str, Array]) -> None:
        held, first = len(self.curves["time"]), self._ticks
        self._ticks += len(times)
        begins = np.concatenate([np.arange(held) * self.size, np.arange(first, self._ticks)])
        while self._ticks > self.size * MOST_BUCKETS:
            self.size *= 2
        starts = np.flatnonzero(np.diff(begins // self.size, prepend=-1))
        blank, none = self.curves["time"] * (np.nan, 1, np.nan, 1), np.full(len(times), np.nan)
        for name in {**self.curves, **columns}:
            values = columns.get(name, none)
            if name == "time" or name in self.curves or not np.isnan(values).all():
                least, greatest = values.T if values.ndim == 2 else (values, values)
                new = np.column_stack([least, times, greatest, times])
                self.curves[name] = _merged(np.vstack([self.curves.get(name, blank), new]), starts)


def _flag(mask: Mask) -> Array:
    return np.where(mask, 1.0, np.nan)


def _wrapped(angles: Array) -> Array:
    with np.errstate(invalid="ignore"):  # numpy 1.21 warns of NaN here
        return (angles + math.pi) % math.tau - math.pi


def _euler(orientations: Array) -> Array:
    """`Estimate.rpy` for many quaternions."""
    x, y, z, w = orientations.T
    total, difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    pitch = 2 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - math.pi / 2
    return np.column_stack([_wrapped(total - difference), pitch, _wrapped(total + difference)])
