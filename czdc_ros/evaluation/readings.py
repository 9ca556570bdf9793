"""What the sensors read, as recorded, for the report."""

import math
from collections.abc import Sequence

import numpy as np

from czdc_ros.attitude.trust.reference import FieldReading
from czdc_ros.evaluation.tracks import Series
from czdc_ros.recordings import Sample
from czdc_ros.support.arrays import Array

_SCALES = {"rate": 1.0, "acceleration": 1.0, "field": 1e6, "velocity": 1.0}  # to microtesla
_NO_FIELD = (math.nan,) * 6


class Readings:
    """Reduces the samples between two ticks to their extremes, so that no peak is lost."""

    def __init__(self) -> None:
        self.series = {name: Series(3) for name in _SCALES}

    def add(self, time_ns: int, sample: Sample) -> None:
        """Take a sample."""
        for name, series in self.series.items():
            if (vector := getattr(sample, name)) is not None:
                series.new += (time_ns, *vector)

    def between(self, since: float, times: Array) -> dict[str, Array]:
        """For each axis of each sensor, the least and greatest up to each time, as (n, 2)."""
        columns = {}
        for name, series in self.series.items():
            ticks = np.searchsorted(times, series.times)
            kept = (series.times > since) & (ticks < len(times))
            values = series.values[kept]
            values = np.where(np.abs(values) < 1e30, values, np.nan) * _SCALES[name]
            extremes = np.full((2, len(times), 3), np.nan)
            np.fmin.at(extremes[0], ticks[kept], values)
            np.fmax.at(extremes[1], ticks[kept], values)
            columns.update({f"{name}.{axis}": extremes[:, :, k].T for k, axis in enumerate("xyz")})
        return columns


def field_columns(readings: Sequence[FieldReading | None]) -> dict[str, Array]:
    """The strength in microtesla and the dip in degrees, and the limits that they are held to."""
    table = np.array([reading or _NO_FIELD for reading in readings], dtype=float)
    strength, dip, usual_strength, usual_dip, share, angle = table.T
    return {
        "strength.value": 1e6 * strength,
        "strength.lower": 1e6 * usual_strength * np.maximum(1 - share, 0),
        "strength.upper": 1e6 * usual_strength * (1 + share),
        "dip.value": np.degrees(dip),
        "dip.lower": np.degrees(usual_dip - angle),
        "dip.upper": np.degrees(usual_dip + angle),
    }
