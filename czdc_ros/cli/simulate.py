"""Write a simulated recording with exact truth."""

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from czdc_ros.cli.outputs import SIMULATION, add_force_option, names_folder
from czdc_ros.cli.reading import ANGLES, from_degrees
from czdc_ros.errors import InputError
from czdc_ros.recordings import Sample, Scenario, simulate, simulate_paper, write_recording
from czdc_ros.recordings.simulator.motion import MOTIONS
from czdc_ros.recordings.simulator.scenario import GNSS_FAULTS, VELOCITY_FAULTS
from czdc_ros.support.files import check_replaceable

# Scenario's fields by their unit and meaning.
_NUMBERS = {
    "duration": ("SECONDS", "the length"),
    "imu_rate": ("HZ", "IMU samples a second"),
    "field_rate": ("HZ", "field samples a second, at most the IMU's; 0 for none"),
    "start_time": ("SECONDS", "the first stamp"),
    "still_at_start": ("SECONDS", "a rest before the motion"),
    "gyro_bias": ("RAD/S", "the norm of the gyro's bias"),
    "gyro_noise": ("RAD/S", "bound on each axis"),
    "gyro_scale": ("SHARE", "bound on each axis' scale error"),
    "gyro_noise_density": ("RAD/S/RTHZ", "white noise in place of --gyro-noise"),
    "accel_noise": ("M/S2", "bound on each axis"),
    "accel_noise_density": ("M/S2/RTHZ", "white noise in place of --accel-noise"),
    "accel_scale": ("SHARE", "bound on each axis' scale error"),
    "velocity_rate": ("HZ", "odometry samples a second, at most the IMU's; 0 for none"),
    "velocity_noise": ("M/S", "bound on the norm"),
    "velocity_scale": ("SHARE", "bound on the scale error"),
    "velocity_delay": ("SECONDS", "how far the odometry lags its stamps"),
    "yaw_rate_noise": ("RAD/S", "bound on the odometry's"),
    "velocity_fault_from": ("SECONDS", "when --velocity-fault starts"),
    "velocity_fault_for": ("SECONDS", "how long it lasts"),
    "slip": ("M/S", "what slipping wheels add to the forward speed"),
    "gnss_rate": ("HZ", "a satellite receiver's samples a second, at most the IMU's; 0 for none"),
    "gnss_velocity_noise": ("M/S", "bound on the norm"),
    "gnss_position_noise": ("M", "bound on the norm"),
    "gnss_delay": ("SECONDS", "how far the receiver's velocity lags its stamps"),
    "gnss_stamp_error": ("SECONDS", "bound on the further error of all its stamps"),
    "gnss_fault_from": ("SECONDS", "when --gnss-fault starts"),
    "gnss_fault_for": ("SECONDS", "how long it lasts"),
    "gnss_jump": ("M", "how far east a jump puts the fixes"),
    "field_noise": ("MICROTESLA", "bound on each axis"),
    "field_strength": ("MICROTESLA", "the norm of the earth's field"),
    "field_delay": ("SECONDS", "how far the field lags its stamps"),
    "magnet_from": ("SECONDS", "when the magnet appears"),
    "disturbance_from": ("SECONDS", "when the disturbance starts to grow"),
    "disturbance_ramp": ("SECONDS", "how long it grows"),
}
_VECTORS = {
    "hard_iron": "the magnetometer's offset",
    "magnet": "the field of a magnet fixed to the sensor",
    "disturbance": "a field fixed in the world (east, north, up)",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    defaults = Scenario()
    add = parser.add_argument
    add("output", metavar="OUTPUT", help="a .csv, .mcap or .db3 file, or else a bag folder")
    add_force_option(parser)
    add("--storage", choices=("csv", "mcap", "sqlite3"), help="default: by the name, else mcap")
    add("--seed", type=int, default=defaults.seed, help="default: %(default)s")
    add("--corners", action="store_true", help="put all noise at the corners of its box")
    add("--paper", action="store_true", help="the paper's attitude example, for config/paper.yaml")
    add("--steps", type=int, help="steps of the paper's example (default: 200)")
    add = parser.add_argument_group("scenario", "not with --paper").add_argument
    add("--motion", choices=MOTIONS, help=f"default: {defaults.motion}")
    add("--start", type=float, nargs=3, metavar=ANGLES, help="in degrees (default: by the seed)")
    for name, (unit, text) in _NUMBERS.items():
        default = getattr(defaults, name) * (1e6 if unit == "MICROTESLA" else 1)
        add(_flag(name), type=float, metavar=unit, help=f"{text} (default: {default:g})")
    dip = f"the field's angle below the horizon (default: {math.degrees(defaults.dip):g})"
    add("--dip", type=float, metavar="DEGREES", help=dip)
    for name, text in _VECTORS.items():
        add(
            _flag(name), type=float, nargs=3, metavar=("X", "Y", "Z"), help=f"{text}, in microtesla"
        )
    add("--soft-iron", type=float, nargs=9, metavar="M", help="the field's distortion, by rows")
    add("--gyro-gain", type=float, nargs=9, metavar="M", help="multiplies the true rate, by rows")
    add("--accel-offset", type=float, nargs=3, metavar=("X", "Y", "Z"), help="in m/s^2")
    add("--velocity-fault", choices=VELOCITY_FAULTS, help="default: none")
    add("--gnss-antenna", type=float, nargs=3, metavar=("X", "Y", "Z"), help="on the body, in m")
    origin = "the start, in degrees and m (default: {:g} {:g} {:g})".format(*defaults.gnss_origin)
    add("--gnss-origin", type=float, nargs=3, metavar=("LAT", "LON", "ALT"), help=origin)
    add("--gnss-fault", choices=GNSS_FAULTS, help="default: none")


def _samples(args: argparse.Namespace) -> Iterator[Sample]:
    names = [field.name for field in fields(Scenario) if field.name not in ("seed", "corners")]
    given: dict[str, Any] = {n: getattr(args, n) for n in names if getattr(args, n) is not None}
    if args.paper:
        if given:
            raise InputError(f"--paper is a fixed scenario and takes no {_flag(next(iter(given)))}")
        return simulate_paper(args.seed, 200 if args.steps is None else args.steps, args.corners)
    if args.steps is not None:
        raise InputError("--steps goes with --paper; use --duration")
    if "start" in given:
        given["start"] = from_degrees("--start", args.start)
    if "dip" in given:
        if not abs(args.dip) <= 90:
            raise InputError(f"--dip must be from -90 to 90 degrees, got {args.dip:g}")
        given["dip"] = math.radians(args.dip)
    for name in given.keys() & {"field_noise", "field_strength"}:
        given[name] *= 1e-6
    for name in given.keys() & _VECTORS:
        given[name] = tuple(1e-6 * value for value in given[name])
    try:
        return simulate(Scenario(seed=args.seed, corners=args.corners, **given))
    except InputError as error:
        name, _, problem = str(error).partition(" ")
        raise InputError(f"{_flag(name)} {problem}") from None


def run(args: argparse.Namespace) -> int:
    """Write the recording and return the exit code."""
    folder = args.storage != "csv" and names_folder(Path(args.output))
    check_replaceable(args.output, SIMULATION, force=args.force, folder=folder)
    count = write_recording(args.output, _samples(args), args.storage)
    print(f"wrote {count} samples to {args.output}", file=sys.stderr)
    return 0
