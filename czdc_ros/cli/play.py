"""Publish a recording on the node's input topics."""

import argparse
import math
import signal
import sys

from czdc_ros.cli.reading import add_read_options, read_options
from czdc_ros.errors import InputError
from czdc_ros.recordings import open_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="CSV, rosbag2, a ROS 1 bag or a PX4 ULog")
    add("--rate", type=float, default=1.0, help="times the recorded pace (default: 1)")
    add("--clock", action="store_true", help="publish the recording's time on /clock")
    add(
        "--input",
        choices=("imu", "vectors"),
        default="imu",
        help="the topics to publish, as the node's parameter of this name (default: imu)",
    )
    add("--monitored", action="store_true", help="put the recorded orientation on imu/monitored")
    add(
        "--wait",
        type=float,
        default=5.0,
        metavar="SECONDS",
        help="how long to wait for a subscriber before playing without one (default: 5)",
    )
    add(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest is for ROS, as in -r imu/data_raw:=/imu",
    )
    add_read_options(parser)


def run(args: argparse.Namespace) -> int:
    """Play the recording and return the exit code."""
    if not 0.001 <= args.rate < math.inf:
        raise InputError(f"--rate must be a finite number of at least 0.001, got {args.rate:g}")
    if not args.wait >= 0:
        raise InputError(f"--wait must not be negative, got {args.wait:g}")
    args.no_truth = True
    recording = open_recording(args.recording, read_options(args, find_velocity=True))
    if args.monitored and not recording.has_recorded:
        raise InputError(f"--monitored needs a recorded orientation, and {recording.name} has none")

    from czdc_ros.ros.playback.player import Player
    from czdc_ros.ros.playback.session import tool_node

    try:
        with tool_node("czdc_play", args.ros_args) as node:
            player = Player(
                node,
                args.input,
                frame_id=recording.frame_id,
                clock=args.clock,
                monitored=args.monitored,
                velocity=recording.has_velocity,
                fix=recording.has_fix,
                gnss_velocity=recording.has_gnss_velocity,
            )
            topic = player.gyro.topic_name
            if not player.wait_for_subscriber(args.wait):
                print(f"czdc: nothing subscribes to {topic}; playing anyway", file=sys.stderr)
            count = player.play(recording, args.rate)
            player.flush()
    except KeyboardInterrupt:
        # Ctrl-C is the usual way to end a player, and launch then sends it a second time.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return 0
    for warning in recording.warnings:
        print(f"czdc: {warning}", file=sys.stderr)
    print(f"played {count} gyro samples on {topic}", file=sys.stderr)
    return 0
