"""No command costs a file: not by a slip of the hand, a signal, a closed pipe or a full disk."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

from czdc_ros.cli.main import main
from czdc_ros.cli.outputs import PLOT
from czdc_ros.errors import CzdcError
from czdc_ros.evaluation.workers import in_parallel
from czdc_ros.recordings import Scenario, simulate, write_recording
from czdc_ros.support.files import check_replaceable

CZDC = [sys.executable, "-m", "czdc_ros.cli"]
SIMULATE = "simulate", "--duration", "0.2"
REPRODUCE = "reproduce", "two-state", "--filters", "czmv", "--runs", "1", "--steps", "1", "--plot"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def real_samples():
    """Even stamps and a truth, but a sensor's few digits."""
    return [
        s._replace(rate=tuple(np.round(s.rate, 5)), acceleration=tuple(np.float32(s.acceleration)))
        for s in simulate(Scenario(duration=0.2))
    ]


@pytest.fixture
def brief(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording("in.csv", simulate(Scenario(duration=0.2)))
    return "in.csv"


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((("replay", "in.csv", "--output"), name) for name in ("a.csv", "a.mcap", "a.db3", "a")),
        (("replay", "in.csv", "--report"), "a.csv"),
        *((SIMULATE, name) for name in ("a.csv", "a.mcap", "a.db3", "a")),
    ],
)
def test_a_recording_is_replaced_only_by_force(brief, tmp_path, capsys, command, name):
    write_recording(name, real_samples())
    before = contents(tmp_path)
    assert main([*command, name]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"will not replace {name}" in line
    assert "--force" in line
    assert contents(tmp_path) == before
    code = main([*command, name, "--force"])
    assert code < 2
    assert contents(tmp_path) != before
    assert main([*command, name]) == code  # now it is the command's own


def test_one_command_does_not_replace_another_s_output(brief, tmp_path):
    main(["replay", brief, "--output", "out.csv", "--output", "out"])
    main([*SIMULATE, "simulated"])
    before = contents(tmp_path)
    assert main([*SIMULATE, "out.csv"]) == main([*SIMULATE, "out"]) == 2
    assert main(["replay", brief, "--output", "simulated"]) == 2
    assert main(["replay", brief, "--report", "out.csv"]) == 2
    assert main(["calibrate", brief, "--output", "out.csv"]) == 2
    assert contents(tmp_path) == before


def test_a_recording_moved_into_an_output_s_folder_is_kept(brief):
    main(["replay", brief, "--output", "out"])
    write_recording("out/flight.mcap", real_samples())
    assert main(["replay", brief, "--output", "out"]) == 2
    assert os.path.exists("out/flight.mcap")


@pytest.mark.parametrize(
    "options",
    [
        ["--paper", "--steps", "3"],
        ["--duration", "0.2", "--imu-rate", "333", "--start-time", "1.7e9", "--field-rate", "0"],
        [
            *("--duration", "0.2", "--start", "0", "0", "0", "--gyro-bias", "0"),
            *("--gyro-noise", "0", "--accel-noise", "0", "--still-at-start", "1"),
        ],
    ],
)
def test_any_simulation_can_be_run_again(brief, tmp_path, options):
    (tmp_path / "empty.csv").touch()
    assert [main(["simulate", "empty.csv", *options]) for _ in range(2)] == [0, 0]


def test_a_calibration_replaces_only_a_calibration(tmp_path):
    write_recording(tmp_path / "in.csv", simulate(Scenario(duration=8, still_at_start=4)))
    (tmp_path / "robot.yaml").write_text("use_mag: false")
    command = ["calibrate", str(tmp_path / "in.csv"), "--output", str(tmp_path / "robot.yaml")]
    assert [main(command + extra) for extra in ([], ["--force"], [])] == [2, 0, 0]


@pytest.mark.parametrize("name", ["a.png", "a.svg", "a.pdf"])
def test_a_plot_replaces_only_a_plot_of_the_paper(brief, name):
    from matplotlib.figure import Figure

    Figure().savefig(name)
    assert [main([*REPRODUCE, name, *extra]) for extra in ([], ["--force"])] == [2, 0]
    check_replaceable(name, PLOT)


def test_force_is_suggested_only_where_it_helps(brief, replay):
    write_recording("bag", real_samples())
    write_recording("plain", real_samples(), "csv")
    for options in (("--report", "bag"), ("--output", "plain"), ("--output", brief)):
        code, text = replay(brief, *options)
        assert (code, "--force" in text) == (2, False)


def test_force_never_replaces_an_input(brief, tmp_path):
    before = contents(tmp_path)
    assert main(["replay", brief, "--output", brief, "--force"]) == 2
    assert contents(tmp_path) == before


def test_a_failed_report_keeps_the_estimates_and_the_summary(tmp_path, short, replay):
    code, text = replay(short, "--output", tmp_path / "out.csv", "--report", "/dev/full")
    assert code == 2
    assert "no report; the estimates are written" in text
    assert "median bound" in text
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 352


@pytest.mark.parametrize("first", [True, False])
def test_a_full_disk_names_its_path(tmp_path, short, replay, first):
    outputs = ["/dev/full", tmp_path / "out.csv"][:: 1 if first else -1]
    code, text = replay(short, "--output", outputs[0], "--output", outputs[1])
    assert (code, text) == (2, "czdc: cannot write /dev/full: No space left on device\n")
    assert not contents(tmp_path)


@pytest.mark.parametrize("name", ["out.mcap", "out.db3"])
def test_a_bag_that_outgrows_the_disk_names_its_path(tmp_path, short, replay, name):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        code, text = replay(short, "--output", tmp_path / name, "--output", os.devnull)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert code == 2
    assert text.startswith(f"czdc: cannot write {tmp_path / name}: ")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "code"),
    [(["--output", "/dev/stdout"], 0), (["--json", "-p", "no_such:=1"], 2)],
)
def test_a_closed_pipe_does_not_change_the_verdict(short, options, code):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*CZDC, "replay", short, *options], stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == code


@pytest.fixture(scope="module")
def long(tmp_path_factory, short):
    """Its stamps start again and again, which a replay goes along with."""
    path = tmp_path_factory.mktemp("long") / "long.csv"
    header, _, rows = short.read_text().partition("\n")
    path.write_text(f"{header}\n{rows * 100}")
    shutil.copy(path, path.with_name("twin.csv"))
    return path, path.with_name("twin.csv")


@pytest.mark.parametrize(
    ("number", "count", "send"),
    [(signal.SIGTERM, 2, os.kill), (signal.SIGINT, 2, os.killpg), (signal.SIGHUP, 1, os.kill)],
)
def test_a_signal_ends_the_workers_and_leaves_nothing(tmp_path, long, number, count, send):
    command = [*CZDC, "replay", *long[:count], "--jobs", "2", "--output", tmp_path / "{name}.csv"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=partial(signal.signal, number, signal.SIG_DFL),
    ) as process:
        while len(contents(tmp_path)) < count and process.poll() is None:
            time.sleep(0.02)
        send(process.pid, number)
        assert (process.stderr.read(), process.wait()) == (b"", 128 + number)
    assert not list(tmp_path.iterdir())
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_a_worker_that_dies_costs_only_its_own_result():
    results = dict(in_parallel([lambda: 1, lambda: os._exit(9), lambda: 3], 2))
    assert (results[0], results[2]) == (1, 3)
    assert isinstance(results[1], CzdcError)


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    name, version = capsys.readouterr().out.split()
    assert (name, [part.isdigit() for part in version.split(".")]) == ("czdc", [True] * 3)
