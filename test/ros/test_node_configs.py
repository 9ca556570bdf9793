"""Nodes that are started with parameters of their own."""

import signal
import time

import numpy as np
import pytest
from node_rig import HAS_TF, another_way, assignments, motion, refusal, running
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import load_config
from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings import simulate_paper
from czdc_ros.ros.messages import quaternion_of, stamp_of, vector_of

MADGWICK = """\
imu_filter:
  ros__parameters:
    gain: 0.1
    zeta: 0.0
    use_magnetic_field_msg: true
    declination: 0.1
    use_mag: false
    world_frame: ned
    yaw_offset: 1
    remove_gravity_vector: true
    fixed_frame: world
    gyro: {bias: [0, 0.001, 0]}
"""


def test_the_papers_example_as_best_effort_vectors(tmp_path):
    samples = list(simulate_paper(seed=1, steps=60, corners=False))
    expected = list(estimates(samples, load_config("paper")))
    arguments = ["--params-file", "paper", *assignments({"input": "vectors"})]
    with running(tmp_path, arguments, mode="vectors", reliable=False) as rig:
        for count, sample in enumerate(samples, 1):
            rig.player.publish(sample)
            rig.wait(lambda count=count: rig.listener.ticks == count)
        rig.report_with({"status": "ok"})
        assert rig.listener.estimates() == expected


def test_a_parameter_file_of_imu_filter_madgwick(tmp_path):
    file = tmp_path / "filter.yaml"
    file.write_text(MADGWICK, encoding="utf-16")
    other = tmp_path / "other.yaml"
    other.write_text("compass:\n  ros__parameters:\n    declination: 0.1\n")
    samples = motion(motion="rest", accel_noise=0.0, field_rate=None)
    expected = list(estimates(samples, load_config(file)))
    arguments = ["--params-file", file, "--params-file", other, "-p", "motion.max_speed:=2.0"]
    with running(tmp_path, arguments) as rig:
        rig.feed(samples)
        rig.report_with({"status": "ok", "heading_reference": "start"})
        rig.wait(lambda: rig.listener.ticks == len(expected))
        assert rig.listener.estimates() == expected
        last = rig.echo.messages[-1]
        down = Rotation.from_quat(quaternion_of(last.orientation)).apply(samples[-1].acceleration)
        assert down == pytest.approx([0, 0, -9.81], abs=0.3)
        assert np.linalg.norm(vector_of(last.linear_acceleration)) < 0.3
        assert not rig.player.field.get_subscription_count()
        assert "ignoring imu_filter_madgwick's gain, zeta, use_magnetic_field_msg" in rig.log
        assert "imu_filter_madgwick subtracts it" in rig.log
        assert f"nothing in {other} applies" in rig.log
        assert "measurement cone ignores motion.max_speed" in rig.log


@pytest.mark.skipif(not HAS_TF, reason="tf2_msgs is absent; there is no wheel of it")
@pytest.mark.parametrize("reverse", [False, True])
def test_tf_follows_imu_data(tmp_path, reverse):
    from tf2_msgs.msg import TFMessage

    parameters = {"publish_tf": "true", "reverse_tf": str(reverse).lower(), "fixed_frame": "/map"}
    samples = motion(1.0)
    with running(tmp_path, assignments(parameters), taps={"/tf": TFMessage}) as rig:
        rig.feed(samples)
        rig.wait(lambda: len(rig.taps["/tf"].messages) == len(samples))
        for imu, message in zip(rig.echo.messages, rig.taps["/tf"].messages, strict=True):
            (transform,) = message.transforms
            frames = transform.header.frame_id, transform.child_frame_id
            x, y, z, w = quaternion_of(imu.orientation)
            assert stamp_of(transform) == stamp_of(imu)
            assert frames == (("imu_link", "map") if reverse else ("map", "imu_link"))
            rotation = quaternion_of(transform.transform.rotation)
            assert rotation == ((-x, -y, -z, w) if reverse else (x, y, z, w))


@pytest.mark.skipif(HAS_TF, reason="tf2_msgs is present")
def test_publish_tf_without_tf2_stops_the_node():
    assert "publish_tf must be false without the ROS package tf2_msgs" in refusal(
        "-p", "publish_tf:=true"
    )


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("gyro.noise_bound:=-0.1", "gyro.noise_bound must be a finite number from 0 to"),
        ("reduction.max_generators:=12", "reduction.max_generators must be at least"),
        ("world_frame:=up", "world_frame must be one of enu, ned, nwu"),
        ("use_sim_time:=3", "use_sim_time"),
        ("gyro.bias:=[0, 0.5]", "gyro.bias must be a list of 3"),
        pytest.param("gain:=" + "[" * 5000, "limit", id="deep"),
    ],
)
def test_a_bad_value_stops_the_node_with_one_line(assignment, words):
    assert words in refusal("-p", assignment)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "/**:\n  ros__parameters:\n    use_magg: true\n",
            "use_magg is unknown; did you mean use_mag",
        ),
        ("use_mag: 2\n", "use_mag must be true or false"),
        ("use_mag: true\n/**: {ros__parameters: {gain: 1}}", "use_mag must be indented under"),
        ("use_mag:\n", "use_mag must be true or false"),
        ("/**: [", "not valid YAML"),
        ("/**:\n  ros__parameters: &a\n    gyro: *a\n", "limit"),
        ("use_sim_time: [1, a]", "use_sim_time must be one"),
        (None, "does not exist"),
    ],
)
def test_a_bad_file_stops_the_node_with_one_line(tmp_path, text, words):
    if text:
        (tmp_path / "bad.yaml").write_text(text)
    assert words in refusal("--params-file", tmp_path / "bad.yaml")


def test_the_node_does_not_feed_on_its_own_output():
    assert "the node's own output" in refusal("-r", "imu/data_raw:=/imu/data")


def test_a_silent_topic_is_named_again_and_again(tmp_path):
    with running(tmp_path, ["-r", "imu/data_raw:=misspelt"], connect=False) as rig:
        space = rig.node.get_namespace()
        rig.wait(lambda: rig.log.count(f"no message on {space}/misspelt for") >= 2)
        rig.wait(lambda: f"{space}/imu/data_raw has the right type" in rig.log)
        rig.wait(lambda: "its publisher is silent; set use_mag to false" in rig.log)
        assert f"no message on {space}/misspelt" in rig.report_with({"level": "2"})["message"]
        # Under launch the signal comes twice, and the second must not spoil the exit code.
        rig.process.send_signal(signal.SIGINT)


def test_overload_lowers_the_tick_rate_loses_nothing_and_passes(tmp_path, monkeypatch):
    ahead = another_way(monkeypatch, 3600)
    parameters = {"max_tick_rate": 100, "reduction.max_constraints": 30}
    parameters["reduction.max_generators"] = 90
    samples, sent = iter(motion(300)), 0
    with running(tmp_path, assignments(parameters), module=ahead) as rig:
        while "the tick rate falls to" not in rig.log:
            rig.player.publish(next(samples))
            sent += 1
            if not sent % 50:
                rig.wait(lambda least=sent - 1000: len(rig.echo.messages) >= least)
        rig.wait(lambda: len(rig.echo.messages) == sent)
        rig.wait(lambda: any("overloaded" in r["message"] for r in rig.listener.reports))

        def recovered():
            rig.feed([next(samples)])
            time.sleep(0.02)
            return "the tick rate is back at 100 Hz" in rig.log

        rig.wait(recovered)
        report = rig.report_with({"gyro_samples": str(len(rig.echo.messages))})
        assert report["max_tick_rate"] == "100.0"
        assert not [key for key in report if key.startswith(("count.gyro", "count.mag"))]
