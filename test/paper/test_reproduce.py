"""czdc reproduce, and the figures that it must reach."""

import json
from dataclasses import replace

import numpy as np
import pytest

from czdc_ros import CZDC, EmptySetError
from czdc_ros.cli.main import main
from czdc_ros.paper import attitude, two_state
from czdc_ros.paper.experiment import FILTERS, Trial, run_once


def reproduce(capsys, command):
    assert main(["reproduce", *command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_two_state_reaches_the_paper_and_beyond(capsys):
    rows = reproduce(capsys, "two-state --runs 8")
    assert list(rows) == list(FILTERS)
    assert all(row["misses"] == 0 and row["mean_step_seconds"] > 0 for row in rows.values())
    assert rows["czdc_published"]["mean_box_volume"] == pytest.approx(1.75, rel=0.1)
    assert rows["czdc"]["mean_box_volume"] < 1.2
    assert rows["czdc"]["mean_box_volume"] < rows["zdc"]["mean_box_volume"] < 3.62
    assert [row["diverged"] for row in rows.values()] == [0, 0, 0, 8, 8, 0]
    for figure in ("mean_box_volume", "settled_box_volume"):
        assert rows["czdc"][figure] < rows["czpr"][figure] < rows["czdc_published"][figure]
    assert rows["czmv"]["mean_box_volume"] is None
    assert rows["czmv"]["diverged_seeds"] == list(range(8))


@pytest.mark.parametrize("command", ["two-state --runs 2", "attitude --runs 1 --steps 20"])
def test_no_miss_with_noise_at_the_corners(capsys, command):
    rows = reproduce(capsys, f"{command} --corners")
    assert [row["misses"] for row in rows.values()] == [0] * 6
    assert rows["czdc"]["diverged"] == rows["czdc_published"]["diverged"] == 0


def test_attitude_is_tighter_than_as_published(capsys):
    rows = reproduce(capsys, "attitude --runs 1 --steps 60 --filters czdc,czdc_published czmv")
    assert [row["misses"] + row["diverged"] for row in rows.values()] == [0] * 3
    ours, published, mean_value = (row["mean_box_volume"] for row in rows.values())
    assert ours < published < mean_value
    assert rows["czdc"]["settled_box_volume"] < rows["czdc_published"]["settled_box_volume"]


def test_the_symbolic_model_needs_no_closed_form_to_be_tight(monkeypatch):
    monkeypatch.setitem(FILTERS, "symbolic", CZDC)
    run = run_once(attitude.EXAMPLE, "symbolic", 0, 12, False)
    assert run.misses == 0
    assert run.volumes()[-1] < 3e-7


def test_the_seed_decides_the_result(capsys):
    volumes = [
        reproduce(capsys, f"two-state --runs 1 --steps 3 --filters czdc --seed {seed}")["czdc"]
        for seed in (4, 4, 5)
    ]
    first, again, other = (row["mean_box_volume"] for row in volumes)
    assert first == again != other


def test_a_miss_and_an_empty_set_are_counted(monkeypatch):
    def hulls():
        yield np.zeros(2), np.ones(2)
        yield np.zeros(2), np.array([1, np.nextafter(1, 0)])
        raise EmptySetError()

    example = replace(two_state.EXAMPLE, trial=lambda *_: Trial(np.ones((3, 2)), hulls()))
    run = run_once(example, "czdc", 0, 2, False)
    assert (run.misses, run.diverged) == (2, True)
    monkeypatch.setattr(two_state, "EXAMPLE", example)
    assert main(["reproduce", "two-state", "--runs", "1"]) == 1


@pytest.mark.parametrize(
    ("example", "filters", "expected"),
    [("two-state", "zdc,czfo", ("3.62", "1/1")), ("attitude", "czmv", ("7.92e-05", "0/1"))],
)
def test_the_table_and_the_plot(capsys, tmp_path, example, filters, expected):
    picture = tmp_path / "figure.svg"
    options = ["--runs", "1", "--steps", "6", "--filters", filters, "--plot", str(picture)]
    assert main(["reproduce", example, *options]) == 0
    table = capsys.readouterr().out
    assert all(text in table for text in expected)
    assert "volume of the interval hull" in picture.read_text()


@pytest.mark.parametrize("option", ["--runs 0", "--steps -1", "--seed x", "--filters ekf"])
def test_bad_options_are_named(capsys, option):
    with pytest.raises(SystemExit, match="2"):
        main(["reproduce", "two-state", *option.split()])
    assert f"argument {option.split()[0]}" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["figure.txt", "absent/figure.png"])
def test_a_bad_plot_path_is_refused_before_the_runs(capsys, tmp_path, name):
    assert main(["reproduce", "two-state", "--plot", str(tmp_path / name)]) == 2
    output = capsys.readouterr()
    assert output.err.startswith("czdc: --plot")
    assert not output.out
