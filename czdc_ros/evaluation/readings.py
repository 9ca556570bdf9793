"""What the sensors read, as recorded, for the report."""

import math
from collections.abc import Sequence

import numpy as np

from czdc_ros.attitude.trust.reference import FieldReading
from czdc_ros.evaluation.tracks import Series
from czdc_ros.recordings import Sample
from czdc_ros.recordings.sample import Vector
from czdc_ros.support.arrays import Array

_VECTORS = ("rate", "acceleration", "field", "velocity", "gnss_velocity")
_SCALES = {"field": 1e6}  # to microtesla
_METRES_A_DEGREE = 111_195.0  # on a sphere, which is near enough for a picture
_NO_FIELD = (math.nan,) * 6


class Readings:
    """Reduces the samples between two ticks to their extremes, so that no peak is lost."""

    def __init__(self) -> None:
        self.series = {name: Series(3) for name in (*_VECTORS, "fix")}
        self._first_fix: Vector | None = None

    def add(self, time_ns: int, sample: Sample) -> None:
        """Take a sample."""
        for name in _VECTORS:
            if (vector := getattr(sample, name)) is not None:
                self.series[name].new += (time_ns, *vector)
        fix = sample.fix
        if fix and math.isfinite(fix[0] + fix[1] + (sample.gnss_accuracy or 0.0)):
            self.series["fix"].new += (time_ns, *self._from_first(fix))

    def _from_first(self, fix: Vector) -> Vector:
        """Metres east, north and up, so that a shared report does not tell where it was made."""
        first = self._first_fix = self._first_fix or fix
        if math.isnan(first[2]):
            first = self._first_fix = (*first[:2], fix[2])
        east = ((fix[1] - first[1] + 180) % 360 - 180) * math.cos(math.radians(first[0]))
        return _METRES_A_DEGREE * east, _METRES_A_DEGREE * (fix[0] - first[0]), fix[2] - first[2]

    def between(self, since: float, times: Array) -> dict[str, Array]:
        """For each axis of each sensor, the least and greatest up to each time, as (n, 2)."""
        columns = {}
        for name, series in self.series.items():
            ticks = np.searchsorted(times, series.times)
            kept = (series.times > since) & (ticks < len(times))
            values = series.values[kept]
            values = np.where(np.abs(values) < 1e30, values, np.nan) * _SCALES.get(name, 1.0)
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
