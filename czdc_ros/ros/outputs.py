"""The publishers of estimates. Nothing is computed for a topic that has no subscriber."""

import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import QuaternionStamped, TransformStamped, Vector3Stamped
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import Imu
from visualization_msgs.msg import MarkerArray

from czdc_ros.attitude import AttitudeConfig, Estimate
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.world import up_sign, without_gravity
from czdc_ros.errors import ConfigError
from czdc_ros.ros import topics
from czdc_ros.ros.markers import markers_of
from czdc_ros.ros.messages import imu_vector, set_quaternion, set_stamp, set_vector, stamp_of

_DEPTH = 200  # a backlog is published in one burst
_MARKER_INTERVAL = 0.1  # s


def advertise(node: Node, kind: Any, topic: str, depth: int = _DEPTH) -> Publisher:
    """A reliable publisher, which suits subscribers of either reliability."""
    return node.create_publisher(
        kind,
        topic,
        depth,
        # Each default event handler would be waited on anew for every message that arrives.
        event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
        qos_overriding_options=QoSOverridingOptions.with_default_policies(),
    )


class _Stamped:
    """A topic of quaternions or vectors, with one message that is filled again and again."""

    def __init__(self, node: Node, kind: Any, topic: str, frame: str) -> None:
        self._publisher = advertise(node, kind, topic)
        self._message = kind()
        self._message.header.frame_id = frame
        self.wanted = self._publisher.get_subscription_count

    def offer(self, stamp_ns: int, values: Sequence[float]) -> None:
        if self.wanted():
            message = self._message
            set_stamp(message.header.stamp, stamp_ns)
            if len(values) == 4:
                set_quaternion(message.quaternion, values)
            else:
                set_vector(message.vector, values)
            self._publisher.publish(message)


class Outputs:
    """Everything that the node publishes, except its diagnostics. Raises ConfigError."""

    def __init__(self, node: Node, config: AttitudeConfig) -> None:
        self._config = config
        self._logger = node.get_logger()
        self._frame = frame = config.fixed_frame.lstrip("/")
        self._tf: Publisher | None = None
        if config.publish_tf:
            self._tf_message = _tf_message()
            self._tf = advertise(node, type(self._tf_message), topics.TF)
        self._orientation, self._lower, self._upper = (
            _Stamped(node, QuaternionStamped, topic, frame)
            for topic in (topics.ORIENTATION, topics.HULL_LOWER, topics.HULL_UPPER)
        )
        self._bound, self._rpy_lower, self._rpy_upper = (
            _Stamped(node, Vector3Stamped, topic, frame)
            for topic in (topics.ERROR_BOUND, topics.RPY_LOWER, topics.RPY_UPPER)
        )
        self._imu = advertise(node, Imu, topics.IMU_OUT)
        self._markers = advertise(node, MarkerArray, topics.MARKERS, depth=1)
        self._markers_due = 0.0
        self._tf_stamp: int | None = None

    def wants_imu(self) -> bool:
        """Whether imu/data has a subscriber."""
        return bool(self._imu.get_subscription_count())

    def wants_transform(self) -> bool:
        """Whether TF is published and has a subscriber."""
        return self._tf is not None and bool(self._tf.get_subscription_count())

    def publish_tick(self, tick: Estimate) -> None:
        """Publish the topics of a tick."""
        stamp = tick.stamp_ns
        self._bound.offer(stamp, (tick.tilt_bound, tick.heading_bound, tick.angle_bound))
        self._orientation.offer(stamp, tick.orientation)
        self._lower.offer(stamp, tick.lower)
        self._upper.offer(stamp, tick.upper)
        if self._rpy_lower.wanted() or self._rpy_upper.wanted():
            lower, upper = tick.rpy_bounds()
            self._rpy_lower.offer(stamp, lower)
            self._rpy_upper.offer(stamp, upper)
        if self._markers.get_subscription_count() and time.monotonic() >= self._markers_due:
            self._markers_due = time.monotonic() + _MARKER_INTERVAL
            self._markers.publish(markers_of(tick, self._frame, up_sign(self._config)))

    def publish_imu(self, message: Imu, estimate: Estimate) -> None:
        """Add the orientation to an input message, and publish it."""
        if not stamp_of(message):
            set_stamp(message.header.stamp, estimate.stamp_ns)
        set_quaternion(message.orientation, estimate.orientation)
        x, y, z = estimate.variances()
        message.orientation_covariance[:] = x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, z
        if self._config.remove_gravity_vector and (
            force := imu_vector(message.linear_acceleration, message.linear_acceleration_covariance)
        ):
            moving = without_gravity(force, estimate.orientation, self._config)
            set_vector(message.linear_acceleration, moving)
        self._imu.publish(message)

    def publish_transform(self, imu_frame: str, estimate: Estimate) -> None:
        """Publish the rotation between the fixed frame and the IMU's."""
        # tf2 complains of a repeated stamp, and refuses ROS 1's leading slash.
        if self._tf is None or estimate.stamp_ns == self._tf_stamp:
            return
        self._tf_stamp = estimate.stamp_ns
        parent, child, rotation = self._frame, imu_frame.lstrip("/"), estimate.orientation
        if not parent or not child or parent == child:
            self._logger.warning(
                f"no transform is published: fixed_frame is {parent!r} and the IMU's frame_id is"
                f" {child!r}, but TF needs two different names",
                throttle_duration_sec=10.0,
            )
            return
        if self._config.reverse_tf:
            parent, child, rotation = child, parent, rot.invert(rotation)
        transform = self._tf_message.transforms[0]
        set_stamp(transform.header.stamp, estimate.stamp_ns)
        transform.header.frame_id, transform.child_frame_id = parent, child
        set_quaternion(transform.transform.rotation, rotation)
        self._tf.publish(self._tf_message)


def _tf_message() -> Any:
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        raise ConfigError(
            "parameter publish_tf must be false without the ROS package tf2_msgs, which is missing"
            " here; every ROS 2 installation has it, but the pip wheels do not"
        ) from None
    return TFMessage(transforms=[TransformStamped()])
