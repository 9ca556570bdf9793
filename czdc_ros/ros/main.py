"""The attitude_node command."""

import gc
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from czdc_ros.errors import ConfigError, InputError
from czdc_ros.ros.command import run_node

_USAGE = """usage: attitude_node [--ros-args [--params-file YAML] [-p NAME:=VALUE] [-r FROM:=TO]]

Publishes guaranteed bounds on the attitude from imu/data_raw and imu/mag.
YAML is a parameter file or the name of a shipped one, such as attitude, which lists them all."""


def main() -> int:
    """Run the node until SIGINT or SIGTERM, and return the exit code."""
    return run_node("attitude_node", _USAGE, _run)


def _run(running: Callable[[], bool]) -> None:
    from rclpy.utilities import remove_ros_args

    from czdc_ros.ros.arguments import prepare
    from czdc_ros.ros.node import AttitudeNode
    from czdc_ros.ros.playback.session import own_node, start_context

    with tempfile.TemporaryDirectory() as folder:
        arguments, notices = prepare(sys.argv, Path(folder))
        try:
            start_context(arguments)
        except InputError as error:
            raise ConfigError(re.sub(rf"{re.escape(folder)}/\d+-", "", str(error))) from None
        stray = remove_ros_args(arguments)[1:]
    with own_node(AttitudeNode, stray) as node:
        for notice in notices:
            node.get_logger().warning(notice)
        # Or the collector would go through all that is imported, now and then, while samples wait.
        gc.freeze()
        node.run(running)


if __name__ == "__main__":
    sys.exit(main())
