"""Passes cmd_vel_in on to cmd_vel only while the robot is proven to be level enough.

python3 tilt_guard.py --ros-args -p max_tilt:=0.35 -p max_age:=0.2
"""

import math
from contextlib import suppress

import rclpy
from geometry_msgs.msg import QuaternionStamped, Twist, Vector3Stamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.time import Time


class TiltGuard(Node):
    def __init__(self) -> None:
        super().__init__("tilt_guard")
        self.max_tilt = self.declare_parameter("max_tilt", 0.35).value  # rad
        self.max_age = self.declare_parameter("max_age", 0.2).value  # s
        self.centre, self.bound = QuaternionStamped(), None
        self.worst_tilt, self.stamp = math.pi, Time.from_msg(self.centre.header.stamp)
        self.output = self.create_publisher(Twist, "cmd_vel", 1)
        self.create_subscription(QuaternionStamped, "attitude/orientation", self.on_tick, 1)
        self.create_subscription(Vector3Stamped, "attitude/error_bound", self.on_tick, 1)
        self.create_subscription(Twist, "cmd_vel_in", self.on_command, 1)
        # When the IMU or the estimator stops, nothing arrives to say so.
        self.create_timer(0.05, self.stop_if_unsafe)

    def on_tick(self, message: QuaternionStamped | Vector3Stamped) -> None:
        if isinstance(message, QuaternionStamped):
            self.centre = message
        else:
            self.bound = message
        # A bound holds only for the centre with the same stamp.
        if self.bound and self.bound.header.stamp == self.centre.header.stamp:
            q = self.centre.quaternion
            tilt = 2 * math.atan2(math.hypot(q.x, q.y), math.hypot(q.z, q.w))
            self.worst_tilt = tilt + self.bound.vector.x  # the bound is pi without a guarantee
            self.stamp = Time.from_msg(message.header.stamp)

    def on_command(self, command: Twist) -> None:
        if not self.stop_if_unsafe():
            self.output.publish(command)

    def stop_if_unsafe(self) -> bool:
        age = (self.get_clock().now() - self.stamp).nanoseconds * 1e-9
        if abs(age) > self.max_age:
            reason = "there is no fresh attitude"
        elif not self.worst_tilt <= self.max_tilt:
            reason = f"the tilt may be {math.degrees(self.worst_tilt):.0f} degrees"
        else:
            return False
        self.output.publish(Twist())
        self.get_logger().warning(f"stopped: {reason}", throttle_duration_sec=1.0)
        return True


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(TiltGuard())
