"""What rclpy's executor usually provides works with the node's own loop, and without it."""

import pytest
from node_rig import (
    another_way,
    assert_same_as_replay,
    assignments,
    motion,
    running,
    set_parameters,
)

from czdc_ros.ros.messages import set_stamp, stamp_of

# isort: split
from rclpy.qos import ReliabilityPolicy
from rosgraph_msgs.msg import Clock

SAMPLES = motion()


@pytest.mark.parametrize("way", ["changed", "executor"])
def test_the_ordinary_executor_gives_the_same_ticks(tmp_path, monkeypatch, way):
    with running(tmp_path, module=another_way(monkeypatch, way)) as rig:
        rig.reset()
        assert_same_as_replay(rig, [s._replace(field=None) for s in SAMPLES])
        assert ("runs on the ordinary executor" in rig.log) == (way == "changed")
        rig.reset()
        rig.feed(SAMPLES)
        rig.report_with({"status": "ok", "heading_reference": "magnetic"})


def test_sim_time_and_qos_overrides(tmp_path):
    overrides = {"use_sim_time": "true"}
    overrides["qos_overrides./fixed/in.subscription.reliability"] = "reliable"
    overrides["qos_overrides./fixed/out.publisher.reliability"] = "best_effort"
    remaps = ["-r", "/clock:=clock", "-r", "imu/monitored:=/fixed/in"]
    remaps += ["-r", "attitude/rpy/lower:=/fixed/out"]
    with running(tmp_path, [*assignments(overrides), *remaps]) as rig:
        (reader,) = rig.wait(lambda: rig.node.get_subscriptions_info_by_topic("/fixed/in"))
        (writer,) = rig.wait(lambda: rig.node.get_publishers_info_by_topic("/fixed/out"))
        assert reader.qos_profile.reliability == ReliabilityPolicy.RELIABLE
        assert writer.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
        clock, message = rig.node.create_publisher(Clock, "clock", 1), Clock()

        def stamp_given(seconds):
            set_stamp(message.clock, seconds * 10**9)
            clock.publish(message)
            rig.feed([SAMPLES[0]._replace(stamp_ns=0)])
            return stamp_of(rig.echo.messages[-1]) // 10**9

        times = iter(range(1000, 10**6))
        rig.wait(lambda: 1000 <= stamp_given(next(times)) < 10**6)
        assert set_parameters(rig, {"use_sim_time": False}).successful
        rig.wait(lambda: stamp_given(next(times)) > 10**9)
        assert set_parameters(rig, {"use_sim_time": True}).successful
        rig.wait(lambda: 10**6 <= stamp_given(next(times) + 10**6) < 10**7)
