"""Fits the magnetometer's delay and iron: the corrected field must stand still in the world."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.calibration.delay import find_delay
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.stretches import Series
from czdc_ros.support.arrays import Array

LONGEST_DELAY = 0.25  # s, the range of mag.delay
_SEGMENT = 5.0  # s over which the gyro's frame counts as still
_MOST_ROWS = 6000
# The norm does not rest on the gyro, so it counts for more: with it alone, this fits an ellipsoid.
_NORM_WEIGHT = 3.0
# An offset along a body axis shows once that axis has swung by this much in the world, rad RMS.
_SWING = 0.15
# Of 1 for directions spread evenly over the sphere; see `_coverage`.
_COVERAGE = 0.1
# A correction must explain this share of the squared misfit. One that explains less may be the
# room's uneven field, and would not hold elsewhere. Few directions make that more likely.
_WORTH, _WORTH_UNCOVERED = 0.25, 0.75


class Iron(NamedTuple):
    """The corrected field is `matrix` (reading - `offset`)."""

    offset: Array
    matrix: Array

    @classmethod
    def of(cls, config: AttitudeConfig) -> "Iron":
        """The correction that these parameters state."""
        offset = np.array([config.mag_bias_x, config.mag_bias_y, config.mag_bias_z])
        return cls(offset, np.reshape(config.mag.soft_iron, (3, 3)))

    def correct(self, readings: Array) -> Array:
        """Correct rows of readings."""
        return (readings - self.offset) @ self.matrix.T


class FieldFit(NamedTuple):
    """`iron` is the given one where the data shows no better."""

    delay: float | None
    iron: Iron
    hidden: Array  # (k, 3): the body axes along which an offset cannot show
    shows_soft_iron: bool


class _Rows:
    """A thinned choice of field samples, in short segments."""

    def __init__(self, pairs: Sequence[tuple[Track, Series]]) -> None:
        stride = sum(len(field.times) for _, field in pairs) // _MOST_ROWS + 1
        self._pairs = [(track, field.where(slice(0, None, stride))) for track, field in pairs]
        self.readings = np.vstack([field.values for _, field in self._pairs])
        labels = [k * 1000 + f.times // _SEGMENT for k, (_, f) in enumerate(self._pairs)]
        _, self._starts, self._sizes = np.unique(
            np.concatenate(labels), return_index=True, return_counts=True
        )

    def attitudes(self, delay: float) -> Array:
        return np.vstack([track.at(f.times - delay).as_matrix() for track, f in self._pairs])

    def varying(self, values: Array) -> Array:
        """Each row less the mean of its segment."""
        means = (np.add.reduceat(values, self._starts).T / self._sizes).T
        return values - np.repeat(means, self._sizes, axis=0)

    def motion(self, attitudes: Array, vectors: Array) -> Array:
        """How body vectors move in the gyro's frame, flattened."""
        return self.varying(np.einsum("nij,nj->ni", attitudes, vectors)).ravel()


def fit_field(pairs: Sequence[tuple[Track, Series]], given: Iron, delay: float) -> FieldFit | None:
    """Improve on the `given` iron and `delay`. None if there are too few samples."""
    pairs = [(t, f.between(LONGEST_DELAY, t.end - LONGEST_DELAY)) for t, f in pairs]
    pairs = [(track, field) for track, field in pairs if len(field.times)]
    if sum(len(field.times) for _, field in pairs) < 30:
        return None
    rows = _Rows(pairs)
    swings = rows.varying(rows.attitudes(delay))
    moving = max(np.count_nonzero(np.abs(swings).max(axis=(1, 2)) > _SWING), 0.1 * len(swings))
    energy, axes = np.linalg.eigh(np.einsum("nij,nik->jk", swings, swings) / moving)
    shown, hidden = axes[:, energy > _SWING**2], axes[:, energy <= _SWING**2].T
    iron, found, shows_soft_iron = given, None, False
    for _ in range(2):
        found = find_delay(_delay_misfit(rows, iron, shown), LONGEST_DELAY)
        if len(hidden) < 2:
            attitudes = rows.attitudes(delay if found is None else found)
            iron, shows_soft_iron = _fit_iron(rows, attitudes, given, shown)
    return FieldFit(found, iron, hidden, shows_soft_iron)


def _offset_step(rows: _Rows, attitudes: Array, iron: Iron, shown: Array) -> tuple[Array, float]:
    """The best change of the offset, which is a linear problem, and the misfit that it leaves."""
    design = rows.varying(attitudes @ (iron.matrix @ shown)).reshape(3 * len(attitudes), -1)
    motion = rows.motion(attitudes, iron.correct(rows.readings))
    step = np.linalg.lstsq(design, motion, rcond=None)[0]
    return shown @ step, float(np.mean((motion - design @ step) ** 2))


def _delay_misfit(rows: _Rows, iron: Iron, shown: Array) -> Callable[[float], float]:
    return lambda delay: _offset_step(rows, rows.attitudes(delay), iron, shown)[1]


def _fit_iron(rows: _Rows, attitudes: Array, given: Iron, shown: Array) -> tuple[Iron, bool]:
    """The simplest of: the given iron, a new offset, a new offset and matrix."""
    start = given._replace(offset=given.offset + _offset_step(rows, attitudes, given, shown)[0])
    size = float(np.linalg.norm(start.correct(rows.readings), axis=1).mean()) or 1.0
    count = shown.shape[1]

    def misfit(iron: Iron) -> Array:
        field = iron.correct(rows.readings) / size
        norms = np.linalg.norm(field, axis=1)
        return np.append(rows.motion(attitudes, field), _NORM_WEIGHT * (norms - norms.mean()))

    def changed(x: Array) -> Iron:
        change = np.eye(3)
        if len(x) > count:
            # A determinant of 1 keeps the field's unit, and rules out shrinking the misfit away.
            change = change + np.append(x[count:], 0.0).reshape(3, 3)
            change /= np.cbrt(np.linalg.det(change))
        return Iron(start.offset + shown @ x[:count] * size, change @ start.matrix)

    def solve(unknowns: int) -> Iron:
        return changed(
            least_squares(lambda x: misfit(changed(x)), np.zeros(unknowns), max_nfev=20).x
        )

    candidates = [solve(count)]
    covered = count == 3 and _coverage(candidates[0].correct(rows.readings)) > _COVERAGE
    if covered:
        candidates.append(solve(count + 8))
    best, worth = given, _WORTH if covered else _WORTH_UNCOVERED
    for iron in candidates:
        if np.sum(misfit(iron) ** 2) < (1 - worth) * np.sum(misfit(best) ** 2):
            best = iron
    return best, covered


def _coverage(field: Array) -> float:
    """How well these directions pin an ellipsoid's worst-seen deformation.

    The columns are the spherical harmonics up to degree 2, orthonormal over the sphere. Each
    direction counts once, however long the sensor stayed there.
    """
    unit = field / np.maximum(np.linalg.norm(field, axis=1, keepdims=True), 1e-300)
    x, y, z = unit[np.unique(np.rint(unit * 8), axis=0, return_index=True)[1]].T
    first = np.sqrt(3) * np.array([x, y, z])
    second = np.sqrt(15) * np.array([x * y, y * z, z * x, (x * x - y * y) / 2])
    basis = np.vstack([np.ones_like(x), first, second, np.sqrt(5) * (3 * z * z - 1) / 2])
    return float(np.sqrt(max(np.linalg.eigvalsh(basis @ basis.T / len(x))[0], 0.0)))
