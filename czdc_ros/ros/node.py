"""The attitude node. It converts messages and calls the estimator."""

import time
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import Imu, MagneticField
from std_srvs.srv import Trigger

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, Estimate
from czdc_ros.attitude.config_file import NODE_NAME
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.errors import ConfigError
from czdc_ros.ros import topics
from czdc_ros.ros.diagnostics import Diagnostics
from czdc_ros.ros.inbox import Inbox
from czdc_ros.ros.messages import ABSENT, imu_vector, quaternion_of, stamp_of, vector_of
from czdc_ros.ros.monitor import Monitor
from czdc_ros.ros.outputs import Outputs
from czdc_ros.ros.pacing import TickPacer
from czdc_ros.ros.parameters import Parameters
from czdc_ros.ros.silence import SilenceWatch

_HOUSEKEEPING = 0.25  # s; also the longest that an idle node takes to notice a signal
_ROUNDS_A_REPORT = 4


class AttitudeNode(Node):
    """Bounds the attitude from an IMU's topics. Raises ConfigError."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self.settings = Parameters(self, self._reconfigure)
        config = self.settings.config
        self._estimator = AttitudeEstimator(config)
        self._monitor = Monitor(self._estimator)
        self._pacer = TickPacer(config.max_tick_rate)
        self._outputs = Outputs(self, config)
        self._ticked_ns = self._tick_interval_ns = self._rounds = 0
        self._watches = self._subscribe(config)
        self._diagnostics = Diagnostics(
            self, self._estimator, self._monitor, self._pacer, self._watches
        )
        self.create_service(Trigger, "~/reset", self._reset)
        # A steady clock, because a missing /clock is one of the things to warn of.
        self.create_timer(
            _HOUSEKEEPING, self._keep_house, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        names = ", ".join(watch.source.topic for watch in self._watches)
        self.get_logger().info(f"listening on {names}")

    def _subscribe(self, config: AttitudeConfig) -> list[SilenceWatch]:
        # Many drivers and filters publish on imu/data, and the node would feed on its own output.
        output = self.resolve_topic_name(topics.IMU_OUT)
        for name in (topics.IMU_IN, topics.MONITORED):
            if self.resolve_topic_name(name) == output:
                raise ConfigError(
                    f"{name} is remapped to {output}, which is the node's own output; give the node"
                    f" a namespace, or add a remapping such as {topics.IMU_OUT}:=imu/bounded"
                )
        if config.input == "imu":
            self._inbox = inbox = Inbox(self, Imu, topics.IMU_IN, self._on_imu)
            needed = [inbox.leader]
            field = MagneticField, topics.FIELD, self._on_field
        else:
            self._inbox = inbox = Inbox(self, Vector3Stamped, topics.GYRO_VECTOR, self._on_gyro)
            accel = inbox.follow(Vector3Stamped, topics.ACCEL_VECTOR, self._on_acceleration)
            needed = [inbox.leader, accel]
            field = Vector3Stamped, topics.FIELD_VECTOR, self._on_field_vector
        now = time.monotonic()
        watches = [SilenceWatch(self, source, now) for source in needed]
        if config.use_mag:
            advice = "; set use_mag to false if there is no magnetometer"
            watches.append(SilenceWatch(self, inbox.follow(*field), now, advice))
        inbox.follow(Imu, topics.MONITORED, self._on_monitored)
        return watches

    def _received(self, arrival_ns: int) -> int:
        """The time that stands in for a stamp of zero."""
        clock: Any = self.get_clock()
        return int(clock.now().nanoseconds) if clock.ros_time_is_active else arrival_ns

    def _on_imu(self, message: Imu, arrival_ns: int) -> None:
        stamp = stamp_of(message)
        received = self._received(arrival_ns)
        rate = imu_vector(message.angular_velocity, message.angular_velocity_covariance)
        force = imu_vector(message.linear_acceleration, message.linear_acceleration_covariance)
        tick = None
        if rate:
            tick = self._estimator.add_imu(stamp, rate, force, received)
        elif force:
            self._estimator.add_acceleration(stamp, force, received)
        if self._outputs.wants_imu() and (estimate := self._estimator.latest()):
            self._outputs.publish_imu(message, estimate)
        self._after_gyro(message.header.frame_id, tick, arrival_ns)

    def _on_gyro(self, message: Vector3Stamped, arrival_ns: int) -> None:
        tick = self._estimator.add_gyro(*self._sample(message, message.vector, arrival_ns))
        self._after_gyro(message.header.frame_id, tick, arrival_ns)

    def _on_acceleration(self, message: Vector3Stamped, arrival_ns: int) -> None:
        self._estimator.add_acceleration(*self._sample(message, message.vector, arrival_ns))

    def _on_field(self, message: MagneticField, arrival_ns: int) -> None:
        self._estimator.add_field(*self._sample(message, message.magnetic_field, arrival_ns))

    def _on_field_vector(self, message: Vector3Stamped, arrival_ns: int) -> None:
        self._estimator.add_field(*self._sample(message, message.vector, arrival_ns))

    def _sample(self, message: Any, vector: Any, arrival_ns: int) -> tuple[int, Vector, int]:
        return stamp_of(message), vector_of(vector), self._received(arrival_ns)

    def _on_monitored(self, message: Imu, arrival_ns: int) -> None:
        given = message.orientation_covariance[0] != ABSENT
        stamp = stamp_of(message) or self._received(arrival_ns)
        self._monitor.add(stamp, quaternion_of(message.orientation) if given else None)

    def _after_gyro(self, frame: str, tick: Estimate | None, arrival_ns: int) -> None:
        outputs, pacer = self._outputs, self._pacer
        if tick:
            outputs.publish_tick(tick)
            self._monitor.update(tick, newest_only=pacer.overloaded)
            self._watches[0].silent = False
            self._diagnostics.hardware_id = frame
            self._diagnostics.note(tick)
            self._tick_interval_ns, self._ticked_ns = tick.stamp_ns - self._ticked_ns, tick.stamp_ns
        if outputs.wants_transform() and (estimate := self._estimator.latest()):
            outputs.publish_transform(frame, estimate)
        before, waited = pacer.rate, (time.time_ns() - arrival_ns) * 1e-9
        if pacer.observe(time.monotonic(), waited, self._tick_interval_ns * 1e-9):
            self._reconfigure(self.settings.config)
            if pacer.rate < before:
                self.get_logger().warning(
                    f"gyro samples wait {waited:.2f} s, so the tick rate falls to"
                    f" {pacer.rate:.3g} Hz; every sample is still integrated"
                )
            elif not pacer.overloaded:
                self.get_logger().info(f"the tick rate is back at {pacer.rate:.3g} Hz")

    def _reconfigure(self, config: AttitudeConfig) -> None:
        if config.max_tick_rate != self._pacer.limit:
            self._pacer.set_limit(config.max_tick_rate)
        self._estimator.reconfigure(config.updated({"max_tick_rate": self._pacer.rate}))

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._estimator.reset()
        self._diagnostics.note(None)
        self.get_logger().info("reset on request")
        response.success, response.message = True, "the estimator starts again"
        return response

    def _keep_house(self) -> None:
        self._inbox.poll()
        for watch in self._watches:
            watch.update(time.monotonic())
        self._rounds += 1
        if not self._rounds % _ROUNDS_A_REPORT:
            self._diagnostics.report()
