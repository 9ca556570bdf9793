"""Gathers blocks into spans of a quarter of a second or more, for the heuristics."""

import math
from typing import NamedTuple

from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.evidence.limits import Limits
from czdc_ros.attitude.geometry.types import ZERO, Vector
from czdc_ros.attitude.geometry.vectors import applied, cross, plus, plus_matrix
from czdc_ros.attitude.streams.block import Block
from czdc_ros.attitude.trust.bias import BLOCK


class Span(NamedTuple):
    """The integral of the force at the body's origin, and the odometry's change, in the frame."""

    start: Block
    blocks: list[Block]
    length: float
    force: Vector
    change: Vector | None
    follows: bool  # whether it starts where the last one ended

    def for_watch(self, aided: bool, bias: Box, limit: float) -> tuple[float, ...]:
        """A block for trust.bias, with the drift that the limit allows, not what is learnt."""
        axes, read, removed, travel = (ZERO, ZERO, ZERO), ZERO, ZERO, 0.0
        for b in self.blocks:
            axes, removed = plus_matrix(axes, b.axes, 1.0), plus(removed, b.offset, b.length)
            read, travel = plus(read, b.angle, 1.0), travel + b.travel
        middle, _, radius = bias.bias(limit)
        drift = self.blocks[-1].drift - self.start.drift
        drift += (limit + math.hypot(*middle) - radius) * self.length
        force = plus(self.force, self.change, -1.0) if aided and self.change else self.force
        by_rows = (column[k] for k in range(3) for column in axes)
        return self.length, *force, *by_rows, *plus(read, removed, 1.0), *removed, travel, drift


class Spans:
    """A span ends with a velocity if there is one, and has no hole."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._count, self._end = limits, -1, -math.inf

    def add(self, blocks: list[Block], expects_velocity: bool) -> Span | None:
        """Take the last block."""
        end = blocks[-1]
        self._count = 0 if end.force_error == math.inf else self._count + 1
        start, inside = blocks[-1 - self._count], blocks[len(blocks) - self._count :]
        length = end.time - start.time
        if length < BLOCK or (expects_velocity and not end.velocity and length < 2):
            return None
        self._count, force, change = 0, ZERO, None
        for block in inside:
            force = plus(force, block.force, 1.0)
        for block, sign in ((start, 1.0), (end, -1.0)):
            force = plus(force, applied(block.ends, cross(block.rate, self._limits.arm)), sign)
        if start.velocity and end.velocity:
            before = applied(start.ends, start.velocity.vector)
            change = plus(applied(end.ends, end.velocity.vector), before, -1.0)
        follows, self._end = start.time == self._end, end.time
        return Span(start, inside, length, force, change, follows)
