"""The options of every command that takes the estimator's parameters."""

import argparse
from pathlib import Path

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.config_file import find_config, load_config, parse_assignments


def add_parameter_options(parser: argparse.ArgumentParser, file_help: str, one_help: str) -> None:
    """Add --params and --param, with the command's own words for them."""
    parser.add_argument("--params", metavar="YAML", help=file_help)
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help=f"{one_help}; may be repeated",
    )


def read_parameters(args: argparse.Namespace) -> tuple[AttitudeConfig, list[Path]]:
    """The parameters, and the files they came from, which no output may replace."""
    config = load_config(args.params, parse_assignments(args.param))
    return config, [] if args.params is None else [find_config(args.params)]
