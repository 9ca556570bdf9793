"""The mount's rotation, from the fit to the odometry and the axis that the vehicle turns on."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import Quaternion
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.calibration.findings import Calibration, degrees
from czdc_ros.calibration.frames import Track, angles
from czdc_ros.calibration.odometry_fit import TURN_DOUBT_LIMIT, OdometryFit
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.calibration.velocity import Velocity
from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions
from czdc_ros.support.arrays import Array

_UP = np.array([0.0, 0.0, 1.0])
_WINDOW = 2.0  # s
_STRAIGHT, _LEAST_TURNING = 0.03, 0.5  # rad/s, and rad in all
_GROSS = 0.2  # rad; no limit on the velocity is meant to cover a larger turn
_ROLL = "the turn about the direction of travel shows only in bends on level ground"
_NAMES = ("mount.rpy", "mount.angle_bound")


def state_mount(
    result: Calibration, fit: OdometryFit | None, stretches: Sequence[Stretch], options: ReadOptions
) -> Quaternion:
    """Set mount.rpy and its bound where the data knows better than the base. Raises InputError.

    Returns the rotation from the IMU's axes to those of the truth's body.
    """
    base, config = result.base, result.config
    given = Rotation.from_quat(kept := mount_rotation(base))
    if fit is None or len(fit.turn.hidden) > 1:
        if fit is not None and fit.is_reversed:
            raise _reversed(Rotation.from_euler("z", math.pi) * given)
        result.leave("it needs a velocity that changes, and turns", *_NAMES)
        return kept
    fitted = config.updated(
        {"mount.rpy": _rpy(fit.mount), "gyro.bias": tuple(fit.bias.value.tolist())}
    )
    mount, doubt = fit.mount, fit.turn.doubt + config.accel.scale_bound
    turned, is_whole = (given.inv() * mount).magnitude(), not len(fit.turn.hidden)
    ups = [_ups(stretch.corrected(fitted), fitted) for stretch in stretches]
    if not is_whole:
        travel = mount.apply(fit.turn.hidden[0])
        turned = float(angles(given.inv().apply(travel), fit.turn.hidden[0]))
        if rolled := _roll(stretches, ups, fitted, travel):
            mount, is_whole = Rotation.from_rotvec(rolled[0] * travel) * mount, True
            doubt = math.hypot(doubt, rolled[1])
        elif turned < _GROSS:
            # The least turn that mends the direction of travel.
            sine = np.cross(given.apply(fit.turn.hidden[0]), travel)
            mount = Rotation.from_rotvec(sine / np.sinc(turned / math.pi)) * given
    if fit.is_reversed and (mount * given.inv()).apply(_UP)[2] > 0:
        raise _reversed(mount)
    angle = (given.inv() * mount).magnitude() if is_whole else turned
    bound, stated = result.margins.factor * doubt, base.mount.angle_bound
    least = stated + doubt
    if angle <= least and not (is_whole and bound < stated):
        result.leave(f"the velocity agrees with the base's within {degrees(least)}", *_NAMES)
        return kept
    truth_stays = _tilt(stretches, ups, given, given) + options.truth_uncertainty < _tilt(
        stretches, ups, given, mount
    )
    finding = f"the velocity fits a mount.rpy of about {_words(mount)}"
    if truth_stays and turned < _GROSS:
        if turned > least:
            result.warnings.append(
                f"{finding}, but the truth agrees with the base's; to cover a velocity that is"
                f" turned so far, raise velocity.scale_bound by {turned + doubt:.2g}"
            )
        result.leave("the truth agrees with the base's", *_NAMES)
        return kept
    if not is_whole and turned > _GROSS:
        raise InputError(f"{finding}, but {_ROLL}; record some, or state mount.rpy")
    warning = f"mount.rpy is turned by {degrees(angle)}, and every output with it"
    if not is_whole:
        bound += stated
        warning += f"; {_ROLL}, so that is as in the base"
    result.state(
        "mount.rpy", _rpy(mount), f"Fitted to the velocity, {degrees(angle)} off the base."
    )
    reason = "The fit's doubt and the IMU's own axis errors; times the margin."
    result.bound("mount.angle_bound", bound, reason)
    if truth_stays:
        offset = Rotation.from_quat(options.truth_body_offset) * given * mount.inv()
        words = " ".join(f"{math.degrees(part):.1f}" for part in _rpy(offset))
        warning += f"; the truth is not this body's, so replay with --truth-body-offset {words}"
    result.warnings.append(warning)
    return kept if truth_stays else mount_rotation(result.config)


def _reversed(mount: Rotation) -> InputError:
    return InputError(
        "the velocity runs against the accelerometer; check its sign and its stamps, or leave it"
        f" out with --no-velocity; if the IMU faces backwards, give -p mount.rpy:={_words(mount)}"
    )


def _rpy(mount: Rotation) -> tuple[float, ...]:
    with warnings.catch_warnings():
        # At a pitch of a right angle, any one of the many answers serves.
        warnings.simplefilter("ignore", UserWarning)
        return tuple(mount.as_euler("xyz").tolist())


def _words(mount: Rotation) -> str:
    return "[{:.3f},{:.3f},{:.3f}]".format(*(np.round(_rpy(mount), 3) + 0.0))


def _ups(stretch: Stretch, config: AttitudeConfig) -> tuple[Track, Series]:
    """Up in the gyro's frame, at the middles of the windows that give it."""
    track = Track(stretch.rate, np.zeros(3))
    forces = Velocity(track, stretch.velocity, config).gravity_in(stretch.acceleration)
    means = track.means(forces, _WINDOW, _WINDOW / 4)
    return track, Series(means.times - _WINDOW / 2, means.direction)


def _roll(
    stretches: Sequence[Stretch],
    ups: list[tuple[Track, Series]],
    config: AttitudeConfig,
    travel: Array,
) -> tuple[float, float] | None:
    """The turn about `travel` that the mount still needs, and its doubt.

    A vehicle on a plane turns about its own z. One that leans into bends does not, and then up on
    the straights says something else: the disagreement counts as doubt.
    """
    mount, side = Rotation.from_quat(mount_rotation(config)), np.cross(_UP, travel)
    rows = []
    for track, (times, directions) in ups:
        if len(times):
            turns = Series(track.times, track.rates).integral()
            rates = (turns.at(times + _WINDOW / 2) - turns.at(times - _WINDOW / 2)) / _WINDOW
            in_body = mount.apply(track.at(times).inv().apply(directions))
            rows.append(
                np.column_stack([mount.apply(rates), in_body, np.gradient(times)])
                if len(times) > 1
                else np.empty((0, 7))
            )
    if not rows or np.linalg.norm(side) < 0.9:
        return None
    side /= np.linalg.norm(side)
    plane, table = np.array([np.cross(travel, side), side]).T, np.vstack(rows)
    rates, level, seconds = table[:, :3] @ plane, table[:, 3:6] @ plane, table[:, 6]
    straight = np.linalg.norm(rates, axis=1) < _STRAIGHT
    if seconds[straight].sum() < 1.0:
        return None
    # What a constant rate explains may be the gyro's bias.
    rates, up = rates - rates.mean(axis=0), level[straight].mean(axis=0)
    axis = np.linalg.eigh(rates.T @ rates)[1][:, 1]
    axis *= np.sign(axis @ up)
    about, across = rates @ axis, rates @ (axis[1], -axis[0])
    if np.abs(about) @ seconds < _LEAST_TURNING:
        return None
    apart = math.acos(min(axis @ up / np.linalg.norm(up), 1.0))
    doubt = max(np.abs(about * across).sum() / (about @ about) / 3, apart) + config.gyro.gain_bound
    return (math.atan2(axis[1], axis[0]), doubt) if doubt < TURN_DOUBT_LIMIT else None


def _tilt(
    stretches: Sequence[Stretch], ups: list[tuple[Track, Series]], given: Rotation, mount: Rotation
) -> float:
    """How far up usually is from the truth's, if that is of the body which `mount` leads to."""
    errors = [np.zeros(0)]
    for stretch, (track, up) in zip(stretches, ups, strict=True):
        times, truth = stretch.truth.where(up.covers(stretch.truth.times, _WINDOW))
        if len(times):
            to_world = Rotation.from_quat(truth) * given.inv() * mount * track.at(times).inv()
            errors.append(angles(to_world.apply(up.at(times)), _UP))
    return float(np.median(every)) if len(every := np.concatenate(errors)) else 0.0
