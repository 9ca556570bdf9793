"""Stops as real vehicles have them give the gyro's bias, and their look-alikes do not."""

import numpy as np
import pytest
from calibration_runs import BIAS

from czdc_ros.attitude import load_config
from czdc_ros.calibration import calibrate
from czdc_ros.errors import InputError
from czdc_ros.recordings import Sample

ROBOT = load_config("ground_robot", {"use_mag": False})
CAR = load_config("car", {"use_mag": False, "motion.turn_radius": 0.0})  # it promises no standstill
TIMES = np.arange(1200) / 100
ENGINE = np.outer(0.06 * np.sin(2 * np.pi * 27 * TIMES), (0.3, 1.0, 0.2))
DITHER = 0.02 * (-1.0) ** np.arange(120)


def parked(rates=0.0, noise=0.002, **aids):
    """Each aid has a value for every tenth sample."""
    rates = BIAS + rates + np.random.default_rng(0).normal(0, noise, (len(TIMES), 3))
    run = [
        Sample(stamp := 10**9 + k * 10**7, stamp, tuple(rate), (0.0, 0.0, 9.81))
        for k, rate in enumerate(rates.tolist())
    ]
    for name, values in aids.items():
        for k, value in zip(range(0, len(run), 10), np.resize(values, 120).tolist(), strict=True):
            value = value if name == "yaw_rate" else (value, 0.0, 0.0)
            run[k] = run[k]._replace(**{name: value})
    return run


def covers_the_bias(result):
    gyro = result.config.gyro
    return np.linalg.norm(gyro.bias - BIAS) <= gyro.bias_bound - result.margins.bias_change


@pytest.mark.parametrize("residue", [0.0, 2e-15, DITHER])
def test_dust_and_dither_are_a_stop_although_the_gyro_is_noisy(residue):
    result = calibrate([parked(noise=0.03, velocity=residue, yaw_rate=residue)], ROBOT)
    assert covers_the_bias(result)
    assert result.config.gyro.bias == pytest.approx(BIAS, abs=0.005)
    assert result.config.gyro.noise_density > 0.03 / np.sqrt(100)


@pytest.mark.parametrize("aid", ["velocity", "gnss_velocity"])
def test_an_idling_car_gives_the_bias_but_no_noise(aid):
    base = CAR.updated({"use_gnss": aid != "velocity"})
    result = calibrate([parked(ENGINE, **{aid: DITHER / 2})], base)
    assert result.config.gyro.bias == pytest.approx(BIAS, abs=5e-4)
    assert {"gyro.noise_bound", "gyro.noise_density"} <= set(result.undetermined)


def test_a_car_that_cannot_turn_on_the_spot_gives_even_a_large_vertical_bias():
    run = parked(ENGINE + np.array([0, 0, 0.06]), velocity=0.0)
    gyro = calibrate([run], CAR.updated({"motion.turn_radius": 4.0})).config.gyro
    assert gyro.bias[2] == pytest.approx(BIAS[2] + 0.06, abs=5e-4)
    assert gyro.noise_bound < 0.04
    assert "gyro.bias" not in values_of(run, CAR)


def values_of(run, base):
    try:
        return calibrate([run], base).values
    except InputError as error:
        if "nothing can be calibrated" in str(error):
            return {}
        raise


def test_a_slow_turn_between_the_encoders_steps_is_not_taken_for_bias():
    rate, step = 0.008, 0.004
    steps = np.diff(np.floor(rate * np.arange(121) / 10 / step)) * step * 10
    run = parked((0, 0, rate), velocity=0.0, yaw_rate=steps)
    assert covers_the_bias(calibrate([run], ROBOT.updated({"velocity.resolution": step})))


def test_a_turn_on_the_spot_and_a_hover_are_no_stops():
    assert "gyro.bias" not in values_of(parked((0, 0, 0.02), velocity=0.0, yaw_rate=0.02), ROBOT)
    sway = np.outer(0.03 * np.sin(2 * np.pi * 1.7 * TIMES), (0, 0, 1))
    assert "gyro.noise_bound" not in (found := values_of(parked(sway, velocity=0.0), CAR))
    assert "accel.gravity" not in found
