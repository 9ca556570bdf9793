"""The benchmark runs and measures the right things. No test depends on how long anything takes."""

import json

import pytest

from czdc_ros.benchmarks import soak
from czdc_ros.benchmarks.tables import as_text
from czdc_ros.cli.main import main
from czdc_ros.recordings import Scenario, simulate, write_recording

SOAKS = ("soak", "inertial_soak", "gnss_soak")


def test_the_offline_parts(capsys):
    parts = [*SOAKS, "sample", "inertial", "ticks", "backends", "sets", "orders"]
    assert main(["benchmark", "--json", "--scale=0.01", "--soak-ticks=500", "--only", *parts]) == 0
    results = json.loads(capsys.readouterr().out)
    assert list(results) == ["hardware", *parts]
    volumes = [backend["mean_box_volume"] for backend in results["backends"].values()]
    assert volumes == pytest.approx([volumes[0]] * 3, rel=0.3)
    assert results["sets"]["czdc"]["hull_most_outside"] < 1e-6
    assert results["sets"]["czdc"]["reduction_volume_ratio"] > 1 - 1e-6
    assert [results[part][-1]["ok_share"] for part in SOAKS] == [1, 1, 1]
    assert results["sample"]["imu_rate"] == pytest.approx(286)
    assert list(results["inertial"]) == ["ground_robot", "drone", "car"]
    text = "".join(as_text(part, result) for part, result in results.items())
    assert all(
        word in text for word in ("processor", "linprog", "highs", "40,120", "10/10", "with GNSS")
    )


@pytest.mark.parametrize(("field_rate", "code"), [(25, 0), (0, 2)])
def test_a_sample_is_timed_on_a_recording_with_nine_axes(tmp_path, capsys, field_rate, code):
    path = tmp_path / "in.csv"
    write_recording(path, simulate(Scenario(duration=2, imu_rate=50, field_rate=field_rate)))
    assert main(["benchmark", "--only", "sample", "--recording", str(path)]) == code
    out, err = capsys.readouterr()
    assert "needs rates, accelerations, fields" in err if code else "50 Hz" in out


@pytest.mark.parametrize("part", SOAKS)
def test_a_soak_counts_misses(monkeypatch, part):
    wrong = lambda scenario: (s._replace(truth=(1, 0, 0, 0)) for s in simulate(scenario))  # noqa: E731
    monkeypatch.setattr(soak, "simulate", wrong)
    assert main(["benchmark", "--only", part, "--soak-ticks=300"]) == 1
