import tempfile
import unittest
from pathlib import Path

import pytest
from launch_rig import including
from node_rig import DEADLINE, motion, wait_until

from czdc_ros.attitude import load_config
from czdc_ros.evaluation import evaluate
from czdc_ros.recordings import write_recording
from czdc_ros.ros.playback.listener import Listener
from czdc_ros.ros.playback.session import tool_node

# isort: split
import launch_testing

SAMPLES = motion(12.0, motion="car", velocity_rate=20.0, accel_noise_density=0.002)


@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    file = Path(folder.name) / "a drive.csv"
    write_recording(file, SAMPLES)
    description = including(
        "play.launch.py",
        recording=str(file),
        params_file="car",
        rate="2",
        namespace="played",
        options="--wait 80",
    )
    return description, {"folder": folder}


class TestRunning(unittest.TestCase):
    def test_the_recording_reaches_the_node_and_the_launch_ends(self, proc_info):
        with tool_node("rig", ["-r", "__ns:=/played"]) as node:
            listener = Listener(node)
            wait_until(lambda: listener.poll() or listener.gyro_samples == len(SAMPLES))
        # A car has no bound without its velocity.
        assert evaluate(SAMPLES, listener.estimates(), config=load_config("car")).passed
        proc_info.assertWaitForShutdown(process="czdc-", timeout=DEADLINE)


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_both_exit_with_zero(self, proc_info, folder):
        folder.cleanup()
        assert [process.returncode for process in proc_info] == [0, 0]
