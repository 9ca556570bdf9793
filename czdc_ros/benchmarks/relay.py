"""The benchmark's yardstick: a plain rclpy node that republishes the node's inputs."""

import os
from contextlib import suppress
from typing import Any

from czdc_ros.ros import topics

FIELD_OUT = "imu/mag_relayed"


def routes(car: bool) -> list[tuple[Any, str, str]]:
    """Each type with its input and output; for a car also its odometry and its receiver."""
    from sensor_msgs.msg import Imu, MagneticField, NavSatFix

    found = [(Imu, topics.IMU_IN, topics.IMU_OUT), (MagneticField, topics.FIELD, FIELD_OUT)]
    if car:
        from geometry_msgs.msg import TwistWithCovarianceStamped
        from nav_msgs.msg import Odometry

        kinds = Odometry, NavSatFix, TwistWithCovarianceStamped
        names = topics.ODOMETRY, topics.FIX, topics.GNSS_VELOCITY
        found += [(kind, name, f"{name}_relayed") for kind, name in zip(kinds, names, strict=True)]
    return found


def main() -> None:
    """Relay until SIGINT."""
    # As in the attitude node, so that a spinning thread pool does not flatter the comparison.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import rclpy
    from rclpy.executors import ExternalShutdownException
    from rclpy.qos import QoSProfile, ReliabilityPolicy

    rclpy.init()
    node = rclpy.create_node("czdc_relay")
    qos = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
    for kind, source, target in routes(bool(node.declare_parameter("car", False).value)):
        node.create_subscription(
            kind, source, node.create_publisher(kind, target, 200).publish, qos
        )
    # A signal during a callback leaves its publisher without a context.
    with suppress(KeyboardInterrupt, ExternalShutdownException, RuntimeError):
        rclpy.spin(node)
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
