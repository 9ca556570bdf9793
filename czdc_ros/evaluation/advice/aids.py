"""The velocity, the top speed and the field: limits to widen, and inputs to drop."""

import math
from collections.abc import Iterator

import numpy as np

from czdc_ros.attitude.health import rounded_up
from czdc_ros.attitude.parameter import Value
from czdc_ros.evaluation.advice.attempt import Attempt
from czdc_ros.evaluation.advice.mend import Mend, setting
from czdc_ros.evaluation.results import FaultRecord
from czdc_ros.recordings.units import FACTORS

_SPEED_MARGIN = 1.25
LASTING = 0.05  # the share of the run from which a fault is worth a wider bound for all of it
# Faults of a velocity that is wrong throughout, and whether its norm is still the speed.
_WRONG = {
    "velocity.world_frame": True,
    "velocity.pose": False,
    "velocity.unsigned": True,
    "velocity.turned": True,
    "velocity.scale": False,
    "velocity.sign": True,
    "accel.unsensed": True,
}
_ROUGH = ("velocity.slip", "accel.vibration")
_ABSENT = ("velocity.stale", "velocity.frozen", "velocity.invalid")
_NO_FIELD = ("mag.missing", "mag.stale", "mag.frozen", "mag.declination", "gnss.field")
_BAD_FIELD = ("mag.strength", "mag.dip", "mag.unsteady", "mag.contradiction")
# Their remedies are worth following only as the functions below see fit.
JUDGED_HERE = (*_WRONG, *_ROUGH, *_ABSENT, *_NO_FIELD, "velocity.speed")


def wrong_velocity(attempt: Attempt) -> Iterator[Mend]:
    """Alternatives, the best first: correct it if it was measured how, or else leave it out."""
    for name, has_speed in _WRONG.items():
        fault = attempt.faults.get(name)
        if fault is None or (attempt.share(name) < LASTING and not _lasts(attempt, fault)):
            continue
        if attempt.share(name) < attempt.share(*_ROUGH) / 3:
            continue
        yield from _corrections(attempt, fault)
        survey = attempt.survey
        speed = max(survey.top_speed * has_speed, survey.top_pose_speed, survey.top_gnss_speed)
        yield _without_velocity(attempt, fault.message, speed)
        return


def _corrections(attempt: Attempt, fault: FaultRecord) -> Iterator[Mend]:
    scale, rpy = fault.remedy.get("velocity.scale"), fault.remedy.get("mount.rpy")
    if isinstance(scale, float) and getattr(attempt.options, "velocity_unit", "") is None:
        for unit, factor in FACTORS["velocity"].items():
            if math.isclose(factor * attempt.config.velocity.scale, scale, rel_tol=1e-4):
                yield Mend(fault.message, ("--velocity-unit", unit))
    if fault.remedy:
        yield Mend(fault.message, setting(fault.remedy))
    if isinstance(rpy, tuple) and attempt.summary.scored_ticks:
        # With a mount the outputs are the body's, and the truth may be the IMU's.
        yield from _with_truth_turned(attempt, fault, rpy)


def _with_truth_turned(
    attempt: Attempt, fault: FaultRecord, rpy: tuple[float, ...]
) -> Iterator[Mend]:
    from scipy.spatial.transform import Rotation

    before, after = (Rotation.from_euler("xyz", mount) for mount in (attempt.config.mount.rpy, rpy))
    offset = Rotation.from_quat(attempt.options.truth_body_offset) * before * after.inv()
    angles = (f"{angle + 0:.2f}" for angle in offset.as_euler("xyz", degrees=True).round(2))
    yield Mend(fault.message, (*setting(fault.remedy), "--truth-body-offset", *angles))


def _lasts(attempt: Attempt, fault: FaultRecord) -> bool:
    return fault.spans[-1][1] > attempt.summary.duration - 0.5


def _without_velocity(attempt: Attempt, cause: str, speed: float) -> Mend:
    """Something must take its place. A top speed is set only where one was measured."""
    config, values = attempt.config, top_speed(attempt, speed)
    if not (values or config.motion.max_speed or config.motion.reach or config.use_gnss):
        return Mend(f"{cause}; without it, set motion.max_speed to the vehicle's top speed")
    return Mend(cause, ("--no-velocity", *setting(values)))


def top_speed(attempt: Attempt, speed: float) -> dict[str, Value]:
    """Nothing if the present limit covers this speed, or a reach stands in for it."""
    motion, wanted = attempt.config.motion, _SPEED_MARGIN * speed
    if wanted <= motion.max_speed or (motion.reach and not motion.max_speed):
        return {}
    return {"motion.max_speed": rounded_up(wanted + attempt.config.velocity.noise_bound)}


def too_fast(attempt: Attempt) -> Iterator[Mend]:
    """The top speed, from the whole recording."""
    limit = attempt.config.motion.max_speed
    is_doubted = attempt.worst(
        "velocity.speed", "gnss.speed", "accel.contradiction", "accel.allowance"
    )
    if attempt.config.measurement == "inertial" and limit and is_doubted:
        speed = max(attempt.survey.top_speed, attempt.survey.top_gnss_speed)
        if speed > limit:
            cause = f"the speed reaches {speed:.3g} m/s, above motion.max_speed of {limit:g}"
            yield Mend(cause, setting(top_speed(attempt, speed)))


def poor_velocity(attempt: Attempt) -> Iterator[Mend]:
    """One that differs from the accelerometer by more than their limits, or is mostly absent."""
    rough, config = attempt.worst(*_ROUGH), attempt.config
    if rough and (attempt.share(*_ROUGH) > LASTING or attempt.summary.missed_ticks):
        remedy = dict(rough.remedy)
        if rough.kind == "vibration":
            least = 1.25 * config.accel.noise_density
            remedy["accel.noise_density"] = rounded_up(max(attempt.survey.force_noise, least))
        yield Mend(rough.message, setting(remedy))
    elif (fault := attempt.worst(*_ABSENT)) and attempt.share(*_ABSENT) > 0.5:
        # Only stamps that are off leave its speeds whole.
        is_whole = fault.kind == "stale" and "stamps" in fault.message
        if is_whole or config.motion.max_speed or config.motion.reach:
            yield _without_velocity(attempt, fault.message, attempt.survey.top_speed)


def unused_velocity(attempt: Attempt) -> Iterator[Mend]:
    """A vehicle that is taken for a hand."""
    config, summary = attempt.config, attempt.summary
    if config.measurement == "cone":
        doubts = "accel.contradiction", "accel.allowance", "accel.norm", "gyro.bias"
        if (summary.missed_ticks or attempt.worst(*doubts)) and attempt.survey.top_speed > 1:
            cause = (
                f"it moves at up to {attempt.survey.top_speed:.3g} m/s, and the default"
                " measurement takes a vehicle's accelerations for tilt"
            )
            yield Mend(cause, setting({"measurement": "inertial"}))


def bad_field(attempt: Attempt) -> Iterator[Mend]:
    """A field that merely turns against the gyro stays, since the gyro may be the wrong one."""
    config = attempt.config
    if not config.use_mag or config.measurement == "quadratic":
        return
    off = setting({"use_mag": False})
    if (fault := attempt.worst("mag.slow")) and attempt.share("mag.slow") > 0.5:
        step = float(np.quantile(np.diff(attempt.survey.fields.times), 0.9))
        yield Mend(fault.message, setting({"mag.window": rounded_up(3 * step)}))
    elif (fault := attempt.worst(*_NO_FIELD)) and attempt.share(*_NO_FIELD) > 0.5:
        yield Mend(fault.message, off)
    elif (fault := attempt.worst(*_BAD_FIELD)) and attempt.share(*_BAD_FIELD) > 0.5:
        low, high = np.quantile(np.linalg.norm(attempt.survey.fields.values, axis=1), [0.02, 0.98])
        if high > (1 + 2 * config.mag.strength_tolerance) * low:
            yield Mend(fault.message, off)
