"""The node on an rclpy whose internals have changed, or in a user's own executor."""

import os
import sys

if __name__ == "__main__":
    import rclpy

    from czdc_ros.ros import internals
    from czdc_ros.ros.main import main
    from czdc_ros.ros.node import AttitudeNode

    def spin_as_a_user_would(node, running):
        while running():
            rclpy.spin_once(node)

    if os.environ["CZDC_TEST_WAY"] == "changed":
        internals.take = lambda subscription: None
    else:
        AttitudeNode.run = spin_as_a_user_would
    sys.exit(main())
