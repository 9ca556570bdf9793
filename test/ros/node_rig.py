"""The real node in its own process, with a publisher and a listener in this one.

No test waits for a fixed time: each waits for what it expects, with a deadline far beyond the need.
"""

import importlib.util
import os
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# Jazzy's name of the variable, and Kilted's.
os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_name("quick_discovery.xml"))
os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"]
os.environ.setdefault("ROS_LOG_DIR", str(Path(tempfile.gettempdir()) / "czdc_ros_test_logs"))
pytest.importorskip("rclpy", reason="rclpy is absent: source ROS 2 or install the `ros` extra")

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger

from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings import Scenario, simulate
from czdc_ros.ros.inbox import Input
from czdc_ros.ros.playback.listener import Listener
from czdc_ros.ros.playback.player import Player
from czdc_ros.ros.playback.session import (
    NODE_MODULE,
    isolate,
    node_process,
    private_namespace,
    tool_node,
)

isolate()
DEADLINE = 90
HAS_TF = importlib.util.find_spec("tf2_msgs") is not None
_BATCH = 8


def motion(duration=5.5, **scenario):
    """A little longer than the first guarantee takes."""
    defaults = {"imu_rate": 100.0, "field_rate": 50.0, "start_time": 100.0}
    return list(simulate(Scenario(duration=duration, **{**defaults, **scenario})))


def assignments(parameters):
    return [part for name, value in parameters.items() for part in ("-p", f"{name}:={value}")]


def big_endian(stamp_ns, frame, values):
    """A message of a header and numbers, as a big-endian machine sends it."""
    name = frame.encode() + b"\0"
    body = struct.pack(">iII", *divmod(stamp_ns, 10**9), len(name)) + name
    return bytes(4) + body + bytes(-len(body) % 8) + struct.pack(f">{len(values)}d", *values)


def xcdr2(stamp_ns, frame, values):
    """The same in the newer encoding, which aligns nothing to more than four bytes."""
    name = frame.encode() + b"\0"
    body = struct.pack("<iII", *divmod(stamp_ns, 10**9), len(name)) + name
    return b"\0\7\0\0" + body + bytes(-len(body) % 4) + struct.pack(f"<{len(values)}d", *values)


def another_way(monkeypatch, way):
    """The module of a node that runs in one of the ways of other_ways.py."""
    monkeypatch.setenv("CZDC_TEST_WAY", str(way))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
    return "other_ways"


def wait_until(condition, describe=lambda: ""):
    deadline = time.monotonic() + DEADLINE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain\n{describe()}"
        time.sleep(0.002)
    return result


class Tap:
    """All messages of one topic."""

    def __init__(self, node, kind, topic):
        self.source = Input(node, kind, topic, reliable=True)
        self._messages = []

    @property
    def messages(self):
        self._messages += [message for message, _ in iter(self.source.take, None)]
        return self._messages


class Rig:
    def __init__(self, node, log_path, mode, reliable, taps, player):
        self.node, self._log_path = node, log_path
        self.player = Player(node, mode, monitored=True, reliable=reliable, velocity=True, **player)
        self.listener = Listener(node)
        self.taps = {topic: Tap(node, kind, topic) for topic, kind in taps.items()}
        self.echo = Tap(node, Imu, "imu/data")
        self.process = None
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)

    @property
    def log(self):
        return self._log_path.read_text()

    def wait(self, condition):
        def ready():
            assert self.process.poll() is None, self.log
            self.listener.poll()
            return condition()

        return wait_until(ready, lambda: f"{self.log}\n{self.listener.reports[-1:]}")

    def connect(self):
        self.wait(lambda: self.listener.reports)
        assert self.player.wait_for_subscriber(DEADLINE)

    def feed(self, samples, in_flight=0):
        """Publish Imu samples a few at a time, so that no lasting backlog lowers the rate."""
        expected = len(self.echo.messages)
        for index, sample in enumerate(samples):
            self.player.publish(sample)
            expected += sample.rate is not None
            if not index % _BATCH:
                self.wait(lambda least=expected - in_flight: len(self.echo.messages) >= least)
        self.wait(lambda: len(self.echo.messages) >= expected)

    def report_with(self, values):
        """The first report since the last `forget` that has these values; None is any."""

        def fits(report):
            return all(k in report and v in (None, report[k]) for k, v in values.items())

        return self.wait(lambda: next(filter(fits, self.listener.reports), None))

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, f"czdc_attitude/{name}")
        assert client.wait_for_service(DEADLINE)
        # An answer is lost if the node has not discovered the client yet, so ask again.
        for _ in range(DEADLINE // 5):
            future = client.call_async(kind.Request(**request))
            self._executor.spin_until_future_complete(future, 5)
            if future.done():
                return future.result()
        pytest.fail(f"{name} did not answer\n{self.log}")

    def reset(self):
        """Start the estimator again, and forget what was heard."""
        assert self.call(Trigger, "reset").success
        self.wait(lambda: self.listener.reports[-1:] and not self.listener.reports[-1]["stamp_ns"])
        self.forget()

    def forget(self):
        self.listener.clear()
        for tap in (self.echo, *self.taps.values()):
            tap.messages.clear()


def set_parameters(rig, values):
    parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
    return rig.call(
        SetParametersAtomically, "set_parameters_atomically", parameters=parameters
    ).result


def assert_same_as_replay(rig, samples, config=None):
    expected = list(estimates(samples, config))
    rig.feed(samples)
    rig.report_with({"status": expected[-1].status})
    rig.wait(lambda: rig.listener.ticks >= len(expected))
    assert rig.listener.estimates() == expected
    assert expected[-1].status != "initializing"
    return expected


def refusal(*arguments, module=NODE_MODULE):
    command = [sys.executable, "-m", module, "--ros-args", *map(str, arguments)]
    # Kilted adds a line of its own about Jazzy's name for the tests' profile.
    env = {k: v for k, v in os.environ.items() if k != "FASTRTPS_DEFAULT_PROFILES_FILE"}
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=DEADLINE)
    assert result.returncode == 2, result.stderr
    (line,) = result.stderr.splitlines()
    return line


@contextmanager
def running(
    folder,
    arguments=(),
    *,
    mode="imu",
    reliable=True,
    taps=None,
    player=None,
    connect=True,
    module=NODE_MODULE,
):
    """A connected Rig. At the end the node must exit with 0 on SIGINT, and without a traceback."""
    namespace, log_path = private_namespace(), folder / "node.log"
    with tool_node("rig", namespace) as node, log_path.open("w") as log:
        rig = Rig(node, log_path, mode, reliable, taps or {}, player or {})
        with node_process([*namespace, *map(str, arguments)], module, log) as rig.process:
            if connect:
                rig.connect()
            yield rig
    assert rig.process.returncode == 0, rig.log
    assert "Traceback" not in rig.log, rig.log
