"""The IMU's pose on the body, from the static transforms."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from czdc_ros.attitude.frames import Pose, StaticTree, roll_pitch_yaw
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.ros import topics
from czdc_ros.ros.messages import quaternion_of, tf_message_type, vector_of


class MountWatch:
    """Follows /tf_static, and calls `on_change` with each new rpy and xyz. Raises ConfigError.

    `problem` says what is missing while the mount is.
    """

    def __init__(self, node: Node, body: str, on_change: Callable[[Vector, Vector], None]) -> None:
        self.problem = ""
        self._body, self._on_change = body, on_change
        self._tree = StaticTree()
        self._frame: str | None = None
        self._pose: Pose | None = None
        qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(tf_message_type("mount.from_tf"), topics.TF_STATIC, self._add, qos)

    def knows(self, frame: str) -> bool:
        """Whether the mount of the IMU with this frame_id is known."""
        if frame != self._frame:
            self._frame, pose = frame, self._tree.pose(frame, self._body)
            if pose and pose != self._pose:
                self._pose = pose
                self._on_change(roll_pitch_yaw(pose[0]), pose[1])
            self.problem = (
                ""
                if pose
                else f"mount.from_tf is set, but nothing on {topics.TF_STATIC} joins mount.frame"
                f" {self._body!r} and the IMU's frame_id {frame!r}"
            )
        return not self.problem

    def _add(self, message: Any) -> None:
        for link in message.transforms:
            rotation, position = link.transform.rotation, link.transform.translation
            parent, child = link.header.frame_id, link.child_frame_id
            self._tree.add(parent, child, quaternion_of(rotation), vector_of(position))
        self._frame = None
