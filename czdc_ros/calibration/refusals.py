"""Runs the estimator over the stretches, to see which moments it refuses by itself."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.estimator import AttitudeEstimator
from czdc_ros.attitude.health import Fault, key_of
from czdc_ros.calibration.moments import Moment, merged
from czdc_ros.calibration.stretches import Stretch
from czdc_ros.errors import InputError

# The faults under which an aid's samples are not believed, and what it said before is withdrawn.
_GLITCHES = {
    "velocity.slip", "velocity.frozen", "velocity.sign", "gnss.jump", "gnss.frozen",
    "gnss.contradiction", "gnss.odometry",
}  # fmt: skip
# Where one of these lasts, the aid is set up wrongly, and no limit is meant to cover that.
_MISTAKES = {"velocity.world_frame", "velocity.pose", "velocity.unsigned", "gnss.axes"}
_LASTING = 0.1  # of the ticks
_UNNOTICED = 1.5  # s for which a glitch may have run before it is refused
_EPOCH = 1e3  # s; a stamp of zero would count as unset


def find_refusals(stretches: Iterable[Stretch], config: AttitudeConfig) -> dict[Moment, str]:
    """When the estimator refuses an aid under these limits, and by which fault.

    Raises InputError if it shows a lasting mistake.
    """
    # The stretches are timed already, and hold no hole.
    changes = {"use_mag": False, "constant_dt": 0.0, "gyro.still_at_start": 0.0}
    config = config.updated(changes | {"gyro.holds": "since_previous", "max_tick_rate": 10.0})
    found: dict[Moment, str] = {}
    ticks, counts, messages = 0, Counter[str](), {}
    for stretch in stretches:
        by_key: dict[str, list[Moment]] = {}
        for time, faults in _ticks(stretch, config):
            ticks, now = ticks + 1, stretch.start + time
            for fault in faults:
                if (key := key_of(fault)) in _GLITCHES | _MISTAKES:
                    counts[key], messages[key] = counts[key] + 1, fault.message
                    moment = Moment(stretch.source, max(now - _UNNOTICED, 0.0), now)
                    by_key.setdefault(key, []).append(moment)
        for key, moments in by_key.items():
            found |= dict.fromkeys(merged(moments), key)
    for key, count in counts.most_common():
        if key in _MISTAKES and count > _LASTING * ticks:
            way_out = "set use_gnss false" if key.startswith("gnss") else "give --no-velocity"
            raise InputError(f"the velocity cannot be calibrated: {messages[key]}; or {way_out}")
    return {
        moment: next(fault for part, fault in found.items() if part.meets(moment))
        for moment in merged(list(found))
    }


def _ticks(stretch: Stretch, config: AttitudeConfig) -> Iterator[tuple[float, Iterable[Fault]]]:
    estimator = AttitudeEstimator(config)
    yaw_rates = dict(zip(stretch.yaw_rate.times, stretch.yaw_rate.values[:, 0], strict=True))
    poses = dict(zip(stretch.pose.times, stretch.pose.values.tolist(), strict=True))
    names = ("velocity", "gnss_velocity", "fix", "acceleration", "rate")
    parts = [getattr(stretch, name) for name in names]
    times = np.concatenate([part.times for part in parts])
    rows = [(name, row) for name in names for row in getattr(stretch, name).values.tolist()]
    for k in np.argsort(times, kind="stable").tolist():
        (name, row), stamp = rows[k], round((_EPOCH + times[k]) * 1e9)
        accuracy = None if math.isnan(row[-1]) else row[-1]
        if name == "velocity":
            estimator.add_velocity(stamp, row, yaw_rates.get(times[k]), pose=poses.get(times[k]))
        elif name == "gnss_velocity":
            estimator.add_gnss_velocity(stamp, row[:3], accuracy)
        elif name == "fix":
            estimator.add_fix(stamp, row[0], row[1], row[2], accuracy)
        elif name == "acceleration":
            estimator.add_acceleration(stamp, row)
        elif estimator.add_gyro(stamp, row) is not None:
            yield float(times[k]), estimator.faults
