"""A test of whether a direction stays as still in the gyro's frame as the gyro's bound demands."""

from dataclasses import dataclass

from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector


@dataclass(frozen=True)
class Follower:
    """Follows a direction no faster than the frame may drift, so that a slow turn adds up."""

    direction: Vector
    drift: float

    def lag(self, seen: Vector, drift: float) -> float:
        """The angle to `seen` that the drift since cannot explain; negative if it can."""
        return rot.angle(self.direction, seen) - (drift - self.drift)

    def pulled(self, seen: Vector, drift: float) -> "Follower":
        """The follower after following `seen` as far as it may."""
        if self.lag(seen, drift) > 0:
            turn = rot.about(rot.normal(self.direction, seen), drift - self.drift)
            seen = rot.rotate(turn, self.direction)
        return Follower(seen, drift)
