"""PX4 logs as recordings, turned from PX4's frames (FRD in NED) to ROS's (FLU in ENU)."""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import IDENTITY, Z_AXIS, Quaternion, Vector
from czdc_ros.errors import InputError
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.recording import Recording, cut_short
from czdc_ros.recordings.rotations import usable
from czdc_ros.recordings.sample import LATEST_NS, Sample
from czdc_ros.recordings.ulog.parser import Layout, messages

_IMU, _FIELD = "sensor_combined", "vehicle_magnetometer"
_RECORDED, _TRUTH = "vehicle_attitude", "vehicle_attitude_groundtruth"
_VELOCITY = "vehicle_local_position"
_RECEIVERS = ("vehicle_gps_position", "sensor_gps")  # the one that PX4 chose, and the first
_DECLINATIONS = ("EKF2_MAG_DECL", "ATT_MAG_DECL")  # degrees, in the order of trust
_OLDEST_ATTITUDE_NS = 100_000_000
_NED_TO_ENU = (math.sqrt(0.5), math.sqrt(0.5), 0.0, 0.0)
_FLU_TO_FRD = (1.0, 0.0, 0.0, 0.0)
_GAUSS = 1e-4
_INVALID = 2**31 - 1
_MALFORMED = struct.error, ValueError, TypeError, OverflowError


def _flu(values: tuple[float, ...], factor: float = 1.0) -> Vector:
    forward, right, down = values
    return factor * forward, -factor * right, -factor * down


def _attitude(values: tuple[float, ...]) -> Quaternion | None:
    w, x, y, z = values
    return usable(rot.multiply(rot.multiply(_NED_TO_ENU, (x, y, z, w)), _FLU_TO_FRD))


def _world_velocity(layout: Layout, data: bytes) -> Vector | None:
    """In ENU, where PX4 calls it valid."""
    if not all(layout.get(data, flag) == (True,) for flag in ("v_xy_valid", "v_z_valid")):
        return None
    (north,), (east,), (down,) = (layout.get(data, axis) for axis in ("vx", "vy", "vz"))
    return float(east), float(north), -float(down)


def _receiver(layout: Layout, data: bytes) -> dict[str, Any]:
    """A Sample's values. PX4 1.14 and earlier give the position in whole 1e-7 degrees and mm."""

    def get(field: str) -> float:
        return float(*layout.get(data, field) or (math.nan,))

    if "lat" in layout.fields:
        place = get("lat") / 1e7, get("lon") / 1e7, get("alt") / 1e3
    else:
        place = get("latitude_deg"), get("longitude_deg"), get("altitude_msl_m")
    # The type 2 has no height, and 8 is extrapolated.
    kind = get("fix_type")
    vertical = 1.0 if kind > 2 else math.nan

    def accuracy(field: str) -> float | None:
        return math.inf if not 2 <= kind < 8 else get(field) if get(field) > 0 else None

    values = {"fix": (*place[:2], vertical * place[2]), "gnss_accuracy": accuracy("eph")}
    if get("vel_ned_valid") == 1:
        values["gnss_velocity"] = get("vel_e_m_s"), get("vel_n_m_s"), -vertical * get("vel_d_m_s")
        # Despite its name, this is a standard deviation.
        values["gnss_velocity_accuracy"] = accuracy("s_variance_m_s")
    return values


class _Body:
    """The latest attitude and rate."""

    attitude: Quaternion | None = None
    stamp_ns = 0
    rate: Vector = (0.0, 0.0, 0.0)

    def seen(self, world: Vector, stamp_ns: int) -> Vector | None:
        """A world vector in the body's frame. Attitudes are logged seldom, so the rate fills in."""
        age = stamp_ns - self.stamp_ns
        if self.attitude is None or abs(age) > _OLDEST_ATTITUDE_NS:
            return None
        turn = usable((*(axis * age * 0.5e-9 for axis in self.rate), 1.0))
        return turn and rot.unrotate(rot.multiply(self.attitude, turn), world)


class UlogRecording(Recording):
    """One sample a message, and one for each new field reading that an IMU message carries."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self.frame_id = "base_link"
        self._recorded = options.recorded_topic or _RECORDED
        self._truth = (options.truth_topic or _TRUTH) if options.use_truth else ""
        self._velocity = options.velocity_topic or (_VELOCITY if options.use_velocity else "")
        if options.use_velocity is False:
            self._velocity = ""
        # The attitude that turns the velocity into the body's frame must share its north.
        self._frame = _TRUTH if self._velocity.endswith("groundtruth") else _RECORDED
        self._wanted = {_IMU, _FIELD, self._recorded, self._truth, self._velocity, self._frame}
        asked = options.fix_topic or options.gnss_velocity_topic
        receivers = (asked,) if asked else _RECEIVERS
        self._wanted.update(receivers)
        self._parameters = dict.fromkeys(_DECLINATIONS, 0.0)
        fields, valid = {}, False
        for layout, data in self._messages():
            fields[layout.name] = layout.fields
            if layout.name == self._velocity and not valid:
                with suppress(*_MALFORMED):
                    valid = _world_velocity(layout, data) is not None
        self.progress = 0.0
        if not {"gyro_rad", "accelerometer_m_s2"} <= fields.get(_IMU, {}).keys():
            raise InputError(f"the log has no {_IMU} messages with a rate and an acceleration")
        self.has_field = any("magnetometer_ga" in fields.get(name, {}) for name in (_IMU, _FIELD))
        self.has_recorded = "q" in fields.get(self._recorded, {})
        self.has_truth = "q" in fields.get(self._truth, {})
        if options.recorded_topic and not self.has_recorded:
            raise InputError(f"--recorded-topic {self._recorded}: no such topic with a field q")
        if options.truth_topic and options.use_truth and not self.has_truth:
            raise InputError(f"--truth-topic {self._truth}: no such topic with a field q")
        self.has_velocity = valid and "q" in fields.get(self._frame, {})
        if options.velocity_topic and self._velocity and not self.has_velocity:
            raise InputError(
                f"--velocity-topic {self._velocity}: no such topic with a valid vx, vy and vz,"
                f" or no {self._frame} to turn them with"
            )
        self._receiver = next((n for n in receivers if "vel_n_m_s" in fields.get(n, {})), "")
        if asked and not self._receiver:
            flag = "--fix-topic" if options.fix_topic else "--gnss-velocity-topic"
            raise InputError(f"{flag} {asked}: no such topic with the fields of {_RECEIVERS[1]}")
        self._choose_aids(bool(asked))
        self._to_magnetic = self._truths_north()

    def _choose_aids(self, asked: bool) -> None:
        options = self.options
        if self._receiver and options.use_gnss is False:
            self._offer_receiver(self._receiver)
        if options.use_gnss is False or not (asked or options.finds_gnss):
            self._receiver = ""
        self.has_fix = self.has_gnss_velocity = bool(self._receiver)
        if self._receiver and options.use_gnss and self.has_velocity and not options.velocity_topic:
            self._warn(
                f"{self._velocity} is left out, so that the bounds rest on {self._receiver} and"
                " not on PX4's filter; --velocity-topic takes it"
            )
            self._velocity, self.has_velocity = "", False

    def _truths_north(self) -> Quaternion:
        """The turn from PX4's true north to a recording's magnetic north, which use_gnss lacks."""
        given = self.options.truth_world_offset != IDENTITY or self.options.use_gnss
        if given or not (self.has_truth and self.has_field and "attitude" in self._truth):
            return IDENTITY
        degrees = next((x for x in self._parameters.values() if 0 < abs(x) <= 180), None)
        if degrees is None:
            self._warn(
                "the log states no declination, so the truth's north is taken as magnetic; if they"
                " differ, give --truth-world-offset 0 0 DECLINATION"
            )
            return IDENTITY
        angle = math.radians(degrees)
        self._warn(
            f"the truth is turned by the log's declination of {degrees:.1f} deg; PX4's own attitude"
            f" keeps true north, so compare its heading with -p declination:={angle:.4f}"
        )
        return rot.about(Z_AXIS, angle)

    def _messages(self) -> Iterator[tuple[Layout, bytes]]:
        damaged = partial(self._warn, cut_short(self.name))
        dropout = partial(self._warn, "the logger reports dropouts, so the samples have gaps")
        size = self.path.stat().st_size
        with self.path.open("rb") as stream:
            found = messages(stream, self._wanted - {""}, damaged, dropout, self._parameters)
            for count, message in enumerate(found):
                if not count % 256:
                    self.progress = min(1.0, stream.tell() / size)
                yield message

    def _samples(self) -> Iterator[Sample]:
        latest_field, body = None, _Body()
        for layout, data in self._messages():
            try:
                for sample in self._convert(layout, data, body):
                    # Old logs repeat the latest field reading in every IMU message.
                    if sample.field:
                        if sample.stamp_ns == latest_field:
                            continue
                        latest_field = sample.stamp_ns
                    yield sample
            except _MALFORMED:
                self._warn(f"malformed messages of {layout.name} are left out")

    def _convert(self, layout: Layout, data: bytes, body: _Body) -> Iterator[Sample]:
        get = partial(layout.get, data)
        (logged,) = get("timestamp")
        received = int(logged) * 1000
        stamp = int(*get("timestamp_sample")) * 1000 or received
        if max(abs(stamp), abs(received)) > LATEST_NS:
            raise ValueError
        if layout.name in (_IMU, _FIELD) and (field := get("magnetometer_ga")):
            relative = int(*get("magnetometer_timestamp_relative"))
            if relative != _INVALID:
                yield Sample(stamp + relative * 1000, received, field=_flu(field, _GAUSS))
        if layout.name == _IMU:
            valid = get("accelerometer_timestamp_relative") != (_INVALID,)
            acceleration = _flu(get("accelerometer_m_s2")) if valid else None
            body.rate = _flu(get("gyro_rad"))
            yield Sample(stamp, received, body.rate, acceleration)
        elif layout.name == self._truth:
            truth = _attitude(get("q"))
            yield Sample(stamp, received, truth=truth and rot.multiply(self._to_magnetic, truth))
        elif layout.name == self._recorded:
            yield Sample(stamp, received, recorded=_attitude(get("q")))
        elif layout.name == self._receiver:
            yield Sample(stamp, received, **_receiver(layout, data))
        if self.has_velocity and layout.name == self._frame:
            body.attitude, body.stamp_ns = _attitude(get("q")), stamp
        elif layout.name == self._velocity:
            world = _world_velocity(layout, data)
            if velocity := world and body.seen(world, stamp):
                yield Sample(stamp, received, velocity=velocity)
