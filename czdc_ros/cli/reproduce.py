"""czdc reproduce: the paper's tables and figures beside what this package measures."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from czdc_ros.cli.outputs import PLOT, add_force_option
from czdc_ros.errors import InputError
from czdc_ros.support.files import check_replaceable, output_path

_FILTERS = ("czdc", "czdc_published", "zdc", "czmv", "czfo", "czpr")
_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("example", choices=("two-state", "attitude"))
    add(
        "--filters",
        nargs="+",
        action="extend",
        type=_names,
        metavar="NAME",
        help=f"any of {', '.join(_FILTERS)} (default: all; zdc, czfo and czpr take longest)",
    )
    add("--runs", type=_at_least(1), help="Monte Carlo runs (default: the paper's 100 or 5)")
    add("--steps", type=_at_least(0), help="steps after k = 0 (default: the paper's 40 or 200)")
    add("--seed", type=_at_least(0), default=0, help="seed of the first run (default: 0)")
    add("--corners", action="store_true", help="put all noise at the corners of its box")
    add("--plot", type=Path, metavar="FILE", help="draw the first run as .png, .svg or .pdf")
    add_force_option(parser)
    add("--json", action="store_true", help="print one object keyed by filter instead of a table")


def run(args: argparse.Namespace) -> int:
    """Return 1 if any set missed the true state, and otherwise 0."""
    if args.plot is not None:
        _check_picture(args.plot)
        check_replaceable(args.plot, PLOT, force=args.force)
        from czdc_ros.paper.figures import draw
    from tqdm import tqdm

    from czdc_ros.paper import attitude, two_state
    from czdc_ros.paper.experiment import run_once, summarise
    from czdc_ros.paper.table import format_table

    example = attitude.EXAMPLE if args.example == "attitude" else two_state.EXAMPLE
    names = list(dict.fromkeys(name for group in args.filters or [_FILTERS] for name in group))
    seeds = range(args.seed, args.seed + (args.runs or example.runs))
    steps = example.steps if args.steps is None else args.steps
    summaries, first_runs = {}, {}
    with tqdm(total=len(names) * len(seeds), unit="run", leave=False, disable=None) as progress:
        for name in names:
            progress.set_description(name)
            # Derivatives are derived on first use, which is no part of a step's time.
            run_once(example, name, args.seed, 1, args.corners)
            runs = []
            for seed in seeds:
                runs.append(run_once(example, name, seed, steps, args.corners))
                progress.update()
            summaries[name], first_runs[name] = summarise(example, name, runs), runs[0]
    if args.json:
        print(json.dumps(summaries, indent=2, allow_nan=False))
    else:
        noise = "noise at the corners" if args.corners else "uniform noise"
        print(f"{example.title}: {len(seeds)} x {steps} steps from seed {args.seed}, {noise}\n")
        print(format_table(example, summaries))
    if args.plot is not None:
        with output_path(args.plot) as draft:
            draw(example, first_runs).savefig(draft, format=args.plot.suffix[1:].lower())
    return int(any(summary["misses"] for summary in summaries.values()))


def _check_picture(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot must end in one of {', '.join(_PICTURES)}: {path}")
    if not path.parent.is_dir():
        raise InputError(f"--plot needs the folder {path.parent}, which does not exist")


def _names(text: str) -> list[str]:
    names = text.lower().replace("-", "_").split(",")
    for name in names:
        if name not in _FILTERS:
            raise argparse.ArgumentTypeError(f"choose from {', '.join(_FILTERS)}, got {name!r}")
    return names


def _at_least(least: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}, got {text}")
        return int(text)

    return integer
