"""Turns what a running node publishes back into Estimates."""

import bisect
from collections.abc import Iterable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from rclpy.node import Node

from czdc_ros.attitude import Estimate, Fault
from czdc_ros.attitude.config_file import NODE_NAME
from czdc_ros.ros import topics
from czdc_ros.ros.inbox import Input
from czdc_ros.ros.messages import quaternion_of, stamp_of, vector_of

_TICK_TOPICS = {
    topics.ORIENTATION: QuaternionStamped,
    topics.HULL_LOWER: QuaternionStamped,
    topics.HULL_UPPER: QuaternionStamped,
    topics.ERROR_BOUND: Vector3Stamped,
}


class Listener:
    """Subscribes to the ticks and diagnostics of the attitude node in the namespace of `node`.

    `reports` holds the values of its `attitude` diagnostics and `monitor_reports` those of its
    monitor, each with the level and message under those two names.
    """

    def __init__(self, node: Node) -> None:
        self.reports: list[dict[str, str]] = []
        self.monitor_reports: list[dict[str, str]] = []
        self._name = f"{node.get_namespace()}/{NODE_NAME}".lstrip("/")
        self._ticks: dict[Input, list[tuple[int, Any]]] = {
            Input(node, kind, topic, reliable=True): [] for topic, kind in _TICK_TOPICS.items()
        }
        self._diagnostics = Input(node, DiagnosticArray, topics.DIAGNOSTICS, reliable=True)

    @property
    def gyro_samples(self) -> int:
        """How many gyro samples the node last said it has received."""
        return int(self.reports[-1]["gyro_samples"]) if self.reports else 0

    @property
    def ticks(self) -> int:
        """How many ticks have arrived on all topics."""
        return min(map(len, self._ticks.values()))

    def clear(self) -> None:
        """Forget what has arrived."""
        self.poll()
        self.reports.clear()
        self.monitor_reports.clear()
        for values in self._ticks.values():
            values.clear()

    def poll(self) -> None:
        """Take what has arrived."""
        for source, values in self._ticks.items():
            for message, _ in iter(source.take, None):
                is_vector = source.kind is Vector3Stamped
                value = (
                    vector_of(message.vector) if is_vector else quaternion_of(message.quaternion)
                )
                values.append((stamp_of(message), value))
        for message, _ in iter(self._diagnostics.take, None):
            for status in message.status:
                name, _, task = status.name.rpartition(": ")
                if name == self._name:
                    report = {"level": str(ord(status.level)), "message": status.message}
                    report.update((pair.key, pair.value) for pair in status.values)
                    (self.reports if task == "attitude" else self.monitor_reports).append(report)

    def estimates(self) -> list[Estimate]:
        """The ticks that arrived whole, for a run in which time never went back.

        The node reports every change of status with its tick's stamp, so each tick has the status
        of the last report that is not later.
        """
        centres, lowers, uppers, bounds = map(dict, self._ticks.values())
        reports = [report for report in self.reports if report["stamp_ns"]]
        stamps = [int(report["stamp_ns"]) for report in reports]
        estimates = []
        for stamp, centre in centres.items():
            index = bisect.bisect_right(stamps, stamp) - 1
            if index >= 0 and stamp in lowers and stamp in uppers and stamp in bounds:
                report, (tilt, heading, angle) = reports[index], bounds[stamp]
                estimates.append(
                    Estimate(
                        stamp_ns=stamp,
                        status=report["status"],
                        orientation=centre,
                        lower=lowers[stamp],
                        upper=uppers[stamp],
                        tilt_bound=tilt,
                        heading_bound=heading,
                        angle_bound=angle,
                        heading_reference=report["heading_reference"],
                        faults=tuple(_faults(report)),
                    )
                )
        return estimates


def _faults(report: dict[str, str]) -> Iterable[Fault]:
    for key, message in report.items():
        if key.startswith("fault."):
            _, sensor, kind = key.split(".", 2)
            yield Fault(sensor, kind, message)
