"""The attitude_node command."""

import gc
import os
import re
import signal
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from czdc_ros.errors import ConfigError, CzdcError, InputError
from czdc_ros.support.process import USAGE_ERROR, describe

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_USAGE = """usage: attitude_node [--ros-args [--params-file YAML] [-p NAME:=VALUE] [-r FROM:=TO]]

Publishes guaranteed bounds on the attitude from imu/data_raw and imu/mag.
YAML is a parameter file or the name of a shipped one, such as attitude, which lists them all."""


def main() -> int:
    """Run the node until SIGINT or SIGTERM, and return the exit code."""
    # The matrices are tiny, and an idle BLAS thread pool spins. This must precede numpy's import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if {"-h", "--help"} & {*sys.argv[1:]}:
        print(_USAGE)
        return 0
    # A flag, where rclpy's handler would pull the context from under a running callback.
    signals: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda received, frame: signals.append(received))
    try:
        _run(lambda: not signals)
    except (CzdcError, OSError, ModuleNotFoundError) as error:
        print(f"attitude_node: {describe(error)}", file=sys.stderr)
        return USAGE_ERROR
    finally:
        # Ctrl-C reaches the node twice under `ros2 launch`: from the terminal and from launch.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _run(running: Callable[[], bool]) -> None:
    import rclpy
    from rclpy.exceptions import ParameterException
    from rclpy.utilities import remove_ros_args

    from czdc_ros.ros.arguments import prepare
    from czdc_ros.ros.node import AttitudeNode
    from czdc_ros.ros.playback.session import one_line, start_context

    with tempfile.TemporaryDirectory() as folder:
        arguments, notices = prepare(sys.argv, Path(folder))
        try:
            start_context(arguments)
        except InputError as error:
            raise ConfigError(re.sub(rf"{re.escape(folder)}/\d+-", "", str(error))) from None
        stray = remove_ros_args(arguments)[1:]
    try:
        if stray:
            raise ConfigError(f"{stray[0]} is not understood; ROS's arguments follow --ros-args")
        try:
            node = AttitudeNode()
        except (ParameterException, RuntimeError) as error:
            raise ConfigError(f"ROS refuses the node's arguments: {one_line(error)}") from None
        for notice in notices:
            node.get_logger().warning(notice)
        # Or the collector would go through all that is imported, now and then, while samples wait.
        gc.freeze()
        node.run(running)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()


if __name__ == "__main__":
    sys.exit(main())
