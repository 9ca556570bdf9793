"""estimate_attitude gives what the replay gives for the same table."""

import csv
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from czdc_ros import Estimate, InputError, estimate_attitude, load_config
from czdc_ros.cli.main import main

NAMES = "t,gx,gy,gz,ax,ay,az,mx,my,mz,vx,vy,vz"


def table(start=0.0, count=900):
    """A slow turn with a hole, a slower field and velocity, and a row that is partly invalid."""
    random, t = np.random.default_rng(0), np.arange(count) / 100
    field = np.column_stack([20e-6 * np.sin(0.2 * t), 20e-6 * np.cos(0.2 * t), -40e-6 + 0 * t])
    rows = np.column_stack([start + t, np.tile([0, 0, 0.2, 0, 0, 9.81], (count, 1)), field])
    rows = np.column_stack([rows, np.zeros((count, 3))])
    rows[:, 1:7] += random.uniform(-1e-3, 1e-3, (count, 6))
    rows[1::2, 7:10] = rows[np.arange(count) % 5 > 0, 10:] = np.nan
    rows[600:603, 1:4] = rows[700:702, 4:7] = rows[800:801, 2] = np.nan
    return rows


def arguments(rows):
    return rows[:, 0], *np.split(rows[:, 1:], rows.shape[1] // 3, axis=1)


def assert_as_replayed(result, path, output, *options):
    main(["replay", str(path), "--output", str(output), *options])
    with output.open() as file:
        ticks = list(csv.reader(file))[1:]
    bounds = result.tilt_bound, result.heading_bound, result.angle_bound
    numbers = np.column_stack([result.orientation, result.lower, result.upper, *bounds])
    assert np.array_equal(numbers, np.array([tick[2:17] for tick in ticks], float))
    assert result.t.tolist() == [float(tick[0]) for tick in ticks]
    assert result.stamp_ns.tolist() == [int(tick[0].replace(".", "")) for tick in ticks]
    assert result.status.tolist() == [tick[1] for tick in ticks]
    assert result.heading_reference.tolist() == [tick[17] for tick in ticks]
    assert [bool(faults) for faults in result.faults] == [bool(tick[18]) for tick in ticks]
    assert (result.tilt_bound < 1).any()


@pytest.mark.filterwarnings("ignore:.*repeated rows")
@pytest.mark.parametrize(("start", "profile"), [(0, None), (1.7e9 + 0.123, "car")])
def test_the_results_are_the_replay_s(tmp_path, start, profile):
    rows, path = np.repeat(table(start), 1 + (np.arange(900) % 3 == 1), axis=0), tmp_path / "in.csv"
    lines = (",".join(map(repr, row)).replace("nan", "") for row in rows.tolist())
    path.write_text("\n".join([NAMES, *lines, ""]))
    result = estimate_attitude(*arguments(rows), config=profile)
    assert_as_replayed(result, path, tmp_path / "out.csv", *["--params", profile] * bool(profile))


def test_every_attribute_of_an_estimate_has_a_row_for_each_tick():
    for count in (0, 590):
        result = estimate_attitude(
            *arguments(table(count=count))[:4], config={"max_tick_rate": 100}
        )
        assert len(result) == len(result.t) == count
        for name in (field.name for field in fields(Estimate) if field.name[0] != "_"):
            value = getattr(result, name)
            for column in value.values() if isinstance(value, dict) else [value]:
                assert len(column) == count, name
        assert result.orientation.shape == (count, 4)
        lower, upper = result.rpy_bounds()
        assert lower.shape == result.variances().shape == (count, 3)
        assert ((lower <= result.rpy()) & (result.rpy() <= upper)).all()
    assert result.budget


def test_lists_masked_arrays_and_each_form_of_config_agree():
    t, gyro, accel, mag, _ = arguments(table(count=300))
    first = estimate_attitude(t, gyro, accel, mag, config=load_config("attitude"))
    masked = np.ma.array(np.nan_to_num(mag), mask=np.isnan(mag))
    file = Path(__file__).parents[2] / "config/attitude.yaml"
    second = estimate_attitude(list(t), gyro.tolist(), accel, masked, config=file)
    assert np.array_equal(first.lower, second.lower)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": [0, np.nan]}, "t holds NaN"),
        ({"t": [1.7e18, 1.8e18]}, "t must be in seconds"),
        ({"t": np.array([0, 1], "datetime64[ms]")}, "not dates"),
        ({"t": [[0, 1]]}, "t must have shape"),
        ({"gyro": np.zeros((3, 2))}, r"gyro must have shape \(2, 3\).*got \(3, 2\)"),
        ({"accel": None}, "both needed"),
        ({"mag": [["a"] * 3] * 2}, "mag must be an array of numbers"),
        ({"velocity": [1, 2]}, "velocity must have shape"),
        ({"config": 3}, "config must be"),
        ({"config": {"gyro.noise": 1}}, "gyro.noise"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        estimate_attitude(**{"t": [0, 1], "gyro": np.eye(2, 3), "accel": np.eye(2, 3)} | changes)


def test_it_loads_neither_the_library_nor_ros():
    script = "import sys; from czdc_ros import estimate_attitude; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert not {b"sympy", b"scipy", b"rclpy", b"matplotlib"} & set(loaded.split())
