import tempfile
import unittest
from pathlib import Path

import pytest
from launch_rig import including
from node_rig import DEADLINE, motion, wait_until

from czdc_ros.evaluation import evaluate
from czdc_ros.recordings import write_recording
from czdc_ros.ros.playback.listener import Listener
from czdc_ros.ros.playback.session import tool_node

# isort: split
import launch_testing

SAMPLES = motion(12.0)


@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    bag = Path(folder.name) / "a bag"
    write_recording(bag, SAMPLES)
    description = including("play.launch.py", recording=str(bag), rate="2", namespace="played")
    return description, {"folder": folder}


class TestRunning(unittest.TestCase):
    def test_the_bag_reaches_the_node_and_the_launch_ends(self, proc_info):
        with tool_node("rig", ["-r", "__ns:=/played"]) as node:
            listener = Listener(node)
            wait_until(lambda: listener.poll() or listener.gyro_samples == len(SAMPLES))
        assert evaluate(SAMPLES, listener.estimates()).passed
        proc_info.assertWaitForShutdown(process="czdc-", timeout=DEADLINE)


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_both_exit_with_zero(self, proc_info, folder):
        folder.cleanup()
        assert [process.returncode for process in proc_info] == [0, 0]
