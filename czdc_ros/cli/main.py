"""The czdc command: parses, dispatches, and prints a user's mistake as one line."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from czdc_ros.support.process import USAGE_ERROR, run_command

__all__ = ["COMMANDS", "USAGE_ERROR", "main"]

# A command's module is imported only when it runs, so none pays for another's dependencies.
COMMANDS = {
    "replay": "run the estimator on recordings and evaluate it",
    "play": "publish a recording on ROS topics",
    "simulate": "write a simulated recording with truth",
    "calibrate": "derive a parameter file from recordings",
    "reproduce": "run the paper's examples",
    "benchmark": "measure speed",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    # The matrices are tiny, and an idle BLAS thread pool spins. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return run_command("czdc", lambda: _dispatch(list(sys.argv[1:] if argv is None else argv)))


def _dispatch(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="czdc", description="Attitude estimation with guaranteed bounds."
    )
    version = "" if COMMANDS.keys() & arguments[:1] else _version()
    parser.add_argument("--version", action="version", version=f"czdc {version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if arguments[:1] == [name]:
            module = importlib.import_module(f"czdc_ros.cli.{name}")
            module.add_arguments(command)
    parsed = parser.parse_args(arguments)
    return int(module.run(parsed))


def _version() -> str:
    from importlib.metadata import version
    from xml.etree import ElementTree

    # A source tree may be ahead of what was installed from it, or not be installed at all.
    manifest = Path(__file__).resolve().parents[2] / "package.xml"
    if manifest.is_file():
        return ElementTree.parse(manifest).findtext("version", "")
    return version("czdc_ros")
