"""The guard's node."""

import math
import time
from dataclasses import fields
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import QuaternionStamped, Twist, TwistStamped, Vector3Stamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions
from std_msgs.msg import String

from czdc_ros.ros import topics
from czdc_ros.ros.guard.rule import (
    DRIVING,
    ESCAPING,
    SILENT,
    STALE,
    STOPPED,
    Attitude,
    Finding,
    Limits,
    escape_share,
    state_of,
)
from czdc_ros.ros.internals import given_parameters
from czdc_ros.ros.messages import ZERO, quaternion_of, set_vector, stamp_of, type_name, vector_of

_PERIOD = 0.05  # s between checks, and between zeros
_REPORT_PERIOD = 1.0  # s
_ESCAPE_LASTS = 0.5  # s after the operator's last command


class TiltGuard(Node):
    """Passes commands on only while the robot is proven to be level enough. Raises ConfigError.

    `destroy_node` stops the robot.
    """

    def __init__(self) -> None:
        super().__init__("tilt_guard")
        self.limits = limits = self._declare()
        self._attitude = Attitude(limits)
        self._kind: Any = TwistStamped if limits.stamped else Twist
        self._frame = self._state = self._cause = ""
        self._escaped = self._reported = self._logged = -math.inf
        overridable = QoSOverridingOptions.with_default_policies()
        self.output = self.create_publisher(
            self._kind, topics.COMMAND_OUT, 1, qos_overriding_options=overridable
        )
        self._inputs = [
            self.create_subscription(self._kind, topic, take, 1, qos_overriding_options=overridable)
            for topic, take in ((topics.COMMAND_IN, self._drive), (topics.ESCAPE, self._escape))
        ]
        self.create_subscription(QuaternionStamped, topics.ORIENTATION, self._on_centre, 1)
        self.create_subscription(Vector3Stamped, topics.ERROR_BOUND, self._on_bound, 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._states = self.create_publisher(String, topics.GUARD_STATE, latched)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        # When the IMU, the estimator or /clock stops, nothing arrives to say so.
        self.create_timer(_PERIOD, self._watch, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(
            f"passing {self._kind.__name__} from {self._inputs[0].topic_name} to"
            f" {self.output.topic_name} up to a tilt of {math.degrees(limits.max_tilt):.3g} degrees"
        )

    def destroy_node(self) -> None:
        """Send a last zero, unless ROS has shut down already."""
        if self.context.ok():
            self.output.publish(self._zero())
            self._report(STOPPED, Finding(SILENT, "the guard has ended"))
            for publisher in (self.output, self._states):
                publisher.wait_for_all_acked(Duration(seconds=1))
        super().destroy_node()

    def _declare(self) -> Limits:
        given, names = given_parameters(self), [declared.name for declared in fields(Limits)]
        limits = Limits(**{name: given[name] for name in names if name in given})
        for declared in fields(Limits):
            descriptor = ParameterDescriptor(description=declared.metadata["help"], read_only=True)
            value = getattr(limits, declared.name)
            self.declare_parameter(declared.name, value, descriptor, ignore_override=True)
        unknown = [n for n in given if not self.has_parameter(n) and "qos_overrides." not in n]
        if unknown:
            self.get_logger().warning(
                f"ignoring {', '.join(unknown)}; the parameters are {', '.join(names)}"
            )
        return limits

    def _on_centre(self, message: QuaternionStamped) -> None:
        centre = quaternion_of(message.quaternion)
        self._attitude.add_centre(stamp_of(message), centre, time.monotonic())

    def _on_bound(self, message: Vector3Stamped) -> None:
        self._attitude.add_bound(stamp_of(message), message.vector.x, time.monotonic())

    def _drive(self, command: Any) -> None:
        self._frame = command.header.frame_id if self.limits.stamped else ""
        if (state := self._decide()) != ESCAPING:
            self.output.publish(command if state == DRIVING else self._zero())

    def _escape(self, command: Any) -> None:
        twist = command.twist if self.limits.stamped else command
        linear, angular = vector_of(twist.linear), vector_of(twist.angular)
        share, self._escaped = escape_share(linear, angular, self.limits), time.monotonic()
        for part, values in ((twist.linear, linear), (twist.angular, angular)):
            set_vector(part, [share * value for value in values] if share else ZERO)
        self.output.publish(command if self._decide() == ESCAPING else self._zero())

    def _watch(self) -> None:
        if self._decide() == STOPPED:
            self.output.publish(self._zero())

    def _decide(self) -> str:
        steady, before = time.monotonic(), (self._state, self._cause)
        finding = self._attitude.judge(self.get_clock().now().nanoseconds, steady)
        state = state_of(finding.cause, steady - self._escaped < _ESCAPE_LASTS)
        if self._state == ESCAPING and state == DRIVING:
            # The operator has let go, and perhaps nobody else is driving.
            self.output.publish(self._zero())
        self._state, self._cause = state, finding.cause
        if (state, finding.cause) != before or steady - self._reported >= _REPORT_PERIOD:
            self._reported = steady
            self._report(state, finding)
            self._log(state, finding, steady, state != before[0])
        return state

    def _zero(self) -> Any:
        message = self._kind()
        if self.limits.stamped:
            message.header.stamp = self.get_clock().now().to_msg()
            message.header.frame_id = self._frame
        return message

    def _report(self, state: str, finding: Finding) -> None:
        text = f"{state}: {finding.reason}"
        self._states.publish(String(data=text))
        level = DiagnosticStatus.OK if state == DRIVING else DiagnosticStatus.WARN
        values = {"state": state, "cause": finding.cause, "worst_tilt": self._attitude.worst_tilt}
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if finding.cause in (SILENT, STALE) else level,
            name=f"{self.get_fully_qualified_name().lstrip('/')}: guard",
            message=text,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _log(self, state: str, finding: Finding, steady: float, is_new: bool) -> None:
        if steady - self._logged < _REPORT_PERIOD:
            return
        self._logged, log, wanted = steady, self.get_logger(), type_name(self._kind)
        if state != DRIVING:
            log.warning(f"{state}: {finding.reason}")
        elif is_new:
            log.info(f"{state}: {finding.reason}")
        ends = [(s.topic_name, self.get_publishers_info_by_topic) for s in self._inputs]
        for topic, find in (*ends, (self.output.topic_name, self.get_subscriptions_info_by_topic)):
            if (kinds := {info.topic_type for info in find(topic)}) and wanted not in kinds:
                log.warning(
                    f"the other end of {topic} is {', '.join(sorted(kinds))}, not {wanted}; see"
                    " the parameter stamped"
                )
