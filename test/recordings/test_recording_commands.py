import argparse
import math
import subprocess
import sys

import pytest

from czdc_ros.cli import simulate as command
from czdc_ros.cli.reading import add_read_options, read_options
from czdc_ros.errors import CzdcError
from czdc_ros.recordings import ReadOptions, Scenario, open_recording, simulate, simulate_paper


def parse(add, line):
    parser = argparse.ArgumentParser()
    add(parser)
    parser.format_help()
    return parser.parse_args(line.split())


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: command.run(parse(command.add_arguments, line))


def test_simulate_writes_the_scenario(run):
    flags = "--motion fast --seed 3 --duration 1 --corners --dip 30 --start 0 0 0 --magnet 0 1 0"
    assert run(f"a.csv {flags}") == 0
    options = {"dip": math.radians(30), "start": (0, 0, 0, 1), "magnet": (0, 1e-6, 0)}
    scenario = Scenario(motion="fast", seed=3, duration=1, corners=True, **options)
    assert list(open_recording("a.csv")) == list(simulate(scenario))


def test_simulate_writes_the_papers_example_and_bags(run, tmp_path):
    run("a.csv --paper --seed 2")
    assert list(open_recording("a.csv")) == list(simulate_paper(2))
    run("bag --storage sqlite3 --duration 0.1 --field-rate 0")
    assert (tmp_path / "bag" / "bag.db3").is_file()
    assert not open_recording("bag").has_field


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.csv --paper --motion fast", "--motion"),
        ("a.csv --paper --steps -1", "steps"),
        ("a.csv --steps 3", "--paper"),
        ("a.csv --imu-rate 0", "--imu-rate must be"),
        ("a.csv --dip 100", "--dip must be from -90"),
        ("a.csv --start nan 0 0", "--start"),
        ("a.csv --storage mcap", "--storage"),
        ("a.db3 --storage mcap", "--storage"),
        ("a.bag", "cannot write .bag"),
    ],
)
def test_simulate_names_a_mistake_and_writes_nothing(run, tmp_path, line, message):
    with pytest.raises(CzdcError, match=message):
        run(line)
    assert not list(tmp_path.iterdir())


def test_read_options():
    assert read_options(parse(add_read_options, "")) == ReadOptions()
    line = "--column gx,gy=2,3 --column t=a,b --gyro-unit dps --truth-world-offset 0 0 90"
    options = read_options(parse(add_read_options, f"{line} --truth-uncertainty 2 --imu-topic i"))
    assert options.columns == {"gx": "2", "gy": "3", "t": "a,b"}
    assert (options.gyro_unit, options.imu_topic) == ("deg/s", "i")
    assert options.truth_world_offset == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))
    assert options.truth_uncertainty == math.radians(2)


@pytest.mark.parametrize(
    "line",
    [
        "--column gx",
        "--column up=3",
        "--time-unit h",
        "--truth-delay nan",
        "--truth-uncertainty -1",
    ],
)
def test_a_bad_read_option_is_named(line):
    with pytest.raises(CzdcError, match=line.split()[0]):
        read_options(parse(add_read_options, line))


def test_importing_loads_no_heavy_library():
    code = "import sys, czdc_ros.recordings; print({'rosbags', 'scipy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
