"""Checks a velocity against the pose of its own message."""

import math

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import ZERO, Vector
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.world import mount_rotation

_STRETCH, _LONGEST_STEP = 0.19, 1.5  # seconds
# Stretches in a row that it takes. A pose may jump or wander, so it is slow to overrule a velocity
# that it has borne out before.
_FOR_WORLD, _FOR_SIZE, _FOR_SIZE_ONCE_PROVEN, _FOR_AGREEMENT = 2, 3, 12, 5
_ALIGNED = 0.45  # rad

_WORLD = Fault(
    "velocity",
    "world_frame",
    "the velocity is in the world's axes, as the pose of its own message shows, so it is not used;"
    " publish the twist in the body's frame",
)


class PoseCheck:
    """`fault` is set from when the pose shows a known mistake until it shows the velocity right.

    A pose that stands, jumps or merely differs shows nothing: it may be the wrong one of the two.
    """

    def __init__(self, config: AttitudeConfig) -> None:
        self.fault: Fault | None = None
        self._mount, self._limits = mount_rotation(config), config.velocity
        self._last: tuple[float, Vector, Vector] | None = None
        self._start: tuple[float, tuple[float, ...]] = (0.0, ZERO)
        self._as_body = self._as_world = self._moved = ZERO
        self._worldly = self._missized = self._agreed = 0
        self._is_proven = False

    def hear(self, now: float, velocity: Vector, pose: tuple[float, ...]) -> None:
        """Take a velocity in the IMU's axes, with its position and quaternion."""
        x, y, z, w = pose[3:]
        if not (abs(math.hypot(x, y, z, w) - 1) < 0.01 and math.hypot(*pose[:3]) < math.inf):
            return
        twist = rot.rotate(self._mount, velocity)
        turned = rot.rotate((x, y, z, w), twist)
        last, self._last = self._last, (now, turned, twist)
        if last is not None and 0 < now - last[0] < _LONGEST_STEP:
            self._as_body = _added(self._as_body, last[1], turned, now - last[0])
            self._as_world = _added(self._as_world, last[2], twist, now - last[0])
            then, (a, b, c) = self._start
            if now - then < _STRETCH:
                return
            self._judge((pose[0] - a, pose[1] - b, pose[2] - c), now - then)
        self._start, self._as_body, self._as_world = (now, pose[:3]), ZERO, ZERO

    def _judge(self, moved: Vector, time: float) -> None:
        """Compare the way made with the velocity's integrals, taken in either frame."""
        way, told = rot.length(moved), rot.length(self._as_body)
        allowed = self._limits.noise_bound * time + self._limits.scale_bound * way
        off = rot.distance(moved, self._as_body)
        apart = rot.distance(self._as_body, self._as_world)
        before, self._moved = self._moved, moved

        is_worldly = apart > allowed and rot.distance(moved, self._as_world) < apart / 3
        self._worldly = self._worldly + 1 if is_worldly else 0
        agrees = way > allowed and off < (apart if self.fault is _WORLD else way) / 3
        self._agreed = self._agreed + 1 if agrees else 0
        is_missized = min(way, off) > allowed and (
            told < way / 2 or (told > 2 * way and rot.angle(moved, self._as_body) < _ALIGNED)
        )
        goes_on = way / 2 < rot.length(before) < 2 * way and rot.angle(before, moved) < _ALIGNED
        self._missized = self._missized * goes_on + 1 if is_missized else 0

        if self._worldly >= _FOR_WORLD:
            self.fault = _WORLD
        elif self._missized >= (_FOR_SIZE_ONCE_PROVEN if self._is_proven else _FOR_SIZE):
            self.fault = self.fault or _missized(told / time, way / time)
        elif self._agreed >= _FOR_AGREEMENT:
            self.fault, self._is_proven = None, True


def _added(total: Vector, first: Vector, second: Vector, time: float) -> Vector:
    """The trapezoid rule."""
    (x, y, z), (a, b, c), (d, e, f), half = total, first, second, time / 2
    return x + (a + d) * half, y + (b + e) * half, z + (c + f) * half


def _missized(told: float, shown: float) -> Fault:
    what = "nearly zero" if told < shown / 10 else f"{told:.3g} m/s"
    message = (
        f"the velocity is {what} while the pose of its own message moves at {shown:.2g} m/s, so it"
        " is not used; check how the publisher fills in the twist"
    )
    return Fault("velocity", "pose", message)
