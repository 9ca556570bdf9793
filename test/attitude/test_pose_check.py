"""A pose overrules its velocity only where it shows a known mistake."""

import math

import pytest

from czdc_ros.attitude import AttitudeEstimator, load_config
from czdc_ros.attitude.trust.pose_check import PoseCheck
from czdc_ros.errors import InputError

NORTH = 0, 0, math.sqrt(0.5), math.sqrt(0.5)


def kinds(velocity, north, facing=NORTH):
    """The fault at each tenth of a second, for a body that faces north."""
    check, found = PoseCheck(load_config("ground_robot")), []
    for t in (k / 10 for k in range(100)):
        check.hear(t, velocity(t), (0, north(t), 0, *facing))
        found.append(check.fault and check.fault.kind)
    return found


@pytest.mark.parametrize(
    ("north", "facing"),
    [
        (lambda t: 0.8 * t, NORTH),
        (lambda t: 0.8 * t + 3 * (t // 2), NORTH),
        (lambda t: 0.8 * (t // 1), NORTH),
        (lambda t: 0.0, NORTH),
        (lambda t: 0.8 * t, (0, 0, 0, 0)),
        (lambda t: math.nan, NORTH),
    ],
    ids=["right", "jumps", "slow", "stands", "no orientation", "nan"],
)
def test_a_right_velocity_stays(north, facing):
    assert set(kinds(lambda _: (0.8, 0, 0), north, facing)) == {None}


@pytest.mark.parametrize(("wrong", "kind"), [((0, 0.8, 0), "world_frame"), ((1e-9, 0, 0), "pose")])
def test_a_mistake_is_named_within_a_second_and_until_it_is_mended(wrong, kind):
    found = kinds(lambda t: wrong if t < 5 else (0.8, 0, 0), lambda t: 0.8 * t)
    assert set(found[10:50]) == {kind}
    assert set(found[70:]) == {None}


@pytest.mark.parametrize("pose", [(0, 0, 0), "position", 3.0])
def test_what_is_no_pose_is_refused(pose):
    with pytest.raises(InputError, match="pose must be"):
        AttitudeEstimator(load_config("car")).add_velocity(1, (0, 0, 0), pose=pose)
