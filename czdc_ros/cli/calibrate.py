"""Derive a parameter file from recordings."""

import argparse
import sys
from pathlib import Path

from czdc_ros.calibration import Margins, calibrate
from czdc_ros.calibration.moments import Moment
from czdc_ros.cli.outputs import CALIBRATION, add_force_option
from czdc_ros.cli.parameters import add_parameter_options, read_parameters
from czdc_ros.cli.reading import add_read_options, read_options
from czdc_ros.errors import InputError
from czdc_ros.recordings import open_recording
from czdc_ros.support.files import check_output, check_replaceable, output_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    defaults = Margins()
    add = parser.add_argument
    add("recordings", nargs="*", metavar="RECORDING", help="of one sensor, in any format")
    add("--output", required=True, metavar="YAML", help="the parameter file to write")
    add_force_option(parser)
    add("--kalibr", metavar="YAML", help="Kalibr's imu.yaml for this sensor; may stand alone")
    add_parameter_options(
        parser,
        "the base: a parameter file, or a shipped one's name",
        "change one parameter of the base",
    )
    add(
        "--margin",
        type=float,
        default=defaults.factor,
        metavar="FACTOR",
        help="multiplies each largest error seen (default: %(default)g)",
    )
    add(
        "--bias-change",
        type=float,
        default=defaults.bias_change,
        metavar="RAD/S",
        help="how far the gyro's bias may move between power-ups (default: %(default)g)",
    )
    add(
        "--skip",
        action="append",
        default=[],
        metavar="FROM-TO",
        help="seconds to leave out, as in 8.1-8.6, or 8.1-8.6@2 of the second recording; may be"
        " repeated",
    )
    add_read_options(parser)


def run(args: argparse.Namespace) -> int:
    """Write the parameter file, say what it rests on, and return the exit code."""
    if not args.recordings and args.kalibr is None:
        raise InputError("give a RECORDING, or --kalibr")
    margins = Margins(factor=args.margin, bias_change=args.bias_change)
    skip = [Moment.parse(text) for text in args.skip]
    base, parameter_files = read_parameters(args)
    options = read_options(args, base.constant_dt, find_velocity=True)
    kalibr = [] if args.kalibr is None else [Path(args.kalibr)]
    inputs = [*args.recordings, *parameter_files, *kalibr]
    recordings = [open_recording(path, options) for path in args.recordings]
    check_output(args.output, inputs)
    result = calibrate(recordings, base, margins, options, args.kalibr, skip)
    result.warnings += [f"{r.name}: {warning}" for r in recordings for warning in r.warnings]
    text = result.format(", ".join([r.name for r in recordings] + [path.name for path in kalibr]))
    check_replaceable(args.output, CALIBRATION, inputs, args.force)
    with output_path(args.output, inputs) as path:
        path.write_text(text, encoding="utf-8")
    for name, value in result.values.items():
        print(f"{name}: {list(value) if isinstance(value, tuple) else value}")
    print(result.summary())
    print(f"wrote {args.output}", file=sys.stderr)
    return 0
