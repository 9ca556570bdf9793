"""The body's velocity, from `odom` or from `velocity`."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.ros import topics
from czdc_ros.ros.inbox import Inbox, Input
from czdc_ros.ros.messages import type_name
from czdc_ros.ros.outputs import body_frame
from czdc_ros.ros.silence import SilenceWatch
from czdc_ros.ros.wire import Record

# Where the twist starts among each type's numbers.
_TWIST_AT = {TwistStamped: 0, TwistWithCovarianceStamped: 0, Odometry: 43}
_KINDS = {type_name(kind): kind for kind in _TWIST_AT}
_WORLD_FRAMES = ("odom", "map", "world", "earth")


class VelocityInput:
    """Hands stamp, velocity, yaw rate and time of arrival to `handler`.

    The stated limits are those of one sensor, so `odom` serves only until `velocity` has spoken.
    `source` is the one that serves, and `watch` is kept on it.
    """

    def __init__(
        self,
        node: Node,
        inbox: Inbox,
        config: AttitudeConfig,
        handler: Callable[[int, Vector, float | None, int], None],
    ) -> None:
        self._node, self._inbox, self._handler = node, inbox, handler
        self._body = body_frame(config)
        fixed, body = (name.rpartition("/")[2] for name in (config.fixed_frame, config.mount.frame))
        self._worlds = {*_WORLD_FRAMES, fixed} - {body}
        self._topic = node.resolve_topic_name(topics.VELOCITY)
        self._direct: Input | None = None
        self._is_usable = lru_cache(16)(self._judge)
        self.watch: SilenceWatch | None = None
        self.source = inbox.follow(Odometry, topics.ODOMETRY, self._on_odometry)
        self.topics = self.source.topic, self._topic

    def discover(self) -> None:
        """Subscribe to `velocity` once it has a publisher: a node can take a topic as one type."""
        if self._direct:
            return
        offered = [i.topic_type for i in self._node.get_publishers_info_by_topic(self._topic)]
        if kind := next((_KINDS[name] for name in offered if name in _KINDS), None):
            handler = partial(self._on_velocity, _TWIST_AT[kind])
            self._direct = self._inbox.follow(kind, topics.VELOCITY, handler)
        elif offered:
            self._node.get_logger().warning(
                f"{self._topic} carries {offered[0]}, but needs one of {', '.join(_KINDS)}",
                once=True,
            )

    def _on_odometry(self, record: Record, arrival_ns: int) -> None:
        if self.source is not self._direct:
            self._use(_TWIST_AT[Odometry], record, arrival_ns)

    def _on_velocity(self, start: int, record: Record, arrival_ns: int) -> None:
        if self._direct and self.source is not self._direct:
            self.source = self._direct
            if self.watch:
                self.watch.source = self.source
        self._use(start, record, arrival_ns)

    def _use(self, start: int, record: Record, arrival_ns: int) -> None:
        if self._is_usable(self.source.topic, record.frame):
            x, y, z, _, _, turn = record.values[start : start + 6]
            yaw_rate = turn if math.isfinite(turn) else None
            self._handler(record.stamp_ns, (x, y, z), yaw_rate, arrival_ns)

    def _judge(self, topic: str, frame: str) -> bool:
        """Whether a velocity in this frame can be the body's. The log says how it is taken."""
        log, what, frame = self._node.get_logger(), f"the velocity on {topic}", frame.lstrip("/")
        if frame and frame.rpartition("/")[2] in self._worlds:
            log.warning(f"{what} is not used: it is in the world's frame {frame}, not the body's")
            return False
        if frame and self._body and frame != self._body:
            log.warning(
                f"{what} is that of {frame}, but is taken as that of {self._body}; set mount.frame"
                f" to {frame}, and give the IMU's pose in that frame"
            )
        else:
            owner = self._body or "the IMU, in its axes, since there is no mount"
            log.info(f"{what} is taken as that of {owner}")
        return True
