"""Measure speed, side by side with references on this machine."""

import argparse
import importlib.util
import json
import math
import os
import platform
import re
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from czdc_ros.benchmarks import costs, peers, soak, tables, ticks
from czdc_ros.cli.reading import add_read_options, read_options
from czdc_ros.errors import InputError
from czdc_ros.recordings import open_recording
from czdc_ros.support import compiled

_USUAL = ("sample", "inertial", "ticks", "backends", "sets", "orders", "live", "live_car")
_SOAKS = ("soak", "inertial_soak", "gnss_soak")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("--only", nargs="+", choices=(*_USUAL, *_SOAKS), help="the parts to run (default: no soak)")
    add("--recording", type=Path, help="nine axes to time a sample on (default: simulated)")
    add("--scale", type=float, default=1.0, help="lengthen or shorten the offline parts")
    add("--live-seconds", type=float, default=20.0, metavar="S", help="length of a live run")
    add("--soak-ticks", type=int, default=1_000_000, metavar="N", help="length of a soak")
    add("--json", action="store_true", help="print the results as JSON, with times in seconds")
    add_read_options(parser)


def _hardware() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*:\s*(.+)", info.read_text()) if info.exists() else None
    return {
        "processor": named[1] if named else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "scipy")},
        "estimator": "compiled" if compiled.is_current() else "not compiled",
    }


def _sample(args: argparse.Namespace) -> dict[str, float]:
    recording = open_recording(args.recording, read_options(args)) if args.recording else None
    return costs.measure_sample(args.scale, recording)


def _live(seconds: float, car: bool = False) -> dict[str, Any]:
    if importlib.util.find_spec("rclpy") is None:
        return {"skipped": "rclpy is not installed"}
    from czdc_ros.benchmarks.live import measure_live

    return measure_live(seconds, car)


def run(args: argparse.Namespace) -> int:
    """Run the parts and print each as it ends. The exit code is 1 if a soak had a miss."""
    if not 0 < args.scale < math.inf or args.soak_ticks < 10:
        raise InputError("--scale must be above 0 and --soak-ticks at least 10")
    parts: dict[str, Callable[[], Any]] = {
        "hardware": _hardware,
        "soak": lambda: soak.measure_soak(args.soak_ticks),
        "inertial_soak": lambda: soak.measure_inertial_soak(args.soak_ticks),
        "gnss_soak": lambda: soak.measure_gnss_soak(args.soak_ticks),
        "sample": lambda: _sample(args),
        "inertial": lambda: costs.measure_inertial(args.scale),
        "ticks": lambda: ticks.measure_ticks(args.scale),
        "backends": lambda: ticks.measure_backends(args.scale),
        "sets": lambda: peers.measure_sets(args.scale),
        "orders": lambda: ticks.measure_orders(args.scale),
        "live": lambda: _live(args.live_seconds),
        "live_car": lambda: _live(args.live_seconds, car=True),
    }
    results = {}
    for name, measure in parts.items():
        if name in ("hardware", *(args.only or _USUAL)):
            results[name] = measure()
            if not args.json:
                print(tables.as_text(name, results[name]), flush=True)
    if args.json:
        print(json.dumps(results, indent=1))
    return int(any(tenth["misses"] for name in _SOAKS for tenth in results.get(name, ())))
