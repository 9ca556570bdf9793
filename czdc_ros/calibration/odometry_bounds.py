"""The odometry's parameters, from what was measured."""

from itertools import accumulate

from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.calibration.corrections import is_whole
from czdc_ros.calibration.findings import Calibration
from czdc_ros.calibration.moments import merged
from czdc_ros.calibration.odometry_fit import LONGEST_DELAY, OdometryFit
from czdc_ros.calibration.velocity_survey import MOST_GLITCHES, VelocitySurvey
from czdc_ros.errors import InputError

_NOISE_FLOOR = 0.05  # m/s; another floor or another day differs by more than one recording shows
_LEAST_SECONDS = 20.0
_STANDS_OUT = 2.0  # doubts; a smaller correction would gain less than its own bound costs
_GLITCH_SHARE = 0.08  # of the time; what fills more is the usual error
_SCALES, _DELAYS = (
    ("velocity.scale", "velocity.scale_bound"),
    ("velocity.delay", "velocity.delay_bound"),
)


def state_odometry(result: Calibration, fit: OdometryFit | None) -> None:
    """Set the scale and the delay where they differ from the base's. Raises InputError.

    Their bounds only widen: a mean shows neither tomorrow's tyres nor the stamps' jitter.
    """
    given, factor = result.base.velocity, result.margins.factor
    if fit is None or not is_whole(fit.scale):
        result.leave("the velocity changes too little to show its scale", *_SCALES)
    else:
        # The accelerometer is the yardstick, so its own error is in the result.
        scale, doubt = float(fit.scale.value[0]), fit.scale.doubt
        yardstick, declared = result.config.accel.scale_bound, PARAMETERS["velocity.scale"]
        if not declared.low <= scale <= declared.high:
            raise InputError(
                f"the velocity is {1 / scale:.3g} times what the accelerometer shows; check"
                " --velocity-unit, or leave it out with --no-velocity"
            )
        if abs(scale / given.scale - 1) > (least := _STANDS_OUT * doubt + yardstick):
            result.state("velocity.scale", round(scale, 4), "Fitted to the accelerometer.")
            reason = "The fit's doubt times the margin, plus accel.scale_bound; or the base's."
            bound = max(factor * doubt + yardstick, given.scale_bound)
            result.bound("velocity.scale_bound", bound, reason)
        else:
            cause = f"the accelerometer agrees with the base's within {least:.1%}"
            result.leave(cause, *_SCALES)
    if fit is None or not is_whole(fit.delay):
        result.leave("the velocity changes too little to show a delay", *_DELAYS)
        return
    delay, doubt = float(fit.delay.value[0]), fit.delay.doubt
    if abs(delay) >= LONGEST_DELAY:
        raise InputError(
            f"the velocity's stamps are off by {delay:.2f} s, which is more than velocity.delay"
            " takes; correct them, or leave it out with --no-velocity"
        )
    if abs(delay - given.delay) > (least := _STANDS_OUT * doubt):
        reason = "The velocity best follows the accelerometer at this."
        result.state("velocity.delay", round(delay, 4), reason)
        reason = "The fit's doubt times the margin; at least the base's."
        result.bound("velocity.delay_bound", max(factor * doubt, given.delay_bound), reason)
    else:
        cause = f"the accelerometer agrees with the base's within {least * 1e3:.0f} ms"
        result.leave(cause, *_DELAYS)


def bound_velocity(result: Calibration, moves: VelocitySurvey) -> None:
    """Bound the error that those corrections leave."""
    name, given = "velocity.noise_bound", result.base.velocity.noise_bound
    if not moves.has_velocity:
        result.leave("there is no velocity", name, *_SCALES, *_DELAYS)
        return
    reason = "Half the largest disagreement with the accelerometer's integral; times the margin"
    least = moves.least.most
    narrowest = max(moves.most, least, _NOISE_FLOOR)
    if moves.seconds < _LEAST_SECONDS:
        result.leave(f"it needs {_LEAST_SECONDS:g} s of travel with truth", name)
    elif narrowest < given:
        result.bound(name, narrowest, f"{reason}, and at least {_NOISE_FLOOR:g}.")
    else:
        result.state(name, given, "The recording agrees with this, and shows no less.")
    result.widen(name, least, f"{reason}. The true error may be larger.", moves.least.when)
    if least > 2 * given:
        result.warnings.append(
            f"the velocity needs a bound of {least:.2g} m/s; {_advice(moves, given)}"
        )


def _advice(moves: VelocitySurvey, given: float) -> str:
    needs = [max(needed, given) for needed, _ in moves.glitches] + [given] * (MOST_GLITCHES + 1)
    lengths = accumulate(end - start for _, (_, start, end) in moves.glitches[:MOST_GLITCHES])
    least = needs[sum(length <= _GLITCH_SHARE * moves.duration for length in lengths)]
    if least > needs[0] / 2:
        return "check that it is in the body's frame and in m/s, its stamps, and the mount"
    count = next(k for k, needed in enumerate(needs) if needed <= 1.1 * least)
    moments = merged([moment for _, moment in moves.glitches[:count]])
    return (
        f"{needs[count]:.2g} would do but for a few slips or glitches that the estimator does not"
        " refuse; if their cause is mended, add " + " ".join(moment.flag() for moment in moments)
    )
