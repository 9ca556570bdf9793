"""A vehicle's velocity, on each topic and in each type."""

import math

import numpy as np
import pytest
from node_rig import another_way, assert_same_as_replay, assignments, motion, running
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import load_config
from czdc_ros.attitude.diagnosis import assumed_motion
from czdc_ros.evaluation.replay import estimates
from czdc_ros.ros.messages import set_stamp, set_vector

# isort: split
from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry

CAR = load_config("car", {"use_mag": False})
ARGUMENTS = ["--params-file", "car", "-p", "use_mag:=false"]
NORTH = 0.0, 0.0, math.sqrt(0.5), math.sqrt(0.5)
SAMPLES = motion(3.0, motion="car", velocity_rate=20.0, accel_noise_density=0.002, field_rate=None)


def test_odometry_gives_a_replays_ticks_and_its_lack_is_named(tmp_path):
    with running(tmp_path, ARGUMENTS) as rig:
        assert assumed_motion(CAR) in rig.log
        assert assert_same_as_replay(rig, SAMPLES, CAR)[-1].tilt_bound < 0.5
        assert "/odom is taken as that of the IMU" in rig.log

        rig.reset()
        unknown = [s._replace(yaw_rate=None) for s in SAMPLES]
        assert_same_as_replay(rig, unknown, CAR)

        rig.reset()
        in_the_world = Odometry(child_frame_id="robot/map")
        for sample in SAMPLES:
            if sample.velocity:
                set_stamp(in_the_world.header.stamp, sample.stamp_ns)
                set_vector(in_the_world.twist.twist.linear, sample.velocity)
                rig.player.odometry.publish(in_the_world)
            rig.feed([sample._replace(velocity=None)])
        assert "is not used: it is in the world's frame robot/map" in rig.log
        assert rig.echo.messages[-1].orientation_covariance[0] == math.pi**2 / 3
        rig.wait(lambda: "its publisher is silent; without a velocity" in rig.log)


def test_the_pose_of_its_own_message_shows_a_velocity_in_the_worlds_axes(tmp_path):
    place, samples = np.zeros(3), []
    for sample in motion(6.0, motion="car", velocity_rate=20.0, field_rate=None, start=NORTH):
        if sample.velocity:
            velocity = Rotation.from_quat(sample.truth).apply(sample.velocity)
            place += velocity / 20
            pose = *place.tolist(), *sample.truth
            sample = sample._replace(velocity=tuple(velocity.tolist()), pose=pose)
        samples.append(sample)
    expected = list(estimates(samples, CAR))
    with running(tmp_path, ARGUMENTS) as rig:
        rig.feed(samples)
        rig.report_with({"fault.velocity.world_frame": None})
        rig.wait(lambda: rig.listener.ticks >= len(expected))
        assert rig.listener.estimates() == expected


@pytest.mark.parametrize("offset", [0, -3600])
def test_a_backlog_keeps_the_sensors_in_step_on_any_clock(tmp_path, monkeypatch, offset):
    samples = motion(6.0, motion="car", velocity_rate=20.0, accel_noise_density=0.002)
    # So slow a node that seconds of samples wait.
    slow = {"reduction.max_constraints": 30, "reduction.max_generators": 90}
    arguments = ["--params-file", "car", *assignments(slow)]
    with running(tmp_path, arguments, module=another_way(monkeypatch, offset)) as rig:
        for sample in samples[:100]:
            rig.feed([sample])
        rig.feed(samples[100:], in_flight=300)
        report = rig.report_with({"gyro_samples": str(len(samples))})
        assert (report["status"], report["heading_reference"]) == ("ok", "magnetic")
        assert [key for key in report if key.endswith((".stale", ".gap", ".missing"))] == []


@pytest.mark.parametrize("kind", [TwistStamped, TwistWithCovarianceStamped])
def test_a_twist_takes_the_place_of_odometry(tmp_path, kind):
    message = kind()
    twist = message.twist if kind is TwistStamped else message.twist.twist
    expected = list(estimates(SAMPLES, CAR))
    with running(tmp_path, ARGUMENTS) as rig:
        publisher = rig.node.create_publisher(kind, "velocity", 100)
        rig.wait(lambda: publisher.publish(message) or "/velocity is taken" in rig.log)
        rig.feed(SAMPLES[:1])
        rig.reset()
        for sample in SAMPLES:
            if sample.velocity:
                set_stamp(message.header.stamp, sample.stamp_ns)
                set_vector(twist.linear, sample.velocity)
                twist.angular.z = sample.yaw_rate
                publisher.publish(message)
            rig.feed([sample._replace(velocity=sample.velocity and (-9.0, 9.0, 0.0))])
        rig.report_with({"status": "ok"})
        rig.wait(lambda: rig.listener.ticks >= len(expected))
        assert rig.listener.estimates() == expected
