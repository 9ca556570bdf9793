"""The publishers of estimates. Nothing is computed for a topic that has no subscriber."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import QuaternionStamped, TransformStamped, Vector3Stamped
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import Imu
from visualization_msgs.msg import MarkerArray

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, Estimate
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Quaternion
from czdc_ros.attitude.imu_output import ImuOutput
from czdc_ros.attitude.world import mount_rotation, up_sign, without_gravity
from czdc_ros.ros import internals, topics
from czdc_ros.ros.distributions import PublisherEventCallbacks
from czdc_ros.ros.markers import markers_of
from czdc_ros.ros.messages import (
    ABSENT,
    FORCE_AT,
    RATE_AT,
    given_vector,
    set_quaternion,
    set_stamp,
    tf_message_type,
)
from czdc_ros.ros.wire import Format, Record, message_of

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


def body_frame(config: AttitudeConfig) -> str:
    """The name of the body's frame; empty without a mount, when the body is the IMU."""
    mount = config.mount
    return mount.frame.lstrip("/") if mount.from_tf or any(mount.rpy + mount.xyz) else ""


class _Stamped:
    """A topic of a header and numbers, sent as bytes if `direct`."""

    def __init__(self, node: Node, kind: Any, topic: str, direct: bool) -> None:
        publisher = advertise(node, kind, topic)
        self.is_wanted = False
        self._count = publisher.get_subscription_count
        self._publish = internals.byte_sender(publisher) if direct else publisher.publish
        self._make = Format(kind).encode if direct else partial(message_of, kind)

    def wanted(self) -> bool:
        """A subscriber is seen at once, and counts until `is_wanted` is cleared."""
        self.is_wanted = self.is_wanted or self._count() > 0
        return self.is_wanted

    def send(self, stamp_ns: int, frame: str, values: Sequence[float]) -> None:
        self._publish(self._make(stamp_ns, frame, values))


class Outputs:
    """Everything that the node publishes, except its diagnostics. Raises ConfigError.

    `mount` takes the IMU's axes to the body's.
    """

    def __init__(self, node: Node, config: AttitudeConfig, direct: bool = True) -> None:
        self._config = config
        self._logger = node.get_logger()
        self._frame = config.fixed_frame.lstrip("/")
        self.body, self.mount = body_frame(config), mount_rotation(config)
        self._tf: Publisher | None = None
        if config.publish_tf:
            self._tf_message = tf_message_type("publish_tf")(transforms=[TransformStamped()])
            self._tf = advertise(node, type(self._tf_message), topics.TF)
        self._orientation, self._lower, self._upper = (
            _Stamped(node, QuaternionStamped, topic, direct)
            for topic in (topics.ORIENTATION, topics.HULL_LOWER, topics.HULL_UPPER)
        )
        self._bound, self._rpy_lower, self._rpy_upper = (
            _Stamped(node, Vector3Stamped, topic, direct)
            for topic in (topics.ERROR_BOUND, topics.RPY_LOWER, topics.RPY_UPPER)
        )
        self._imu = _Stamped(node, Imu, topics.IMU_OUT, direct)
        self._imu_output = ImuOutput(config)
        self._markers = advertise(node, MarkerArray, topics.MARKERS, depth=1)
        self._markers_due = 0.0
        self._tf_stamp: int | None = None

    def recount(self) -> None:
        """Notice the subscribers that have left."""
        hull, rpy = (self._lower, self._upper), (self._rpy_lower, self._rpy_upper)
        for topic in (self._imu, self._orientation, self._bound, *hull, *rpy):
            topic.is_wanted = False

    def wants_imu(self) -> bool:
        """Whether imu/data has a subscriber."""
        return self._imu.wanted()

    def wants_transform(self) -> bool:
        """Whether TF is published and has a subscriber."""
        return self._tf is not None and bool(self._tf.get_subscription_count())

    def publish_tick(self, tick: Estimate) -> None:
        """Publish the topics of a tick."""
        offers: list[tuple[_Stamped, Sequence[float]]] = [
            (self._bound, (tick.tilt_bound, tick.heading_bound, tick.angle_bound)),
            (self._orientation, tick.orientation),
            (self._lower, tick.lower),
            (self._upper, tick.upper),
        ]
        if self._rpy_lower.wanted() or self._rpy_upper.wanted():
            offers += zip((self._rpy_lower, self._rpy_upper), tick.rpy_bounds(), strict=True)
        for topic, values in offers:
            if topic.wanted():
                topic.send(tick.stamp_ns, self._frame, values)
        if time.monotonic() >= self._markers_due:
            self._markers_due = time.monotonic() + _MARKER_INTERVAL
            if self._markers.get_subscription_count():
                self._markers.publish(markers_of(tick, self._frame, up_sign(self._config)))

    def publish_imu(self, imu: Record, estimate: Estimate, estimator: AttitudeEstimator) -> None:
        """Publish an input with the orientation; with a mount, all of it in the body's axes."""
        output = self._imu_output
        output.follow(estimator, estimate.stamp_ns)
        x, y, z = output.orientation_variances(estimate)
        values = [*estimate.orientation, x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, z]
        values += imu.values[RATE_AT:]
        if rate := given_vector(values, RATE_AT):
            values[RATE_AT : RATE_AT + 3] = rate = output.rate(rate)
            if _lacks_variance(values, RATE_AT):
                x, y, z = output.rate_variances(rate)
                _set_variances(values, RATE_AT, x, y, z)
        if _lacks_variance(values, FORCE_AT) and (force := given_vector(values, FORCE_AT)):
            variance = output.force_variance(force, estimate)
            _set_variances(values, FORCE_AT, variance, variance, variance)
        if self.body:
            for start in (RATE_AT, FORCE_AT):
                vector = rot.rotate(self.mount, tuple(values[start : start + 3]))
                covariance = _turned(self.mount, tuple(values[start + 3 : start + 12]))
                values[start : start + 12] = *vector, *covariance
        if self._config.remove_gravity_vector and (force := given_vector(values, FORCE_AT)):
            moving = without_gravity(force, estimate.orientation, self._config)
            values[FORCE_AT : FORCE_AT + 3] = moving
        self._imu.send(imu.stamp_ns or estimate.stamp_ns, self.body or imu.frame, values)

    def publish_transform(self, imu_frame: str, estimate: Estimate) -> None:
        """Publish the rotation between the fixed frame and the body's."""
        # tf2 complains of a repeated stamp, and refuses ROS 1's leading slash.
        if self._tf is None or estimate.stamp_ns == self._tf_stamp:
            return
        self._tf_stamp = estimate.stamp_ns
        parent, child = self._frame, self.body or imu_frame.lstrip("/")
        rotation = estimate.orientation
        if not parent or not child or parent == child:
            self._logger.warning(
                f"no transform is published: fixed_frame is {parent!r} and the body's frame is"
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


def _lacks_variance(values: list[float], start: int) -> bool:
    """Drivers leave zero for unknown, which filters take for perfect."""
    return values[start + 3] != ABSENT and not (
        values[start + 3] and values[start + 7] and values[start + 11]
    )


def _set_variances(values: list[float], start: int, x: float, y: float, z: float) -> None:
    values[start + 3] = values[start + 3] or x
    values[start + 7] = values[start + 7] or y
    values[start + 11] = values[start + 11] or z


def _turned(rotation: Quaternion, covariance: tuple[float, ...]) -> Sequence[float]:
    """A covariance in other axes. The mark of an absent vector stays."""
    if covariance[0] == ABSENT:
        return covariance
    a, b, c = (rot.rotate(rotation, covariance[k::3]) for k in range(3))
    return [entry for row in zip(a, b, c, strict=True) for entry in rot.rotate(rotation, row)]
