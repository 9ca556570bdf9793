"""What the inertial measurement keeps of about a tenth of a second."""

import math
from typing import Any

from czdc_ros.attitude.geometry.types import Quaternion, Vector
from czdc_ros.attitude.geometry.vectors import Matrix


class Reading:
    """An aid's vector, taken within `doubt` seconds of a block's end.

    A position is that of the line between two fixes, `before` and `after` seconds away.
    """

    def __init__(self, vector: Vector, doubt: float, before: float = 0, after: float = 0) -> None:
        self.vector, self.doubt, self.before, self.after = vector, doubt, before, after


class Block:
    """Integrals over the block, and values at its end. A hole has an infinite `force_error`.

    G turns the sensor's axes into the gyro's frame, a is the measured force, and o the rate that
    was integrated, which is the reading less an offset. No error is in two of the sums.
    """

    time: float  # s, of the end in the frame's time
    length: float  # s
    drift: float  # of the frame, at the end
    frame: Quaternion  # G at the end
    ends: Matrix  # the same as a matrix

    force: Vector  # the integral of G a
    moment: Vector  # the same, weighted by the time since the block's middle
    sampling: Vector  # by how much `force` is off, either way, for samples that are instants
    size: float  # the integral of |a|
    force_error: float  # m/s that holes, stamps and motion within an interval may hide
    moment_error: float  # m that samples and their shape within an interval may hide
    split: float  # m/s by which the end may misplace the force of the interval that it splits
    wiggle: float  # m/s by which the integral of G a strays from a straight line
    peak: float  # m/s^2 by which G a strays from its mean

    axes: Matrix  # the integral of G
    gain_x: Matrix  # of G o_x, and so on
    gain_y: Matrix
    gain_z: Matrix
    smear: float  # rad by which G may be off in those four
    angle: Vector  # the integral of o
    travel: float  # of |o|
    axis_travel: float  # of |o_x| + |o_y| + |o_z|
    offset: Vector  # rad/s, its mean
    free: float  # rad, by gyro.scale_bound, coning, stamps and the Earth's rotation
    lost: float  # rad, by missing and unusable samples

    rate: Vector  # o at the end
    rate_error: float  # rad/s from that to the true rate at the end
    rate_stray: float  # and to the true rate anywhere in the block
    sway: float  # rad by which G may be off at the end, between two samples

    def __init__(self, fields: tuple[Any, ...]) -> None:
        """Take the fields in the order above, as Integrals.cut gives them."""
        self.time, self.length, self.drift, self.frame, self.ends = fields[0]
        self.force, self.moment, self.sampling, self.size, self.force_error = fields[1]
        self.moment_error, self.split, self.wiggle, self.peak = fields[2]
        self.axes, self.gain_x, self.gain_y, self.gain_z, self.smear = fields[3]
        self.angle, self.travel, self.axis_travel, self.offset, self.free, self.lost = fields[4]
        self.rate, self.rate_error, self.rate_stray, self.sway = fields[5]
        self.acceleration = math.inf  # m/s^2, the bound on the sensor's mean one
        self.velocity: Reading | None = None  # of the body's origin, in the sensor's axes
        self.gnss_velocity: Reading | None = None  # of the antenna, as east, north and up
        self.fix: Reading | None = None  # its position, likewise
        self.stop: tuple[float, float] | None = None  # its start, and the turn that it may hide


def nearest(blocks: list[Block], time: float, before: bool = False) -> Block:
    """The block whose end is nearest to a recent time; with `before`, the last one up to it."""
    n = len(blocks) - 1
    while n and blocks[n].time - (0.0 if before else blocks[n].length / 2) > time + 1e-9:
        n -= 1
    return blocks[n]
