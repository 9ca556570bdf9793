import unittest

import pytest
from launch_rig import including
from node_rig import DEADLINE, motion, wait_until

from czdc_ros.evaluation import evaluate
from czdc_ros.ros.playback.listener import Listener
from czdc_ros.ros.playback.player import Player
from czdc_ros.ros.playback.session import tool_node

# isort: split
import launch_testing


@pytest.mark.launch_test
def generate_test_description():
    return including(
        "attitude.launch.py", namespace="robot", imu_topic="/driver/imu", mag_topic="compass"
    )


class TestRunning(unittest.TestCase):
    def test_the_truth_stays_inside_what_is_published(self):
        samples = motion(8.0)
        remaps = ["__ns:=/robot", "imu/data_raw:=/driver/imu", "imu/mag:=compass"]
        with tool_node("rig", [part for remap in remaps for part in ("-r", remap)]) as node:
            player, listener = Player(node), Listener(node)
            wait_until(lambda: listener.poll() or listener.reports)
            assert player.wait_for_subscriber(DEADLINE)
            sent = player.play(samples, rate=4)
            wait_until(lambda: listener.poll() or listener.gyro_samples == sent)
        estimates = listener.estimates()
        assert (estimates[-1].status, estimates[-1].heading_reference) == ("ok", "magnetic")
        assert evaluate(samples, estimates).passed


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_the_node_exits_with_zero(self, proc_info):
        assert [process.returncode for process in proc_info] == [0]
