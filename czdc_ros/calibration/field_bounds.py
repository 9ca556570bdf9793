"""The magnetometer's parameters, from what was measured."""

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.parameter import Value
from czdc_ros.calibration import inertial_bounds
from czdc_ros.calibration.field import FieldFit, Iron
from czdc_ros.calibration.findings import Calibration, degrees
from czdc_ros.calibration.fitting import Determined
from czdc_ros.calibration.frames import angles
from czdc_ros.calibration.moments import Moment, Peak
from czdc_ros.calibration.survey import Survey
from czdc_ros.support.arrays import Array

_TIMING = 0.002  # s by which the delay may differ in another run
# Beyond these, half as much again as the default tolerances and twice the default bound, the field
# is not the Earth's alone.
_DISTURBED_STRENGTH, _DISTURBED_ANGLE = 0.15, 0.26
_DISTURBED_DIP = 0.05  # beyond what the accelerometer's bound explains
# A truth whose north is further than this from the field's has a heading of its own.
_OTHER_NORTH = 0.09

_OFFSETS = ("mag_bias_x", "mag_bias_y", "mag_bias_z")
_REFERENCE = ("mag.strength", "mag.dip")
_ANGLES = ("mag.angle_bound", "mag.angle_per_rate")
_ALL = (*_OFFSETS, "mag.soft_iron", "mag.delay", *_REFERENCE, *_ANGLES)


def corrections(field: FieldFit | None, base: AttitudeConfig) -> dict[str, Value]:
    """The parameters that apply the fit."""
    iron = field.iron if field else Iron.of(base)
    values: dict[str, Value] = dict(zip(_OFFSETS, iron.offset.tolist(), strict=True))
    values["mag.soft_iron"] = tuple(iron.matrix.ravel().tolist())
    if field and field.delay is not None:
        values["mag.delay"] = field.delay
    return values


def state_field(
    result: Calibration, seen: Survey, field: FieldFit | None, gain: Determined | None
) -> None:
    """Set all that the data shows of the magnetometer; nothing if its field is disturbed."""
    if field is None or not seen.dip.count:
        absence = "there is no usable field" if result.base.use_mag else "use_mag is false"
        result.leave(absence, *_ALL)
        return
    by_source = {
        source: directions
        for source, parts in seen.fields.items()
        if len(directions := np.vstack([part.values for part in parts]))
    }
    worlds = list(by_source.values())
    symptom = _disturbance(seen, worlds, result.base)
    if symptom is not None:
        result.warnings.append(
            f"the field is disturbed, or its axes are not the gyro's: {symptom}; record again away"
            " from magnets, iron and currents"
        )
        result.leave("the field is disturbed", *_ALL)
        return
    _state_corrections(result, field)
    dip = seen.dip.mean
    if worlds:
        dip = float(np.mean(np.concatenate([-np.arcsin(d[:, 2].clip(-1, 1)) for d in worlds])))
    _state_reference(result, seen, field, dip)
    cause = inertial_bounds.lack_of_truth(seen)
    if worlds:
        if cause is None and len(field.hidden) > 1:
            cause = "the sensor turns too little to show the field's errors"
        error = Peak()
        for source, directions in by_source.items():
            times = np.concatenate([part.times for part in seen.fields[source]])
            error.include(_errors(result, directions, dip), Moment(source, 0.0, 0.0), times)
        inertial_bounds.bound_angle(result, "mag", error, gain, cause, _TIMING)
    else:
        result.leave(cause or "the truth does not cover the field", *_ANGLES)
        inertial_bounds.widen_angle(result, "mag", seen.field_moves)


def _disturbance(seen: Survey, worlds: list[Array], base: AttitudeConfig) -> str | None:
    strength = seen.strength.reach(seen.strength.mean) / seen.strength.mean
    if strength > _DISTURBED_STRENGTH:
        return f"its strength varies by {strength:.0%}"
    for directions in worlds:
        if (moved := angles(directions, directions.mean(axis=0)).max()) > _DISTURBED_ANGLE:
            return f"its direction varies by {degrees(moved)}"
    if seen.field_moves.most > _DISTURBED_ANGLE:
        return f"it turns by {degrees(seen.field_moves.most)} against the gyro"
    dip = seen.dip.reach(seen.dip.mean)
    if not worlds and dip > base.accel.angle_bound + _DISTURBED_DIP:
        return f"its dip varies by {degrees(dip)}"
    return None


def _shows_offset(field: FieldFit, base: AttitudeConfig) -> bool:
    """Whether an offset stood out, or the directions are so many that one would have."""
    changed = not np.array_equal(field.iron.offset, Iron.of(base).offset)
    return changed or field.shows_soft_iron


def _state_corrections(result: Calibration, field: FieldFit) -> None:
    values, given = corrections(field, result.base), Iron.of(result.base)
    kept = "No other value explains the field clearly better."
    if field.delay is None:
        result.leave("the rate changes too little to show a delay within 0.25 s", "mag.delay")
    else:
        result.state("mag.delay", round(field.delay, 4), "The field best follows the gyro at this.")
    reason = kept if np.array_equal(field.iron.offset, given.offset) else "Hard iron, as fitted."
    if not _shows_offset(field, result.base):
        result.leave("the sensor turns too little to show an offset or rule one out", *_OFFSETS)
    else:
        for name in _OFFSETS:
            result.state(name, values[name], reason)
        for axis in field.hidden:
            shown = ", ".join(f"{part:.2f}" for part in np.round(axis, 2) + 0.0)
            result.leave(
                f"the sensor turns about ({shown}) alone, so the offset along it does not show",
                *(name for name, part in zip(_OFFSETS, axis, strict=True) if abs(part) > 0.2),
            )
    if field.shows_soft_iron:
        fitted = "Soft iron and the turn to the gyro's axes, as fitted."
        reason = kept if np.array_equal(field.iron.matrix, given.matrix) else fitted
        result.state("mag.soft_iron", values["mag.soft_iron"], reason)
    else:
        result.leave("the field's directions cover too little of the sphere", "mag.soft_iron")


def _state_reference(result: Calibration, seen: Survey, field: FieldFit, dip: float) -> None:
    """The tolerances never narrow: one place on one day does not show how the field varies."""
    strength, factor = seen.strength.mean, result.margins.factor
    if len(field.hidden) or not _shows_offset(field, result.base):
        result.leave("an offset that does not show would be taken for the field", *_REFERENCE)
    else:
        place = "It holds for this place; {} to learn it at each start."
        reason = "The mean norm. " + place.format("set it to 0")
        result.state("mag.strength", strength, reason)
        result.state("mag.dip", dip, f"The mean dip, {degrees(dip)}.")
        result.state("mag.dip_known", True, "The dip is given. " + place.format("set this false"))
    off, tilted = seen.strength.reach(strength) / strength, seen.dip.reach(dip)
    reason = "The {} varied by up to {}; times the margin."
    for name, error, words, when in (
        ("strength", off, ("norm", f"{off:.1%}"), seen.strength.furthest(strength)),
        ("dip", tilted, ("dip", degrees(tilted)), seen.dip.furthest(dip)),
    ):
        result.widen(f"mag.{name}_tolerance", factor * error, reason.format(*words), when)


def _errors(result: Calibration, directions: Array, dip: float) -> Array:
    """The angles from the true field, which points north unless the truth's y does not."""
    east, north, _ = directions.mean(axis=0)
    azimuth = float(np.arctan2(east, north))
    if abs(azimuth) > _OTHER_NORTH:
        result.warnings.append(
            f"the field points {degrees(azimuth)} east of the truth's y axis, which is not counted"
            " as sensor error; if the truth's y is not magnetic north, replay with"
            f" --truth-world-offset 0 0 {np.degrees(azimuth):.1f}, and if it is, the heading bound"
            " is too narrow by that much"
        )
    else:
        azimuth = 0.0
    true = np.array([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), -np.sin(dip)])
    return angles(directions, true)
