"""Publishes samples as a driver would."""

import math
import time
from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import TwistWithCovarianceStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField, NavSatFix, NavSatStatus

from czdc_ros.attitude.geometry.types import IDENTITY, Quaternion, Vector
from czdc_ros.recordings import Sample
from czdc_ros.ros import topics
from czdc_ros.ros.inbox import DEPTH
from czdc_ros.ros.messages import ABSENT, ZERO, set_quaternion, set_stamp, set_vector

_SETTLE = 0.5  # s; we may have discovered a subscriber before it has discovered us
_LONGEST_PAUSE = 10_000_000_000  # ns; a longer gap in the recording is cut short
_MOST_BEHIND = 0.2  # s; catching up on more would flood the subscribers
_CLOCK_STEP = 4_000_000  # ns


class Player:
    """The publishers of one input mode, `imu` or `vectors`.

    With `monitored`, a recorded orientation goes to the monitor's topic too, and with `velocity`
    the odometry's goes to `odom`. `fix` and `gnss_velocity` add a satellite receiver's topics.
    """

    def __init__(
        self,
        node: Node,
        mode: str = "imu",
        *,
        frame_id: str = "imu_link",
        clock: bool = False,
        monitored: bool = False,
        reliable: bool = True,
        velocity: bool = False,
        fix: bool = False,
        gnss_velocity: bool = False,
    ) -> None:
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        self._publishers: list[Publisher] = []

        def advertise(kind: Any, topic: str) -> Publisher:
            qos = QoSProfile(depth=DEPTH, reliability=reliability)
            self._publishers.append(node.create_publisher(kind, topic, qos))
            return self._publishers[-1]

        self._vectors = mode == "vectors"
        if self._vectors:
            self.gyro = advertise(Vector3Stamped, topics.GYRO_VECTOR)
            self._accel = advertise(Vector3Stamped, topics.ACCEL_VECTOR)
            self.field = advertise(Vector3Stamped, topics.FIELD_VECTOR)
        else:
            self.gyro = advertise(Imu, topics.IMU_IN)
            self.field = advertise(MagneticField, topics.FIELD)
        self._monitored = advertise(Imu, topics.MONITORED) if monitored else None
        self.odometry = advertise(Odometry, topics.ODOMETRY) if velocity else None
        self.fix = advertise(NavSatFix, topics.FIX) if fix else None
        self.gnss_velocity = (
            advertise(TwistWithCovarianceStamped, topics.GNSS_VELOCITY) if gnss_velocity else None
        )
        self._clock = node.create_publisher(Clock, "/clock", 1) if clock else None
        self._clock_ns: int | None = None
        self._imu, self._magnetic, self._vector = Imu(), MagneticField(), Vector3Stamped()
        for message in (self._imu, self._magnetic, self._vector):
            message.header.frame_id = frame_id
        # A recording's velocity is the body's, whatever that frame is called.
        self._motion = Odometry()
        self._fix, self._course = NavSatFix(), TwistWithCovarianceStamped()

    def wait_for_subscriber(self, timeout: float) -> bool:
        """Whether the gyro's topic has a subscriber within `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while not self.gyro.get_subscription_count():
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
        time.sleep(_SETTLE)
        return True

    def play(self, samples: Iterable[Sample], rate: float = 1.0) -> int:
        """Publish samples at `rate` times their recorded pace, and count the gyro's."""
        count, due, last = 0, time.monotonic(), None
        for sample in samples:
            if not any(
                (*sample[2:5], sample.recorded, sample.velocity, sample.fix, sample.gnss_velocity)
            ):
                continue
            step = 0 if last is None else sample.received_ns - last
            # Slight disorder takes no time, and neither does a jump back.
            if not -_LONGEST_PAUSE // 100 < step < 0:
                last = sample.received_ns
            due += min(max(step, 0), _LONGEST_PAUSE) * 1e-9 / rate
            now = time.monotonic()
            if due > now:
                time.sleep(due - now)
            due = max(due, now - _MOST_BEHIND)
            self._tell_time(sample.received_ns if last is None else last)
            self.publish(sample)
            count += sample.rate is not None
        return count

    def publish(self, sample: Sample) -> None:
        """Publish one sample now. The gyro goes last, as a replay uses it last."""
        stamp, _, rate, acceleration, field, _, recorded = sample
        if sample.velocity and self.odometry:
            self.odometry.publish(self._fill_odometry(sample, sample.velocity))
        if sample.gnss_velocity and self.gnss_velocity:
            self.gnss_velocity.publish(self._fill_course(sample, sample.gnss_velocity))
        if sample.fix and self.fix:
            self.fix.publish(self._fill_fix(sample, sample.fix))
        if self._vectors:
            for publisher, vector in (
                (self.field, field),
                (self._accel, acceleration),
                (self.gyro, rate),
            ):
                if vector:
                    set_stamp(self._vector.header.stamp, stamp)
                    set_vector(self._vector.vector, vector)
                    publisher.publish(self._vector)
        else:
            if field:
                set_stamp(self._magnetic.header.stamp, stamp)
                set_vector(self._magnetic.magnetic_field, field)
                self.field.publish(self._magnetic)
            if rate or acceleration:
                self.gyro.publish(self._fill(stamp, rate, acceleration, recorded))
        if recorded and self._monitored:
            self._monitored.publish(self._fill(stamp, rate, acceleration, recorded))

    def flush(self) -> None:
        """Give the last messages time to arrive before the publishers go."""
        for publisher in self._publishers:
            publisher.wait_for_all_acked(Duration(seconds=2))
        time.sleep(0.2)

    def _fill(
        self, stamp: int, rate: Vector | None, force: Vector | None, recorded: Quaternion | None
    ) -> Imu:
        message = self._imu
        set_stamp(message.header.stamp, stamp)
        set_quaternion(message.orientation, recorded or IDENTITY)
        set_vector(message.angular_velocity, rate or ZERO)
        set_vector(message.linear_acceleration, force or ZERO)
        message.orientation_covariance[0] = 0.0 if recorded else ABSENT
        message.angular_velocity_covariance[0] = 0.0 if rate else ABSENT
        message.linear_acceleration_covariance[0] = 0.0 if force else ABSENT
        return message

    def _fill_odometry(self, sample: Sample, velocity: Vector) -> Odometry:
        message, pose = self._motion, sample.pose or (*ZERO, *IDENTITY)
        set_stamp(message.header.stamp, sample.stamp_ns)
        set_vector(message.twist.twist.linear, velocity)
        # Zero would claim that the body does not turn.
        turn = math.nan if sample.yaw_rate is None else float(sample.yaw_rate)
        message.twist.twist.angular.z = turn
        set_vector(message.pose.pose.position, pose[:3])
        set_quaternion(message.pose.pose.orientation, pose[3:])
        message.pose.covariance[0] = 0.0 if sample.pose else ABSENT
        return message

    def _fill_course(self, sample: Sample, velocity: Vector) -> TwistWithCovarianceStamped:
        message, accuracy = self._course, sample.gnss_velocity_accuracy or 0.0
        set_stamp(message.header.stamp, sample.stamp_ns)
        set_vector(message.twist.twist.linear, velocity)
        message.twist.covariance[0:8:7] = accuracy * accuracy
        return message

    def _fill_fix(self, sample: Sample, fix: Vector) -> NavSatFix:
        message, is_lost = self._fix, sample.gnss_accuracy == math.inf
        accuracy = 0.0 if is_lost else sample.gnss_accuracy or 0.0
        set_stamp(message.header.stamp, sample.stamp_ns)
        message.status.status = NavSatStatus.STATUS_NO_FIX if is_lost else NavSatStatus.STATUS_FIX
        message.latitude, message.longitude, message.altitude = map(float, fix)
        message.position_covariance[0:5:4] = accuracy * accuracy
        message.position_covariance_type = (
            NavSatFix.COVARIANCE_TYPE_APPROXIMATED
            if accuracy
            else NavSatFix.COVARIANCE_TYPE_UNKNOWN
        )
        return message

    def _tell_time(self, time_ns: int) -> None:
        if self._clock and (self._clock_ns is None or abs(time_ns - self._clock_ns) >= _CLOCK_STEP):
            self._clock_ns, message = time_ns, Clock()
            # ROS time cannot be negative.
            set_stamp(message.clock, max(time_ns, 0))
            self._clock.publish(message)
