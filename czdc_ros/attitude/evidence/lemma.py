"""The one lemma behind every window of the inertial measurement. docs/proofs.md has its proof.

Sum the measured force with weights w, and some vectors of the body, in the gyro's frame:

    S(t) = integral up to t of (w G a + m x S)  +  sum up to t of G v_k

The same sum of the true values is a vector r of the world. Seen in the gyro's frame at the end,

    r = S(now) + integral of F ((e - m) x S - n)

where e is the gyro's error, m what the bias' middle makes of it, n the weighted error of a and the
v_k, and F(t) a rotation by no more than the drift from t to now. Errors that are free keep their
norm under F. For constant ones, the integral without F is a matrix times the constant, and F - I
leaves a remainder.
"""

import math
from typing import NamedTuple

from czdc_ros.attitude.evidence.limits import LONGEST, Limits
from czdc_ros.attitude.geometry.types import ZERO, Vector
from czdc_ros.attitude.geometry.vectors import (
    Matrix,
    across,
    applied,
    cross,
    crossed,
    dot,
    largest_image,
    norm,
    norm_across,
    plus,
    plus_matrix,
    row_along,
    scaled,
    sum_of_sizes,
)
from czdc_ros.attitude.streams.block import Block

# The sums take under 10^7 operations a number, on terms no larger than the largest |S|.
ROUNDING = 1e-8


class Weights:
    """What to sum. Blocks are known by their place in the list, and stand for their ends.

    `ramps` are (first, last, w at first, w at last), in order; w is linear in time on each, and
    zero elsewhere. `points` are (block, weighted vector in the sensor's axes), in order. `world` is
    the part of r that a receiver measures. `errors` bound those of the points and of `world`, by
    their source, and `world_error` is the latter's share.
    """

    def __init__(self, ramps: list[tuple[int, int, float, float]]) -> None:
        self.ramps = ramps
        self.points: list[tuple[int, Vector]] = []
        self.errors: dict[str, float] = {}
        self.world, self.world_error = ZERO, 0.0

    def charge(self, source: str, error: float, of_world: bool = False) -> None:
        """Add an error that is free."""
        self.errors[source] = self.errors.get(source, 0.0) + error
        self.world_error += error * of_world


class Bias(NamedTuple):
    """The gyro's bias is within `half` of `middle` on each axis, and within `radius` in norm."""

    middle: Vector
    half: Vector
    radius: float


class Pair:
    """In the gyro's frame, r = `seen` + `effect` (bias - middle) + a rest.

    Across `axis`, r - `seen` is within `error`, the sum of the `terms`; the rest alone is within
    that less `by_bias`. Along it, the terms that are `free` count again, and `along` too.
    Taking every error for free needs no remainder, and gives the radius of a `ball`.
    """

    def __init__(
        self,
        seen: Vector,
        axis: Vector,
        effect: Matrix,
        free: dict[str, float],
        constant: dict[str, float],
        along: float,
        ball: float,
    ) -> None:
        self.seen, self.axis, self.effect, self.along = seen, axis, effect, along
        self.ball, self.free = ball, sum(free.values())
        self.error = self.free + sum(constant.values())
        self.by_bias, self._parts = constant["gyro.bias_bound"], (free, constant)

    @property
    def terms(self) -> dict[str, float]:
        """By the limit that each comes from."""
        free, constant = self._parts
        return {name: free.get(name, 0.0) + constant.get(name, 0.0) for name in (*free, *constant)}


def pair(
    blocks: list[Block],
    weights: Weights,
    limits: Limits,
    bias: Bias,
    known: Vector = ZERO,
    axis: Vector | None = None,
) -> Pair:
    """The pair at the end of the last block, as is `bias`.

    `known` is taken off both r and `seen`. The axis is by default along `seen`.
    """
    ramps, points = weights.ramps, weights.points
    first = min(ramps[0][0] if ramps else len(blocks), points[0][0] if points else len(blocks))
    sums = _Sums(limits, bias, blocks[-1].time)
    ramp = point = 0
    for n in range(first, len(blocks)):
        before = after = 0.0
        ramp += ramp < len(ramps) and n > ramps[ramp][1]
        block = blocks[n]
        if ramp < len(ramps) and n > ramps[ramp][0]:
            i, j, at_start, at_end = ramps[ramp]
            start, end = blocks[i], blocks[j]
            slope = (at_end - at_start) / (end.time - start.time)
            after = at_start + slope * (block.time - start.time)
            before = after - slope * block.length
        if n > first:
            sums.add_block(block, before, after)
        sums.end_block(block, after)
        while point < len(points) and points[point][0] == n:
            sums.add_point(block, points[point][1])
            point += 1
    return sums.conclude(weights, known, axis, sums.now - blocks[first].time)


class _Sums:
    """The integrals of the lemma, from the first block on."""

    def __init__(self, limits: Limits, bias: Bias, now: float) -> None:
        self.limits, self.now = limits, now
        self.middle, self.half, self.radius = bias
        self.total = self.sampling = 0.0, 0.0, 0.0
        self.by_bias = self.by_offset = self.by_mount = self.total, self.total, self.total
        self.by_gain_x = self.by_gain_y = self.by_gain_z = self.by_bias
        self.weight = self.weight_squared = self.scale = self.hidden = 0.0
        self.size = self.size_squared = self.aged_size = self.largest = self.points = 0.0
        self.free = self.gain_on_bias = self.coarse = self.constants = self.remainder = 0.0
        self.last_weight = self.last_split = 0.0

    def add_block(self, b: Block, before: float, after: float) -> None:
        """The force's weight is `before` at the block's start, and `after` at its end."""
        start, stray = self.total, 0.0
        self.hidden += abs(before - self.last_weight) * self.last_split
        if before or after:
            stray = self.add_force(b, before, after)
        self.add_turn(b, start, stray)

    def end_block(self, b: Block, weight: float) -> None:
        """A step of the weight at this block's end meets the interval that the end splits."""
        self.last_weight, self.last_split = weight, b.split

    def add_force(self, b: Block, before: float, after: float) -> float:
        """Add the integrals of w G a and of n. Returns how far S strays from a line meanwhile."""
        limits, h = self.limits, b.length
        mean, slope = (before + after) / 2, (after - before) / h
        largest = max(abs(before), abs(after))
        self.total = plus(plus(self.total, b.force, mean), b.moment, slope)
        self.by_offset = plus_matrix(self.by_offset, b.axes, mean)
        self.sampling = plus(self.sampling, b.sampling, mean)
        self.weight += largest * h
        self.weight_squared += (before * before + before * after + after * after) * h / 3
        self.scale += largest * limits.scale * (b.size + limits.offset * h)
        self.hidden += largest * b.force_error + abs(slope) * (b.moment_error + h * b.split)
        self.coarse += limits.offset * h * (largest * b.smear + abs(slope) * h * b.travel / 4)
        self.constants += largest * (limits.offset * h + norm(b.sampling))
        return abs(mean) * b.wiggle + abs(slope) * h * b.size

    def add_turn(self, b: Block, start: Vector, stray: float) -> None:
        """Turn S by the known part of e, and add the integrals of the other parts crossed with S.

        S is within `stray` of the line from `start` to the total.
        """
        limits, h, age = self.limits, b.length, self.now - b.time + b.length
        left = plus(self.middle, b.offset, -1.0)
        turn, s = applied(b.axes, left), scaled(plus(start, self.total, 1.0), 0.5)
        s = plus(s, cross(turn, s), 0.5)
        self.total = end = plus(self.total, cross(turn, s), 1.0)
        stray += norm(plus(scaled(plus(start, end, 1.0), 0.5), s, -1.0))
        step, first, last = norm(plus(end, start, -1.0)), norm(start) + stray, norm(end) + stray
        largest, by_bias = max(first, last), crossed(b.axes, s)

        # The gain errs on the true rate, which is the integrated one less the bias.
        self.by_bias = plus_matrix(self.by_bias, by_bias, 1.0)
        self.by_gain_x = _plus_gain(self.by_gain_x, crossed(b.gain_x, s), by_bias, left[0])
        self.by_gain_y = _plus_gain(self.by_gain_y, crossed(b.gain_y, s), by_bias, left[1])
        self.by_gain_z = _plus_gain(self.by_gain_z, crossed(b.gain_z, s), by_bias, left[2])
        net_gain = limits.gain * sum_of_sizes(plus(b.angle, left, -h))
        gain_turn = limits.gain * (b.axis_travel + sum_of_sizes(left) * h)
        bias_turn = (norm(left) + self.radius) * h

        self.size += (first + last) * h / 2
        self.size_squared += (first * first + last * last) * h / 2
        self.aged_size += (first + last) * h / 2 * age
        self.largest = max(self.largest, largest)
        self.free += (b.free + b.lost) * largest
        self.gain_on_bias += (limits.magnified - 1) * self.radius * h * largest
        # The matrices take S at the block's middle, and G at that of each interval.
        self.coarse += bias_turn * (step / 4 + stray) + gain_turn * (step / 2 + stray)
        self.coarse += (bias_turn + gain_turn) * b.smear * norm(s)

        # F - I grows by each block's drift, and meets all constant errors up to that block.
        drift = limits.magnified * bias_turn + limits.gain * b.axis_travel + b.free + b.lost
        drift += (limits.noise_bound + limits.bias_drift * age) * h
        self.constants += largest_image(by_bias, self.half, self.radius)
        self.constants += min(net_gain + gain_turn * b.travel, gain_turn) * norm(s)
        self.remainder += drift * self.constants
        self.coarse += drift * (bias_turn + gain_turn) * norm(s)

    def add_point(self, b: Block, vector: Vector) -> None:
        """Add a vector of the body. A constant error m of the mount adds (G m) x (G v) to it."""
        turned, size = applied(b.ends, vector), norm(vector)
        self.total = plus(self.total, turned, 1.0)
        self.by_mount = plus_matrix(self.by_mount, crossed(b.ends, turned), 1.0)
        self.points += size
        self.hidden += size * b.sway
        self.constants += size * self.limits.mount

    def conclude(self, weights: Weights, known: Vector, given: Vector | None, span: float) -> Pair:
        """Bound each term."""
        limits = self.limits
        seen = plus(self.total, known, -1.0)
        axis = 0.0, 0.0, 1.0
        if given is not None:
            axis = given
        elif norm(seen):
            axis = scaled(seen, 1 / norm(seen))
        steady_offset = limits.offset if span <= LONGEST else 0.0
        free = {
            "accel.bias_bound": (limits.offset - steady_offset) * self.weight,
            "accel.scale_bound": self.scale,
            "accel.noise_density": limits.force_noise * math.sqrt(self.weight_squared),
            "gyro.bias_drift": limits.bias_drift * self.aged_size,
            "gyro.gain_bound": self.gain_on_bias,
            "gyro.noise_bound": limits.gyro_noise(self.size, self.size_squared),
            "gyro.scale_bound, coning and lost samples": self.free,
            "mount.angle_bound": limits.mount * limits.mount / 2 * self.points,
            "the Earth's rotation": limits.coriolis * self.weight,
            "sampling": self.hidden + abs(self.last_weight) * self.last_split + self.coarse,
            "remainder": ROUNDING * (self.largest + self.points),
        }
        free.update(weights.errors)
        ball = sum(free.values()) + self.constants
        free["remainder"] += self.remainder
        gain = norm_across(self.by_gain_x, axis) + norm_across(self.by_gain_y, axis)
        constant = {
            "accel.bias_bound": steady_offset * norm_across(self.by_offset, axis),
            "gyro.bias_bound": self.bias_across(axis),
            "gyro.gain_bound": limits.gain * (gain + norm_across(self.by_gain_z, axis)),
            "mount.angle_bound": limits.mount * norm_across(self.by_mount, axis),
            "sampling": norm(across(self.sampling, axis)),
        }
        gain = norm(row_along(self.by_gain_x, axis)) + norm(row_along(self.by_gain_y, axis))
        along = (
            steady_offset * norm(row_along(self.by_offset, axis))
            + self.radius * norm(row_along(self.by_bias, axis))
            + limits.gain * (gain + norm(row_along(self.by_gain_z, axis)))
            + limits.mount * norm(row_along(self.by_mount, axis))
            + abs(dot(self.sampling, axis))
        )
        return Pair(seen, axis, self.by_bias, free, constant, along, ball)

    def bias_across(self, axis: Vector) -> float:
        """By the ball, or by the box: a norm is largest at a corner."""
        x, y, z = self.half
        largest = 0.0
        for k in range(4):
            corner = x if k & 1 else -x, y if k & 2 else -y, z
            largest = max(largest, norm(across(applied(self.by_bias, corner), axis)))
        return min(largest, self.radius * norm_across(self.by_bias, axis))


def _plus_gain(total: Matrix, by_rate: Matrix, by_bias: Matrix, bias: float) -> Matrix:
    return plus_matrix(plus_matrix(total, by_rate, 1.0), by_bias, -bias)
