"""With a mount, every output is the body's."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from node_rig import HAS_TF, assert_same_as_replay, assignments, motion, refusal, running
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.estimate import error_angles
from czdc_ros.attitude.geometry.types import IDENTITY
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.ros.messages import quaternion_of, set_quaternion, set_vector, vector_of
from czdc_ros.ros.mount import StaticTree, roll_pitch_yaw

# isort: split
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu

OPTICAL = [-math.pi / 2, 0.0, -math.pi / 2]
MOUNT = Rotation.from_euler("xyz", OPTICAL)
SAMPLES = motion()
ANGLES = st.floats(-math.pi, math.pi)


@given(ANGLES, ANGLES, ANGLES)
@example(0.3, math.pi / 2, -1.0)
@example(0.3, 1e-15 - math.pi / 2, 2.0)
def test_a_rotation_from_tf_survives_as_parameters(roll, pitch, yaw):
    rotation = tuple(Rotation.from_euler("xyz", [roll, pitch, yaw]).as_quat())
    config = AttitudeConfig().updated({"mount.rpy": roll_pitch_yaw(rotation)})
    assert error_angles(mount_rotation(config), rotation)[2] < 1e-14


def test_the_static_tree_joins_frames_through_their_ancestor():
    rng, tree, poses = np.random.default_rng(1), StaticTree(), {"root": np.eye(4)}
    for parent, child in ("root", "a"), ("a", "imu"), ("root", "b"), ("b", "base"):
        turn, link = Rotation.from_rotvec(rng.normal(size=3)), np.eye(4)
        link[:3, :3], link[:3, 3] = turn.as_matrix(), rng.normal(size=3)
        tree.add(f"/{parent}", child, tuple(turn.as_quat()), tuple(link[:3, 3]))
        poses[child] = poses[parent] @ link
    for frame in poses:
        rotation, position = tree.pose(frame, "/base")
        expected = np.linalg.inv(poses["base"]) @ poses[frame]
        assert Rotation.from_quat(rotation).as_matrix() == pytest.approx(expected[:3, :3])
        assert position == pytest.approx(expected[:3, 3])
    tree.add("base", "unset", (0, 0, 0, 0), (0, 0, 0))
    tree.add("base", "nowhere", IDENTITY, (math.nan, 0, 0))
    tree.add("egg", "hen", IDENTITY, (0, 0, 0))
    tree.add("hen", "egg", IDENTITY, (0, 0, 0))
    assert [tree.pose(frame, "base") for frame in ("unset", "nowhere", "hen", "")] == [None] * 4


def assert_the_bodys(rig, samples):
    for sample, message in zip(samples, rig.echo.messages, strict=True):
        assert message.header.frame_id == "base_link"
        assert vector_of(message.angular_velocity) == pytest.approx(MOUNT.apply(sample.rate))
        force = vector_of(message.linear_acceleration)
        assert force == pytest.approx(MOUNT.apply(sample.acceleration))
    body = tuple((Rotation.from_quat(sample.truth) * MOUNT.inv()).as_quat())
    assert error_angles(body, quaternion_of(message.orientation))[2] < 0.2


def test_a_mount_by_parameters(tmp_path):
    parameters = {"mount.rpy": OPTICAL, "publish_tf": HAS_TF}
    taps = {"/tf": pytest.importorskip("tf2_msgs.msg").TFMessage} if HAS_TF else {}
    with running(tmp_path, assignments(parameters), taps=taps) as rig:
        assert_same_as_replay(rig, SAMPLES, AttitudeConfig().updated(parameters))
        assert_the_bodys(rig, SAMPLES)
        for tap in rig.taps.values():
            assert rig.wait(lambda tap=tap: tap.messages)[0].transforms[0].child_frame_id == (
                "base_link"
            )

        # Another filter on this IMU gives the IMU's orientation, which the monitor allows for.
        later = iter(motion(120)[len(SAMPLES) :])

        def judged():
            sample = next(later)
            rig.feed([sample._replace(recorded=sample.truth)])
            return [r for r in rig.listener.monitor_reports if r["count.inside"] != "0"]

        assert rig.wait(judged)[0]["count.outside"] == "0"

        rig.forget()
        message = Imu(angular_velocity_covariance=np.diag([1.0, 2, 3]).ravel())
        message.linear_acceleration_covariance[0] = -1.0
        rig.player.gyro.publish(message)
        (echo,) = rig.wait(lambda: rig.echo.messages)
        assert echo.angular_velocity_covariance == pytest.approx([3, 0, 0, 0, 1, 0, 0, 0, 2])
        assert echo.linear_acceleration_covariance[0] == -1


@pytest.mark.skipif(not HAS_TF, reason="tf2_msgs is absent; there is no wheel of it")
def test_a_mount_from_tf_that_comes_late_and_then_changes(tmp_path):
    from tf2_msgs.msg import TFMessage

    def link(parent, child, rotation, position):
        transform = TransformStamped(child_frame_id=child)
        transform.header.frame_id = parent
        set_quaternion(transform.transform.rotation, rotation)
        set_vector(transform.transform.translation, position)
        return transform

    arguments = ["-p", "mount.from_tf:=true", "-r", "/tf_static:=tf_static"]
    with running(tmp_path, arguments) as rig:
        qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        static = rig.node.create_publisher(TFMessage, "tf_static", qos)
        for sample in SAMPLES[:50]:
            rig.player.publish(sample)
        rig.wait(lambda: "joins mount.frame 'base_link' and the IMU's frame_id" in rig.log)
        assert "/tf_static" in rig.report_with({"level": "2"})["message"]
        assert not rig.echo.messages

        camera = link("base_link", "camera", IDENTITY, (0.5, 0, 0))
        imu = link("camera", "imu_link", MOUNT.as_quat(), (0, 0.25, 0))
        static.publish(TFMessage(transforms=[camera, imu]))
        rig.wait(lambda: len(rig.echo.messages) == 50)
        rig.feed(SAMPLES[50:-1])
        rig.report_with({"status": "ok"})
        assert_the_bodys(rig, SAMPLES[:-1])
        assert "rpy [-1.570796, 0.0, -1.570796], xyz [0.5, 0.25, 0.0]" in rig.log

        static.publish(TFMessage(transforms=[link("camera", "imu_link", IDENTITY, (0, 0, 0))]))
        rig.wait(lambda: rig.feed(SAMPLES[-1:]) or "rpy [0.0, 0.0, 0.0]" in rig.log)
        rig.feed(SAMPLES[-1:])
        assert rig.echo.messages[-1].orientation_covariance[0] == math.pi**2 / 3


@pytest.mark.skipif(HAS_TF, reason="tf2_msgs is present")
def test_a_mount_from_tf_without_tf2_stops_the_node():
    assert "mount.from_tf must be false without" in refusal("-p", "mount.from_tf:=true")
