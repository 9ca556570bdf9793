"""The calibration, step by step: first the corrections, then bounds on what they leave."""

import math
import tempfile
from collections.abc import Iterable

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.calibration import field_bounds, inertial_bounds
from czdc_ros.calibration.field import Iron, fit_field
from czdc_ros.calibration.findings import Calibration, Margins, degrees
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.inertial_bounds import LARGEST_GAIN_ERROR
from czdc_ros.calibration.rest import Rest, find_rest
from czdc_ros.calibration.stretches import Stretch, Stretches
from czdc_ros.calibration.survey import TruthUse, survey
from czdc_ros.calibration.truth import LONGEST_LAG, GyroFit, fit_gyro
from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions, Sample

_MOST_UNEXPLAINED = 0.5


def calibrate(
    recordings: Iterable[Iterable[Sample]],
    base: AttitudeConfig | None = None,
    margins: Margins | None = None,
    options: ReadOptions | None = None,
) -> Calibration:
    """Calibrate one sensor from its recordings; `options` gives the truth's own uncertainty.

    Raises InputError where the recordings show nothing, or contradict themselves.
    """
    result = Calibration(base or AttitudeConfig(), margins or Margins())
    if result.base.measurement != "cone":
        raise InputError("calibration derives angle bounds, so parameter measurement must be cone")
    with tempfile.TemporaryFile() as spool:
        stretches = Stretches(spool, result.base)
        for source, samples in enumerate(recordings):
            stretches.add(source, samples)
        result.warnings += [f"{what}; count: {n}" for what, n in stretches.trouble.items()]
        _derive(result, stretches, options or ReadOptions())
    return result


def _derive(result: Calibration, stretches: Stretches, options: ReadOptions) -> None:
    base, lively = result.base, stretches.liveliest()
    rest = find_rest(stretches, np.array(base.gyro.bias))
    fit = _compare_with_truth(result, lively, rest, options) if stretches.has_truth else None
    inertial_bounds.state_bias(result, rest, fit)

    bias = np.array(result.config.gyro.bias)
    pairs = [(Track(stretch.rate, bias), stretch.field) for stretch in lively]
    field = fit_field(pairs, Iron.of(base), base.mag.delay)
    corrections = field_bounds.corrections(field, base)

    use = None
    if fit is not None:
        known = inertial_bounds.wander(rest, fit)
        use = TruthUse(fit.lag or 0.0, options.truth_uncertainty, known, fit.error)
    seen = survey(stretches, result.config.updated(corrections), use)
    if not seen.gravity.count:
        causes = "".join(f"; {warning}" for warning in result.warnings)
        raise InputError(
            "nothing can be calibrated: no recording has rates and accelerations without a break"
            f" for longer than accel.window = {base.accel.window:g} s{causes}"
        )
    inertial_bounds.state_gravity(result, seen, rest)
    inertial_bounds.check_agreement(seen)
    inertial_bounds.bound_gyro(result, seen, rest, fit)
    inertial_bounds.bound_accel(result, seen, fit)
    field_bounds.state_field(result, seen, field, fit)
    if not result.values:
        raise InputError(
            "nothing can be calibrated: the sensor never rests for 2 s, there is no usable truth,"
            " and no field shows iron or a delay; record 10 s of rest, then turn it every way"
        )


def _compare_with_truth(
    result: Calibration, stretches: list[Stretch], rest: Rest | None, options: ReadOptions
) -> GyroFit | None:
    bias = rest.bias if rest else np.array(result.base.gyro.bias)
    fit = fit_gyro([(Track(stretch.rate, bias), stretch.truth) for stretch in stretches])
    if fit is None:
        result.warnings.append("the truth is too short or too sparse (under 2 Hz) to be used")
        return None
    if fit.error > LARGEST_GAIN_ERROR or fit.unexplained > _MOST_UNEXPLAINED:
        raise InputError(f"the gyro and the truth disagree: {_likely_cause(fit)}")
    if abs(fit.lag or 0.0) > options.truth_timing_uncertainty:
        lag = options.truth_delay + (fit.lag or 0.0)
        result.warnings.append(
            f"the truth lags the gyro by {lag * 1e3:.1f} ms, which is not counted as sensor error;"
            f" replay with --truth-delay {lag:.4f}, or set gyro.delay_bound if the gyro's stamps"
            " are the wrong ones"
        )
    return fit


def _likely_cause(fit: GyroFit) -> str:
    gains = np.linalg.svd(fit.gain, compute_uv=False)
    if fit.unexplained > _MOST_UNEXPLAINED:
        return (
            f"they show different motions; if the truth is over {LONGEST_LAG:g} s late give"
            " --truth-delay, or leave it out with --no-truth"
        )
    if fit.axes == 3 and np.linalg.det(fit.gain) > 0 and max(abs(gains - 1)) < LARGEST_GAIN_ERROR:
        turn = Rotation.from_matrix(fit.gain)
        angles = " ".join(f"{math.degrees(a):.1f}" for a in turn.as_euler("xyz").tolist())
        return (
            f"their frames are {degrees(turn.magnitude())} apart; try --truth-body-offset {angles}"
        )
    return (
        f"their turns differ by {fit.error:.0%}; check --gyro-unit, the gyro's axes and"
        " --truth-body-offset"
    )
