"""The orientations in which a field has looked right."""

import math

from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Quaternion, Vector
from czdc_ros.attitude.trust.follower import Follower

_REAL_TURN = math.sin(math.radians(40) / 2)
_NEARBY = math.cos(math.radians(10) / 2)
_MOST_KEPT = 32
# Seconds by which an average can lag a change, so that the newest orientations prove nothing yet.
_LAG = 1.5


class Coverage:
    """A magnet fixed to the sensor looks like the Earth's field until the sensor turns.

    One along the axis of a turn stays hidden, and spoils the heading unless that axis is vertical.
    So `thorough` needs a real turn about the vertical, or turns about two axes.
    """

    def __init__(self, now: float, orientation: Quaternion) -> None:
        self.since = now
        self.thorough = False
        self._turned_at = math.inf
        self._follower: Follower | None = None
        self._seen = [(now, orientation)]
        self._widest: Vector = (0.0, 0.0, 0.0)

    @property
    def has_moved(self) -> bool:
        """Whether there has been more than one orientation."""
        return len(self._seen) > 1

    def add(self, now: float, orientation: Quaternion, up: Vector) -> None:
        """Take an orientation of the gyro's frame, and up in that frame."""
        self.thorough = now >= self._turned_at + _LAG
        if self._turned_at < math.inf:
            return
        x, y, z, _ = rot.divide(orientation, self._seen[0][1])
        area = math.hypot(*rot.vector_product((x, y, z), self._widest))
        if abs(x * up[0] + y * up[1] + z * up[2]) > _REAL_TURN or area > _REAL_TURN**2:
            self._turned_at = now
        if math.hypot(x, y, z) > math.hypot(*self._widest):
            self._widest = x, y, z
        if len(self._seen) < _MOST_KEPT and self.is_new(math.inf, orientation):
            self._seen.append((now, orientation))

    def lag(self, east: Vector, drift: float) -> float:
        """Take the field's east; return how far it has turned beyond the gyro's drift."""
        follower = self._follower or Follower(east, drift)
        self._follower = follower.pulled(east, drift)
        return follower.lag(east, drift)

    def is_new(self, now: float, orientation: Quaternion) -> bool:
        """Whether the field has yet to prove itself near this orientation."""
        return not any(
            abs(rot.inner(orientation, seen)) > _NEARBY
            for time, seen in self._seen
            if time == self.since or time < now - _LAG
        )
