"""The lemma against the errors that do most harm. They come close to its bound, and never pass.

With one limit at a time, a share above a half means that the test fails if that term is halved.
"""

import numpy as np
import pytest
from adversary import NEAR, Window, course, difference, mean, way_made, worst_share
from drives import Drive, X, Y, Z, along, constant, turning, unit
from scipy.spatial.transform import Rotation
from shares import EXACT

from czdc_ros.attitude.evidence.aids import FIXES, GNSS_VELOCITY, ODOMETRY
from czdc_ros.attitude.evidence.lemma import Bias, pair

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


DIAGONAL = unit(np.ones(3))
SHRUNK = 1 - 0.2 * 3**0.5 * NEAR
LONG = Drive(duration=14.65, imu_rate=20)
# Each has a drive whose error shows along y, its limits and its weights.
SPECIAL = {
    "the gain on the bias": (
        Drive(
            attitude=lambda t: turning(lambda t: -0.01 * NEAR / SHRUNK * t, X)(t) * POSE,
            bias=constant(0.01 * NEAR * DIAGONAL),
            gyro_error=lambda _, rate: (SHRUNK - 1) * rate,
        ),
        {"gyro__bias_bound": 0.01, "gyro__gain_bound": 0.2},
        mean(ODOMETRY, 0.5, 1.9),
    ),
    "the mount": (
        Drive(velocity=lambda t: along(3 * t, X), rpy=(0.0, 0.0, 0.02 * NEAR)),
        {"mount__rpy": [0.0] * 3, "mount__angle_bound": 0.02},
        mean(ODOMETRY, 0.5, 1.9),
    ),
    "the Coriolis force": (
        Drive(accel_error=constant(2 * 8.5e-5 * 75 * NEAR * Y)),
        {"gyro__piecewise_constant": False},
        mean(ODOMETRY, 0.5, 1.9),
    ),
    "an offset that has changed after 12 s": (
        LONG.but(accel_error=lambda t, _: along(0.2 * NEAR * np.sign(t - 7.5), Y)),
        {"accel__bias_bound": 0.2},
        difference(ODOMETRY, 0.5, 7.5, 14.5),
    ),
}


@pytest.mark.parametrize("name", SPECIAL)
def test_a_term_that_needs_a_motion_of_its_own_is_used_up(name):
    drive, limits, weights = SPECIAL[name]
    assert 0.88 < Window(drive, weights, {**EXACT, **limits}).share(Y) <= 1


def test_the_remainder_is_used_up():
    """Along up, a level bias has no linear part."""
    limits = {
        **EXACT,
        "gyro__bias_bound": 0.3,
        "velocity__noise_bound": 100.0,
    }  # so that none is learnt
    window = Window(Drive(4.05, bias=constant(0.3 * NEAR * Y)), mean(ODOMETRY, 0.5, 4), limits)
    window.weights.errors.clear()
    assert 0.6 < window.share(Z, of_rest=True) <= 1


def test_the_products_of_small_errors_are_as_the_proofs_give_them():
    """No error can use these up beside the larger terms. Lower one only with a proof."""
    drive = BENDING.but(
        attitude=lambda t: Rotation.from_rotvec(along(0.4 * np.sin(9 * t), X) + along(0.8 * t, Z)),
        accel_rate=40,
        accel_phase=0.003,
        fix_rate=2,
    )
    window = Window(drive, WEIGHTS["way made"], {**NO_ERRORS, **LIMITS, "mount__angle_bound": 0.02})
    bias = Bias((0.003, -0.002, 0.001), (0.005, 0.004, 0.006), 0.007)
    found = pair(window.blocks.list, window.weights, window.blocks.limits, bias)
    sizes = [found.terms[name] for name in ("sampling", "remainder", "mount.angle_bound")]
    pinned = [0.219238035, 0.114311792, 0.203748563, 0.101767249, 3.00418437]
    assert [*sizes, found.along, found.ball] == pytest.approx(pinned, rel=1e-7)
