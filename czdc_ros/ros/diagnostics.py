"""The node's state as diagnostics, and its changes as log lines."""

import math
import time
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from czdc_ros.attitude import AttitudeEstimator, Estimate
from czdc_ros.attitude.diagnosis import status_values
from czdc_ros.attitude.estimate import INITIALIZING, OK
from czdc_ros.attitude.health import key_of
from czdc_ros.ros import topics
from czdc_ros.ros.monitor import INSIDE, INVALID, OUTSIDE, UNCHECKED, Monitor
from czdc_ros.ros.outputs import advertise
from czdc_ros.ros.pacing import TickPacer
from czdc_ros.ros.silence import SilenceWatch

_LOG_AGAIN = 10.0  # s before a line of the same kind is logged again
_MONITOR = {
    INSIDE: (DiagnosticStatus.OK, "inside the set"),
    OUTSIDE: (DiagnosticStatus.ERROR, "outside the set"),
    INVALID: (DiagnosticStatus.WARN, "messages hold no valid orientation"),
    UNCHECKED: (
        DiagnosticStatus.WARN,
        "not checked: there is no guarantee for its stamps, or they are not on the gyro's clock",
    ),
    None: (DiagnosticStatus.STALE, "nothing to check"),
}


class Diagnostics:
    """Reports on the estimator and the monitor. The first of `watches` is the gyro's.

    `obstacle` says why samples that arrive cannot be used, if they cannot.
    """

    def __init__(
        self,
        node: Node,
        estimator: AttitudeEstimator,
        monitor: Monitor,
        pacer: TickPacer,
        watches: Sequence[SilenceWatch],
    ) -> None:
        self.hardware_id = self.obstacle = ""
        self._node, self.estimator, self._monitor = node, estimator, monitor
        self._pacer, self._watches = pacer, watches
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._publisher = advertise(node, DiagnosticArray, topics.DIAGNOSTICS)
        self._tick: Estimate | None = None
        self._logged: dict[str, float] = {}
        self._verdict: str | None = None
        self._distance = 0.0

    def note(self, tick: Estimate | None) -> None:
        """Take the newest tick, or None after a reset. A change is reported at once."""
        last, self._tick = self._tick, tick
        if _state(tick) != _state(last):
            if tick and (not last or tick.status != last.status):
                self._log(f"status {tick.status}", f"status is {tick.status}", warn=False)
            for fault in tick.faults if tick else ():
                if not last or key_of(fault) not in map(key_of, last.faults):
                    self._log(key_of(fault), f"{fault.sensor}: {fault.message}")
        elif self._verdict == OUTSIDE or not self._monitor.recent[OUTSIDE]:
            return
        self._publish()

    def report(self) -> None:
        """Publish the periodic report, which ends the monitor's period."""
        self._verdict, self._distance = None, 0.0
        if self.obstacle:
            self._log("obstacle", self.obstacle)
        self._publish()
        self._monitor.begin_period()

    def _publish(self) -> None:
        monitor = self._monitor
        if monitor.verdict:
            self._verdict, self._distance = monitor.verdict, monitor.distance
        if monitor.verdict == OUTSIDE:
            self._log("monitor", f"the monitored orientation is {self._monitor_text()}")
        if not self._publisher.get_subscription_count():
            return
        message = DiagnosticArray(status=[self._attitude_status()])
        message.header.stamp = self._node.get_clock().now().to_msg()
        if monitor.active:
            message.status.append(self._monitor_status())
        self._publisher.publish(message)

    def _attitude_status(self) -> DiagnosticStatus:
        gyro, pacer = self._watches[0], self._pacer
        # Without the gyro the last tick says nothing about the present.
        stopped = gyro.silent or self.obstacle
        tick = None if stopped else self._tick
        status = tick.status if tick else INITIALIZING
        faults = tick.faults if tick else self.estimator.faults
        problems = [f"no message on {w.source.topic}" for w in self._watches if w.silent]
        problems += [f"{fault.sensor}: {fault.message}" for fault in faults]
        if self.obstacle:
            problems.append(self.obstacle)
        if pacer.overloaded:
            problems.append(f"overloaded, so the tick rate is lowered to {pacer.rate:.3g} Hz")
        count = gyro.input.count if gyro.input else 0
        values = status_values(self.estimator, tick, faults, count, pacer.rate)
        level = DiagnosticStatus.OK if status == OK and not problems else DiagnosticStatus.WARN
        level = DiagnosticStatus.ERROR if stopped else level
        return self._status("attitude", level, "; ".join([status, *problems]), values)

    def _monitor_text(self) -> str:
        distance = self._distance
        if math.isnan(distance):
            return "outside the set; install the Python package osqp to learn how far"
        text = _MONITOR[self._verdict][1]
        return f"{math.degrees(distance):.2f} degrees {text}" if distance else text

    def _monitor_status(self) -> DiagnosticStatus:
        monitor = self._monitor
        values = {
            "verdict": self._verdict or UNCHECKED,
            "distance": self._distance,
            "compared": "tilt" if monitor.tilt_only else "attitude",
            **{f"count.{v}": monitor.counts[v] for v in (INSIDE, OUTSIDE, UNCHECKED, INVALID)},
        }
        return self._status("monitor", _MONITOR[self._verdict][0], self._monitor_text(), values)

    def _status(
        self, task: str, level: bytes, message: str, values: Mapping[str, object]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=level,
            name=f"{self._name}: {task}",
            message=message,
            hardware_id=self.hardware_id,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def _log(self, kind: str, line: str, warn: bool = True) -> None:
        now = time.monotonic()
        if now - self._logged.get(kind, -math.inf) >= _LOG_AGAIN:
            self._logged[kind] = now
            # rclpy ties a severity to the line that calls it.
            if warn:
                self._node.get_logger().warning(line)
            else:
                self._node.get_logger().info(line)


def _state(tick: Estimate | None) -> object:
    return tick and (tick.status, tick.heading_reference, *map(key_of, tick.faults))
