"""What a pair says: a cone of up, or a heading."""

import math
from typing import NamedTuple

from czdc_ros.attitude.estimate import angle_bound, heading_bound
from czdc_ros.attitude.evidence.cones import WIDEST, Anchor, Cone
from czdc_ros.attitude.evidence.lemma import Bias, Pair, Weights, pair
from czdc_ros.attitude.evidence.limits import GRAVITY_TOLERANCE, Limits
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import IDENTITY, MARGIN, Z_AXIS, ZERO, Quaternion, Vector
from czdc_ros.attitude.geometry.vectors import dot, norm, scaled
from czdc_ros.attitude.streams.block import Block


class Known(NamedTuple):
    """What is known at the last block's end. `tilt` and `heading` bound `attitude`'s error."""

    bias: Bias
    up: Cone | None
    attitude: Quaternion = IDENTITY
    tilt: float = math.pi
    heading: float = math.pi

    @classmethod
    def of(cls, bias: Bias, up: Cone | None, anchor: Anchor | None, drift: float) -> "Known":
        """From a cone and an anchor of any time, at this drift of the frame."""
        up = up and Cone(up.axis, up.angle + abs(drift - up.drift), drift)
        if up is None or anchor is None:
            return cls(bias, up)
        tilt = up.around(rot.unrotate(anchor.attitude, Z_AXIS), drift)
        twist = anchor.angle + abs(drift - anchor.drift)
        if max(tilt, twist) >= math.pi:
            return cls(bias, up)
        return cls(bias, up, anchor.attitude, tilt, heading_bound(math.sin(twist / 2), tilt))


class Tilted(NamedTuple):
    """A window's cone of up. It `fits` if the mean is as long as the limits allow."""

    cone: Cone
    fits: bool
    pair: Pair
    length: float  # s

    def budget(self) -> dict[str, float]:
        """The angle by its sources."""
        share = math.sin(self.cone.angle) / self.pair.error
        terms = {name: term * share for name, term in self.pair.terms.items() if term}
        terms["remainder"] += max(self.cone.angle - sum(terms.values()) - MARGIN, 0.0)
        return terms


class Sighting(NamedTuple):
    """A heading from true north, with its angle by its sources."""

    anchor: Anchor
    budget: dict[str, float]


def cone_of(blocks: list[Block], weights: Weights, limits: Limits, known: Known) -> Tilted | None:
    """For weights whose r is g z, plus the receiver's acceleration if they have a `world`.

    Less its level part, r is along up. So across up, `seen` is all error.
    """
    level = in_frame(weights, known, False)
    found = pair(blocks, weights, limits, known.bias, level)
    size, slack = norm(found.seen), found.free + found.along
    lightest, heaviest = (limits.gravity * (1 + k * GRAVITY_TOLERANCE) for k in (-1, 1))
    has_world = weights.world_error > 0
    length = max(size - found.along, 0.0 if has_world else lightest)
    lifted = norm(level) * math.sin(min(known.tilt, math.pi / 2))
    falls = weights.world[2] - weights.world_error - lifted < -lightest
    if falls or not (slack < size and found.error < math.sin(WIDEST) * length):
        return None
    angle = math.asin(found.error / length + MARGIN)
    fits = has_world or lightest * math.cos(angle) - slack <= size <= heaviest + slack
    seconds = blocks[weights.ramps[-1][1]].time - blocks[weights.ramps[0][0]].time
    return Tilted(Cone(found.axis, angle, blocks[-1].drift), fits, found, seconds)


def sighting_of(
    found: Pair, world: Vector, in_world: dict[str, float], in_body: dict[str, float], up: Cone
) -> Sighting | None:
    """r has the bearing of `world`, within the errors `in_world`; `in_body` are the pair's own.

    Level the frame by the cone's axis, so that `seen` is (forward, 0, upward). The true tilt moves
    it to at least `least` forward and at most `sideways` aside.
    """
    size, upward = norm(found.seen), abs(dot(found.seen, up.axis))
    forward = math.sqrt(max(size * size - upward * upward, 0.0))
    sine, cosine = math.sin(up.angle), math.cos(up.angle)
    least, sideways = forward * cosine - upward * sine, forward * (1 - cosine) / 2 + upward * sine
    level, world_error = math.hypot(world[0], world[1]), sum(in_world.values())
    if not (up.angle < WIDEST and found.along < size and world_error < level):
        return None
    body_error = sum(in_body.values()) * size / (size - found.along) + sideways
    if not body_error + MARGIN < least:
        return None
    of_world, of_body = math.asin(world_error / level), math.asin(body_error / least)
    levelled = rot.align(up.axis, Z_AXIS)
    x, y, _ = rot.rotate(levelled, found.seen)
    turn = rot.about(Z_AXIS, math.atan2(world[1], world[0]) - math.atan2(y, x))
    budget = _shared(of_world, in_world)
    for name, part in _shared(of_body, {**in_body, "the tilt bound": sideways}).items():
        budget[name] = budget.get(name, 0.0) + part
    angle = of_world + of_body + 1e-6  # which covers an arc sine's rounding near 1
    return Sighting(Anchor(rot.multiply(turn, levelled), angle, up.drift), budget)


def same_length(found: Pair, world: Vector, up: Cone) -> bool:
    """Whether the level parts of `seen` and of `world` can be one vector's."""
    size, upward = norm(found.seen), abs(dot(found.seen, up.axis))
    slope, slack = math.asin(min(upward / (size or 1), 1)), found.error + found.along
    shortest = size * math.cos(min(slope + up.angle, math.pi / 2))
    return shortest - slack <= math.hypot(world[0], world[1]) <= size + slack


def in_frame(weights: Weights, known: Known, is_whole: bool) -> Vector:
    """Where `world` is in the frame, or its level part but for a vector along up.

    It lies on a cap, or near an arc, and the least ball around that is charged.
    """
    if not weights.world_error:
        return ZERO
    vector = weights.world if is_whole else (weights.world[0], weights.world[1], 0.0)
    angle = angle_bound(known.tilt, known.heading) if is_whole else known.heading
    sine, cosine = math.sin(min(angle, math.pi / 2)), math.cos(min(angle, math.pi / 2))
    shortening = 0.0 if is_whole else cosine * (1 - math.cos(known.tilt))
    weights.charge("the heading bound", norm(vector) * (sine + shortening))
    return scaled(rot.unrotate(known.attitude, vector), cosine)


def _shared(angle: float, errors: dict[str, float]) -> dict[str, float]:
    total = sum(errors.values())
    return {name: angle * error / total for name, error in errors.items() if error}
