"""The guard's rule, and the guard behind the real node."""

import math
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from node_rig import DEADLINE, Tap, assignments, refusal, running, wait_until
from scipy.spatial.transform import Rotation

from czdc_ros.errors import ConfigError
from czdc_ros.recordings import Sample
from czdc_ros.ros.guard.rule import Attitude, Limits, escape_share
from czdc_ros.ros.messages import set_stamp, set_vector, stamp_of
from czdc_ros.ros.playback.session import node_process

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

GUARD = "czdc_ros.ros.guard.main"
STEP = 10_000_000  # ns
UPRIGHT = (0.0, 0.0, 0.0, 1.0)


class Robot:
    """An IMU, a clock, a planner and an operator, around the node and the guard."""

    def __init__(self, rig, kind):
        self.rig, self.kind, self.now, self.roll = rig, kind, 100 * 10**9, 0.0
        self.clock = rig.node.create_publisher(Clock, "clock", 1)
        self.planner = rig.node.create_publisher(kind, "cmd_vel_in", 1)
        self.operator = rig.node.create_publisher(kind, "cmd_vel_escape", 1)
        self.wheels = Tap(rig.node, kind, "cmd_vel")
        self.states = Tap(rig.node, String, "tilt_guard/state")

    def move(self, seconds, rate=0.0):
        samples = []
        for _ in range(round(seconds * 100)):
            self.now, self.roll = self.now + STEP, self.roll + rate / 100
            up = tuple(Rotation.from_rotvec([-self.roll, 0, 0]).apply([0, 0, 9.81]))
            samples.append(Sample(self.now, self.now, (rate, 0.0, 0.0), up))
        self.rig.feed(samples)

    def tell_time(self):
        message = Clock()
        set_stamp(message.clock, self.now)
        self.clock.publish(message)

    def command(self, publisher, speed, turn=0.0):
        message = self.kind()
        set_vector(getattr(message, "twist", message).linear, (speed, 0, 0))
        set_vector(getattr(message, "twist", message).angular, (0, 0, turn))
        publisher.publish(message)

    def heard(self):
        twists = [getattr(message, "twist", message) for message in self.wheels.messages[-5:]]
        return [(round(t.linear.x, 9), round(t.angular.z, 9)) for t in twists]

    def settles_on(self, wheels, words, *, imu=True, clock=True, plan=True, escape=None):
        """Go on until five commands in a row are `wheels`, and the state has these words."""

        def settled():
            time.sleep(0.01)
            if imu:
                self.move(0.02)
            if clock:
                self.tell_time()
            if plan:
                self.command(self.planner, 1.0)
            if escape:
                self.command(self.operator, *escape)
            return self.heard() == [wheels] * 5 and words in self.state

        self.wheels.messages.clear()
        wait_until(settled, lambda: f"{self.heard()} {self.state}")

    @property
    def state(self):
        return self.states.messages[-1].data if self.states.messages else ""


@contextmanager
def guarded(folder, kind, module=GUARD):
    with running(folder, ["-p", "use_mag:=false"]) as rig, (folder / "guard.log").open("w") as log:
        arguments = ["-r", f"__ns:={rig.node.get_namespace()}", "-r", "/clock:=clock"]
        stamped = str(kind is TwistStamped).lower()
        arguments += assignments({"use_sim_time": "true", "max_age": 1, "stamped": stamped})
        with node_process(arguments, module, log) as guard:
            yield Robot(rig, kind), guard
    assert guard.returncode == 0
    assert "Traceback" not in (folder / "guard.log").read_text()


def test_a_slope_an_escape_a_stopped_clock_and_the_exit(tmp_path):
    with guarded(tmp_path, TwistStamped) as (robot, guard):
        reports = Tap(robot.rig.node, DiagnosticArray, "/diagnostics")
        robot.settles_on((0, 0), "stopped: no attitude has arrived", imu=False, escape=(1, 0))
        robot.move(5.0)
        robot.move(1.0, 0.2)
        robot.settles_on((1, 0), "driving: the tilt is at most")
        # 0.3 rad is below the limit of 0.35, but the bound no longer proves it.
        robot.move(0.5, 0.2)
        robot.settles_on((0, 0), "stopped: the tilt may be")
        assert abs(stamp_of(robot.wheels.messages[-1]) - robot.now) <= 10**9
        name = f"{robot.rig.node.get_namespace()[1:]}/tilt_guard: guard"
        wait_until(
            lambda: any(
                status.name == name and status.values[1].value == "tilted"
                for report in reports.messages
                for status in report.status
            )
        )

        robot.settles_on((-0.1, 0.05), "escaping: the tilt may be", escape=(-2, 1))
        robot.settles_on((0, 0), "stopped: the tilt may be", plan=False)
        robot.move(1.5, -0.2)
        robot.move(5.0)
        robot.settles_on((-0.05, 0), "escaping: the tilt is at most", escape=(-0.05, 0))
        robot.rig.wait(lambda: robot.heard()[-1] == (0, 0))
        robot.settles_on((1, 0), "driving")

        # /clock stops alone, and then with the IMU, so that the last stamp stays fresh by it.
        robot.settles_on((0, 0), "ahead of the guard's clock", clock=False)
        robot.settles_on((1, 0), "driving")
        robot.settles_on((0, 0), "none for", imu=False, clock=False, plan=False)

        robot.settles_on((1, 0), "driving")
        guard.send_signal(signal.SIGTERM)
        guard.wait(DEADLINE)
        wait_until(lambda: robot.heard()[-1] == (0, 0) and "the guard has ended" in robot.state)


def test_the_examples_command_with_twists_and_a_node_that_dies(tmp_path, monkeypatch):
    examples = Path(__file__).resolve().parents[2] / "examples"
    monkeypatch.setenv("PYTHONPATH", str(examples), prepend=os.pathsep)
    with guarded(tmp_path, Twist, "tilt_guard") as (robot, _):
        robot.move(5.0)
        robot.settles_on((1, 0), "driving")
        robot.rig.process.send_signal(signal.SIGINT)
        robot.rig.process.wait(DEADLINE)
        robot.settles_on((0, 0), "stopped: there is no fresh attitude", imu=False, escape=(1, 0))


def test_a_bad_parameter_stops_the_guard_with_one_line():
    assert "max_tilt is in rad" in refusal("-p", "max_tilt:=20", module=GUARD)
    usage = subprocess.run([sys.executable, "-m", GUARD, "-h"], capture_output=True, text=True)
    assert all(name in usage.stdout for name in vars(Limits()))


@pytest.mark.parametrize(
    "given",
    [{"max_age": math.nan}, {"max_age": "1"}, {"max_tilt": True}, {"stamped": 1}, {"max_age": -1}],
)
def test_limits_that_guard_nothing_are_refused(given):
    with pytest.raises(ConfigError, match=next(iter(given))):
        Limits(**given)


@pytest.mark.parametrize(
    ("centre", "bound", "cause"),
    [
        (UPRIGHT, 0.34, "level"),
        (UPRIGHT, 0.36, "tilted"),
        (UPRIGHT, math.pi, "no_bound"),
        (UPRIGHT, math.nan, "no_bound"),
        (UPRIGHT, -1.0, "no_bound"),
        ((0.0, 0.0, 0.0, 0.0), 0.1, "tilted"),
        ((math.nan, 0.0, 0.0, 1.0), 0.1, "tilted"),
    ],
)
def test_only_a_sound_pair_proves_anything(centre, bound, cause):
    attitude = Attitude(Limits())
    attitude.add_centre(1, centre, 0.0)
    attitude.add_bound(2, 0.0, 0.0)
    assert attitude.judge(1, 0.0).cause == "silent"
    attitude.add_bound(1, bound, 0.0)
    assert attitude.judge(1, 0.0).cause == cause


def test_a_repeated_stamp_is_not_fresh():
    attitude = Attitude(Limits())
    for steady in (0.0, 0.15, 0.3):
        attitude.add_centre(1, UPRIGHT, steady)
        attitude.add_bound(1, 0.1, steady)
    assert attitude.judge(1, 0.3).cause == "silent"


def test_an_escape_keeps_to_both_limits():
    assert escape_share((0.3, 0.4, 0), (0, 0, 0.1), Limits()) == pytest.approx(0.2)
    assert escape_share((0.1, 0, 0), (0, 0, -2), Limits()) == pytest.approx(0.1)
    assert escape_share((math.nan, 0, 0), (0, 0, 0), Limits()) == 0
