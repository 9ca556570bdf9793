"""Static transforms, for the IMU's pose on the body."""

import math

from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import IDENTITY, X_AXIS, Y_AXIS, Z_AXIS, Quaternion, Vector

Pose = tuple[Quaternion, Vector]


class StaticTree:
    """Frames, each with its parent and its pose there."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Pose]] = {}

    def add(self, parent: str, child: str, rotation: Quaternion, position: Vector) -> None:
        """Replace the child's link. As in tf2, one that is no rigid motion is left out."""
        if abs(math.hypot(*rotation) - 1) < 0.01 and all(map(math.isfinite, position)):
            pose = rot.normalize(rotation), position
            self._links[child.lstrip("/")] = parent.lstrip("/"), pose

    def pose(self, frame: str, within: str) -> Pose | None:
        """The pose of one frame in another; None if nothing joins them."""
        ours, theirs = self._ancestors(frame), self._ancestors(within)
        shared = next((name for name in ours if name in theirs), None)
        if shared is None:
            return None
        (rotation, (x, y, z)), (turn, (a, b, c)) = ours[shared], theirs[shared]
        return rot.multiply(rot.invert(turn), rotation), rot.unrotate(turn, (x - a, y - b, z - c))

    def _ancestors(self, frame: str) -> dict[str, Pose]:
        """The frame's pose in itself and in each frame above it."""
        name, poses = frame.lstrip("/"), dict[str, Pose]()
        rotation, position = IDENTITY, (0.0, 0.0, 0.0)
        while name not in poses:
            poses[name] = rotation, position
            if name in self._links:
                name, (turn, (a, b, c)) = self._links[name]
                x, y, z = rot.rotate(turn, position)
                rotation, position = rot.multiply(turn, rotation), (x + a, y + b, z + c)
        return poses


def roll_pitch_yaw(rotation: Quaternion) -> Vector:
    """The roll is what the other two leave, so a pitch of 90 degrees loses no accuracy."""
    x, y, z = rot.rotate(rotation, X_AXIS)
    yaw, pitch = math.atan2(y, x), math.atan2(-z, math.hypot(x, y))
    aimed = rot.multiply(rot.about(Z_AXIS, yaw), rot.about(Y_AXIS, pitch))
    sine, _, _, cosine = rot.multiply(rot.invert(aimed), rotation)
    return math.remainder(2 * math.atan2(sine, cosine), math.tau), pitch, yaw
