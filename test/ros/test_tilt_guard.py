"""examples/tilt_guard.py behind the real node."""

import os
from pathlib import Path
from time import monotonic

from node_rig import DEADLINE, assignments, running
from scipy.spatial.transform import Rotation

from czdc_ros.recordings import Sample
from czdc_ros.ros.messages import set_stamp
from czdc_ros.ros.playback.session import node_process

# isort: split
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock

STEP = 10_000_000  # ns


def leaning(start, seconds, roll=0.0, rate=0.0):
    for k in range(1, round(seconds * 100) + 1):
        up = Rotation.from_rotvec([-roll - rate * k / 100, 0, 0]).apply([0, 0, 9.81])
        yield Sample(start + k * STEP, start + k * STEP, (rate, 0.0, 0.0), tuple(up))


def test_the_robot_drives_only_on_a_fresh_proof(tmp_path, monkeypatch):
    examples = Path(__file__).resolve().parents[2] / "examples"
    monkeypatch.setenv("PYTHONPATH", str(examples), prepend=os.pathsep)
    log_path = tmp_path / "guard.log"
    parameters = {"use_mag": "false", "max_tick_rate": 100.0}
    with running(tmp_path, assignments(parameters), taps={"cmd_vel": Twist}) as rig:
        clock = rig.node.create_publisher(Clock, "clock", 1)
        commands = rig.node.create_publisher(Twist, "cmd_vel_in", 1)
        heard, now, time, forward = rig.taps["cmd_vel"], 100 * 10**9, Clock(), Twist()
        forward.linear.x = 1.0

        def move(*motion):
            nonlocal now
            samples = list(leaning(now, *motion))
            rig.feed(samples)
            now = samples[-1].stamp_ns

        def settles_on(speed, late=0):
            """Once ten answers in a row have this speed."""

            def answered():
                set_stamp(time.clock, now + late)
                clock.publish(time)
                commands.publish(forward)
                return [message.linear.x for message in heard.messages[-10:]] == [speed] * 10

            heard.messages.clear()
            return rig.wait(answered)

        arguments = ["-r", f"__ns:={rig.node.get_namespace()}", "-r", "/clock:=clock"]
        arguments += ["-p", "use_sim_time:=true"]
        with log_path.open("w") as log, node_process(arguments, "tilt_guard", log):
            settles_on(0)
            deadline = monotonic() + DEADLINE
            while "the tilt may be 18" not in log_path.read_text():
                assert monotonic() < deadline, log_path.read_text()
                rig.reset()
                move(0.1)
                settles_on(0)
            move(5.0)
            settles_on(1)

            settles_on(0, late=10**9)
            # The timer alone, with no command.
            heard.messages.clear()
            set_stamp(time.clock, now + 2 * 10**9)
            assert rig.wait(lambda: clock.publish(time) or heard.messages)[0] == Twist()

            move(1.0, 0.0, 0.2)
            settles_on(1)
            # 0.3 rad is below the limit of 0.35, but the bound no longer proves it.
            move(0.5, 0.2, 0.2)
            settles_on(0)
