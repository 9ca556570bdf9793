"""Replaying recordings from file to file, one or many."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator
from czdc_ros.errors import InputError
from czdc_ros.evaluation.advice.attempt import Attempt
from czdc_ros.evaluation.advice.step import advised
from czdc_ros.evaluation.estimates_csv import EstimateWriter
from czdc_ros.evaluation.evaluator import Evaluator
from czdc_ros.evaluation.progress import progress_bar
from czdc_ros.evaluation.replay import feed
from czdc_ros.evaluation.summary import ERROR, Summary
from czdc_ros.evaluation.trace import Trace
from czdc_ros.evaluation.verdict import MIN_GUARANTEED
from czdc_ros.evaluation.workers import cores, in_parallel
from czdc_ros.recordings import BagWriter, ReadOptions, Sample, open_recording
from czdc_ros.support.files import cannot_write, check_output
from czdc_ros.support.process import describe

Progress = Callable[[float], object]

_NOT_OUTPUTS = (".bag", ".ulg", ".html", ".json", ".yaml", ".tsv", ".xlsx", ".gz", ".zstd")
_TICKS_A_PROGRESS = 256


def is_csv(output: Path) -> bool:
    """Whether an output's name asks for CSV rather than a bag. Raises InputError."""
    suffix = output.suffix.lower()
    if suffix in _NOT_OUTPUTS:
        raise InputError(
            f"--output cannot write {suffix}; use .csv, .mcap, .db3 or a folder's name"
        )
    return suffix in (".csv", ".txt") or (
        os.path.exists(output) and (output.is_char_device() or output.is_fifo())
    )


class ReportError(InputError):
    """The replay is done and its estimates are written, but the report is not."""

    def __init__(self, message: str, summary: Summary | None = None) -> None:
        super().__init__(message)
        self.summary = summary


class Advisor(NamedTuple):
    """What advice needs of the command line.

    `job` is the same replay with further words and no outputs. `command` is what to try next.
    """

    job: Callable[[Sequence[str]], "Job"]
    command: Callable[[Summary], str]


@dataclass(frozen=True)
class Job:
    """One recording and what to make of it. No output may replace one of `inputs`."""

    path: Path
    config: AttitudeConfig
    options: ReadOptions
    outputs: tuple[Path, ...] = ()
    report: Path | None = None
    compare: bool = False
    inputs: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    min_guaranteed: float = MIN_GUARANTEED
    advisor: Advisor | None = None

    def run(self, progress: Progress | None = None) -> Summary:
        """Replay, telling `progress` the share done. Raises InputError."""
        attempt, trace = self._replay(progress)
        summary = attempt.summary
        if advisor := self.advisor:
            summary = advised(attempt, lambda words: advisor.job(words)._replay(progress)[0])
            summary = replace(summary, next_command=advisor.command(summary))
        if self.report is not None and trace is not None:
            try:
                from czdc_ros.evaluation.report import write_report

                inputs = self.path, *self.inputs
                write_report(self.report, summary, trace, attempt.config, self.options, inputs)
            except Exception as error:
                kept = "; the estimates are written" * bool(self.outputs)
                raise ReportError(f"no report{kept}: {describe(error)}", summary) from error
        return summary

    def _replay(self, progress: Progress | None) -> tuple[Attempt, Trace | None]:
        inputs, reporting = (self.path, *self.inputs), self.report is not None
        recording = open_recording(self.path, self.options)
        if self.report is not None:
            check_output(self.report, inputs)
        config = recording.mounted(self.config)
        estimator = AttitudeEstimator(config)
        evaluator = Evaluator(config, self.options, self.compare or reporting, reporting)
        with ExitStack() as stack:
            tables, bags = [], []
            for output in self.outputs:
                if is_csv(output):
                    tables.append(stack.enter_context(EstimateWriter(output, inputs)))
                else:
                    from czdc_ros.evaluation.estimates_bag import NodeTopics

                    bag = stack.enter_context(BagWriter(output, inputs=inputs))
                    bags.append((output, NodeTopics(bag, estimator, recording.frame_id)))
            spent, ticks = 0.0, 0
            for sample in _timed(recording, self.config.constant_dt):
                evaluator.add_sample(sample)
                start = perf_counter()
                estimate = feed(estimator, sample)
                spent += perf_counter() - start
                for output, topics in bags:
                    try:
                        topics.write(sample, estimate)
                    except OSError as error:  # or the output opened last would take the blame
                        raise cannot_write(output, error) from None
                if estimate is not None:
                    field = estimator.field_reading if reporting else None
                    evaluator.add_estimate(estimate, spent, field)
                    for table in tables:
                        table.write(estimate)
                    spent, ticks = 0.0, ticks + 1
                    if progress is not None and not ticks % _TICKS_A_PROGRESS:
                        progress(recording.progress)
            notes = (*self.notes, *recording.warnings)
            summary = evaluator.finish(str(self.path), notes, estimator.counts, self.min_guaranteed)
        attempt = Attempt(self.path, config, self.options, summary, recording.suggested)
        return attempt, evaluator.trace


def _timed(samples: Iterable[Sample], constant_dt: float) -> Iterable[Sample]:
    """With constant_dt, count the time of samples that have none at all."""

    def counted() -> Iterator[Sample]:
        time = 0
        for sample in samples:
            yield (
                sample
                if sample.stamp_ns or sample.received_ns
                else sample._replace(received_ns=time)
            )
            time += round(constant_dt * 1e9) * (sample.rate is not None)

    return counted() if constant_dt else samples


def run_one(job: Job) -> Summary:
    """Run a job, with a progress bar on a terminal. Raises InputError."""
    with progress_bar() as progress:
        return job.run(progress)


def run_many(jobs: Sequence[Job], workers: int | None) -> list[Summary]:
    """Run jobs in parallel, by default on every core. One that fails has the verdict `error`."""
    results: dict[int, Summary] = {}
    calls = [partial(_attempt, job) for job in jobs]
    with progress_bar() as progress, closing(in_parallel(calls, workers or cores())) as done:
        for index, result in done:
            results[index] = result if isinstance(result, Summary) else failure(jobs[index], result)
            if progress is not None:
                progress(len(results) / len(jobs))
    return [results[index] for index in range(len(jobs))]


def failure(job: Job, error: Exception) -> Summary:
    """The summary of a job that raised, with its figures if only the report failed."""
    if isinstance(error, ReportError) and error.summary is not None:
        notes = (*error.summary.notes, f"the replay itself: {error.summary.message}")
        return replace(error.summary, verdict=ERROR, message=str(error), notes=notes)
    summary = Summary(name=str(job.path), verdict=ERROR, message=describe(error))
    if isinstance(error, InputError) and error.suggested and job.advisor:
        summary = replace(summary, suggested=error.suggested)
        return replace(summary, next_command=job.advisor.command(summary))
    return summary


def _attempt(job: Job) -> Summary:
    try:
        return job.run()
    except Exception as error:
        # Even a defect that one file sets off must not cost the others' results.
        return failure(job, error)
