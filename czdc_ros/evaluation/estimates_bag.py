"""Estimates as a bag of the topics that the node would have published."""

import math
from typing import Any

import numpy as np

from czdc_ros.attitude import AttitudeEstimator, Estimate
from czdc_ros.attitude.config_file import NODE_NAME
from czdc_ros.attitude.diagnosis import status_values
from czdc_ros.attitude.estimate import OK
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.health import key_of
from czdc_ros.attitude.imu_output import ImuOutput
from czdc_ros.attitude.shapes import LIFETIME, Shape, shapes
from czdc_ros.attitude.world import mount_rotation, up_sign, without_gravity
from czdc_ros.recordings import BagWriter, Sample

_MARKER_INTERVAL_NS, _REPORT_INTERVAL_NS = 100_000_000, 1_000_000_000
_NO_BYTES = np.empty(0, dtype=np.uint8)


class NodeTopics:
    """Each message is recorded at the record time of the sample that caused it."""

    def __init__(self, bag: BagWriter, estimator: AttitudeEstimator, imu_frame: str) -> None:
        self._bag, self._estimator, self._config = bag, estimator, estimator.config
        self._imu_frame, self._frame = imu_frame, self._config.fixed_frame.lstrip("/")
        mount = self._config.mount
        self._mount = mount_rotation(self._config) if any(mount.rpy + mount.xyz) else None
        self._body = mount.frame.lstrip("/") if self._mount else imu_frame
        self._received = self._gyro_samples = 0
        self._drawn = self._reported = self._transformed = -math.inf
        self._state: object = None
        self._output = ImuOutput(self._config)

    def write(self, sample: Sample, tick: Estimate | None) -> None:
        """Call after the estimator has taken `sample` and returned `tick`."""
        if sample.rate is None:
            return
        self._received = sample.received_ns
        self._gyro_samples += 1
        if (latest := self._estimator.latest()) is not None:
            self._write_imu(sample, latest)
            if self._config.publish_tf and latest.stamp_ns != self._transformed:
                self._write_transform(latest)
        if tick is None:
            return
        self._write_tick(tick)
        if abs(tick.stamp_ns - self._drawn) >= _MARKER_INTERVAL_NS:
            self._drawn = tick.stamp_ns
            header = self._bag.header(tick.stamp_ns, self._frame)
            markers = [self._marker(header, shape) for shape in shapes(tick, up_sign(self._config))]
            self._put("/attitude/markers", "visualization_msgs/msg/MarkerArray", markers)
        state = tick.status, tick.heading_reference, [*map(key_of, tick.faults)]
        if state != self._state or abs(tick.stamp_ns - self._reported) >= _REPORT_INTERVAL_NS:
            self._state, self._reported = state, tick.stamp_ns
            self._write_diagnostics(tick)

    def _put(self, topic: str, kind: str, *fields: Any) -> None:
        self._bag.write(topic, self._bag.message(kind, *fields), self._received)

    def _write_tick(self, tick: Estimate) -> None:
        bag = self._bag
        header = bag.header(tick.stamp_ns, self._frame)
        lower, upper = tick.rpy_bounds()
        for topic, values in (
            ("error_bound", (tick.tilt_bound, tick.heading_bound, tick.angle_bound)),
            ("orientation", tick.orientation),
            ("hull/lower", tick.lower),
            ("hull/upper", tick.upper),
            ("rpy/lower", lower),
            ("rpy/upper", upper),
        ):
            value = bag.quaternion(values) if len(values) == 4 else bag.vector(values)
            self._put(f"/attitude/{topic}", f"{value.__msgtype__}Stamped", header, value)

    def _write_imu(self, sample: Sample, estimate: Estimate) -> None:
        self._output.follow(self._estimator, estimate.stamp_ns)
        rate, force = sample.rate and self._output.rate(sample.rate), sample.acceleration
        if self._mount:
            rate, force = (vector and rot.rotate(self._mount, vector) for vector in (rate, force))
        if force and self._config.remove_gravity_vector:
            force = without_gravity(force, estimate.orientation, self._config)
        header = self._bag.header(sample.stamp_ns or estimate.stamp_ns, self._body)
        covariance = np.diag(self._output.orientation_variances(estimate)).ravel().tolist()
        message = self._bag.imu(header, rate, force, estimate.orientation, covariance)
        self._bag.write("/imu/data", message, self._received)

    def _write_transform(self, estimate: Estimate) -> None:
        bag, self._transformed = self._bag, estimate.stamp_ns
        parent, child, rotation = self._frame, self._body, estimate.orientation
        if not parent or parent == child:
            return
        if self._config.reverse_tf:
            parent, child, rotation = child, parent, rot.invert(rotation)
        parts = bag.vector((0.0, 0.0, 0.0)), bag.quaternion(rotation)
        transform = bag.message("geometry_msgs/msg/Transform", *parts)
        header = bag.header(estimate.stamp_ns, parent)
        stamped = bag.message("geometry_msgs/msg/TransformStamped", header, child, transform)
        self._put("/tf", "tf2_msgs/msg/TFMessage", [stamped])

    def _write_diagnostics(self, tick: Estimate) -> None:
        bag, rate = self._bag, self._config.max_tick_rate
        values = status_values(self._estimator, tick, tick.faults, self._gyro_samples, rate)
        status = bag.message(
            "diagnostic_msgs/msg/DiagnosticStatus",
            level=int(tick.status != OK or bool(tick.faults)),  # OK or WARN
            name=f"{NODE_NAME}: attitude",
            message="; ".join([tick.status, *(f"{f.sensor}: {f.message}" for f in tick.faults)]),
            hardware_id=self._imu_frame,
            values=[
                bag.message("diagnostic_msgs/msg/KeyValue", key, str(value))
                for key, value in values.items()
            ],
        )
        header = bag.header(tick.stamp_ns, "")
        self._put("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", header, [status])

    def _marker(self, header: Any, shape: Shape) -> Any:
        bag, message, point = self._bag, self._bag.message, "geometry_msgs/msg/Point"
        pose = message(point, *shape.position), bag.quaternion(shape.orientation)
        return message(
            "visualization_msgs/msg/Marker",
            header=header,
            ns=shape.ns,
            id=shape.id,
            type=shape.type,
            action=0,
            pose=message("geometry_msgs/msg/Pose", *pose),
            scale=bag.vector(shape.scale),
            color=message("std_msgs/msg/ColorRGBA", *shape.colour, 1.0),
            lifetime=message("builtin_interfaces/msg/Duration", LIFETIME, 0),
            frame_locked=False,
            points=[message(point, *place) for place in shape.points],
            colors=[],
            texture_resource="",
            texture=message("sensor_msgs/msg/CompressedImage", bag.header(0, ""), "", _NO_BYTES),
            uv_coordinates=[],
            text=shape.text,
            mesh_resource="",
            mesh_file=message("visualization_msgs/msg/MeshFile", "", _NO_BYTES),
            mesh_use_embedded_materials=False,
        )
