"""The satellite receiver's parameters, from what was measured."""

from collections.abc import Iterable, Sequence

from czdc_ros.calibration.corrections import is_whole
from czdc_ros.calibration.findings import Calibration
from czdc_ros.calibration.fitting import Determined
from czdc_ros.calibration.receiver_fit import LONGEST_DELAY, ReceiverFit, fit_receiver
from czdc_ros.calibration.receiver_survey import fit_fix_delay, survey_receiver
from czdc_ros.calibration.stretches import Stretch
from czdc_ros.errors import InputError

# Another sky differs by more than one recording shows, so a receiver earns no less.
_VELOCITY_FLOOR, _POSITION_FLOOR, _DELAY_FLOOR = 0.2, 0.2, 0.02  # m/s, m, s
_LEAST_SECONDS = 20.0
_NAMES = ("gnss.velocity_bound", "gnss.position_bound")


def state_receiver(
    result: Calibration, stretches: Iterable[Stretch], lively: Sequence[Stretch], knows_bias: bool
) -> None:
    """Set the latency and the three bounds. What the base leaves out stays out."""
    config, factor = result.config, result.margins.factor
    given = config.gnss.velocity_bound, config.gnss.position_bound
    by_velocity = fit_receiver(lively, config, 1, knows_bias)
    by_fixes = fit_receiver(lively, config, 2, knows_bias)
    if by_velocity is None and by_fixes is None:
        result.leave(
            "the receiver never gives 5 s of samples", "gnss.delay", "gnss.delay_bound", *_NAMES
        )
        return
    fix_delay = _state_delays(result, lively, by_velocity, by_fixes)
    seen = survey_receiver(stretches, result.config, knows_bias, fix_delay)
    errors = (
        (seen.velocity, f"It was off by up to {seen.velocity.most:.2g} m/s"),
        (seen.position, f"Their error stayed within {seen.position.most:.2g} m for any 12 s"),
    )
    floors, fits = (_VELOCITY_FLOOR, _POSITION_FLOOR), (by_velocity, by_fixes)
    for name, limit, floor, fit, (peak, reason) in zip(
        _NAMES, given, floors, fits, errors, strict=True
    ):
        error, when = peak.most, peak.when
        if fit is None or not limit:
            result.leave("there are no such samples" if limit else "the base leaves them out", name)
        elif seen.seconds >= _LEAST_SECONDS:
            reason += f"; times the margin, and at least {floor:g}."
            result.bound(name, max(factor * error, floor), reason, when)
        else:
            result.leave(
                f"the IMU shows an error of {error:.2g}, but a slow one shows only in"
                f" {_LEAST_SECONDS:g} s of travel with both velocities and fixes",
                name,
            )
            reason += "; times the margin. The true error may be larger."
            result.widen(name, factor * error, reason, when)
        if fit is not None and error > 2 * limit > 0:
            result.warnings.append(
                f"the receiver errs by {error:.2g}, far above {name} = {limit:g}; check that its"
                " velocity is east, north and up in m/s, and gnss.xyz"
            )


def _state_delays(
    result: Calibration,
    lively: Sequence[Stretch],
    by_velocity: ReceiverFit | None,
    by_fixes: ReceiverFit | None,
) -> float:
    """Returns the fixes' latency as far as gnss.delay_bound covers it; no parameter corrects it."""
    factor, given = result.margins.factor, result.base.gnss
    of_velocity = by_velocity.delay if by_velocity and is_whole(by_velocity.delay) else None
    of_fixes = by_fixes.delay if by_fixes and is_whole(by_fixes.delay) else None
    needs, reasons = [_DELAY_FLOOR], []
    if of_velocity is None:
        result.leave("no velocity of the receiver changes enough to show it", "gnss.delay")
    else:
        delay = _checked(of_velocity)
        result.state("gnss.delay", round(delay, 3), "The velocity best follows the IMU at this.")
        needs.append(factor * of_velocity.doubt)
        reasons.append(f"gnss.delay has a doubt of {of_velocity.doubt:.2g} s")
        if by_fixes and (relative := fit_fix_delay(lively, delay)):
            of_fixes = relative._replace(doubt=relative.doubt + of_velocity.doubt)
    fix_delay = 0.0
    if of_fixes is not None and given.position_bound:
        fix_delay = _checked(of_fixes)
        needs.append(abs(fix_delay) + factor * of_fixes.doubt)
        reasons.append(
            f"the fixes are {fix_delay:.3f} s late, with a doubt of {of_fixes.doubt:.2g}"
        )
    reason = f"Each doubt times the margin, plus the fixes' latency: {'; '.join(reasons)}."
    bound = min(max(needs), LONGEST_DELAY)
    if (
        (of_velocity or not (by_velocity and given.velocity_bound))
        and (of_fixes or not (by_fixes and given.position_bound))
        and reasons
    ):
        result.bound("gnss.delay_bound", bound, reason)
    else:
        result.leave("the motion changes too little to show every latency", "gnss.delay_bound")
        if reasons:
            result.widen("gnss.delay_bound", bound, reason)
    return fix_delay


def _checked(delay: Determined) -> float:
    if abs(delay.value[0]) >= LONGEST_DELAY:
        raise InputError(
            f"the receiver's stamps are off by over {LONGEST_DELAY:g} s; put them on the IMU's"
            " clock, or set use_gnss false"
        )
    return float(delay.value[0])
