"""How a node's process starts and ends."""

import os
import signal
import sys
from collections.abc import Callable

from czdc_ros.errors import CzdcError
from czdc_ros.support.process import SIGNALS, USAGE_ERROR, describe


def run_node(name: str, usage: str, run: Callable[[Callable[[], bool]], None]) -> int:
    """Call `run` with a test for going on, which a signal ends, and return the exit code."""
    # The matrices are tiny, and an idle BLAS thread pool spins. This must precede numpy's import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if {"-h", "--help"} & {*sys.argv[1:]}:
        print(usage)
        return 0
    # A flag, where rclpy's handler would pull the context from under a running callback.
    signals: list[int] = []
    # Under nohup, SIGHUP stays ignored.
    heeded = [n for n in SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    for number in heeded:
        signal.signal(number, lambda received, frame: signals.append(received))
    try:
        run(lambda: not signals)
    except (CzdcError, OSError, ModuleNotFoundError) as error:
        print(f"{name}: {describe(error)}", file=sys.stderr)
        return USAGE_ERROR
    finally:
        # Ctrl-C reaches the node twice under `ros2 launch`: from the terminal and from launch.
        for number in heeded:
            signal.signal(number, signal.SIG_IGN)
    return 0
