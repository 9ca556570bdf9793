"""The live node against a node that only relays the same messages. Linux only."""

import math
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from subprocess import Popen
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from rclpy.node import Node
from sensor_msgs.msg import Imu

from czdc_ros.benchmarks import relay
from czdc_ros.benchmarks.vehicles import drive
from czdc_ros.errors import CzdcError, InputError
from czdc_ros.recordings import Sample, Scenario, simulate
from czdc_ros.ros import topics
from czdc_ros.ros.inbox import Input
from czdc_ros.ros.messages import stamp_of
from czdc_ros.ros.playback.player import Player
from czdc_ros.ros.playback.session import (
    NODE_MODULE,
    isolate,
    node_process,
    private_namespace,
    tool_node,
)

__all__ = ["measure_live"]

IMU_RATE, FIELD_RATE = 200.0, 100.0
_WARM_UP = 5.0  # s; until then there is no bound, and a tick is cheaper
_PATIENCE = 60.0
_STARTS = 5
_NODE_TOPICS = {
    topics.IMU_OUT: Imu,
    topics.ORIENTATION: QuaternionStamped,
    topics.HULL_LOWER: QuaternionStamped,
    topics.HULL_UPPER: QuaternionStamped,
    topics.ERROR_BOUND: Vector3Stamped,
}


class _Side(NamedTuple):
    """A process, the topics that are subscribed of it, and whether it is fed as in a car."""

    module: str
    arguments: list[str]
    outputs: dict[str, Any]
    car: bool


def measure_live(seconds: float, car: bool = False) -> dict[str, Any]:
    """Feed a 200 Hz IMU and a 100 Hz field to the node and to the relay.

    They run side by side and get their samples in turn, so that a busy moment slows both. The
    inputs are best effort. The relay republishes both unchanged under rclpy.spin, and both its
    topics are subscribed. Of the node, with its default config, imu/data, the orientation, the hull
    and the error bound are subscribed. With `car` the node has that profile and use_gnss, and both
    also get odometry at 20 Hz and a receiver's two topics at 5 Hz. `node` and `relay` each hold:

    - `gyro_sent`, and `gyro_received`: those of them that came back on imu/data;
    - `cpu_share`: the process's CPU time, in all threads, over the time that passed;
    - `latency_median_ms`, `latency_p99_ms`, `latency_max_ms`: from publishing an Imu until the
      answer is published on imu/data;
    - `lag_growth_ms`: the median latency of the last tenth less that of the first;
    - `start_seconds`: from starting the process to its first imu/data. It is the best of five,
      because Fast DDS at random takes another 3 s to discover either.

    `node` also has `ticks_per_second` and `tick_latency_p99_ms`, on attitude/error_bound.
    This changes the ROS variables of this process's environment. Raises CzdcError.
    """
    if not 1 <= seconds < math.inf:
        raise InputError(f"the live benchmark needs at least 1 second, got {seconds:g}")
    isolate()
    relayed = {target: kind for kind, _, target in relay.routes(car)}
    sides = (
        _Side(
            NODE_MODULE, ["--params-file", "car", "-p", "use_gnss:=true"] * car, _NODE_TOPICS, car
        ),
        _Side(relay.__name__, ["-p", "car:=true"] * car, relayed, car),
    )
    node, plain = _measure(sides, seconds)
    for result, side in zip((node, plain), sides, strict=True):
        for _ in range(_STARTS - 1):
            with _started(side, 0) as (_, _, start):
                result["start_seconds"] = min(result["start_seconds"], start)
    return {
        "imu_rate": IMU_RATE,
        "field_rate": FIELD_RATE,
        "node": node,
        "relay": plain,
        "cpu_ratio": node["cpu_share"] / plain["cpu_share"],
        "start_ratio": node["start_seconds"] / plain["start_seconds"],
    }


class _Driver:
    """Publishes simulated samples, and notes when each stamp comes back."""

    def __init__(self, node: Node, side: _Side, seconds: float) -> None:
        car = side.car
        self.sent: dict[int, int] = {}
        self.arrived: dict[str, dict[int, int]] = {topics.IMU_OUT: {}, topics.ERROR_BOUND: {}}
        self._player = Player(node, reliable=False, velocity=car, fix=car, gnss_velocity=car)
        self._inputs = {t: Input(node, kind, t, reliable=True) for t, kind in side.outputs.items()}
        duration = seconds + _WARM_UP + _PATIENCE + 10
        scenario = drive("car", duration, gnss=True) if car else Scenario(duration=duration)
        self._samples = simulate(
            replace(scenario, imu_rate=IMU_RATE, field_rate=FIELD_RATE, start_time=1.0)
        )

    def send(self) -> None:
        sample = next(self._samples)
        self._player.publish(sample._replace(rate=None, acceleration=None))
        self.sent[sample.stamp_ns] = time.time_ns()
        self._player.publish(Sample(*sample[:4]))
        # Seldom, to leave the processor to the node; the middleware stamps what is sent.
        if not len(self.sent) % 20:
            self._poll()

    def latencies(self, topic: str, stamps: list[int]) -> list[float]:
        arrived = self.arrived[topic]
        return [(arrived[s] - self.sent[s]) * 1e-6 for s in stamps if s in arrived]

    def _poll(self) -> None:
        for topic, source in self._inputs.items():
            for message, arrival in iter(source.take, None):
                if topic in self.arrived:
                    self.arrived[topic][stamp_of(message)] = arrival


def _run(
    drivers: Sequence[_Driver], seconds: float, until: Callable[[], object] = lambda: False
) -> None:
    due = time.monotonic()
    for _ in range(round(seconds * IMU_RATE)):
        for driver in drivers:
            due += 1 / (IMU_RATE * len(drivers))
            time.sleep(max(due - time.monotonic(), 0))
            driver.send()
        if until():
            return


@contextmanager
def _started(side: _Side, seconds: float) -> Iterator[tuple[_Driver, "Popen[bytes]", float]]:
    """A driver, the process that answers it, and the time that its first answer took."""
    namespace = private_namespace()
    with tool_node("czdc_benchmark", namespace) as node, tempfile.TemporaryFile("w+") as log:
        driver = _Driver(node, side, seconds)
        answers = driver.arrived[topics.IMU_OUT]
        _run([driver], 0.1)
        begun = time.time_ns()
        with node_process([*namespace, *side.arguments], side.module, log) as process:
            _run([driver], _PATIENCE, lambda: answers or process.poll() is not None)
            if not answers:
                log.seek(0)
                raise CzdcError(f"{side.module} published nothing: {log.read().strip()[-500:]}")
            yield driver, process, (min(answers.values()) - begun) * 1e-9


def _measure(sides: Sequence[_Side], seconds: float) -> list[dict[str, float]]:
    with ExitStack() as stack:
        started = [stack.enter_context(_started(side, seconds)) for side in sides]
        drivers, processes, starts = zip(*started, strict=True)
        _run(drivers, _WARM_UP)
        firsts = [len(driver.sent) for driver in drivers]
        before, begun = [_cpu_seconds(process.pid) for process in processes], time.monotonic()
        _run(drivers, seconds)
        used = np.subtract([_cpu_seconds(process.pid) for process in processes], before)
        shares = (used / (time.monotonic() - begun)).tolist()
        stamps = [list(driver.sent)[first:] for driver, first in zip(drivers, firsts, strict=True)]
        last = list(zip(drivers, stamps, strict=True))
        _run(drivers, 5, lambda: all(s[-1] in d.arrived[topics.IMU_OUT] for d, s in last))
    return [
        _summary(side.module, drivers[k], stamps[k], shares[k], starts[k], seconds)
        for k, side in enumerate(sides)
    ]


def _summary(
    module: str, driver: _Driver, stamps: list[int], cpu_share: float, start: float, seconds: float
) -> dict[str, float]:
    latencies = driver.latencies(topics.IMU_OUT, stamps)
    if not latencies:
        raise CzdcError(f"{module} stopped publishing")
    tenth = max(len(latencies) // 10, 1)
    result = {
        "seconds": seconds,
        "gyro_sent": len(stamps),
        "gyro_received": len(latencies),
        "cpu_share": cpu_share,
        "latency_median_ms": statistics.median(latencies),
        "latency_p99_ms": float(np.percentile(latencies, 99)),
        "latency_max_ms": max(latencies),
        "lag_growth_ms": float(np.median(latencies[-tenth:]) - np.median(latencies[:tenth])),
        "start_seconds": start,
    }
    if ticks := driver.latencies(topics.ERROR_BOUND, stamps):
        result["ticks_per_second"] = len(ticks) / seconds
        result["tick_latency_p99_ms"] = float(np.percentile(ticks, 99))
    return result


def _cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
