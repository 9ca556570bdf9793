"""The tilt_guard command."""

import sys
from collections.abc import Callable

from czdc_ros.ros.command import run_node

_USAGE = """usage: tilt_guard [--ros-args [-p NAME:=VALUE] [-r FROM:=TO]]

Passes cmd_vel_in on to cmd_vel only while attitude_node proves the robot to be level enough.
The parameters are max_tilt, max_age, stamped, escape_speed and escape_turn_rate."""


def main() -> int:
    """Run the guard until a signal ends it, and return the exit code."""
    return run_node("tilt_guard", _USAGE, _run)


def _run(running: Callable[[], bool]) -> None:
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.utilities import remove_ros_args

    from czdc_ros.ros.guard.node import TiltGuard
    from czdc_ros.ros.playback.session import own_node, start_context

    start_context(sys.argv)
    with own_node(TiltGuard, remove_ros_args(sys.argv)[1:]) as guard:
        executor = SingleThreadedExecutor()
        executor.add_node(guard)
        while running():
            executor.spin_once()


if __name__ == "__main__":
    sys.exit(main())
