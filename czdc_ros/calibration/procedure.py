"""The calibration, step by step: first the corrections, then bounds on what they leave."""

import copy
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.linalg import polar
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.calibration import (
    corrections,
    field_bounds,
    inertial_bounds,
    odometry_bounds,
    vehicle_bounds,
)
from czdc_ros.calibration.field import Iron, fit_field
from czdc_ros.calibration.findings import Calibration, Margins, degrees
from czdc_ros.calibration.fitting import Determined
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.gain import fit_gain
from czdc_ros.calibration.inertial_bounds import LARGEST_GAIN_ERROR
from czdc_ros.calibration.kalibr import state_kalibr
from czdc_ros.calibration.moments import Moment, merged
from czdc_ros.calibration.mount import state_mount
from czdc_ros.calibration.odometry_fit import fit_odometry
from czdc_ros.calibration.offset import fit_accel
from czdc_ros.calibration.receiver_bounds import state_receiver
from czdc_ros.calibration.receiver_fit import fit_receiver
from czdc_ros.calibration.refusals import find_refusals
from czdc_ros.calibration.rest import find_rest
from czdc_ros.calibration.stretches import Stretch, Stretches
from czdc_ros.calibration.survey import TruthUse, survey
from czdc_ros.calibration.truth import LONGEST_LAG, GyroFit, fit_gyro
from czdc_ros.calibration.velocity_survey import survey_velocity
from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions, Sample

_MOST_UNEXPLAINED = 0.5
_LEAST_TURN = 0.025  # rad; a gyro's own axes may be this far off
_MOST_REFUSED = 1 / 3  # of the time; what is refused for longer is no glitch
# The limits that a glitch widens.
_ERROR_LIMITS = (
    "velocity.noise_bound", "gnss.velocity_bound", "gnss.position_bound", "gyro.scale_bound",
    "gyro.bias_bound",
)  # fmt: skip


def calibrate(
    recordings: Iterable[Iterable[Sample]],
    base: AttitudeConfig | None = None,
    margins: Margins | None = None,
    options: ReadOptions | None = None,
    kalibr: str | Path | None = None,
    skip: Iterable[tuple[int, float, float]] = (),
) -> Calibration:
    """Calibrate one sensor from its recordings; `options` gives the truth's own uncertainty.

    `kalibr` names Kalibr's file for the IMU, which may stand in for the recordings. `skip` has
    the times to leave out: a recording's index, and the start and end in s after its first rate.
    Raises InputError where the recordings show nothing, or contradict themselves.
    """
    result = Calibration(base or AttitudeConfig(), margins or Margins())
    options, recordings = options or ReadOptions(), list(recordings)
    if result.base.measurement == "quadratic":
        raise InputError("for calibration, parameter measurement must be cone or inertial")
    if kalibr is not None:
        state_kalibr(result, kalibr, options.imu_topic)
        if not recordings:
            return result
    with tempfile.TemporaryFile() as spool:
        stretches = Stretches(spool, result.base)
        for source, samples in enumerate(recordings):
            stretches.add(source, samples)
        result.warnings += [f"{what}; count: {n}" for what, n in stretches.trouble.items()]
        stretches.skipped = [Moment(*moment) for moment in skip]
        for moment in stretches.skipped:
            if not any(moment.meets(span) for span in stretches.spans):
                raise InputError(f"{moment.flag()} is outside the usable part of the recordings")
            result.warnings.append(f"{moment} is left out as asked, so no limit covers it")
        return _without_glitches(result, stretches, options)


def _without_glitches(
    start: Calibration, stretches: Stretches, options: ReadOptions
) -> Calibration:
    """Leave out what the estimator refuses by itself, under the very limits that are written."""
    asked = stretches.skipped

    def attempt(refused: dict[Moment, str]) -> tuple[Calibration, InputError | None]:
        result, error = copy.deepcopy(start), None
        stretches.skipped, stretches.truth_mount = [*asked, *refused], mount_rotation(start.base)
        result.warnings += [
            f"the estimator refuses {moment} as {fault}, so that counts as a fault and no limit"
            " covers it; a bound may be false until such a fault is noticed"
            for moment, fault in refused.items()
        ]
        try:
            _derive(result, stretches, options)
        except InputError as raised:
            error = raised
        stretches.skipped = asked
        return result, error

    whole = result, error = attempt({})
    refused = {}
    if start.base.measurement == "inertial":
        refused = _glitches(result, stretches, error is not None)
    while refused:
        result, error = attempt(refused)
        if error is not None:
            result, error = whole
            break
        still = find_refusals(stretches, result.config)
        kept = {old: fault for old, fault in refused.items() if any(map(old.meets, still))}
        if kept == refused:
            break
        refused, (result, error) = kept, whole
    if error is not None:
        raise error
    return result


def _glitches(result: Calibration, stretches: Stretches, failed: bool) -> dict[Moment, str]:
    """What is refused under the base's limits, or if that is much, half way to those found.

    Raises InputError.
    """
    given, found = result.base.values(), result.config.values()
    names = [name for name in _ERROR_LIMITS if result.widened.get(name)]
    if not (names or failed):
        if stretches.has_pose:
            find_refusals(stretches, result.config)  # it may show a mistake that the IMU does not
        return {}
    seconds = sum(end - start for _, start, end in merged(stretches.spans))
    at_base = {name: np.asarray(given[name], dtype=float) for name in names}
    trials = [at_base]
    if names:
        trials.append({name: np.sqrt(at_base[name] * found[name]) for name in names})
    if of_receiver := [name for name in names if name.startswith("gnss")]:
        # A receiver's default limits are so wide that they hide a jump which its own would show.
        trials.insert(0, at_base | {name: at_base[name] / 4 for name in of_receiver})
    for limits in trials:
        config = result.config.updated({name: float(limit) for name, limit in limits.items()})
        refused = find_refusals(stretches, config)
        if sum(end - start for _, start, end in refused) <= _MOST_REFUSED * seconds:
            return refused
    return {}


def _derive(result: Calibration, stretches: Stretches, options: ReadOptions) -> None:
    base, lively, uncertainty = result.base, stretches.liveliest(), options.truth_uncertainty
    inertial = base.measurement == "inertial"
    rest, by_aid = find_rest(stretches, base), None
    if rest is not None:
        inertial_bounds.state_bias(result, rest, None, None)
    if inertial:
        odometry = fit_odometry(lively, result.config, rest is not None)
        stretches.truth_mount = state_mount(result, odometry, lively, options)
        odometry_bounds.state_odometry(result, odometry)
        lively, by_aid = stretches.liveliest(), odometry.bias if odometry else None
    fit = _compare_with_truth(result, lively, options) if stretches.has_truth else None
    if base.use_gnss and rest is None and fit is None and by_aid is None:
        found = fit_receiver(lively, result.config, 1, False)
        found = found or fit_receiver(lively, result.config, 2, False)
        by_aid = found.bias if found else None
    inertial_bounds.state_bias(result, rest, fit, by_aid)
    lag = None if fit is None else fit.lag or 0.0

    # A vehicle's own acceleration is taken out of the averages only where it has odometry.
    roams = base.use_gnss and stretches.has_receiver
    steady = [stretch for stretch in lively if len(stretch.velocity.times) or not roams]
    accel = fit_accel(steady, result.config, lag, uncertainty)
    corrections.state_offset(result, accel.offset if accel else None)
    gain = fit_gain(lively, result.config, lag, uncertainty)
    corrections.state_gain(result, gain, fit is not None)
    pairs = [(_track(stretch, result.config), stretch.field) for stretch in lively]
    field = fit_field(pairs, Iron.of(base), base.mag.delay)

    if inertial:
        vehicle_bounds.bound_gain(result, gain, fit is not None)
    use = None
    if lag is not None:
        known = inertial_bounds.wander(rest, fit)
        use = TruthUse(lag, uncertainty, known, *_gain_errors(result, gain))
    seen = survey(stretches, result.config.updated(field_bounds.corrections(field, base)), use)
    if not seen.gravity.count:
        causes = "".join(f"; {warning}" for warning in result.warnings)
        raise InputError(
            "nothing can be calibrated: no recording has rates and accelerations without a break"
            f" for longer than accel.window = {base.accel.window:g} s{causes}"
        )
    inertial_bounds.state_gravity(result, seen, rest)
    if not roams:
        inertial_bounds.bound_gravity(result, seen)
        inertial_bounds.check_agreement(seen)
    inertial_bounds.check_truth(result, seen)
    inertial_bounds.bound_gyro(result, seen, rest, fit, gain)
    if inertial:
        vehicle_bounds.bound_noise(result, seen, rest.noise if rest else None)
        vehicle_bounds.bound_accel(result, seen, accel)
        moves = survey_velocity(stretches, result.config, use, result.margins.factor)
        vehicle_bounds.bound_motion(result, seen, moves)
        odometry_bounds.bound_velocity(result, moves)
        if base.use_gnss:
            state_receiver(result, stretches, lively, rest is not None or fit is not None)
        elif stretches.has_receiver:
            result.leave("use_gnss is false, so the receiver is not measured", "gnss.*")
    else:
        inertial_bounds.bound_accel(result, seen, gain)
    field_bounds.state_field(result, seen, field, gain)
    if not result.values:
        raise InputError(
            f"nothing can be calibrated: {inertial_bounds.NO_REST}, there is no usable truth, and"
            " no field shows iron or a delay; record 10 s of rest, then turn it every way"
        )


def _track(stretch: Stretch, config: AttitudeConfig) -> Track:
    return Track(stretch.corrected(config).rate, np.zeros(3))


def _gain_errors(result: Calibration, gain: Determined | None) -> tuple[float, float]:
    """What the gyro is granted before the margin: as an error that is free, and as a constant."""
    gyro, factor = result.config.gyro, result.margins.factor
    whole = gain is not None and corrections.is_whole(gain)
    if result.base.measurement == "inertial":
        return 0.0 if whole else gyro.scale_bound / factor, gyro.gain_bound / factor
    return gain.doubt if gain and whole else gyro.scale_bound / factor, 0.0


def _compare_with_truth(
    result: Calibration, stretches: list[Stretch], options: ReadOptions
) -> GyroFit | None:
    config = result.config
    pairs = [(_track(stretch, config), stretch.truth) for stretch in stretches]
    fit = fit_gyro(pairs, options.truth_uncertainty)
    if fit is None:
        result.warnings.append("the truth is too short or too sparse (under 2 Hz) to be used")
        return None
    if fit.error > LARGEST_GAIN_ERROR or fit.unexplained > _MOST_UNEXPLAINED:
        raise InputError(f"the gyro and the truth disagree: {_likely_cause(fit, config)}")
    if fit.axes == 3 and _turn(fit, config).magnitude() > max(
        options.truth_uncertainty, _LEAST_TURN
    ):
        result.warnings.append(
            "the truth's frame is turned against the gyro's, which counts as sensor error; if it is"
            f" the truth's, {_frames_apart(fit, config)}"
        )
    if abs(fit.lag or 0.0) > options.truth_timing_uncertainty:
        lag = options.truth_delay + (fit.lag or 0.0)
        result.warnings.append(
            f"the truth lags the gyro by {lag * 1e3:.1f} ms, which is not counted as sensor error;"
            f" replay with --truth-delay {lag:.4f}, or set gyro.delay_bound, with"
            " gyro.delay_varies false, if the gyro's stamps are the wrong ones"
        )
    return fit


def _turn(fit: GyroFit, config: AttitudeConfig) -> Rotation:
    """The turn in the fitted gain, in the body's axes."""
    mount = Rotation.from_quat(mount_rotation(config))
    return mount * Rotation.from_matrix(polar(fit.gain)[0]) * mount.inv()


def _frames_apart(fit: GyroFit, config: AttitudeConfig) -> str:
    turn = _turn(fit, config)
    angles = " ".join(f"{math.degrees(a):.1f}" for a in turn.as_euler("xyz").tolist())
    return f"their frames are {degrees(turn.magnitude())} apart; try --truth-body-offset {angles}"


def _likely_cause(fit: GyroFit, config: AttitudeConfig) -> str:
    gains = np.linalg.svd(fit.gain, compute_uv=False)
    misfit = math.ceil(math.degrees(fit.misfit))
    noisy = f"if the truth is noisy give --truth-uncertainty {misfit} or more"
    if fit.unexplained > _MOST_UNEXPLAINED:
        return (
            f"they show different motions; {noisy}, if it is over {LONGEST_LAG:g} s late give"
            " --truth-delay, or leave it out with --no-truth"
        )
    if fit.axes == 3 and np.linalg.det(fit.gain) > 0 and max(abs(gains - 1)) < LARGEST_GAIN_ERROR:
        return f"{_frames_apart(fit, config)}, or state mount.rpy"
    return (
        f"their turns differ by {fit.error:.0%}; check --gyro-unit, the gyro's axes, mount.rpy and"
        f" --truth-body-offset, and {noisy}"
    )
