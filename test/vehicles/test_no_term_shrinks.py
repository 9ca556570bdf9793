"""The size of every inertial bound, on one drive in which each term counts.

Terms that are products of errors are too small for any simulated error to use up, so no miss would
show their loss. The sums here are those of the proofs as they stand: lower one only with a proof.
"""

import math

import numpy as np
import pytest
from drives import Drive, X, Y, Z, along, constant, during
from scipy.spatial.transform import Rotation
from shares import Blocks

from czdc_ros.attitude.evidence._inertial import carry_up, end_of_block
from czdc_ros.attitude.evidence.baseline import Leg, carried_strips
from czdc_ros.attitude.evidence.inertial import Box, Carry, windows

DRIVE = Drive(
    duration=3.0,
    attitude=lambda t: Rotation.from_rotvec(along(0.4 * np.sin(9 * t), X) + along(0.8 * t, Z)),
    velocity=lambda t: along(1 + 0.4 * np.sin(5 * t), X) + along(0.3 * np.cos(7 * t), Y),
    imu_rate=100,
    accel_rate=40,
    accel_phase=0.003,
    velocity_rate=7,
    velocity_phase=0.037,
    bias=constant(0.004 * X),
    imu_lost=lambda t: during(t, 1.495, 1.505),
    arm=(0.2, 0.0, 0.1),
)
LIMITS = {
    "motion__reach": 0.1,
    "velocity__delay_bound": 0.01,
    "gyro__delay_bound": 1e-4,
    "gyro__bias_drift": 1e-3,
    "gyro__noise_density": 1e-4,
    "gyro__max_acceleration": 40.0,
}
SUMS = {
    "angles": 4.43731519,
    "strips": 4.24282252,
    "reach": 2.71202635,
    "far bias": 2.79529687,
    "carry": 0.0939149188,
    "baseline": 1.21653455,
    "heading": 0.169566275,
}


def sums():
    blocks = Blocks(DRIVE, "drone", **LIMITS)
    table, limits = blocks.tables[-1][0], blocks.limits
    half = len(table) // 2
    box = Box((0.003, -0.002, -0.001), (0.008, 0.001, 0.004), end_of_block(table)[0])
    found = [w for since in (-math.inf, math.inf) for w in windows(table, limits, since, box)]
    flat = [window for window in found if not window.terms[3]]
    first = windows(table[:half], limits, -math.inf, box)[0]
    carry = Carry(*carry_up(table[half - 1 :], limits, first.axis, first.angle, box))
    leg = Leg.of(first, end_of_block(table[:half])[0], carry, first.axis)
    strips = carried_strips([leg], box.time, np.array([X, 0.6 * Y + 0.8 * Z]), limits)
    # The search for the axis stops short of its end, which shows only with a large bias.
    far = Box((0.3, -0.2, 0.1), (0.301, -0.199, 0.101), box.time)
    wide = Blocks(DRIVE, "drone", gyro__bias_bound=0.4, **LIMITS).limits
    return {
        "angles": sum(window.angle for window in flat),
        "strips": sum(window.rest for window in flat),
        "reach": sum(window.angle for window in found if window.terms[3]),
        "far bias": sum(window.angle for window in windows(table, wide, -math.inf, far)),
        "carry": carry.across + carry.by_gain + carry.along,
        "baseline": sum(strips.upper) - sum(strips.lower),
        "heading": blocks.run.heading_bound[-1],
    }


def test_each_sum_is_as_the_proofs_give_it():
    assert sums() == pytest.approx(SUMS, rel=1e-7)
