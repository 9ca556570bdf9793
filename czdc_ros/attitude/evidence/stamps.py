"""How far the motion can change within the doubt about an aid's stamp."""

import math

from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.evidence.limits import GRAVITY_TOLERANCE, LONGEST, Limits
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.geometry.vectors import norm, plus, scaled
from czdc_ros.attitude.streams.block import Block

_UNKNOWN = 1e9  # in place of infinity, which an arm or a time of zero would turn into NaN


def bound_accelerations(blocks: list[Block], up: Cone, span: float, limits: Limits) -> None:
    """Narrow the `acceleration` of the last `span` s of blocks, by a cone of up from any time."""
    gravity, since = scaled(up.axis, limits.gravity), blocks[-1].time - span
    for n in range(len(blocks) - 1, 0, -1):
        b, before = blocks[n], blocks[n - 1]
        if b.time < since:
            break
        force = scaled(b.force, 1 / b.length)
        angle = up.angle + max(abs(b.drift - up.drift), abs(before.drift - up.drift))
        bound = norm(plus(force, gravity, -1.0))
        bound += limits.gravity * (min(angle, 2.0) + GRAVITY_TOLERANCE) + limits.coriolis
        bound += limits.offset + limits.scale * (norm(force) + b.peak + limits.offset)
        # The force's strays from its mean cancel in the gyro's frame, but for that frame's drift.
        b.acceleration = min(b.acceleration, bound + b.peak * (b.drift - before.drift))


def around(blocks: list[Block], n: int, back: float, ahead: float, limits: Limits) -> Vector:
    """Bound the change of the sensor's velocity from a block's end to a time before, and after.

    The third is the true rate's distance from the block's `rate` in all that time.
    """
    here, last = blocks[n], len(blocks) - 1
    earlier, later, rate_error, k = 0.0, 0.0, here.rate_error, n
    while back > 0 and k > 0:
        b = blocks[k]
        earlier += _change(b, min(back, b.length), limits)
        rate_error = max(rate_error, norm(plus(b.rate, here.rate, -1.0)) + b.rate_stray)
        back, k = back - b.length, k - 1
    while ahead > 1e-9 and n < last:
        b = blocks[n + 1]
        later += _change(b, min(ahead, b.length), limits)
        rate_error = max(rate_error, norm(plus(b.rate, here.rate, -1.0)) + b.rate_stray)
        ahead, n = ahead - b.length, n + 1
    if back > 0 or ahead > 1e-9:
        return _UNKNOWN, _UNKNOWN, _UNKNOWN
    return min(earlier, _UNKNOWN), min(later, _UNKNOWN), min(rate_error, _UNKNOWN)


def level_speed(blocks: list[Block], n: int, limits: Limits) -> float:
    """Bound the antenna's level speed around a block's fix, by the way to one a second apart."""
    here = blocks[n]
    fix = here.fix
    for step in range(2, 160):
        k = n + step // 2 * (-1 if step & 1 else 1)
        b = blocks[k] if 0 < k < len(blocks) else here
        other, apart = b.fix, abs(here.time - b.time)
        if fix is None or other is None or not max(0.9, 7 * fix.doubt) <= apart < LONGEST - 4:
            continue
        # Both are means of true fixes, whose mean times are as far apart, less the doubts.
        way = plus(fix.vector, other.vector, -1.0)
        mean = (math.hypot(way[0], way[1]) + 2 * limits.gnss_position) / (apart - 2 * fix.doubt)
        back = max(here.time - b.time + other.before, fix.before) + fix.doubt
        ahead = max(b.time - here.time + other.after, fix.after) + fix.doubt
        earlier, later, rate_error = around(blocks, n, back, ahead, limits)
        lever = 2 * (norm(here.rate) + rate_error) * norm(limits.antenna_arm)
        if earlier + later < _UNKNOWN:
            return mean + earlier + later + lever
    return _UNKNOWN


def _change(b: Block, time: float, limits: Limits) -> float:
    """Of the sensor's velocity, over so much of a block."""
    stray = min(2 * b.wiggle, b.peak * time) + b.force_error + 2 * b.split
    return b.acceleration * time + stray + limits.force_noise * math.sqrt(time)
