import dataclasses
import json
import subprocess
import sys
from itertools import islice

import pytest
from node_rig import DEADLINE, Tap, motion, wait_until

from czdc_ros.benchmarks import live as benchmark
from czdc_ros.cli.main import main as czdc
from czdc_ros.recordings import open_recording, write_recording
from czdc_ros.ros.messages import quaternion_of, stamp_of, vector_of
from czdc_ros.ros.playback import demo
from czdc_ros.ros.playback.session import private_namespace, tool_node

# isort: split
from geometry_msgs.msg import TwistWithCovarianceStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField, NavSatFix

SAMPLES = [sample._replace(recorded=sample.truth) for sample in motion(2.0, velocity_rate=20.0)]


def play(path, kinds, *options):
    """What `czdc play` publishes on each topic."""
    namespace = private_namespace()
    command = [sys.executable, "-m", "czdc_ros.cli", "play", path, "--wait", str(DEADLINE)]
    with tool_node("rig", namespace) as node:
        taps = [Tap(node, kind, topic) for topic, kind in kinds.items()]
        remap = ["--ros-args", *namespace, "-r", "/clock:=clock"]
        result = subprocess.run([*command, *options, *remap], capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        assert f"played {len(SAMPLES)} gyro samples" in result.stderr
        wait_until(lambda: len(taps[0].messages) == len(SAMPLES))
        return [tap.messages for tap in taps]


def test_play_publishes_a_bag_with_its_clock_and_orientation(tmp_path):
    write_recording(tmp_path / "bag", SAMPLES, frame_id="sensor")
    kinds = {"imu/data_raw": Imu, "imu/mag": MagneticField, "imu/monitored": Imu, "clock": Clock}
    options = "--rate", "4", "--clock", "--monitored"
    imus, fields, monitored, clocks, odometry = play(
        tmp_path / "bag", {**kinds, "odom": Odometry}, *options
    )
    assert [
        (stamp_of(m), vector_of(m.twist.twist.linear), m.twist.twist.angular.z) for m in odometry
    ] == [(s.stamp_ns, s.velocity, s.yaw_rate) for s in SAMPLES if s.velocity]
    assert [
        (stamp_of(m), vector_of(m.angular_velocity), vector_of(m.linear_acceleration)) for m in imus
    ] == [(s.stamp_ns, s.rate, s.acceleration) for s in SAMPLES]
    assert [vector_of(m.magnetic_field) for m in fields] == [s.field for s in SAMPLES if s.field]
    assert quaternion_of(monitored[-1].orientation) == pytest.approx(SAMPLES[-1].recorded)
    assert imus[0].header.frame_id == "sensor"
    assert clocks[-1].clock.sec * 10**9 + clocks[-1].clock.nanosec == SAMPLES[-1].received_ns


def test_play_publishes_a_receiver_and_the_odometrys_pose(tmp_path):
    pose = 1.0, 2.0, 3.0, 0.0, 0.6, 0.0, 0.8
    samples = [
        sample._replace(pose=sample.velocity and pose, gnss_accuracy=sample.fix and 0.5)
        for sample in motion(2.0, motion="car", velocity_rate=20.0, gnss_rate=5.0)
    ]
    write_recording(tmp_path / "bag", samples)
    kinds = {"imu/data_raw": Imu, "odom": Odometry, "gnss/fix": NavSatFix}
    kinds["gnss/velocity"] = TwistWithCovarianceStamped
    _, odometry, fixes, courses = play(tmp_path / "bag", kinds, "--rate", "4")
    heard = odometry[-1].pose.pose
    assert (*vector_of(heard.position), *quaternion_of(heard.orientation)) == pose
    assert [
        (stamp_of(m), (m.latitude, m.longitude, m.altitude), m.position_covariance[0])
        for m in fixes
    ] == [(s.stamp_ns, s.fix, 0.25) for s in samples if s.fix]
    assert [(stamp_of(m), vector_of(m.twist.twist.linear)) for m in courses] == [
        (s.stamp_ns, s.gnss_velocity) for s in samples if s.fix
    ]


def test_play_publishes_a_csv_as_vectors(tmp_path):
    write_recording(tmp_path / "run.csv", SAMPLES)
    kinds = dict.fromkeys(("imu/gyro", "imu/accel", "imu/mag_vector"), Vector3Stamped)
    heard = play(tmp_path / "run.csv", kinds, "--rate", "4", "--input", "vectors")
    for messages, name in zip(heard, ("rate", "acceleration", "field"), strict=True):
        expected = [(s.stamp_ns, getattr(s, name)) for s in SAMPLES if getattr(s, name)]
        assert [(stamp_of(m), vector_of(m.vector)) for m in messages] == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--rate", "0"], "--rate must be"),
        (["--rate", "nan"], "--rate must be"),
        (["--wait", "-1"], "--wait must not"),
        (["--monitored"], "needs a recorded orientation"),
        (["--ros-args", "-r", "nonsense"], "nonsense"),
    ],
)
def test_play_refuses_bad_options(tmp_path, capsys, options, words):
    write_recording(tmp_path / "run.csv", motion(0.1))
    assert czdc(["play", str(tmp_path / "run.csv"), *options]) == 2
    assert words in capsys.readouterr().err


def test_the_demo_fails_on_a_miss_and_still_reports(tmp_path, capsys):
    # The truth of another motion, at rest so that the gyro does not discredit it.
    samples = [s._replace(truth=(1.0, 0.0, 0.0, 0.0)) for s in motion(6.0, motion="rest")]
    write_recording(tmp_path / "wrong.csv", samples)
    report = tmp_path / "report.html"
    assert demo.main([str(tmp_path / "wrong.csv"), "--rate", "4", "--report", str(report)]) == 1
    assert f"the node received {len(samples)}" in capsys.readouterr().out
    assert "wrong.csv" in report.read_text()


def test_the_demo_bounds_a_simulated_vehicle(monkeypatch, capsys):
    monkeypatch.setattr(demo, "_ROBOT", dataclasses.replace(demo._ROBOT, duration=8.0))
    assert demo.main(["--rate", "4"]) == 0
    assert "PASS" in capsys.readouterr().out


def test_a_real_recording_over_dds_has_no_miss(tmp_path, shared_data):
    source = shared_data / "recordings" / "broad_02_slow_rotation.csv"
    start, output = tmp_path / "start.csv", tmp_path / "estimates.csv"
    write_recording(start, islice(open_recording(source), 286 * 20))
    assert demo.main([str(start), "--rate", "3", "--output", str(output)]) == 0
    command = [sys.executable, shared_data.parent / "score.py", source, output]
    score = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert [score[f"{kind}_misses"] for kind in ("tilt", "heading", "angle", "hull")] == [0] * 4
    assert score["scored_ticks"] > 0
    assert score["tilt_bound_median"] <= 7
    assert score["heading_bound_median"] <= 45


@pytest.mark.parametrize("car", [False, True])
def test_the_live_benchmark_accounts_for_every_sample(monkeypatch, car):
    monkeypatch.setattr(benchmark, "_STARTS", 1)
    monkeypatch.setattr(benchmark, "_WARM_UP", 0.5)
    result = benchmark.measure_live(1, car)
    for side in (result["node"], result["relay"]):
        assert side["gyro_sent"] == side["gyro_received"] == 200
        assert 0 < side["latency_median_ms"] <= side["latency_p99_ms"] <= side["latency_max_ms"]
    assert result["cpu_ratio"] > 0
    assert result["node"]["ticks_per_second"] > 0
