"""The gyro's gain and the accelerometer's offset as parameters, from their fits."""

import numpy as np

from czdc_ros.calibration.findings import Calibration
from czdc_ros.calibration.fitting import Determined
from czdc_ros.support.arrays import Array

TURNS_TOO_LITTLE = "the sensor turns too little to show the whole gain"


def is_whole(fit: Determined | None) -> bool:
    """Whether every part of it shows."""
    return fit is not None and not len(fit.hidden)


def axes(directions: Array) -> str:
    """Unit vectors (k, 3) for a message."""
    rounded = np.round(directions, 2) + 0.0
    return " or ".join("({:.2f}, {:.2f}, {:.2f})".format(*axis) for axis in rounded)


def state_gain(result: Calibration, gain: Determined | None, has_truth: bool) -> None:
    """Set as much of gyro.gain as shows."""
    if not is_whole(gain):
        cause = "without truth, the whole gain needs a dozen large turns with rests between"
        result.leave(TURNS_TOO_LITTLE if has_truth else cause, "gyro.gain")
    if gain is None:
        return
    gyro, part = result.config.gyro, ""
    if not is_whole(gain):
        part = f", in the {9 - len(gain.hidden)} of 9 directions that show"
        error = float(np.linalg.norm((gain.value - gyro.gain).reshape(3, 3), 2))
        if error > gyro.scale_bound + gyro.gain_bound:
            result.widen(
                "gyro.gain_bound" if result.base.measurement == "inertial" else "gyro.scale_bound",
                result.margins.factor * error,
                f"The gain is off by {error:.2%} where it shows, and may be elsewhere; times the"
                " margin.",
            )
    source = "the truth" if has_truth else "gravity at the rests"
    reason = f"Fitted to {source}{part}, within {gain.doubt:.2%}."
    result.state("gyro.gain", tuple(gain.value.tolist()), reason)


def state_offset(result: Calibration, offset: Determined | None) -> None:
    """Set as much of accel.bias as shows."""
    if offset is None:
        result.leave("no offset of a usual size shows in these attitudes", "accel.bias")
        return
    result.state("accel.bias", tuple(offset.value.tolist()), f"Fitted, within {offset.doubt:.2g}.")
    if not is_whole(offset):
        cause = f"the offset along {axes(offset.hidden)} does not show in these attitudes"
        result.leave(cause, "accel.bias")
