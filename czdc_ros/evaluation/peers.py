"""VQF and Madgwick's filter, from their PyPI packages and with their default tuning."""

import importlib.util
import math
from typing import Any

import numpy as np

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Z_AXIS
from czdc_ros.attitude.world import world_rotation
from czdc_ros.errors import missing_package
from czdc_ros.evaluation.sensors import Corrections
from czdc_ros.evaluation.tracks import Series
from czdc_ros.recordings import Sample
from czdc_ros.recordings.rotations import multiply
from czdc_ros.support.arrays import Array

_NONE = (0.0, 0.0, 0.0)  # both filters skip a vector of zeros
_LONGEST_STEP = 1.0  # seconds for which a rate is held over a gap
_NWU_TO_ENU = rot.about(Z_AXIS, math.pi / 2)


class _Vqf:
    package = "vqf"

    def __init__(self, period: float) -> None:
        from vqf import VQF

        self._filter, self._period = VQF(period), period

    def __call__(self, steps: Array, rates: Array, forces: Array, fields: Array) -> Array:
        # VQF has one fixed period, so each rate is scaled to turn as far as it does in its step.
        inputs = rates * (steps / self._period)[:, None], forces, fields
        result = self._filter.updateBatch(*map(np.ascontiguousarray, inputs))
        return np.roll(result["quat9D"], -1, axis=1)


class _Madgwick:
    package = "ahrs"

    def __init__(self, period: float) -> None:
        from ahrs.filters import Madgwick

        self._filter = Madgwick()
        self._state: Any = None  # w first, body to NWU
        self._headed = False

    def __call__(self, steps: Array, rates: Array, forces: Array, fields: Array) -> Array:
        madgwick, states = self._filter, np.full((len(steps), 4), np.nan)
        rows = zip(steps.tolist(), rates, forces, fields, map(np.any, fields), strict=True)
        for row, (step, rate, force, field, magnetic) in enumerate(rows):
            if (self._state is None or (magnetic and not self._headed)) and force.any():
                self._start(force, field)
            if self._state is None:
                continue
            madgwick.gain = madgwick.gain_marg if magnetic else madgwick.gain_imu
            if magnetic:
                state = madgwick.updateMARG(self._state, rate, force, field, step)
            else:
                state = madgwick.updateIMU(self._state, rate, force, step)
            if math.isfinite(state[0]):
                self._state = state
            states[row] = self._state
        return multiply(np.array(_NWU_TO_ENU), np.roll(states, -1, axis=1))

    def _start(self, force: Array, field: Array) -> None:
        """Begin where the vectors point, as the filter's gain would take a minute to get there."""
        a, b, c = (force / np.linalg.norm(force)).tolist()
        level = rot.align((a, b, c), Z_AXIS)
        north = rot.rotate(level, tuple(field.tolist()))
        turn = rot.about(Z_AXIS, -math.atan2(north[1], north[0]))
        self._state, self._headed = np.roll(rot.multiply(turn, level), 1), bool(field.any())


class Peers:
    """Runs the filters on what the estimator gets, with the same corrections and mount.

    `outputs` take their orientations, in the estimates' world, at each call of `run`.
    """

    def __init__(self, config: AttitudeConfig) -> None:
        self.notes: list[str] = []
        self.heard_field = False
        self._kinds: dict[str, type[_Vqf] | type[_Madgwick]] = {}
        if config.measurement == "quadratic":
            self.notes.append("VQF and Madgwick are left out, as they need gravity and a field")
        else:
            for name, kind in (("VQF", _Vqf), ("Madgwick", _Madgwick)):
                if importlib.util.find_spec(kind.package):
                    self._kinds[name] = kind
                else:
                    self.notes.append(f"{name} is left out: {missing_package(kind.package)}")
        self.outputs = {name: Series(4) for name in self._kinds}
        self._config, self._corrections = config, Corrections(config)
        self.restart()

    def restart(self) -> None:
        """Start the filters again."""
        self._filters: dict[str, _Vqf | _Madgwick] = {}
        self._rows: list[tuple[float, ...]] = []
        self._force = self._field = (-math.inf, *_NONE)
        self._last = math.inf

    def add(self, time_ns: int, sample: Sample) -> None:
        """Take a sample. Each rate is paired with the newest usable vectors."""
        if sample.field is not None and self._config.use_mag and _usable(sample.field):
            self._field, self.heard_field = (time_ns, *sample.field), True
        if sample.acceleration is not None and _usable(sample.acceleration):
            self._force = (time_ns, *sample.acceleration)
        if sample.rate is not None and self._kinds and math.hypot(*sample.rate) < 1e6:
            self._rows.append((time_ns, *sample.rate, *self._force, *self._field))

    def run(self) -> None:
        """Filter the samples taken since the last call."""
        if len(self._rows) < (1 if self._filters else 2):
            return
        config, table = self._config, np.array(self._rows, dtype=float)
        self._rows.clear()
        stamps, rates = table[:, 0], self._corrections.rates(table[:, 1:4])
        reached = np.maximum.accumulate([min(self._last, stamps[0]), *stamps])
        self._last = reached[-1]
        steps = np.minimum(np.diff(reached) * 1e-9, _LONGEST_STEP)
        if config.constant_dt:
            steps[:] = config.constant_dt
        if not self._filters:
            if not (period := float(steps[1:].mean())):
                return
            self._filters = {name: kind(period) for name, kind in self._kinds.items()}
        forces = self._corrections.forces(table[:, 5:8])
        fields = self._corrections.fields(table[:, 9:])
        forces, fields = (
            np.where((np.abs(stamps - heard) <= config.max_sample_age * 1e9)[:, None], vectors, 0.0)
            for heard, vectors in ((table[:, 4], forces), (table[:, 8], fields))
        )
        world = np.array(world_rotation(config))
        for name, peer in self._filters.items():
            with np.errstate(all="ignore"):
                orientations = multiply(world, peer(steps, rates, forces, fields))
            self.outputs[name].new += np.column_stack([stamps, orientations]).ravel().tolist()


def _usable(vector: tuple[float, float, float]) -> bool:
    return 1e-30 < math.hypot(*vector) < 1e15
