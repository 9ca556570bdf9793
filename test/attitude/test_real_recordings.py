"""The shipped parameters on real sensors, judged by the scorer that comes with the recordings."""

import csv
import runpy

import numpy as np
import pytest

from czdc_ros.attitude import AttitudeEstimator
from czdc_ros.cli.main import main

MISSES = ("tilt_misses", "heading_misses", "angle_misses", "hull_misses")


def written(folder):
    wanted = ("t", "tilt_bound", "heading_bound")
    with open(folder / "out.csv", newline="") as file:
        rows = [[float(row[name]) for name in wanted] for row in csv.DictReader(file)]
    return dict(zip(wanted, np.transpose(rows), strict=True))


@pytest.fixture
def score(shared_data, tmp_path):
    def replay_and_score(name, *options, verdict=0):
        recording, output = next(shared_data.glob(f"recordings/{name}*")), tmp_path / "out.csv"
        assert main(["replay", str(recording), "--output", str(output), *options]) == verdict
        return runpy.run_path(str(shared_data.parent / "score.py"))["score"](recording, output)

    return replay_and_score


@pytest.mark.parametrize("name", ["broad_02", "broad_09", "broad_11", "broad_18"])
def test_undisturbed_trials(score, name):
    result = score(name)
    assert [result[key] for key in MISSES] == [0] * 4
    assert result["guaranteed_share"] >= 0.9
    assert result["tilt_bound_median"] <= 7
    assert result["heading_bound_median"] <= 45


@pytest.mark.parametrize("name", ["broad_06", "broad_10"])
def test_a_field_within_its_bound_is_kept(score, tmp_path, name):
    result = score(name)
    assert [result[key] for key in MISSES] == [0] * 4
    assert np.mean(written(tmp_path)["heading_bound"] < np.radians(60)) >= 0.9


@pytest.mark.parametrize(
    "name", ["car_comma", "drone_crazyflie", "drone_phantom4", "handheld_tumvi", "humanoid_icub"]
)
def test_a_breaking_assumption_does_not_narrow_the_bound(shared_data, tmp_path, name):
    main(["replay", str(shared_data / f"vehicles/{name}.csv"), "--output", f"{tmp_path}/out.csv"])
    assert 0.1 <= written(tmp_path)["tilt_bound"].min() < 0.11


@pytest.mark.parametrize(("name", "bias"), [("broad_06", 0.08), ("broad_10", 0.04)])
def test_a_bias_is_named_when_the_start_is_in_mid_motion(shared_data, name, bias):
    rows = np.genfromtxt(next(shared_data.glob(f"recordings/{name}*")), delimiter=",")[1:]
    estimator = AttitudeEstimator()
    for t, x, y, z, *force in rows[(rows[:, 0] >= 35) & (rows[:, 0] < 45), :7].tolist():
        estimator.add_imu(round(t * 1e9), (x + bias, y, z), force)
    assert "bias" in [fault.kind for fault in estimator.faults]
    assert estimator.latest().status == "initializing"


def test_a_magnet_nearby(score):
    result = score("broad_28")
    assert [result[key] for key in MISSES] == [0] * 4
    assert result["tilt_bound_median"] <= 7
    assert 0.3 < result["ok_share"] < 0.9


@pytest.mark.parametrize("params", ["attitude", "phone"])
def test_a_phone(score, params):
    result = score("tyrex", "--params", params)
    assert [result[key] for key in MISSES] == [0] * 4
    assert result["guaranteed_share"] >= 0.9


def test_swapped_field_axes_get_no_second_chance_from_a_lucky_turn(score, tmp_path):
    score("broad_02", "-p", "mag.soft_iron:=[1, 0, 0, 0, -1, 0, 0, 0, -1]", verdict=1)
    rows = written(tmp_path)
    assert set(rows["heading_bound"][rows["t"] > 20]) == {np.pi}
