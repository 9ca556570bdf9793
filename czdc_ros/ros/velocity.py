"""The body's velocity, from `odom` or from `velocity`."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.ros import topics
from czdc_ros.ros.any_type import AnyType
from czdc_ros.ros.inbox import Inbox
from czdc_ros.ros.messages import ABSENT
from czdc_ros.ros.outputs import body_frame
from czdc_ros.ros.silence import SilenceWatch
from czdc_ros.ros.wire import Record

_KINDS = TwistStamped, TwistWithCovarianceStamped, Odometry
_TWIST_AT = 43  # among the numbers of an Odometry; the other types have fewer, and start with it
_WORLD_FRAMES = ("odom", "map", "world", "earth")


class VelocityInput:
    """Hands stamp, velocity, yaw rate, time of arrival and pose to `handler`.

    The stated limits are those of one sensor, so `odom` serves only until `velocity` has spoken.
    `source` is the one that serves, and `watch` is kept on it.
    """

    def __init__(
        self,
        node: Node,
        inbox: Inbox,
        config: AttitudeConfig,
        handler: Callable[[int, Vector, float | None, int, Sequence[float] | None], None],
    ) -> None:
        self._node, self._handler = node, handler
        self._body = body_frame(config)
        fixed, body = (name.rpartition("/")[2] for name in (config.fixed_frame, config.mount.frame))
        self._worlds = {*_WORLD_FRAMES, fixed} - {body}
        self._direct = AnyType(node, inbox, _KINDS, topics.VELOCITY, self._on_velocity)
        self._is_usable = lru_cache(16)(self._judge)
        self.watch: SilenceWatch | None = None
        self.source = inbox.follow(Odometry, topics.ODOMETRY, self._on_odometry)
        self.topics = self.source.topic, self._direct.topic

    def discover(self) -> None:
        """Subscribe to `velocity` once it has a publisher."""
        self._direct.discover()

    def _on_odometry(self, record: Record, arrival_ns: int) -> None:
        if self.source is not self._direct.input:
            self._use(record, arrival_ns)

    def _on_velocity(self, record: Record, arrival_ns: int) -> None:
        if self._direct.input and self.source is not self._direct.input:
            self.source = self._direct.input
            if self.watch:
                self.watch.source = self.source
        self._use(record, arrival_ns)

    def _use(self, record: Record, arrival_ns: int) -> None:
        stamp, frame, values = record
        if self._is_usable(self.source.topic, frame):
            start = _TWIST_AT if len(values) > _TWIST_AT else 0
            x, y, z, _, _, turn = values[start : start + 6]
            yaw_rate = turn if math.isfinite(turn) else None
            self._handler(stamp, (x, y, z), yaw_rate, arrival_ns, _pose(values) if start else None)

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


def _pose(values: Sequence[float]) -> Sequence[float] | None:
    """An Odometry's position and unit quaternion, unless it states none."""
    pose, norm = values[:7], math.hypot(*values[3:7])
    if values[7] == ABSENT or not (1e-6 < norm < math.inf and math.isfinite(sum(pose))):
        return None
    return pose if abs(norm - 1) <= 1e-6 else (*pose[:3], *(part / norm for part in pose[3:]))
