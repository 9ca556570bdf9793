"""PX4 logs as recordings, turned from PX4's frames (FRD in NED) to ROS's (FLU in ENU)."""

import math
import struct
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

from czdc_ros.errors import InputError
from czdc_ros.recordings.bags.storage import cut_short
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.rotations import compose, usable
from czdc_ros.recordings.sample import Quaternion, Sample, Vector
from czdc_ros.recordings.ulog.parser import Layout, messages

_IMU, _FIELD = "sensor_combined", "vehicle_magnetometer"
_RECORDED, _TRUTH = "vehicle_attitude", "vehicle_attitude_groundtruth"
_NED_TO_ENU = (math.sqrt(0.5), math.sqrt(0.5), 0.0, 0.0)
_FLU_TO_FRD = (1.0, 0.0, 0.0, 0.0)
_GAUSS = 1e-4
_INVALID = 2**31 - 1


def _flu(values: tuple[float, ...], factor: float = 1.0) -> Vector:
    forward, right, down = values
    return factor * forward, -factor * right, -factor * down


def _attitude(values: tuple[float, ...]) -> Quaternion | None:
    w, x, y, z = values
    return usable(compose(compose(_NED_TO_ENU, (x, y, z, w)), _FLU_TO_FRD))


class UlogRecording(Recording):
    """One sample a message, and one for each new field reading that an IMU message carries."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self.frame_id = "base_link"
        self._recorded = options.recorded_topic or _RECORDED
        self._truth = (options.truth_topic or _TRUTH) if options.use_truth else ""
        self._wanted = {_IMU, _FIELD, self._recorded, self._truth}
        fields = {layout.name: layout.fields for layout, _ in self._messages(self._wanted)}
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

    def _messages(self, wanted: Collection[str]) -> Iterator[tuple[Layout, bytes]]:
        damaged = partial(self._warn, cut_short(self.name))
        dropout = partial(self._warn, "the logger reports dropouts, so the samples have gaps")
        size = self.path.stat().st_size
        with self.path.open("rb") as stream:
            for count, message in enumerate(messages(stream, wanted, damaged, dropout)):
                if not count % 256:
                    self.progress = min(1.0, stream.tell() / size)
                yield message

    def _samples(self) -> Iterator[Sample]:
        latest_field = None
        for layout, data in self._messages(self._wanted):
            try:
                for sample in self._convert(layout, data):
                    # Old logs repeat the latest field reading in every IMU message.
                    if sample.field:
                        if sample.stamp_ns == latest_field:
                            continue
                        latest_field = sample.stamp_ns
                    yield sample
            except (struct.error, ValueError, TypeError, OverflowError):
                self._warn(f"malformed messages of {layout.name} are left out")

    def _convert(self, layout: Layout, data: bytes) -> Iterator[Sample]:
        get = partial(layout.get, data)
        (logged,) = get("timestamp")
        received = int(logged) * 1000
        stamp = int(*get("timestamp_sample")) * 1000 or received
        if layout.name in (_IMU, _FIELD) and (field := get("magnetometer_ga")):
            relative = int(*get("magnetometer_timestamp_relative"))
            if relative != _INVALID:
                yield Sample(stamp + relative * 1000, received, field=_flu(field, _GAUSS))
        if layout.name == _IMU:
            valid = get("accelerometer_timestamp_relative") != (_INVALID,)
            acceleration = _flu(get("accelerometer_m_s2")) if valid else None
            yield Sample(stamp, received, _flu(get("gyro_rad")), acceleration)
        elif layout.name == self._truth:
            yield Sample(stamp, received, truth=_attitude(get("q")))
        elif layout.name == self._recorded:
            yield Sample(stamp, received, recorded=_attitude(get("q")))
