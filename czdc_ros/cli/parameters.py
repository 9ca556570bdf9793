"""The options of every command that takes the estimator's parameters."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.config_file import find_config, load_config, parse_assignments
from czdc_ros.errors import ConfigError


def add_parameter_options(parser: argparse.ArgumentParser, file_help: str, one_help: str) -> None:
    """Add --params, --node and --param, with the command's own words for them."""
    parser.add_argument("--params", metavar="YAML", help=file_help)
    parser.add_argument(
        "--node", metavar="NAME", help="whose sections of that file to take, as /r1/czdc_attitude"
    )
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help=f"{one_help}; may be repeated",
    )


def _print_notice(notice: str) -> None:
    print(f"czdc: note: {notice}", file=sys.stderr)


def read_parameters(
    args: argparse.Namespace, notify: Callable[[str], object] = _print_notice
) -> tuple[AttitudeConfig, list[Path]]:
    """The parameters, and the files they came from, which no output may replace."""
    node = getattr(args, "node", None)
    if node and args.params is None:
        raise ConfigError("--node chooses among the sections of a file; give it with --params")
    config = load_config(args.params, parse_assignments(args.param), node=node, notify=notify)
    return config, [] if args.params is None else [find_config(args.params)]
