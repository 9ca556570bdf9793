"""Run the estimator on recordings and evaluate it."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from czdc_ros.cli.command_line import command, extended
from czdc_ros.cli.outputs import add_force_option, names_folder
from czdc_ros.cli.parameters import add_parameter_options, read_parameters
from czdc_ros.cli.reading import add_read_options, read_options
from czdc_ros.errors import CzdcError, InputError
from czdc_ros.evaluation.jobs import Advisor, Job, ReportError, failure, is_csv, run_many, run_one
from czdc_ros.evaluation.outputs import ESTIMATES, REPORT
from czdc_ros.evaluation.summary import ERROR, UNUSABLE_TRUTH, Summary
from czdc_ros.evaluation.verdict import MIN_GUARANTEED
from czdc_ros.evaluation.wording import as_table
from czdc_ros.support.files import check_replaceable
from czdc_ros.support.process import USAGE_ERROR

FAILED = 1
_NAME = "{name}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        f"In --output and --report, {_NAME} stands for the recording's name. The exit code is 0 if"
        " no recording failed, 1 if one did, and 2 if one could not be replayed."
    )
    add = parser.add_argument
    add("recordings", nargs="+", metavar="RECORDING", help="CSV, rosbag2, a ROS 1 bag or a ULog")
    add_parameter_options(parser, "a parameter file, or a shipped one's name", "set one parameter")
    add(
        "--output",
        action="append",
        default=[],
        metavar="CSV_OR_BAG",
        help="write the estimates to a .csv, .mcap or .db3 file or a bag folder; may be repeated",
    )
    add("--report", metavar="HTML", help="write an offline page of plots; implies --compare")
    add_force_option(parser)
    add("--json", action="store_true", help="print the summary as JSON")
    add("--compare", action="store_true", help="also run VQF and Madgwick")
    add(
        "--min-guaranteed",
        type=float,
        default=MIN_GUARANTEED,
        metavar="SHARE",
        help="the share of the run after start-up that needs bounds (default: %(default)g)",
    )
    add("--jobs", type=int, metavar="N", help="recordings replayed at once (default: one a core)")
    add_read_options(parser)


def _names(paths: Sequence[Path]) -> list[str]:
    """A name for each recording's outputs, numbered where two would share one."""
    names: dict[str, str] = {}
    for path in map(Path, map(os.path.abspath, paths)):
        place = path.parent if path.name == "metadata.yaml" else path
        name = stem = place.name if os.path.isdir(place) else place.stem
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())


def _jobs(args: argparse.Namespace) -> list[Job]:
    notes: list[str] = []
    config, parameter_files = read_parameters(args, notes.append)
    options = read_options(args, config.constant_dt, find_velocity=True, config=config)
    paths = [Path(recording) for recording in args.recordings]
    inputs = (*paths, *parameter_files)
    patterns = [*args.output, *([args.report] if args.report is not None else [])]
    for pattern in patterns:
        if not pattern:
            raise InputError("--output and --report need a name")
        if len(paths) > 1 and _NAME not in pattern:
            example = Path(pattern).parent / f"{_NAME}_czdc{Path(pattern).suffix}"
            raise InputError(f"several recordings cannot share {pattern}; write {example}")
    for pattern in args.output:
        is_csv(Path(pattern))
    jobs, taken = [], set()
    for path, name in zip(paths, _names(paths), strict=True):
        targets = [Path(pattern.replace(_NAME, name)) for pattern in patterns]
        for target in targets:
            if (real := os.path.realpath(target)) in taken:
                raise InputError(f"two outputs are both {target}; choose another")
            taken.add(real)
        report = targets.pop() if args.report is not None else None
        for target in targets:
            check_replaceable(target, ESTIMATES, inputs, args.force, folder=names_folder(target))
        if report is not None:
            check_replaceable(report, REPORT, inputs, args.force)
        job = Job(path, config, options, tuple(targets), report, args.compare, inputs)
        advisor = Advisor(partial(_trial, args, path), partial(_next_command, args, path))
        jobs.append(
            replace(job, notes=tuple(notes), min_guaranteed=args.min_guaranteed, advisor=advisor)
        )
    return jobs


def _trial(args: argparse.Namespace, path: Path, words: Sequence[str]) -> Job:
    args = extended(add_arguments, args, path, words)
    args.output, args.report, args.compare = [], None, False
    return _jobs(args)[0]


def _next_command(args: argparse.Namespace, path: Path, summary: Summary) -> str:
    """With nothing to add to a replay that had bounds, the limits are what is left to measure."""
    if summary.suggested:
        return command("replay", add_arguments, args, path, *summary.suggested)
    if summary.cause and summary.guaranteed_share > 0 and summary.verdict != UNUSABLE_TRUTH:
        output = f"{_names([path])[0]}_calibrated.yaml"
        return command("calibrate", _add_shared_options, args, path, "--output", output)
    return ""


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    add_parameter_options(parser, "", "")
    add_read_options(parser)


def _print_json(summaries: Sequence[Summary]) -> None:
    passed = all(summary.passed for summary in summaries)
    recordings = [summary.as_json() for summary in summaries]
    print(json.dumps({"passed": passed, "recordings": recordings}, indent=1))


def _print(text: str) -> None:
    # A name need not fit the terminal's encoding.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def run(args: argparse.Namespace) -> int:
    """Replay, print the summary and return the exit code."""
    if args.jobs is not None and args.jobs < 1:
        raise InputError(f"--jobs must be at least 1, got {args.jobs}")
    if not 0 <= args.min_guaranteed <= 1:
        raise InputError(f"--min-guaranteed must be from 0 to 1, got {args.min_guaranteed:g}")
    jobs = _jobs(args)
    try:
        summaries = run_many(jobs, args.jobs) if len(jobs) > 1 else [run_one(jobs[0])]
    except (CzdcError, ModuleNotFoundError) as error:
        summary = failure(jobs[0], error)
        if args.json:
            _print_json([summary])
        elif isinstance(error, ReportError):
            _print(str(error.summary))
        if summary.next_command and not isinstance(error, ReportError):
            raise InputError(f"{error}; try: {summary.next_command}") from None
        raise
    if args.json:
        _print_json(summaries)
    else:
        _print(as_table(summaries) if len(jobs) > 1 else str(summaries[0]))
    if any(summary.verdict == ERROR for summary in summaries):
        return USAGE_ERROR
    return 0 if all(summary.passed for summary in summaries) else FAILED
