"""The lemma against the errors that do most harm. They come close to its bound, and never pass.

With one limit at a time, a share above a half means that the test fails if that term is halved.
"""

import numpy as np
import pytest
from adversary import course, difference, mean, way_made, worst_share
from drives import Drive, X, Y, Z, along, constant, turning, unit
from scipy.spatial.transform import Rotation
from shares import EXACT

from czdc_ros.attitude.evidence.aids import FIXES, GNSS_VELOCITY, ODOMETRY

TINY = 1e-6
NO_ERRORS = {
    **EXACT,
    "use_gnss": True,
    "gnss__velocity_bound": TINY,
    "gnss__position_bound": TINY,
    "gnss__delay_bound": 0.0,
}
LIMITS = {
    "gyro__bias_bound": 0.01,
    "gyro__bias_drift": 0.002,
    "gyro__gain_bound": 0.015,
    "gyro__scale_bound": 0.02,
    "gyro__noise_bound": 0.002,
    "gyro__noise_density": 0.001,
    "gyro__coning_bound": 0.002,
    "accel__bias_bound": 0.2,
    "accel__scale_bound": 0.01,
    "accel__noise_density": 0.005,
    "velocity__noise_bound": 0.1,
    "velocity__scale_bound": 0.02,
    "gnss__velocity_bound": 0.5,
    "gnss__position_bound": 0.5,
}
# Each needs another limit beside it to count at all.
BESIDE = {"gyro__noise_density": {"gyro__noise_bound": 0.02}}
WEIGHTS = {
    "odometry": mean(ODOMETRY, 0.5, 2.5),
    "baseline": difference(ODOMETRY, 0.5, 1.5, 2.5),
    "velocities": mean(GNSS_VELOCITY, 0.5, 2.5),
    "fixes": mean(FIXES, 0.5, 2.5),
    "change": difference(GNSS_VELOCITY, 0.5, 1.5, 2.5),
    "change of fixes": difference(FIXES, 0.5, 1.5, 2.5),
    "course": course(2.0, 2.5),
    "way made": way_made(0.5, 1.5, 2.5),
}
TIMING = {"duration": 2.65, "gnss_rate": 2}
# It rolls about the diagonal of its axes, so that errors on each of them can all do harm.
POSE = Rotation.align_vectors([X], [unit(np.ones(3))])[0]
ROLLING = Drive(
    attitude=lambda t: turning(lambda t: 0.2 * t, X)(t) * POSE, velocity=constant(0.5 * X), **TIMING
)
BENDING = Drive(
    attitude=turning(lambda t: 0.2 * t),
    velocity=lambda t: turning(lambda t: 0.2 * t)(t).apply(along(8 + t, X)),
    arm=(0.3, -0.2, 0.1),
    antenna=(-0.5, 0.0, 1.0),
    **TIMING,
)


def reachable(weights):
    """Two triangles share a fix, whose error cancels, and is charged to both all the same."""
    return 0.75 if weights == "change of fixes" else 1.0


def share(drive, weights, limits, direction=Y):
    drive = drive.but(fix_rate=2 if "fixes" in weights or "way" in weights else 0)
    return worst_share(drive, WEIGHTS[weights], {**NO_ERRORS, **limits}, direction)


@pytest.mark.parametrize("limit", [name for name in LIMITS if not name.startswith("gnss")])
@pytest.mark.parametrize("weights", ["odometry", "way made"])
def test_each_limit_alone_is_used_up(limit, weights):
    assert 0.6 < share(ROLLING, weights, {limit: LIMITS[limit], **BESIDE.get(limit, {})}) <= 1


@pytest.mark.parametrize(
    "weights", [name for name in WEIGHTS if name not in ("odometry", "baseline")]
)
def test_the_receivers_limits_alone_are_used_up(weights):
    assert (
        0.95 * reachable(weights)
        < share(ROLLING, weights, {k: v for k, v in LIMITS.items() if "gnss" in k})
        <= 1
    )


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(
    ("drive", "least"), [(ROLLING, 0.85), (BENDING, 0.7)], ids=["roll", "bend"]
)
def test_all_limits_at_once_are_used_up(weights, drive, least):
    limits = {**LIMITS, "gyro__noise_density": 0.0, "gyro__bias_drift": 1e-5}
    assert least * reachable(weights) < share(drive, weights, limits) <= 1


@pytest.mark.parametrize("direction", [X, Z, unit(X - Y + Z)], ids=["x", "z", "slanting"])
def test_a_wide_bias_holds_in_any_direction(direction):
    assert 0.3 < share(BENDING, "odometry", {"gyro__bias_bound": 0.15}, direction) <= 1
