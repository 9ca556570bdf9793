"""The estimator applies the odometry's known scale and latency."""

import pytest
from calibration_runs import replay

from czdc_ros.attitude import load_config
from czdc_ros.recordings import Scenario, simulate

BASE = load_config("drone", {"use_mag": False, "velocity.noise_bound": 0.03})


def flight(scale=1.0, delay=0.0):
    scenario = Scenario(
        motion="drone", duration=15, imu_rate=100, field_rate=0, velocity_rate=20,
        velocity_noise=0.01, velocity_delay=delay, start_time=100.0,
    )  # fmt: skip
    return [
        s._replace(velocity=tuple(v / scale for v in s.velocity)) if s.velocity else s
        for s in simulate(scenario)
    ]


@pytest.mark.parametrize(("name", "value"), [("scale", 0.5), ("delay", 0.25)])
def test_a_stated_flaw_is_undone(name, value):
    run = flight(**{name: value})
    misses, ok, tilt, _ = replay(run, BASE.updated({f"velocity.{name}": value}), heading=False)
    assert misses == 0
    assert ok > 0.9
    assert tilt < 1.2 * replay(flight(), BASE)[2]
    misses, ok, *_ = replay(run, BASE, heading=False)
    assert misses or ok < 0.9
