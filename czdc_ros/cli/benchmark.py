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

from czdc_ros.benchmarks import peers, soak, tables, ticks
from czdc_ros.errors import InputError

_USUAL = ("ticks", "backends", "sets", "orders", "live")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("--only", nargs="+", choices=(*_USUAL, "soak"), help="the parts to run (default: no soak)")
    add("--scale", type=float, default=1.0, help="lengthen or shorten the offline parts")
    add("--live-seconds", type=float, default=20.0, metavar="S", help="length of the live run")
    add("--soak-ticks", type=int, default=1_000_000, metavar="N", help="length of the soak")
    add("--json", action="store_true", help="print the results as JSON, with times in seconds")


def _hardware() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*:\s*(.+)", info.read_text()) if info.exists() else None
    return {
        "processor": named[1] if named else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "scipy")},
    }


def _live(seconds: float) -> dict[str, Any]:
    if importlib.util.find_spec("rclpy") is None:
        return {"skipped": "rclpy is not installed"}
    from czdc_ros.benchmarks.live import measure_live

    return measure_live(seconds)


def run(args: argparse.Namespace) -> int:
    """Run the parts and print each as it ends. The exit code is 1 if the soak had a miss."""
    if not 0 < args.scale < math.inf or args.soak_ticks < 10:
        raise InputError("--scale must be above 0 and --soak-ticks at least 10")
    parts: dict[str, Callable[[], Any]] = {
        "hardware": _hardware,
        "soak": lambda: soak.measure_soak(args.soak_ticks),
        "ticks": lambda: ticks.measure_ticks(args.scale),
        "backends": lambda: ticks.measure_backends(args.scale),
        "sets": lambda: peers.measure_sets(args.scale),
        "orders": lambda: ticks.measure_orders(args.scale),
        "live": lambda: _live(args.live_seconds),
    }
    results = {}
    for name, measure in parts.items():
        if name in ("hardware", *(args.only or _USUAL)):
            results[name] = measure()
            if not args.json:
                print(tables.as_text(name, results[name]), flush=True)
    if args.json:
        print(json.dumps(results, indent=1))
    return int(any(tenth["misses"] for tenth in results.get("soak", ())))
