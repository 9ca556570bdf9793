import numpy as np
import pytest
from calibration_runs import replay

from czdc_ros.attitude import load_config
from czdc_ros.calibration.frames import Track, angles
from czdc_ros.calibration.stretches import Series
from czdc_ros.recordings import Scenario, simulate


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("profile", "motion"), [("ground_robot", "ground"), ("drone", "drone")])
def test_a_profile_holds_in_its_motion(profile, motion, seed):
    config = load_config(profile)
    worst = {"corners": True, "gyro_bias": 0.01, "gyro_scale": 0.98 * config.gyro.scale_bound}
    scenario = Scenario(motion=motion, seed=seed, duration=45, imu_rate=100, **worst)
    misses, ok, tilt, _ = replay(simulate(scenario), config)
    assert misses == 0
    # The first guarantee may take two windows.
    assert ok > 0.95 - 2 * config.accel.window / scenario.duration
    assert tilt < 0.5


@pytest.mark.parametrize(("profile", "speed"), [("ground_robot", 1.0), ("drone", 3.0)])
def test_a_profile_covers_a_reversal_with_every_error_against_it(profile, speed):
    config, times = load_config(profile), np.arange(3000) / 100
    braking = np.where((times >= 15) & (times < 15.2), 2 * speed / 0.2, 0.0)
    force = np.column_stack([braking + 0.2, 0 * times, 9.81 + 0 * times])
    errors = []
    for sign in (-1, 1):
        drift = sign * (config.gyro.bias_bound + config.gyro.noise_bound)
        track = Track(Series(times, np.zeros((len(times), 3))), np.array([0, drift, 0]))
        means = track.means(Series(times, force), config.accel.window, 1.0)
        errors.append(angles(means.direction, track.at(means.times).apply([0, 0, 1])).max())
    assert load_config().accel.angle_bound < max(errors) < config.accel.angle_bound
