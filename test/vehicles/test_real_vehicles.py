"""The profiles on real vehicles, judged by the scorer that comes with the recordings."""

import runpy

import numpy as np
import pytest

from czdc_ros.cli.main import main

GOOD_SENSOR = (
    "gyro.bias_bound:=0.003",
    "gyro.gain_bound:=0.005",
    "gyro.noise_bound:=0.001",
    "accel.bias_bound:=0.1",
    "accel.scale_bound:=0.005",
    "velocity.noise_bound:=0.05",
)


@pytest.fixture
def score(shared_data, tmp_path):
    def replay_and_score(name, profile, *settings, flags=(), without_truth=None):
        recording, output = next(shared_data.parent.glob(f"*/*/{name}.csv")), tmp_path / "out.csv"
        options = [f"--param={setting}" for setting in ("use_mag:=false", *settings)]
        main(
            [
                "replay",
                str(recording),
                "--params",
                profile,
                "--output",
                str(output),
                *options,
                *flags,
            ]
        )
        if without_truth:
            rows = np.genfromtxt(recording, delimiter=",", names=True)
            rows["qw"][np.abs(rows["t"] - without_truth) < 0.02] = np.nan
            recording = tmp_path / "truth.csv"
            np.savetxt(
                recording, rows, "%.10g", ",", header=",".join(rows.dtype.names), comments=""
            )
        result = runpy.run_path(str(shared_data.parent / "score.py"))["score"](recording, output)
        assert result["guaranteed_share"] >= 0.9
        return result

    return replay_and_score


def test_a_car_with_its_bias_given(score):
    result = score("car_comma", "car", "gyro.bias:=[-0.0103, 0.0356, -0.0678]")
    assert result["tilt_misses"] == 0
    assert result["tilt_bound_median"] <= 7
    assert result["tilt_rms"] <= 1


@pytest.mark.parametrize(
    ("name", "profile", "settings", "flags", "median"),
    [
        ("handheld_tumvi", "drone", [], [], 5),
        ("handheld_tumvi", "drone", [], ["--no-velocity"], 14),
        (
            "drone_phantom4",
            "drone",
            ["motion.max_speed:=7.0", "velocity.noise_bound:=0.8", "gyro.bias_bound:=0.02"],
            [],
            9,
        ),
        ("scooter", "car", [], [], 10),
        ("long_bank", "car", [], [], 10),
    ],
)
def test_no_miss_and_a_useful_bound(score, name, profile, settings, flags, median):
    result = score(name, profile, *settings, flags=flags)
    assert result["tilt_misses"] == 0
    assert result["tilt_bound_median"] <= median


def test_a_good_sensor(score):
    # At this time the optical truth jumps by over 3 degrees and back, which the gyro does not see.
    result = score("handheld_tumvi", "drone", *GOOD_SENSOR, without_truth=40.26)
    assert result["tilt_misses"] == 0
    assert result["tilt_bound_median"] <= 2.5


@pytest.mark.parametrize(
    ("name", "profile", "settings"),
    [("car_comma", "car", []), ("handheld_tumvi", "drone", ["gyro.bias:=[-0.08, 0.0, 0.0]"])],
)
def test_no_miss_with_a_large_unknown_bias(score, name, profile, settings):
    assert score(name, profile, "gyro.bias_bound:=0.1", *settings)["tilt_misses"] == 0


def test_a_rover_whose_odometry_dithers_at_rest(score):
    result = score("rover_pathfinder", "ground_robot")
    assert result["tilt_misses"] == 0
    assert result["heading_bound_median"] <= 7


@pytest.mark.parametrize(
    ("name", "profile", "settings", "tilt", "heading"),
    [
        (
            "car_comma_gnss",
            "car",
            ["gyro.bias:=[-0.0153, 0.0368, -0.0662]", "gnss.position_bound:=1.5"],
            6.5,
            8,
        ),
        (
            "drone_phantom4_gnss",
            "drone",
            ["motion.max_speed:=7.0", "gyro.bias_bound:=0.02", "gnss.velocity_bound:=0.8"],
            10,
            30,
        ),
    ],
)
def test_a_heading_from_a_real_receiver(score, name, profile, settings, tilt, heading):
    result = score(name, profile, "use_gnss:=true", "gnss.delay_bound:=0.0", *settings)
    assert result["tilt_misses"] == result["heading_misses"] == result["hull_misses"] == 0
    assert result["tilt_bound_median"] <= tilt
    assert result["heading_bound_median"] <= heading
