"""The benchmark runs and measures the right things. No test depends on how long anything takes."""

import json

import pytest

from czdc_ros.benchmarks import soak
from czdc_ros.benchmarks.tables import as_text
from czdc_ros.cli.main import main


def test_the_offline_parts(capsys):
    parts = ["soak", "ticks", "backends", "sets", "orders"]
    assert main(["benchmark", "--json", "--scale=0.01", "--soak-ticks=500", "--only", *parts]) == 0
    results = json.loads(capsys.readouterr().out)
    assert list(results) == ["hardware", *parts]
    volumes = [backend["mean_box_volume"] for backend in results["backends"].values()]
    assert volumes == pytest.approx([volumes[0]] * 3, rel=0.3)
    assert results["sets"]["czdc"]["hull_most_outside"] < 1e-6
    assert results["sets"]["czdc"]["reduction_volume_ratio"] > 1 - 1e-6
    assert results["soak"][-1]["ok_share"] == 1
    text = "".join(as_text(part, result) for part, result in results.items())
    assert all(word in text for word in ("processor", "linprog", "highs", "40,120", "10/10"))


def test_the_soak_counts_misses(monkeypatch):
    simulate = soak.simulate
    wrong = lambda scenario: (s._replace(truth=(1, 0, 0, 0)) for s in simulate(scenario))  # noqa: E731
    monkeypatch.setattr(soak, "simulate", wrong)
    assert main(["benchmark", "--only", "soak", "--soak-ticks=300"]) == 1
