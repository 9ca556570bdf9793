"""The node on a changed rclpy, in a user's own executor, or with a clock of its own."""

import os
import sys
import time

if __name__ == "__main__":
    import rclpy

    from czdc_ros.ros import internals
    from czdc_ros.ros.main import main
    from czdc_ros.ros.node import AttitudeNode

    def spin_as_a_user_would(node, running):
        while running():
            rclpy.spin_once(node)

    way = os.environ["CZDC_TEST_WAY"]
    if way == "changed":
        internals.take = lambda subscription: None
    elif way == "executor":
        AttitudeNode.run = spin_as_a_user_would
    else:
        # To the node, every publisher is then on another machine.
        time.time_ns = lambda now=time.time_ns: now() + int(way) * 10**9
    sys.exit(main())
