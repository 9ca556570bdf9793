"""The czdc command: parses, dispatches, and prints a user's mistake as one line."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from czdc_ros.errors import CzdcError

# A command's module is imported only when it runs, so none pays for another's dependencies.
COMMANDS = {
    "replay": "run the estimator on recordings and evaluate it",
    "play": "publish a recording on ROS topics",
    "simulate": "write a simulated recording with truth",
    "calibrate": "derive a parameter file from recordings",
    "reproduce": "run the paper's examples",
    "benchmark": "measure speed",
}
USAGE_ERROR = 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    # The matrices are tiny, and an idle BLAS thread pool spins. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="czdc", description="Attitude estimation with guaranteed bounds."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if arguments[:1] == [name]:
                module = importlib.import_module(f"czdc_ros.cli.{name}")
                module.add_arguments(command)
        parsed = parser.parse_args(arguments)
        return int(module.run(parsed))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (CzdcError, OSError) as error:
        print(f"czdc: {error}", file=sys.stderr)
    except ModuleNotFoundError as error:
        print(
            f"czdc: this needs the Python package {error.name}; see docs/install.md",
            file=sys.stderr,
        )
    except KeyboardInterrupt:
        return 130
    return USAGE_ERROR
