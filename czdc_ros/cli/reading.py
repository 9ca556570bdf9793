"""The options of every command that reads recordings."""

import argparse
import math
from collections.abc import Sequence
from typing import Any

from transforms3d.euler import euler2quat

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.geometry.types import Quaternion
from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions
from czdc_ros.recordings.units import FACTORS

_TOPICS = {
    "imu": "the Imu topic, where there are several",
    "mag": "the MagneticField topic, or a Vector3Stamped one",
    "gyro": "a Vector3Stamped or Imu topic of rates, with --accel-topic instead of --imu-topic",
    "accel": "a Vector3Stamped or Imu topic of accelerations",
    "recorded": "the orientation of the filter that ran during the recording",
    "velocity": "the body's velocity: an Odometry or a stamped Twist topic",
    "fix": "a satellite receiver's NavSatFix topic",
    "gnss_velocity": "a satellite receiver's velocity in ENU: a stamped Twist topic",
    "truth": "the reference: a Pose, Odometry, Transform, TFMessage, Quaternion or Imu topic",
}
ANGLES = ("ROLL", "PITCH", "YAW")


def from_degrees(flag: str, angles: Sequence[float]) -> Quaternion:
    """The quaternion of a flag's roll, pitch and yaw, about the fixed x, y and z in turn."""
    if not all(map(math.isfinite, angles)):
        raise InputError(f"{flag} takes three finite angles in degrees")
    w, x, y, z = euler2quat(*map(math.radians, angles)).tolist()
    return x, y, z, w


def add_read_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read_options` reads."""
    defaults = ReadOptions()
    add = parser.add_argument_group(
        "reading", "needed only where a recording is ambiguous"
    ).add_argument
    for name, text in _TOPICS.items():
        add(f"--{name.replace('_', '-')}-topic", metavar="TOPIC", help=text)
    for quantity, units in FACTORS.items():
        add(f"--{quantity}-unit", metavar="UNIT", help=f"one of {', '.join(units)}")
    add(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="a CSV column by name or number, as in t=Clock or gx,gy,gz=5,6,7; may be repeated",
    )
    add(
        "--sample-rate",
        type=float,
        metavar="HZ",
        help="the gyro's rate, for CSV that has a packet counter or no time",
    )
    add("--no-velocity", action="store_true", help="ignore the recording's velocity")
    add("--no-truth", action="store_true", help="ignore the recording's truth")
    add("--truth-frame", metavar="FRAME", help="the child frame to take from a TFMessage topic")
    add(
        "--truth-delay",
        type=float,
        default=defaults.truth_delay,
        metavar="SECONDS",
        help="how far the truth lags the IMU",
    )
    for side, text in (
        ("body", "the IMU's attitude in the truth's body frame"),
        ("world", "the attitude of the truth's world in ENU"),
    ):
        add(
            f"--truth-{side}-offset",
            type=float,
            nargs=3,
            default=(0.0, 0.0, 0.0),
            metavar=ANGLES,
            help=f"{text}, in degrees",
        )
    add(
        "--truth-uncertainty",
        type=float,
        default=math.degrees(defaults.truth_uncertainty),
        metavar="DEGREES",
        help="the truth's own error (default: %(default)g)",
    )
    add(
        "--truth-timing-uncertainty",
        type=float,
        default=defaults.truth_timing_uncertainty,
        metavar="SECONDS",
        help="the error of the truth's stamps (default: %(default)g)",
    )


def _columns(entries: Sequence[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for entry in entries:
        left, _, right = entry.partition("=")
        roles = [role.strip().lower() for role in left.split(",")]
        names = right.split(",") if len(roles) > 1 else [right]
        if len(roles) != len(names) or not all(names):
            raise InputError(f"--column takes ROLE=NAME, as in gx,gy,gz=5,6,7, got {entry!r}")
        columns.update(zip(roles, map(str.strip, names), strict=True))
    return columns


def _uses(config: AttitudeConfig) -> dict[str, Any]:
    used = {"velocity": config.measurement == "inertial", "mag": config.use_mag, "recorded": False}
    return {"use_gnss": config.use_gnss, "spare": frozenset(g for g in used if not used[g])}


def read_options(
    args: argparse.Namespace,
    constant_dt: float = 0.0,
    *,
    find_velocity: bool = False,
    config: AttitudeConfig | None = None,
) -> ReadOptions:
    """The options that the flags state, for what `config` uses if given. Raises InputError."""
    names = [*(f"{name}_topic" for name in _TOPICS), *(f"{name}_unit" for name in FACTORS)]
    return ReadOptions(
        **{name: getattr(args, name) for name in names},
        **(_uses(config) if config else {}),
        columns=_columns(args.column),
        sample_rate=args.sample_rate,
        constant_dt=constant_dt,
        use_velocity=False if args.no_velocity else find_velocity or None,
        # With constant_dt the stamps are poor, and equal ones show nothing.
        drop_repeats=find_velocity and not constant_dt,
        use_truth=not args.no_truth,
        truth_frame=args.truth_frame,
        truth_delay=args.truth_delay,
        truth_body_offset=from_degrees("--truth-body-offset", args.truth_body_offset),
        truth_world_offset=from_degrees("--truth-world-offset", args.truth_world_offset),
        truth_uncertainty=math.radians(args.truth_uncertainty),
        truth_timing_uncertainty=args.truth_timing_uncertainty,
    )
