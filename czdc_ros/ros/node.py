"""The attitude node. It converts messages and calls the estimator."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped, Vector3Stamped
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import Imu, MagneticField, NavSatFix
from std_srvs.srv import Trigger

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, Estimate
from czdc_ros.attitude.config_file import NODE_NAME
from czdc_ros.attitude.diagnosis import assumed_motion
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.errors import ConfigError
from czdc_ros.ros import internals, receiver, topics
from czdc_ros.ros.any_type import AnyType
from czdc_ros.ros.diagnostics import Diagnostics
from czdc_ros.ros.inbox import DEPTH, Inbox, Input
from czdc_ros.ros.messages import ABSENT, FORCE_AT, RATE_AT, given_vector
from czdc_ros.ros.monitor import Monitor
from czdc_ros.ros.mount import MountWatch
from czdc_ros.ros.outputs import Outputs
from czdc_ros.ros.pacing import TickPacer
from czdc_ros.ros.parameters import Parameters
from czdc_ros.ros.silence import SilenceWatch
from czdc_ros.ros.velocity import VelocityInput
from czdc_ros.ros.wire import Record

_HOUSEKEEPING = 0.25  # s; also the longest that an idle node takes to notice a signal
_ROUNDS_A_REPORT = 4


class AttitudeNode(Node):
    """Bounds the attitude from an IMU's topics. Raises ConfigError.

    Any executor can spin it, but `run` is much cheaper.
    """

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self.settings = Parameters(self, self._reconfigure)
        config = self.settings.config
        self._estimator = AttitudeEstimator(config)
        self._monitor = Monitor(self._estimator)
        self._pacer = TickPacer(config.max_tick_rate)
        self._direct = internals.works(self)
        self._outputs = Outputs(self, config, self._direct)
        self._mount: MountWatch | None = None
        self._velocity: VelocityInput | None = None
        self._gnss_velocity: AnyType | None = None
        self._found_mount: dict[str, Vector] = {}
        if config.mount.from_tf:
            self._mount = MountWatch(self, config.mount.frame, self._remount)
        self._ticked_ns = self._tick_interval_ns = self._rounds = 0
        self._watches = self._subscribe(config)
        self._diagnostics = Diagnostics(
            self, self._estimator, self._monitor, self._pacer, self._watches
        )
        self.create_service(Trigger, "~/reset", self._reset)
        # A steady clock, because a missing /clock is one of the things to warn of.
        self._timer = self.create_timer(
            _HOUSEKEEPING, self._keep_house, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        names = [watch.source.topic for watch in self._watches]
        names += self._velocity.topics if self._velocity else ()
        self.get_logger().info(f"listening on {', '.join(dict.fromkeys(names))}")
        self.get_logger().info(assumed_motion(config))

    def run(self, running: Callable[[], bool]) -> None:
        """Spin while `running` says so."""
        if self._direct:
            self._timer.cancel()
            spinner = internals.Spinner(self, self._inbox.leader.subscription, self._inbox.deliver)
            with closing(spinner):
                while running():
                    spinner.spin_for(_HOUSEKEEPING)
                    self._keep_house()
        else:
            self.get_logger().warning(
                "this rclpy is not as the node expects, so it runs on the ordinary executor: the"
                " results are the same, at about twice the CPU time"
            )
            executor = SingleThreadedExecutor(context=self.context)
            executor.add_node(self)
            while running():
                executor.spin_once()

    def _subscribe(self, config: AttitudeConfig) -> list[SilenceWatch]:
        # Many drivers and filters publish on imu/data, and the node would feed on its own output.
        output = self.resolve_topic_name(topics.IMU_OUT)
        for name in (topics.IMU_IN, topics.MONITORED):
            if self.resolve_topic_name(name) == output:
                raise ConfigError(
                    f"{name} is remapped to {output}, which is the node's own output; give the node"
                    f" a namespace, or add a remapping such as {topics.IMU_OUT}:=imu/bounded"
                )
        options = self._direct, self._mount.knows if self._mount else None
        if config.input == "imu":
            inbox = Inbox(self, Imu, topics.IMU_IN, self._on_imu, *options)
            watches = [self._watch(inbox.leader)]
            field = MagneticField, topics.FIELD
        else:
            inbox = Inbox(self, Vector3Stamped, topics.GYRO_VECTOR, self._on_gyro, *options)
            accel = inbox.follow(Vector3Stamped, topics.ACCEL_VECTOR, self._on_acceleration)
            watches = [self._watch(inbox.leader), self._watch(accel)]
            field = Vector3Stamped, topics.FIELD_VECTOR
        if config.use_mag:
            advice = "; set use_mag to false if there is no magnetometer"
            watches.append(self._watch(inbox.follow(*field, self._on_field), advice))
        if config.measurement == "inertial":
            self._velocity = VelocityInput(self, inbox, config, self._on_velocity)
            gnss = self._follow_receiver(inbox, config) if config.use_gnss else []
            watches += gnss
            if not (config.motion.max_speed or config.motion.reach or gnss):
                advice = "; without a velocity or motion.max_speed there is no bound"
                watches.append(self._watch(self._velocity.source, advice))
                self._velocity.watch = watches[-1]
        inbox.follow(Imu, topics.MONITORED, self._on_monitored)
        self._inbox = inbox
        return watches

    def _follow_receiver(self, inbox: Inbox, config: AttitudeConfig) -> list[SilenceWatch]:
        watches = []
        if config.gnss.velocity_bound:
            kinds, topic = (TwistStamped, TwistWithCovarianceStamped), topics.GNSS_VELOCITY
            self._gnss_velocity = AnyType(self, inbox, kinds, topic, self._on_gnss_velocity)
            advice = "; set gnss.velocity_bound to 0 if the receiver gives no velocity"
            watches.append(self._watch(self._gnss_velocity, advice))
        if config.gnss.position_bound:
            advice = "; set gnss.position_bound to 0 if the receiver gives no fix"
            watches.append(self._watch(inbox.follow(NavSatFix, topics.FIX, self._on_fix), advice))
        return watches

    def _watch(self, source: Input | AnyType, advice: str = "") -> SilenceWatch:
        return SilenceWatch(self, source, time.monotonic(), advice)

    def _remount(self, rpy: Vector, xyz: Vector) -> None:
        """Start on a mount from TF, and again if it changes."""
        is_first = not self._found_mount and self._inbox.leader.count <= DEPTH
        self._found_mount = {"mount.rpy": rpy, "mount.xyz": xyz}
        estimator = AttitudeEstimator(self._in_force(self.settings.config))
        if not is_first:
            # What the parameters promise of the first sample does not hold for the next one.
            estimator.reset()
        self._estimator = self._monitor.estimator = self._diagnostics.estimator = estimator
        self._outputs.mount = mount_rotation(estimator.config)
        self._diagnostics.obstacle = ""
        self._diagnostics.note(None)
        rounded = ([round(x, 6) + 0.0 for x in vector] for vector in (rpy, xyz))
        self.get_logger().info("the mount from TF is rpy {}, xyz {}".format(*rounded))

    def _received(self, arrival_ns: int) -> int:
        """The time that stands in for a stamp of zero."""
        return self.get_clock().now().nanoseconds if self.settings.use_sim_time else arrival_ns

    def _on_imu(self, imu: Record, arrival_ns: int) -> None:
        stamp, frame, values = imu
        received = self._received(arrival_ns)
        rate, force = given_vector(values, RATE_AT), given_vector(values, FORCE_AT)
        tick = None
        if rate:
            tick = self._estimator.add_imu(stamp, rate, force, received)
        elif force:
            self._estimator.add_acceleration(stamp, force, received)
        if self._outputs.wants_imu() and (estimate := self._estimator.latest()):
            self._outputs.publish_imu(imu, estimate, self._estimator)
        self._after_gyro(frame, tick, arrival_ns)

    def _on_gyro(self, gyro: Record, arrival_ns: int) -> None:
        tick = self._estimator.add_gyro(gyro.stamp_ns, gyro.values, self._received(arrival_ns))
        self._after_gyro(gyro.frame, tick, arrival_ns)

    def _on_acceleration(self, accel: Record, arrival_ns: int) -> None:
        self._estimator.add_acceleration(accel.stamp_ns, accel.values, self._received(arrival_ns))

    def _on_field(self, field: Record, arrival_ns: int) -> None:
        self._estimator.add_field(field.stamp_ns, field.values[:3], self._received(arrival_ns))

    def _on_velocity(
        self,
        stamp_ns: int,
        velocity: Vector,
        yaw_rate: float | None,
        arrival_ns: int,
        pose: Sequence[float] | None,
    ) -> None:
        self._estimator.add_velocity(stamp_ns, velocity, yaw_rate, self._received(arrival_ns), pose)

    def _on_gnss_velocity(self, twist: Record, arrival_ns: int) -> None:
        values, received = receiver.velocity_of(twist.values), self._received(arrival_ns)
        self._estimator.add_gnss_velocity(twist.stamp_ns, *values, received)

    def _on_fix(self, fix: Record, arrival_ns: int) -> None:
        values, received = receiver.fix_of(fix.values), self._received(arrival_ns)
        self._estimator.add_fix(fix.stamp_ns, *values, received)

    def _on_monitored(self, imu: Record, arrival_ns: int) -> None:
        x, y, z, w, mark = imu.values[:5]
        orientation, outputs = (x, y, z, w), self._outputs
        if outputs.body and imu.frame.lstrip("/") != outputs.body:
            orientation = rot.divide(orientation, outputs.mount)
        stamp = imu.stamp_ns or self._received(arrival_ns)
        self._monitor.add(stamp, None if mark == ABSENT else orientation)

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
        # A slow network is no overload.
        before, waited = (
            pacer.rate,
            (time.time_ns() - max(arrival_ns, self._inbox.queued_ns)) * 1e-9,
        )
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
        self._estimator.reconfigure(self._in_force(config))

    def _in_force(self, config: AttitudeConfig) -> AttitudeConfig:
        return config.updated({"max_tick_rate": self._pacer.rate, **self._found_mount})

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._estimator.reset()
        self._diagnostics.note(None)
        self.get_logger().info("reset on request")
        response.success, response.message = True, "the estimator starts again"
        return response

    def _keep_house(self) -> None:
        self._inbox.poll()
        self._outputs.recount()
        for source in (self._velocity, self._gnss_velocity):
            if source:
                source.discover()
        if self._mount:
            self._diagnostics.obstacle = self._mount.problem
        for watch in self._watches:
            watch.update(time.monotonic())
        self._rounds += 1
        if not self._rounds % _ROUNDS_A_REPORT:
            self._diagnostics.report()
