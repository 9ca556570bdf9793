"""A satellite receiver's latency and errors, measured without truth."""

import math

import numpy as np
import pytest
from calibration_runs import BIAS, changed, replay, vehicle, without_truth

from czdc_ros.attitude import load_config
from czdc_ros.calibration import calibrate
from czdc_ros.cli.main import main
from czdc_ros.errors import InputError

CAR = load_config("car", {"use_mag": False, "use_gnss": True})


def drive(**options):
    receiver = {"gnss_rate": 5, "gnss_velocity_noise": 0.2, "gnss_position_noise": 0.5}
    return vehicle("car", duration=45, velocity_rate=0, still_at_start=3, **receiver | options)


def test_latency_and_errors_are_covered_and_narrower_than_the_defaults():
    config = calibrate([without_truth(drive(gnss_delay=0.3))], CAR).config
    gnss = config.gnss
    assert abs(gnss.delay - 0.3) < gnss.delay_bound < CAR.gnss.delay_bound
    assert 0.2 < gnss.velocity_bound < 0.5
    assert 0.5 < gnss.position_bound < 1.5
    misses, ok, *_ = replay(drive(gnss_delay=0.3, seed=1), config)
    assert misses == 0
    assert ok > 0.9


def test_a_constant_error_of_the_velocity_shows_against_the_fixes():
    run = changed(drive(gnss_delay=0.3), "gnss_velocity", lambda v: np.add(v, (1.2, 0, 0)))
    result = calibrate([without_truth(run)], CAR)
    assert result.config.gnss.velocity_bound > 1.4
    assert result.widened["gnss.velocity_bound"]


def test_one_kind_of_sample_alone_only_widens():
    run = [sample._replace(fix=None) for sample in without_truth(drive(gnss_delay=0.3))]
    for given, least, most in ((1.0, 1.0, 1.0), (0.05, 0.2, 0.5)):
        gnss = calibrate([run], CAR.updated({"gnss.velocity_bound": given})).config.gnss
        assert least <= gnss.velocity_bound <= most
        assert gnss.position_bound == CAR.gnss.position_bound


def test_with_no_stop_the_receiver_gives_a_bias_within_its_bound():
    gyro = calibrate([without_truth(drive(gnss_delay=0.3))[400:]], CAR).config.gyro
    assert gyro.bias[:2] == pytest.approx(BIAS[:2], abs=0.003)
    assert math.dist(gyro.bias, BIAS) < gyro.bias_bound


@pytest.mark.parametrize("fault", ["jump", "frozen"])
def test_a_fault_that_the_estimator_refuses_widens_nothing(fault):
    errors = {"gnss_velocity_noise": 0.1, "gnss_position_noise": 0.3, "gnss_jump": 100}
    faults = {"gnss_fault": fault, "gnss_fault_from": 15, "gnss_fault_for": 3}
    run = vehicle("drone", still_at_start=3, velocity_rate=0, gnss_rate=5, **errors, **faults)
    result = calibrate([without_truth(run)], load_config("drone", {"use_gnss": True}))
    assert not result.widened.keys() & {"gnss.position_bound", "gnss.velocity_bound"}
    assert "the estimator refuses" in result.warnings[0]


def test_a_receiver_in_ned_is_named_and_not_covered():
    with pytest.raises(InputError, match="NED"):
        calibrate([without_truth(drive(gnss_fault="ned"))], CAR)


def test_a_real_receivers_latency_and_error(shared_data, tmp_path):
    recording, output = shared_data / "vehicles" / "car_comma_gnss.csv", tmp_path / "car.yaml"
    base = ["--params", "car", "-p", "use_gnss:=true"]
    assert main(["calibrate", str(recording), *base, "--output", str(output)]) == 0
    gnss = load_config(output).gnss
    assert gnss.delay == pytest.approx(0.14, abs=0.03)
    assert 1.0 < gnss.velocity_bound < 1.7
    assert 0.75 < gnss.position_bound < 1.5
