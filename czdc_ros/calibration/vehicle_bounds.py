"""The limits that only `measurement: inertial` uses, from what was measured."""

import numpy as np

from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.calibration.corrections import TURNS_TOO_LITTLE, is_whole
from czdc_ros.calibration.findings import Calibration
from czdc_ros.calibration.fitting import Determined
from czdc_ros.calibration.inertial_bounds import NO_QUIET
from czdc_ros.calibration.offset import AccelFit
from czdc_ros.calibration.rest import Noise
from czdc_ros.calibration.survey import Survey
from czdc_ros.calibration.velocity_survey import VelocitySurvey

# Temperature and power-ups change a sensor more than one recording shows, so it earns no less.
_GAIN_FLOOR, _SCALE_FLOOR, _OFFSET_FLOOR = 0.005, 0.005, 0.1
# Vibration that the samples alias adds to the noise, above all to the accelerometer's.
_GYRO_DENSITY_FLOOR, _ACCEL_DENSITY_FLOOR = 1e-4, 0.002
_NO_TRUTH = "there is no truth to measure the errors against"


def bound_gain(result: Calibration, gain: Determined | None, has_truth: bool) -> None:
    """Bound what the fitted gain leaves."""
    if gain is not None and is_whole(gain) and has_truth:
        reason = f"The fit's doubt times the margin, and at least {_GAIN_FLOOR:g}."
        result.bound(
            "gyro.gain_bound", max(result.margins.factor * gain.doubt, _GAIN_FLOOR), reason
        )
    else:
        result.leave(TURNS_TOO_LITTLE if has_truth else _NO_TRUTH, "gyro.gain_bound")


def bound_noise(result: Calibration, seen: Survey, noise: Noise | None) -> None:
    """Set the densities, unless Kalibr's are wider."""
    factor = result.margins.factor
    floors = {
        "gyro.noise_density": _GYRO_DENSITY_FLOOR,
        "accel.noise_density": _ACCEL_DENSITY_FLOOR,
    }
    for k, (name, floor) in enumerate(floors.items()):
        if noise is not None:
            reason = f"It was {noise.densities[k]:.2g} at rest; times the margin"
            if name in result.values:
                result.widen(name, factor * noise.densities[k], f"{reason}.", noise.when)
            else:
                density = max(factor * noise.densities[k], floor)
                result.bound(name, density, f"{reason}, and at least {floor:g}.", noise.when)
        elif name not in result.values:
            result.leave(NO_QUIET, name)
    reason = "Covering the integrated error in slow turns took {:.2g}; times the margin."
    for name, needed in (("bound", seen.rate_needed), ("density", seen.density_needed)):
        if name == "bound" or result.config.gyro.noise_density:
            words = reason.format(needed.most)
            result.widen(f"gyro.noise_{name}", factor * needed.most, words, needed.when)


def bound_accel(result: Calibration, seen: Survey, fit: AccelFit | None) -> None:
    """Bound the offset that is left, and the errors of scale and axes."""
    factor, gravity = result.margins.factor, result.config.accel.gravity
    # A norm at rest that is not the local gravity is an error of scale.
    common = gravity / result.base.accel.gravity - 1
    name, error = "accel.scale_bound", 0.0
    if fit is not None:
        matrix = fit.scale.value.reshape(3, 3)
        matrix = matrix + (common - np.trace(matrix) / 3) * np.eye(3) * is_whole(fit.offset)
        error = float(np.linalg.norm(matrix, 2))
    reason = f"The scales and axes are off by {error:.2%}"
    # That common error cannot be told from gravity, and so is always hidden.
    if fit is not None and len(fit.scale.hidden) <= 1:
        bound = max(factor * error, error + fit.scale.doubt, _SCALE_FLOOR)
        reason += f"; with the margin or the fit's doubt, and at least {_SCALE_FLOOR:g}."
        result.bound(name, bound, reason)
    else:
        result.leave("it needs truth and attitudes all round", name)
        result.widen(
            name,
            factor * (error - (fit.scale.doubt if fit else 0.0)),
            f"{reason}; less the fit's doubt, times the margin.",
        )
    name = "accel.bias_bound"
    if fit is not None and fit.offset is not None and is_whole(fit.offset):
        reason = f"The fit's doubt times the margin, and at least {_OFFSET_FLOOR:g}."
        bound = max(factor * fit.offset.doubt, _OFFSET_FLOOR)
        (result.widen if name in result.values else result.bound)(name, bound, reason)
    else:
        result.leave("a part of the offset does not show", name)
    off, scaled = seen.rest_error, result.config.accel.scale_bound * gravity
    reason = (
        f"At rest the reading was off by {off.most:.2g} more than the truth may be; times"
        " the margin, less what accel.scale_bound allows."
    )
    result.widen(name, factor * off.most - scaled, reason, off.when)


def bound_motion(result: Calibration, seen: Survey, moves: VelocitySurvey) -> None:
    """Widen the vehicle's limits where the data breaks them; 0 stays unknown."""
    reached = {
        "motion.max_speed": moves.top_speed,
        "gyro.max_rate": seen.top_rate,
        "gyro.max_acceleration": seen.top_acceleration,
    }
    result.leave("a recording does not show what the vehicle can do; see its manual", *reached)
    for name, peak in reached.items():
        limit, value = result.base.values()[name], peak.most
        if isinstance(limit, float) and 0 < limit < value:
            reason = f"The recording reached {value:.3g}; times the margin."
            widest = min(result.margins.factor * value, PARAMETERS[name].high)
            result.widen(name, widest, reason, peak.when)
            result.warnings.append(f"the recording reached {value:.3g}, above {name} = {limit:g}")
    motion = result.base.motion
    if not (moves.has_velocity or result.base.use_gnss or motion.max_speed or motion.reach):
        result.warnings.append("with neither a velocity nor motion.max_speed there is no bound")
