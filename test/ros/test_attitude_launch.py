import tempfile
import unittest
from pathlib import Path

import pytest
from launch_rig import including
from node_rig import DEADLINE, Tap, motion, wait_until

from czdc_ros.evaluation import evaluate
from czdc_ros.ros.playback.listener import Listener
from czdc_ros.ros.playback.player import Player
from czdc_ros.ros.playback.session import tool_node

# isort: split
import launch_testing
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import String


@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    file = Path(folder.name) / "robot.yaml"
    file.write_text(
        "/**: {ros__parameters:"
        " {use_sim_time: true, use_mag: false, measurement: inertial, motion.max_speed: 1}}"
    )
    topics = {"imu_topic": "/driver/imu", "mag_topic": "compass", "odom_topic": "wheels"}
    topics |= {"cmd_vel_topic": "drive"}
    switches = {"use_mag": "true", "tilt_guard": "true", "stamped": "true", "max_age": "1"}
    description = including(
        "attitude.launch.py", namespace="robot", params_file=str(file), **topics, **switches
    )
    return description, {"folder": folder}


class TestRunning(unittest.TestCase):
    def test_the_truth_stays_inside_what_is_published(self):
        samples = motion(8.0, motion="patrol", velocity_rate=20.0, accel_noise_density=0.002)
        remaps = ["__ns:=/robot", "imu/data_raw:=/driver/imu", "imu/mag:=compass", "odom:=wheels"]
        with tool_node("rig", [part for remap in remaps for part in ("-r", remap)]) as node:
            player, listener = Player(node, velocity=True), Listener(node)
            wait_until(lambda: listener.poll() or listener.reports)
            assert player.wait_for_subscriber(DEADLINE)
            wait_until(player.odometry.get_subscription_count)
            # The file's use_sim_time holds, since the argument is not given.
            wait_until(lambda: node.count_subscribers("/clock"))
            sent = player.play(samples, rate=4)
            wait_until(lambda: listener.poll() or listener.gyro_samples == sent)
        estimates = listener.estimates()
        assert (estimates[-1].status, estimates[-1].heading_reference) == ("ok", "magnetic")
        assert evaluate(samples, estimates).passed

    def test_the_guard_holds_the_robot_without_a_fresh_attitude(self):
        with tool_node("rig", ["-r", "__ns:=/robot"]) as node:
            wheels, states = Tap(node, TwistStamped, "drive"), Tap(node, String, "tilt_guard/state")
            wait_until(lambda: wheels.messages and states.messages)
            assert wheels.messages[0].twist == TwistStamped().twist
            assert states.messages[0].data.startswith("stopped")


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_both_exit_with_zero(self, proc_info, folder):
        folder.cleanup()
        assert [process.returncode for process in proc_info] == [0, 0]
