"""The shipped parameters on real sensors, judged by the scorer that comes with the recordings."""

import runpy

import numpy as np
import pytest

from czdc_ros.cli.main import main

MISSES = ("tilt_misses", "heading_misses", "angle_misses", "hull_misses")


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
    rows = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True, dtype=None, comments=None)
    assert set(rows["heading_bound"][rows["t"] > 20]) == {np.pi}
