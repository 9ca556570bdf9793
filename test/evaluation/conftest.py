import contextlib
import io
import json

import pytest

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.cli.main import main
from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings import Scenario, simulate, write_recording


@pytest.fixture(scope="session")
def samples():
    """Long enough for several rounds of scoring."""
    return list(simulate(Scenario(duration=45, seed=3, start_time=1.7e9)))


@pytest.fixture(scope="session")
def ticks(samples):
    return list(estimates(samples, AttitudeConfig()))


@pytest.fixture(scope="session")
def short(tmp_path_factory):
    path = tmp_path_factory.mktemp("short") / "short.csv"
    write_recording(path, simulate(Scenario(duration=7, imu_rate=100, start_time=100)))
    return path


@pytest.fixture(scope="session")
def replay():
    """Runs the command, and returns its exit code and what it printed."""

    def run(*arguments):
        output = io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            code = main(["replay", *map(str, arguments)])
        return code, output.getvalue()

    return run


@pytest.fixture(scope="session")
def replay_json(replay):
    """The summary of one recording, with the exit code added."""

    def run(*arguments):
        code, text = replay(*arguments, "--json")
        (summary,) = json.loads(text, parse_constant=pytest.fail)["recordings"]
        return {**summary, "code": code}

    return run
