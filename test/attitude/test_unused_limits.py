"""A limit that has no effect draws a warning, and the warning is true."""

import pytest

from czdc_ros.attitude import load_config
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.unused import unused_limits
from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings import Scenario, simulate


def notices(profile, values):
    found = []
    load_config(profile, values, notify=found.append)
    return found


@pytest.mark.parametrize("name", ["attitude", "phone", "paper", "ground_robot", "drone", "car"])
def test_a_shipped_file_draws_none(name):
    assert notices(name, {}) == []


def test_the_warning_names_the_limit_and_what_counts_instead():
    (notice,) = notices("ground_robot", {"accel.angle_bound": 0.5})
    assert "ignores accel.angle_bound" in notice
    assert "accel.bias_bound" in notice
    with pytest.warns(UserWarning, match="ignores motion.max_speed"):
        load_config(None, {"motion.max_speed": 2.0})


def test_a_receivers_limit_needs_the_receiver():
    assert "use_gnss" in notices("car", {"gnss.delay": 0.1})[0]
    assert notices("car", {"gnss.delay": 0.1, "use_gnss": True}) == []


@pytest.mark.parametrize(("profile", "motion"), [("attitude", "gentle"), ("drone", "drone")])
def test_the_limits_that_are_called_ignored_change_no_tilt_bound(profile, motion):
    config, changes = load_config(profile), {}
    for name, value in config.values().items():
        if isinstance(value, float):
            other = min(1.5 * value + 0.01, PARAMETERS[name].high)
            if name.endswith("_bound") and any(unused_limits(config.updated({name: other}))):
                changes[name] = other
    samples = list(simulate(Scenario(motion=motion, duration=6)))
    before, after = (
        [estimate.tilt_bound for estimate in estimates(samples, each)]
        for each in (config, config.updated(changes))
    )
    assert len(changes) > 3
    assert before[-1] < 1
    assert before == after
