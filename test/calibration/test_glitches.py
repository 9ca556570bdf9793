"""What the estimator refuses is a fault. What it believes must be covered, and is pointed to."""

import re

import numpy as np
import pytest
from calibration_runs import replay, vehicle, without_truth
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import load_config
from czdc_ros.calibration import calibrate
from czdc_ros.calibration.moments import Moment
from czdc_ros.errors import InputError

ROBOT = load_config("ground_robot", {"use_mag": False, "motion.max_speed": 5.0})


def slipping(slip, seconds):
    fault = {"velocity_fault_from": 20, "velocity_fault_for": seconds, "slip": slip}
    return vehicle("patrol", velocity_fault="slip", **fault)


def advised(text):
    return [Moment.parse(words) for words in re.findall(r"--skip ([\d.@-]+)", text)]


def test_a_slip_that_the_estimator_refuses_widens_nothing():
    result = calibrate([without_truth(slipping(2.0, 2.0))], ROBOT)
    assert result.config.velocity.noise_bound == ROBOT.velocity.noise_bound
    assert re.search(r"refuses (18|19)\.\d-2\d\.\d s as velocity\.slip", result.summary())


def test_a_slip_that_it_believes_is_covered_and_its_time_is_given():
    run = without_truth(slipping(0.45, 0.1))
    result = calibrate([vehicle("rest", duration=6), run], ROBOT)
    assert result.config.velocity.noise_bound > 0.45 / 2
    source, start, end = result.widened["velocity.noise_bound"]
    assert source == 1
    assert 19 < start <= 20 <= end < 21
    assert "s of recording 2" in result.reasons["velocity.noise_bound"]
    again = calibrate([vehicle("rest", duration=6), run], ROBOT, skip=advised(result.warnings[-1]))
    assert again.config.velocity.noise_bound == ROBOT.velocity.noise_bound
    assert "no limit covers it" in again.warnings[0]


def test_lasting_noise_is_no_glitch_although_it_is_refused():
    run = vehicle("patrol", velocity_noise=0.8)
    result = calibrate([without_truth(run)], ROBOT)
    assert "refuses" not in result.summary()
    assert result.config.mount == ROBOT.mount
    misses, ok, *_ = replay(run, result.config, heading=False)
    assert misses == 0
    assert ok > 0.95


def test_one_refusal_names_all_the_gyros_jolts():
    run = list(vehicle("patrol"))
    for k in (700, 1200):
        run[k] = run[k]._replace(rate=(*run[k].rate[:2], 8.0))
    base = ROBOT.updated({"gyro.max_rate": 10.0, "gyro.max_acceleration": 0.0})
    with pytest.raises(InputError, match="jolts") as refusal:
        calibrate([run], base)
    assert len(skip := advised(str(refusal.value))) == 2
    assert calibrate([run], base, skip=skip).config.gyro.scale_bound == base.gyro.scale_bound


def test_a_velocity_that_its_own_pose_refutes_is_named_and_not_covered():
    run, place = [], np.zeros(3)
    for sample in vehicle("patrol"):
        if sample.velocity:
            place = place + Rotation.from_quat(sample.truth).apply(sample.velocity) / 10
            sample = sample._replace(velocity=(1e-11, 0.0, 0.0), pose=(*place, *sample.truth))
        run.append(sample)
    with pytest.raises(InputError, match=r"cannot be calibrated.*pose.*--no-velocity"):
        calibrate([without_truth(run)], ROBOT)
