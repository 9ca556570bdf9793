"""Each charge for what the gyro does not show, against a motion that uses it up."""

import math

import numpy as np
import pytest
from made_up import X, Y, Z, integrate
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.evidence.gyro import EARTH_RATE
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams.gyro import Gyro

DT, NAN = 0.001, math.nan
EXACT = {"bias_bound": 0.0, "noise_bound": 0.0, "scale_bound": 0.0, "piecewise_constant": True}


def add(gyro, rate, periods=1, doubt=0):
    gyro.add(round(periods * 1e6), 10**6, tuple(rate), doubt * 1e6)


def gyro_at(rate, by_stamps=True, **bounds):
    """An exact gyro that has shown noise, so that it can notice a hold, and now reads `rate`."""
    config = GyroConfig(**{**EXACT, "gap_tolerance": 0.005, **bounds})
    gyro = Gyro(config, CentreFilter(0.0), FaultLog(), at_rest=False, by_stamps=by_stamps)
    for noise in np.random.default_rng(0).normal(0, 0.01, (200, 3)):
        add(gyro, rate + noise)
    add(gyro, rate)
    gyro.restart()
    return gyro


def share_used(gyro, turn):
    turn = turn if isinstance(turn, Rotation) else Rotation.from_rotvec(turn)
    return (turn * Rotation.from_quat(gyro.frame.orientation).inv()).magnitude() / gyro.frame.drift


def share_about_z(first, readings, true_rates, **bounds):
    """A reading may come with its interval in periods. Each true rate lasts one period."""
    gyro = gyro_at(first * Z, **bounds)
    for reading in readings:
        rate, *timing = reading if isinstance(reading, tuple) else (reading,)
        add(gyro, rate * Z, *timing)
    return share_used(gyro, np.sum(true_rates) * DT * Z)


def test_the_rate_swings_across_its_mean_within_an_interval():
    gyro = gyro_at(10 * Z + 0.1 * X, piecewise_constant=False)
    add(gyro, 10 * Z)
    truth = integrate(np.array([10 * Z + 0.1 * Y, 10 * Z - 0.1 * Y]), DT / 2)[1]
    error = (truth * Rotation.from_quat(gyro.frame.orientation).inv()).as_rotvec()
    earth = Rotation.from_rotvec(0.999 * EARTH_RATE * DT * error / np.linalg.norm(error))
    assert 0.98 < share_used(gyro, earth * truth) <= 1


def test_the_rate_circles_about_a_mean_of_zero():
    gyro, phase = gyro_at(10 * X, piecewise_constant=False), np.arange(100) * math.tau / 100
    add(gyro, 0 * Z)
    truth = integrate(10 * np.c_[np.cos(phase), np.sin(phase), 0 * phase], DT / 100)[99]
    assert 0.3 < share_used(gyro, truth) <= 1


def test_hidden_coning_drifts_at_its_bound():
    assert 0.99 < share_about_z(0, [1], [1.05], coning_bound=0.05) <= 1


@pytest.mark.parametrize("rate", [2 * X, 2 * (X + Y + Z)])
def test_each_column_of_the_gain_errs_the_same_way(rate):
    gyro, error = gyro_at(0 * Z, gain_bound=0.02), -0.02 * np.outer(rate, rate > 0)
    add(gyro, rate)
    truth = np.linalg.solve(np.eye(3) + error / np.linalg.norm(rate), rate)
    assert 0.98 < share_used(gyro, truth * DT) <= 1


def test_the_gain_acts_on_the_bias_too():
    gyro, axis = gyro_at(0 * Z, gain_bound=0.05, bias_bound=0.1), np.ones(3) / math.sqrt(3)
    add(gyro, 0 * Z)
    truth = np.linalg.solve(np.eye(3) - 0.05 * np.outer(axis, np.ones(3)), 0.1 * axis)
    assert 0.99 < share_used(gyro, truth * DT) <= 1


def test_the_speed_of_waiting_samples_allows_for_the_gain():
    speed = gyro_at(0 * Z, gain_bound=0.05).fastest([(1.0, 1.0, 1.0)], False)
    assert speed == pytest.approx((math.sqrt(3) + EARTH_RATE) / (1 - 0.05 * math.sqrt(3)))


def test_every_stamp_errs_towards_the_faster_neighbour():
    rates = [1, -1] * 50
    turn = np.multiply(rates, [1.2, 0.8] * 50)
    assert 0.98 < share_about_z(-1, rates, turn, delay_bound=DT / 10) <= 1


def test_a_constant_delay_costs_no_drift():
    gyro = gyro_at(-Z, delay_bound=0.01, delay_varies=False)
    add(gyro, Z)
    assert gyro.frame.drift < 1e-9


def test_stamps_make_a_gap_look_shorter():
    true_rates = [5] * 10 + [0.0]
    share = share_about_z(0, [(0, 10.6)], true_rates, max_rate=5.0, delay_bound=DT / 5)
    assert 0.99 < share <= 1


def test_the_rate_overshoots_the_next_sample_when_the_last_is_held():
    assert 0.99 < share_about_z(1, [(3, 5)], [1] + [5] * 4, holds="until_next") <= 1


def test_the_body_accelerates_all_through_a_gap():
    rates = 0.1 * np.arange(1, 52)
    assert 0.99 < share_about_z(0, [(rates[-1], 51)], rates, max_acceleration=100.0) <= 1 + 1e-9


@pytest.mark.parametrize("end", [0, 20])
def test_the_body_accelerates_into_a_gap_and_brakes_out_of_it(end):
    """The charge takes each half from its nearer neighbour, so it is met where they agree."""
    steps = np.arange(1, 101)
    rates = 0.0999 * np.minimum(end + steps, 100 - steps)
    share = share_about_z(0.0999 * end, [(0, 100)], rates, max_acceleration=100.0)
    assert (0.95 if end else 0.98) < share <= 1


def test_a_loose_limit_on_the_acceleration_leaves_the_one_on_the_rate():
    share = share_about_z(0, [(0, 11)], [5] * 10, max_acceleration=1e6, max_rate=5.0)
    assert 0.99 < share <= 1


@pytest.mark.parametrize("holds", ["since_previous", "until_next"])
@pytest.mark.parametrize("reading", [NAN, 1.0, 39.0], ids=["nan", "held", "glitch"])
@pytest.mark.parametrize("limit", [0.0, 100.0])
def test_the_body_runs_away_from_unusable_samples(holds, reading, limit):
    rates = np.full(30, -5.0) if not limit else 1 - 0.1 * np.arange(1, 31)
    if holds == "until_next":
        rates = [1, *rates[:-1]]
    bounds = {"holds": holds, "max_acceleration": limit, "max_rate": 5.0}
    assert (0.85 if limit else 0.95) < share_about_z(1, [reading] * 30, rates, **bounds) <= 1


@pytest.mark.parametrize("holds", ["since_previous", "until_next"])
def test_the_rate_overshoots_the_next_sample_in_a_short_hold(holds):
    rates = [5, 5, 5, 3] if holds == "since_previous" else [1, 5, 5, 5]
    assert 0.99 < share_about_z(1, [1, 1, 1, 3], rates, holds=holds) <= 1


@pytest.mark.parametrize(
    "readings",
    [[1, 1, 1, (1.1, 5)], [(1, 5), 1, 1, 1.1], [1, 1, 1, NAN, NAN, NAN, NAN, 1.1]],
    ids=["hold, hole", "hole, hold", "hold, nan"],
)
def test_two_short_troubles_in_a_row_are_a_gap(readings):
    assert 0.95 < share_about_z(1, readings, [-5] * 7 + [1.1], max_rate=5.0) <= 1


@pytest.mark.parametrize("reading", [NAN, 1.0], ids=["nan", "held"])
def test_stamps_make_a_run_of_unusable_samples_look_shorter(reading):
    readings = [reading] * 9 + [(reading, 0.6)]
    assert 0.99 < share_about_z(1, readings, [-5] * 10, max_rate=5.0, delay_bound=DT / 5) <= 1


def test_stamps_make_a_short_hold_look_shorter():
    share = share_about_z(1, [1, (1, 0.6), 3], [5, 5, 3], delay_bound=DT / 5)
    assert 0.95 < share <= 1


@pytest.mark.parametrize(
    ("readings", "least"),
    [([1] * 40, 0.5), ([1] * 30 + [(1.1, 10)], 0.0), ([NAN] * 10 + [(5, 30)], 0.35)],
    ids=["hold", "hold, hole", "nan, hole"],
)
def test_the_body_accelerates_through_troubles_that_are_bridged_at_first(readings, least):
    steps = np.arange(1, 41)
    rates = 1 + 0.1 * (steps if least else np.minimum(steps, 41 - steps))
    share = share_about_z(1, readings, rates, max_acceleration=100.0, gap_tolerance=0.036)
    assert least < share <= 1


@pytest.mark.parametrize("bound", ["scale_bound", "gain_bound"])
def test_the_faster_neighbour_of_a_gap_has_the_larger_error(bound):
    steps, true_first = np.arange(1, 101), 0.5 * 1.2
    rates = np.minimum(true_first + 0.0999 * steps, 0.0999 * (100 - steps))
    share = share_about_z(0.5, [(0, 100)], rates, max_acceleration=100.0, **{bound: 0.2})
    assert 0.9 < share <= 1


def test_the_gain_acts_on_the_noise_too():
    gyro = gyro_at(0 * Z, gain_bound=0.05, noise_bound=0.1)
    add(gyro, 1e-9 * Z)
    truth = np.linalg.solve(np.eye(3) - 0.05 / math.sqrt(3) * np.ones((3, 3)), np.full(3, 0.1))
    assert 0.99 < share_used(gyro, truth * DT) <= 1


@pytest.mark.parametrize("reading", [3.001, NAN])
def test_a_drop_with_constant_dt_was_as_short_as_it_can_be(reading):
    """The clock has made the most of a pause, whose stamps may have been 0.05 s too far apart."""
    share = share_about_z(3, [(reading, 201)], [3] * 101, by_stamps=False, max_acceleration=0.1)
    assert 0.98 < share <= 1


def test_a_hole_lies_at_the_other_end_of_its_burst():
    gyro = gyro_at(1 * Z)
    add(gyro, 1.001 * Z, 2, doubt=1)
    add(gyro, 3 * Z, doubt=1)
    assert 0.99 < share_used(gyro, (1 + 5 + 3) * DT * Z) <= 1


def test_a_sample_whose_time_has_passed_was_as_fast_as_it_says():
    gyro = gyro_at(0 * Z)
    add(gyro, 0.001 * Z)
    add(gyro, 2 * Z, 0)
    add(gyro, 0 * Z)
    assert 0.49 < share_used(gyro, 2 * DT * Z) <= 1
