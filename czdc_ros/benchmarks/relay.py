"""The benchmark's yardstick: a plain rclpy node that republishes the node's two inputs."""

import os
from contextlib import suppress

from czdc_ros.ros import topics

FIELD_OUT = "imu/mag_relayed"


def main() -> None:
    """Relay until SIGINT."""
    # As in the attitude node, so that a spinning thread pool does not flatter the comparison.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import rclpy
    from rclpy.executors import ExternalShutdownException
    from rclpy.qos import QoSProfile, ReliabilityPolicy
    from sensor_msgs.msg import Imu, MagneticField

    rclpy.init()
    node = rclpy.create_node("czdc_relay")
    qos = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
    for kind, source, target in (
        (Imu, topics.IMU_IN, topics.IMU_OUT),
        (MagneticField, topics.FIELD, FIELD_OUT),
    ):
        node.create_subscription(
            kind, source, node.create_publisher(kind, target, 200).publish, qos
        )
    # A signal during a callback leaves its publisher without a context.
    with suppress(KeyboardInterrupt, ExternalShutdownException, RuntimeError):
        rclpy.spin(node)
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
