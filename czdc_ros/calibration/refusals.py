"""Runs the estimator over the stretches, to see which moments it refuses by itself."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.estimator import AttitudeEstimator
from czdc_ros.attitude.health import key_of
from czdc_ros.calibration.moments import Moment, merged
from czdc_ros.calibration.stretches import Stretch

# The faults under which an aid's samples are not believed, and what it said before is withdrawn.
_REFUSALS = {"velocity.slip", "velocity.frozen", "gnss.jump", "gnss.frozen"}
_UNNOTICED = 1.5  # s for which a glitch may have run before it is refused
_EPOCH = 1e3  # s; a stamp of zero would count as unset


def find_refusals(stretches: Iterable[Stretch], config: AttitudeConfig) -> dict[Moment, str]:
    """When the estimator refuses an aid under these limits, and by which fault."""
    # The stretches are timed already, and hold no hole.
    changes = {"use_mag": False, "constant_dt": 0.0, "gyro.still_at_start": 0.0}
    config = config.updated(changes | {"gyro.holds": "since_previous", "max_tick_rate": 10.0})
    found: dict[Moment, str] = {}
    for stretch in stretches:
        by_fault: dict[str, list[Moment]] = {}
        for time, fault in _faults(stretch, config):
            now = stretch.start + time
            moment = Moment(stretch.source, max(now - _UNNOTICED, 0.0), now)
            by_fault.setdefault(fault, []).append(moment)
        for fault, moments in by_fault.items():
            found |= dict.fromkeys(merged(moments), fault)
    return {
        moment: next(fault for part, fault in found.items() if part.meets(moment))
        for moment in merged(list(found))
    }


def _faults(stretch: Stretch, config: AttitudeConfig) -> Iterator[tuple[float, str]]:
    estimator = AttitudeEstimator(config)
    yaw_rates = dict(zip(stretch.yaw_rate.times, stretch.yaw_rate.values[:, 0], strict=True))
    names = ("velocity", "gnss_velocity", "fix", "acceleration", "rate")
    parts = [getattr(stretch, name) for name in names]
    times = np.concatenate([part.times for part in parts])
    rows = [(name, row) for name in names for row in getattr(stretch, name).values.tolist()]
    for k in np.argsort(times, kind="stable").tolist():
        (name, row), stamp = rows[k], round((_EPOCH + times[k]) * 1e9)
        accuracy = None if math.isnan(row[-1]) else row[-1]
        if name == "velocity":
            estimator.add_velocity(stamp, row, yaw_rates.get(times[k]))
        elif name == "gnss_velocity":
            estimator.add_gnss_velocity(stamp, row[:3], accuracy)
        elif name == "fix":
            estimator.add_fix(stamp, row[0], row[1], row[2], accuracy)
        elif name == "acceleration":
            estimator.add_acceleration(stamp, row)
        elif estimator.add_gyro(stamp, row) is not None:
            for fault in _REFUSALS.intersection(map(key_of, estimator.faults)):
                yield float(times[k]), fault
