"""What the estimator says at a tick."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import IDENTITY, MARGIN, Quaternion, Vector, double_asin
from czdc_ros.attitude.health import Fault
from czdc_ros.errors import InputError
from czdc_ros.sets import ConstrainedZonotope

INITIALIZING, OK, DEGRADED = "initializing", "ok", "degraded"
NO_BUDGET: Mapping[str, float] = {}
_LOWEST, _HIGHEST = (-1.0, -1.0, -1.0, -1.0), (1.0, 1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Bounds:
    """A tracker's result. `lower` and `upper` enclose `states`, or are +-1 without a set.

    `least` is a tilt and a heading within which nothing is ruled out, whatever the set says.
    """

    centre: Quaternion
    tilt: float
    heading: float
    lower: Quaternion = _LOWEST
    upper: Quaternion = _HIGHEST
    states: ConstrainedZonotope | None = None
    least: tuple[float, float] = (0.0, 0.0)

    def widened(self, angle: float) -> "Bounds":
        """The bounds after an unknown rotation of at most `angle`."""
        tilt = min(self.tilt + angle, math.pi)
        # The error's z is the sine of its distance from a plane, and no rotation moves it further.
        twist = self.heading + angle
        heading = heading_bound(math.sin(twist / 2), tilt) if twist < math.pi else math.pi
        if max(tilt, heading) >= math.pi:
            # The true q may have passed to the other side of the centre, where the hull is not.
            return Bounds(self.centre, tilt, heading)
        a, b, c, d = self.lower
        e, f, g, h = self.upper
        s = angle / 2
        lower, upper = (a - s, b - s, c - s, d - s), (e + s, f + s, g + s, h + s)
        return Bounds(self.centre, tilt, heading, lower, upper, None, self.least)


def heading_bound(z: float, tilt: float) -> float:
    """Bound the heading error from |z| of the error: z = cos(tilt / 2) sin(heading / 2)."""
    level = math.cos(tilt / 2) - MARGIN
    return min(double_asin(z / level), math.pi) if level > 0 else math.pi


def angle_bound(tilt: float, heading: float) -> float:
    """Bound the whole error: its w is cos(tilt / 2) cos(heading / 2)."""
    across, along = math.sin(tilt / 2), math.cos(tilt / 2) * math.sin(heading / 2)
    return min(double_asin(math.sqrt(across * across + along * along)), math.pi)


def error_angles(attitude: Quaternion, centre: Quaternion) -> Vector:
    """The tilt, heading and total angle of attitude centre^-1, in rad."""
    x, y, z, w = rot.divide(attitude, centre)
    return (
        2 * math.atan2(math.hypot(x, y), math.hypot(z, w)),
        2 * math.atan2(abs(z), abs(w)),
        2 * math.atan2(math.hypot(x, y, z), abs(w)),
    )


@dataclass(slots=True)
class Estimate:
    """The attitude at `stamp_ns`, body to world, and how wrong it can be.

    Quaternions are (x, y, z, w) and angles in rad. `lower` and `upper` hold the true q or -q, with
    the sign of `orientation`. `status` is initializing (the bounds are trivial), ok or degraded.
    `heading_reference` is magnetic, gnss (true north), start (relative to the first sample) or
    given (by the references of the quadratic measurement).

    `allowance_used` is the share, from 0 to 1, of the allowed error that the data proves to be in
    use. `budget` splits the narrowest cone of up by the parameters that its angle comes from, and
    `heading_budget` does the same for the heading.
    """

    stamp_ns: int
    status: str
    orientation: Quaternion
    lower: Quaternion
    upper: Quaternion
    tilt_bound: float
    heading_bound: float
    angle_bound: float
    heading_reference: str
    faults: tuple[Fault, ...]
    _states: ConstrainedZonotope | None = field(default=None, repr=False, compare=False)
    _least: tuple[float, float] = field(default=(0.0, 0.0), repr=False, compare=False)
    _mount: Quaternion = field(default=IDENTITY, repr=False, compare=False)
    allowance_used: float = field(default=0.0, compare=False)
    budget: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    heading_budget: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)

    def _without_set(self) -> "Estimate":
        return Estimate(
            self.stamp_ns, self.status, self.orientation, self.lower, self.upper, self.tilt_bound,
            self.heading_bound, self.angle_bound, self.heading_reference, self.faults, None,
            self._least, self._mount, self.allowance_used, self.budget, self.heading_budget,
        )  # fmt: skip

    def rpy(self) -> Vector:
        """The centre's roll, pitch and yaw about fixed axes, as ROS uses them."""
        x, y, z, w = self.orientation
        # Half sums and differences stay accurate at gimbal lock, unlike an arc sine.
        total, difference = math.atan2(z + x, w - y), math.atan2(z - x, w + y)
        pitch = 2 * math.atan2(math.hypot(w + y, z - x), math.hypot(w - y, z + x)) - math.pi / 2
        roll, yaw = total - difference, total + difference
        return math.remainder(roll, math.tau), pitch, math.remainder(yaw, math.tau)

    def rpy_bounds(self) -> tuple[Vector, Vector]:
        """Lower and upper roll, pitch and yaw.

        An interval runs through the centre's angle and may pass +-pi: it holds the true angle plus
        a multiple of 2 pi. Where gimbal lock is possible, roll and yaw are [-pi, pi].
        """
        roll, pitch, yaw = self.rpy()
        tilt = self.tilt_bound + MARGIN
        roll_error = yaw_error = math.pi
        steepest = abs(pitch) + tilt + 1e-6
        if steepest < math.pi / 2:
            # Roll and pitch are the longitude and latitude of the vertical, seen from the body.
            roll_error = double_asin(math.sin(tilt) / math.cos(abs(pitch) + MARGIN)) / 2 + 1e-9
            # A tilt swings the bearing of the body's x no faster than the tangent of its slope.
            yaw_error = self.heading_bound + min(roll_error, tilt * math.tan(steepest)) + 1e-9
        rolls, yaws = _around(roll, roll_error), _around(yaw, yaw_error)
        return (
            (rolls[0], max(pitch - tilt, -math.pi / 2), yaws[0]),
            (rolls[1], min(pitch + tilt, math.pi / 2), yaws[1]),
        )

    def variances(self) -> Vector:
        """About the world's x, y and z: those of an error spread evenly between the bounds."""
        return self.tilt_bound**2 / 3, self.tilt_bound**2 / 3, self.heading_bound**2 / 3

    def distance_outside(self, orientation: Quaternion, *, tilt_only: bool = False) -> float:
        """The angle by which an orientation lies outside the set; 0 inside.

        The set is what the tilt bound, the heading bound and the constrained zonotope share, and
        the result is the largest of the three distances. `tilt_only` suits an orientation whose
        heading has another reference.
        """
        if not 1e-6 < math.hypot(*orientation) < 1e6:
            raise InputError(f"an orientation must be a finite, non-zero quaternion: {orientation}")
        q = rot.normalize(orientation)
        tilt, heading, _ = error_angles(q, self.orientation)
        distance = max(tilt - self.tilt_bound, 0.0)
        if tilt_only:
            return distance
        # Near a tilt of pi a tiny rotation changes the heading at will; the cosine allows for it.
        distance = max(distance, (heading - self.heading_bound) * math.cos(tilt / 2))
        if self._states is not None:
            beyond = math.hypot(max(tilt - self._least[0], 0), max(heading - self._least[1], 0))
            if rot.inner(q, self.orientation) < 0:
                q = (-q[0], -q[1], -q[2], -q[3])
            q = rot.multiply(q, self._mount)  # the set is of the sensor's attitude
            if beyond and not self._states.contains(q, 1e-9):
                chord = math.dist(self._states.nearest_point(q), q)
                distance = max(distance, min(4 * math.asin(min(chord / 2, 1)), beyond))
        return distance


def _around(angle: float, error: float) -> tuple[float, float]:
    return (angle - error, angle + error) if error < math.pi else (-math.pi, math.pi)


def publish(
    stamp_ns: int,
    status: str,
    bounds: Bounds,
    reference: str,
    faults: tuple[Fault, ...],
    mount: Quaternion = IDENTITY,
) -> Estimate:
    """Make an estimate, with the hull that the set and the angle bounds share.

    The centre and the set are the sensor's, which `mount` turns into the body's; errors are alike.
    """
    centre, tilt, heading, least = bounds.centre, bounds.tilt, bounds.heading, bounds.least
    if mount is not IDENTITY:
        centre = rot.divide(centre, mount)
    lower, upper = _LOWEST, _HIGHEST
    if tilt < math.pi:
        lower, upper = rot.shared_hull(
            centre, tilt, heading, bounds.lower, bounds.upper, MARGIN, least[0], least[1]
        )
    angle = angle_bound(tilt, heading)
    return Estimate(
        stamp_ns, status, centre, lower, upper, tilt, heading, angle, reference, faults,
        bounds.states, least, mount, 0.0, NO_BUDGET, NO_BUDGET,
    )  # fmt: skip
