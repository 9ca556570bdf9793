"""What a replay makes of a heading from true north."""

import pytest

from czdc_ros.recordings import Scenario, simulate, write_recording

GNSS = "--params", "car", "-p", "use_mag:=false", "-p", "use_gnss:=true"


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    path = tmp_path_factory.mktemp("drive") / "drive.csv"
    errors = {"gyro_scale": 0.001, "gyro_noise_density": 1e-4, "accel_noise_density": 0.002}
    rates = {"imu_rate": 50, "field_rate": 0, "velocity_rate": 10, "gnss_rate": 5}
    scenario = Scenario(motion="car", duration=25, start=(0, 0, 0.8, 0.6), **errors, **rates)
    write_recording(path, simulate(scenario))
    return path


def test_the_heading_s_budget_adds_up_and_is_in_the_report(drive, replay_json, tmp_path):
    summary = replay_json(drive, *GNSS, "--report", tmp_path / "r.html")
    budget = summary["heading_budget"]
    assert sum(budget.values()) == pytest.approx(summary["heading_bound_median"], rel=0.05)
    assert budget["gnss.velocity_bound"] > 1
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "gnss.velocity_bound" in page.partition('id="heading-budget"')[2].partition("</sec")[0]


def test_a_declination_does_not_turn_a_truth_that_has_true_north(drive, replay_json):
    summary = replay_json(drive, *GNSS, "-p", "declination:=0.5")
    assert summary["verdict"] == "held"
    assert summary["heading_bound_median"] < 15


def test_a_filter_without_a_field_is_not_blamed_for_its_north(drive, replay_json):
    pytest.importorskip("vqf")
    (vqf,) = (
        c for c in replay_json(drive, *GNSS, "--compare")["comparisons"] if c["name"] == "VQF"
    )
    assert vqf["heading_aligned"]
    assert vqf["outside_share"] - vqf["tilt_outside_share"] < 0.05
