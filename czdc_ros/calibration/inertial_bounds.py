"""The gyro's and the accelerometer's parameters, from what was measured."""

import math

import numpy as np

from czdc_ros.attitude.config import GyroConfig
from czdc_ros.calibration.corrections import TURNS_TOO_LITTLE, axes, is_whole
from czdc_ros.calibration.findings import Calibration, degrees
from czdc_ros.calibration.fitting import Determined
from czdc_ros.calibration.gain import DOUBT_LIMIT
from czdc_ros.calibration.moments import Peak, merged
from czdc_ros.calibration.rest import Rest
from czdc_ros.calibration.survey import Survey
from czdc_ros.calibration.truth import GyroFit
from czdc_ros.errors import InputError

# However good a recording looks, it earns no less than half the default for scale, noise and up.
_SCALE_FLOOR, _NOISE_FLOOR, _ANGLE_FLOOR = 0.01, 0.001, 0.05
_BIAS_FLOOR = 0.001
_FREE_SCALE_FLOOR = 0.002  # where gyro.gain_bound has the constant part
_SUSPECT_SCALE, _SUSPECT_RATE = 0.03, 0.01  # a gyro that needs more may be better than its truth
LARGEST_GAIN_ERROR = 0.15  # beyond this, units or axes are wrong
_LEAST_MOTION = 20.0  # s
_WIDEST = 0.5  # rad; a larger error of up is a fault in the set-up, and no bound's business
NO_REST = "the sensor never rests for 2 s without vibration, or with a velocity that shows a stop"
NO_QUIET = "the sensor never rests for 2 s without vibration, or in a promised standstill"


def lack_of_truth(seen: Survey) -> str | None:
    """Why the errors against the truth may not narrow a bound, if they may not."""
    if not seen.up_error.count:
        return "there is no truth to measure the errors against"
    if seen.moving_seconds < _LEAST_MOTION:
        return (
            f"the truth covers {seen.moving_seconds:.0f} s of turning; {_LEAST_MOTION:g} are needed"
        )
    return None


def state_bias(
    result: Calibration, rest: Rest | None, fit: GyroFit | None, by_aid: Determined | None
) -> None:
    """Set gyro.bias. A fit to an aid gives a part of it, and then its bound covers the others."""
    gyro, margins = result.config.gyro, result.margins
    if rest is not None:
        result.state("gyro.bias", tuple(rest.bias), f"The mean over {rest.seconds:g} s of rest.")
    elif fit is not None and fit.seconds >= _LEAST_MOTION:
        bias = tuple(gyro.bias + np.linalg.solve(np.reshape(gyro.gain, (3, 3)), fit.bias))
        result.state("gyro.bias", bias, f"Fitted to {fit.seconds:.0f} s of truth.")
    elif by_aid and np.linalg.norm(by_aid.value - gyro.bias) > gyro.bias_bound + by_aid.doubt:
        result.state("gyro.bias", tuple(by_aid.value), "Fitted to the velocity, where it shows.")
        bound = margins.factor * by_aid.doubt + margins.bias_change
        reason = "The fit's doubt times the margin, plus --bias-change."
        if not is_whole(by_aid):
            bound = math.hypot(bound, max(gyro.max_bias, gyro.bias_bound))
            reason += " The part that does not show may be all of gyro.max_bias."
            result.warnings.append(
                f"the gyro's bias exceeds gyro.bias_bound, and its part along {axes(by_aid.hidden)}"
                " does not show, so that bound is wide; record a stop of 5 s to measure all of it"
            )
        result.bound("gyro.bias_bound", bound, reason)
    else:
        cause = f"{NO_REST}, and there are not {_LEAST_MOTION:g} s of truth"
        result.leave(cause, "gyro.bias", "gyro.bias_bound")


def wander(rest: Rest | None, fit: GyroFit | None) -> float:
    """How far the bias moves between rests, and from rest to motion."""
    if rest is None:
        return 0.0
    moving = fit is not None and fit.seconds >= _LEAST_MOTION
    return rest.wander + (float(np.linalg.norm(fit.bias)) if fit and moving else 0.0)


def state_gravity(result: Calibration, seen: Survey, rest: Rest | None) -> None:
    """Set accel.gravity. Raises InputError if this is not gravity."""
    expected = result.base.accel.gravity
    norm = seen.gravity.mean
    if rest is not None:
        norm = float(np.linalg.norm(rest.forces - result.config.accel.bias, axis=1).mean())
    if not 0.7 < norm / expected < 1.3:
        advice = "check --accel-unit and --gyro-unit, and that the gyro's axes are the same"
        if 0.9 < norm < 1.1:
            advice = "it seems to be in g; give --accel-unit g"
            advice += ", or -p accel.gravity:=1" * (result.base.measurement == "cone")
        elif norm < 0.05 * expected:
            advice = "the driver seems to have removed gravity; record the raw acceleration"
        raise InputError(f"the mean acceleration is {norm:.3g}, not {expected:g}: {advice}")
    if rest is None:
        result.leave(NO_REST, "accel.gravity")
    else:
        result.state("accel.gravity", norm, "The mean norm at rest.")


def bound_gravity(result: Calibration, seen: Survey) -> None:
    """Widen the tolerance of the average's norm. Raises InputError."""
    gravity = result.config.accel.gravity
    off = seen.gravity.reach(gravity) / gravity
    if off > _WIDEST:
        raise _contradiction(f"the average's norm is off by {off:.0%}")
    reason = f"The average's norm was off by up to {off:.1%}; times the margin."
    when = seen.gravity.furthest(gravity)
    result.widen("accel.gravity_tolerance", result.margins.factor * off, reason, when)


def check_agreement(seen: Survey) -> None:
    """Raise InputError where the sensors are too far apart for any bound to be meant."""
    moved, scale = seen.up_moves, seen.scale_between_rests
    if moved.most > _WIDEST:
        raise _contradiction(
            f"up moves by {degrees(moved.most)} in the gyro's frame at {moved.when}"
        )
    if scale.most > LARGEST_GAIN_ERROR:
        raise _contradiction(f"turns between rests are off by {scale.most:.0%} at {scale.when}")
    if seen.up_error.most > _WIDEST:
        raise InputError(
            f"up is as much as {degrees(seen.up_error.most)} from the truth's; the truth's world"
            " must have z up (--truth-world-offset) and its body the IMU's axes"
            " (--truth-body-offset, or mount.rpy)"
        )


def _contradiction(symptom: str) -> InputError:
    return InputError(
        f"the accelerometer contradicts the gyro: {symptom}; likely causes are rates in deg/s"
        " (--gyro-unit), swapped axes, a large gyro bias, a lasting acceleration (--params car), or"
        " a velocity in another frame (--no-velocity)"
    )


def check_truth(result: Calibration, seen: Survey) -> None:
    """Say where the truth's own noise may be what widens the gyro's bounds. Raises InputError."""
    scale, rate = seen.scale_needed, seen.rate_needed
    if scale.most > max(_SUSPECT_SCALE, result.base.gyro.scale_bound) or rate.most > _SUSPECT_RATE:
        worst = scale if scale.most > rate.most else rate
        needed = math.ceil(10 * math.degrees(seen.uncertainty_needed)) / 10
        advice = (
            f"if it is the truth that errs, give --truth-uncertainty {needed:g}, or leave it out"
            " with --no-truth"
        )
        if result.margins.factor * worst.most > 1 and worst.when:
            flags = " ".join(moment.flag() for moment in merged([*seen.jolts, worst.when]))
            raise InputError(
                f"the gyro and the truth disagree by more than any bound covers, at {worst.when};"
                f" {advice}; if the gyro fails in jolts, and those will not come again, add {flags}"
            )
        result.warnings.append(
            f"the gyro's bounds are wide because it strays from the truth at {worst.when}; {advice}"
        )


def _bound_bias(result: Calibration, moved: float, seen: Survey) -> None:
    """A base that states less than --bias-change knows better, unless the data contradicts it."""
    gyro, (factor, change) = result.base.gyro, (result.margins.factor, result.margins.bias_change)
    error = math.dist(result.config.gyro.bias, gyro.bias) + factor * moved
    if error < gyro.bias_bound < min(change, GyroConfig().bias_bound):
        reason = f"As in the base. The recording agrees with that, to {error:.2g} rad/s."
        result.state("gyro.bias", gyro.bias, reason)
        result.state("gyro.bias_bound", gyro.bias_bound, reason)
        return
    result.bound(
        "gyro.bias_bound",
        max(factor * moved, _BIAS_FLOOR) + change,
        f"The bias moved by up to {moved:.2g} rad/s; times the margin, at least {_BIAS_FLOOR:g},"
        " plus --bias-change.",
        seen.rate_needed.when,
    )


def bound_gyro(
    result: Calibration,
    seen: Survey,
    rest: Rest | None,
    fit: GyroFit | None,
    gain: Determined | None,
) -> None:
    """Bound the bias left, the noise and the scale error."""
    factor = result.margins.factor
    inertial = result.base.measurement == "inertial"
    if "gyro.bias" in result.values and "gyro.bias_bound" not in result.values:
        _bound_bias(result, wander(rest, fit) + seen.rate_needed.most, seen)
    if "gyro.bias_drift" not in result.values:
        result.leave(
            "temperature and power-ups change the bias more than a recording shows; gyro.bias_bound"
            " allows --bias-change for that",
            "gyro.bias_drift",
        )
    if rest is None or (noise := rest.noise) is None:
        result.leave(NO_QUIET, "gyro.noise_bound")
    else:
        result.bound(
            "gyro.noise_bound",
            max(factor * noise.peak, _NOISE_FLOOR),
            f"A tick's mean at rest was off by up to {noise.peak:.2g} rad/s; times the margin, and"
            f" at least {_NOISE_FLOOR:g}.",
            noise.when,
        )
    needed, when = seen.scale_needed.most, seen.scale_needed.when
    if (between := seen.scale_between_rests.most - result.config.gyro.gain_bound) > needed:
        needed, when = between, seen.scale_between_rests.when
    scale, floor = factor * needed, _FREE_SCALE_FLOOR if inertial else _SCALE_FLOOR
    reason = (
        f"Covering the integrated error wherever it shows took {needed:.2%} of the"
        f" rotation; times the margin, and at least {floor:g}."
    )
    cause = lack_of_truth(seen)
    if cause is None and not is_whole(gain):
        cause = TURNS_TOO_LITTLE
    if cause is None:
        result.bound("gyro.scale_bound", max(scale, floor), reason, when)
    else:
        result.leave(cause, "gyro.scale_bound")
        result.widen("gyro.scale_bound", scale, reason, when)


def bound_accel(result: Calibration, seen: Survey, gain: Determined | None) -> None:
    """Bound the angle between the average and up."""
    cause = lack_of_truth(seen)
    if seen.up_error.count:
        bound_angle(result, "accel", seen.up_error, gain, cause)
    elif cause is not None:
        result.leave(cause, "accel.angle_bound", "accel.angle_per_rate")
        widen_angle(result, "accel", seen.up_moves)


def bound_angle(
    result: Calibration,
    sensor: str,
    worst: Peak,
    gain: Determined | None,
    cause: str | None,
    timing: float = 0.0,
) -> None:
    """Set a sensor's two angle parameters from its `worst` error; with a `cause`, only widen.

    The samples in an average are half a window old in the mean, so an error in the gyro's rate
    turns it by at most that time's worth. `timing` is the doubt about the sensor's delay, in s.
    """
    name, slope = f"{sensor}.angle_bound", f"{sensor}.angle_per_rate"
    age = getattr(result.base, sensor).window / 2
    angle = result.margins.factor * worst.most + age * result.margins.bias_change
    reason = (
        f"The average was off by up to {degrees(worst.most)}; times the margin, plus --bias-change"
        f" over half the window, and at least {degrees(_ANGLE_FLOOR)}."
    )
    if cause is not None:
        result.leave(cause, name, slope)
        result.widen(name, angle, reason, worst.when)
        return
    result.bound(name, max(angle, _ANGLE_FLOOR), reason, worst.when)
    delay = f", plus {timing:g} s of doubt about the delay" if timing else ""
    # The doubt is a worst case, and turning back and forth cancels much of a gain's error.
    error = (gain.doubt if gain is not None and is_whole(gain) else DOUBT_LIMIT) / 2
    result.bound(
        slope,
        max(error * age + timing, getattr(result.base, sensor).angle_per_rate),
        f"An error of {error:.2%} in the gyro's gain, over half the window{delay}.",
    )


def widen_angle(result: Calibration, sensor: str, moved: Peak) -> None:
    """Two averages that are further apart than the gyro allows have half of that as error."""
    result.widen(
        f"{sensor}.angle_bound",
        result.margins.factor * moved.most / 2,
        f"The average moved {degrees(moved.most)} more than the gyro allows; half that, times the"
        " margin. This is the least that the data needs, and the true error may be larger.",
        moved.when,
    )
