"""Scoring a stream of estimates against the samples that they came from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from czdc_ros.attitude import AttitudeConfig, Estimate
from czdc_ros.attitude.trust.reference import FieldReading
from czdc_ros.attitude.world import world_rotation
from czdc_ros.evaluation.budget import ErrorBudget
from czdc_ros.evaluation.cover import Cover
from czdc_ros.evaluation.fault_history import FaultHistory
from czdc_ros.evaluation.readings import Readings, field_columns
from czdc_ros.evaluation.scores import FilterScores, Scores
from czdc_ros.evaluation.sensors import Corrections
from czdc_ros.evaluation.statistics import Distribution
from czdc_ros.evaluation.summary import Summary, Timing
from czdc_ros.evaluation.ticks import Ticks
from czdc_ros.evaluation.trace import Trace
from czdc_ros.evaluation.tracks import Series, Turning, orientations_at, truth_at
from czdc_ros.evaluation.verdict import MIN_GUARANTEED, Run, hints, likeliest_cause, verdict
from czdc_ros.recordings import ReadOptions, Recording, Sample
from czdc_ros.recordings.rotations import multiply
from czdc_ros.support.files import PathLike, check_output

if TYPE_CHECKING:
    from czdc_ros.evaluation.peers import Peers

__all__ = ["evaluate"]

_CHUNK = 4096  # samples between two rounds of scoring
_HORIZON = 10.0  # seconds by which an orientation may arrive before or after its gyro sample
_OVERLAP = 2.0  # seconds kept from before the next tick, for interpolation
_MOST_WAITING = 8192
_JUMP_NS = 100_000_000  # stamps that fall by more than this start a new lap


class Evaluator:
    """Takes each estimate after the sample that made it, and scores them in chunks.

    A tick waits until its truth has had time to arrive, so memory is bounded by that wait.
    `compare` runs the peer filters, and `trace` keeps what the report plots.
    """

    def __init__(
        self, config: AttitudeConfig, options: ReadOptions, compare: bool, trace: bool
    ) -> None:
        self.lap = 0
        self.newest_ns = -math.inf  # of the gyro's stamps in this lap
        self.trace = Trace() if trace else None
        self._readings = Readings()
        self._config, self._options = config, options
        # With a receiver the truth's north is true north already.
        truths = replace(config, declination=0.0) if config.use_gnss else config
        self._world = np.array(world_rotation(truths))
        corrections = Corrections(config)
        self._gyro, self._truth = Series(3, corrections.rates), Series(4)
        self._recorded = Series(4, corrections.attitudes)
        self._waiting: list[Estimate] = []
        self._costs: list[float] = []
        self._fields: list[FieldReading | None] = []
        self._scores = Scores(Cover(max(1.0, 3 / config.max_tick_rate, 3 * config.constant_dt)))
        self._faults, self._budget, self._cost = FaultHistory(), ErrorBudget(), Distribution()
        self._heading_budget = ErrorBudget(heading=True)
        self._others = [(FilterScores("recorded"), self._recorded)]
        self._peers: Peers | None = None
        self._origin_ns = self._offset_ns = self._count = 0
        self._unstamped = self._heard_gyro = self._heard_velocity = False
        self._truth_lead: float | None = None
        self._scored_to = -math.inf
        if compare:
            from czdc_ros.evaluation import peers as _peers

            self._peers = _peers.Peers(config)
            self._others += [(FilterScores(n), series) for n, series in self._peers.outputs.items()]
        self._series = [self._gyro, self._truth, *(series for _, series in self._others)]
        self._series += self._readings.series.values() if trace else ()

    def add_sample(self, sample: Sample) -> None:
        """Take the next sample, in recorded order."""
        stamp, received, rate, _, _, truth, recorded = sample
        self._count += 1
        if self._count > _CHUNK:
            self._score(self.newest_ns * 1e-9 - _HORIZON)
        if rate is not None:
            if not self._heard_gyro:
                self._heard_gyro = True
                if not stamp and received:
                    return  # this zero may be a time or an unset stamp
            self._unstamped = not stamp and received != 0
            time = stamp or received
            self._offset_ns = time - received
            if time < self.newest_ns - _JUMP_NS:
                self._start_lap(time)
            elif time > self.newest_ns:
                if self.newest_ns == -math.inf:
                    self._origin_ns = time
                self.newest_ns = time
            self._gyro.new += (time, *rate)
        else:
            time = received + self._offset_ns if self._unstamped or not stamp else stamp
        if sample.velocity is not None:
            self._heard_velocity = True
        if truth is not None:
            self._truth.new += (time, *truth)
            self._truth_lead = (time - self.newest_ns) * 1e-9
        if recorded is not None:
            self._recorded.new += (time, *recorded)
        if self._peers is not None:
            self._peers.add(time, sample)
        if self.trace is not None:
            self._readings.add(time, sample)

    def add_estimate(
        self, estimate: Estimate, seconds: float = math.nan, field: FieldReading | None = None
    ) -> None:
        """Take the next estimate, with the time that it took and the field's reading if known."""
        if self._peers is None and not (self._recorded.new or len(self._recorded.times)):
            # Only other filters are tested against the set, and waiting sets fill tens of MB.
            estimate = estimate._without_set()
        self._waiting.append(estimate)
        self._costs.append(seconds)
        self._fields.append(field)

    def _start_lap(self, time: int) -> None:
        self._score(math.inf)
        for series in self._series:
            series.clear()
        self._scores.alignment.forget()
        for scores, _ in self._others:
            scores.alignment.forget()
        if self._peers is not None:
            self._peers.restart()
        self._origin_ns += time - int(self.newest_ns)
        self.lap, self.newest_ns, self._scored_to = self.lap + 1, time, -math.inf

    def _score(self, until: float) -> None:
        """Score the ticks up to this time."""
        self._count = 0
        if self._peers is not None:
            self._peers.run()
        newest = self.newest_ns * 1e-9
        latest = newest + _HORIZON if math.isfinite(newest) else math.inf
        for series in self._series:
            series.settle(self._scored_to - _OVERLAP, latest)
        waiting = self._waiting
        due = next((k for k, e in enumerate(waiting) if e.stamp_ns * 1e-9 > until), len(waiting))
        if not (due := max(due, len(waiting) - _MOST_WAITING)):
            return
        ticks, costs = Ticks(waiting[:due], self._origin_ns * 1e-9), np.array(self._costs[:due])
        fields, since = self._fields[:due], self._scored_to
        del waiting[:due], self._costs[:due], self._fields[:due]
        self._scored_to = float(ticks.times[-1])

        turning, options = Turning(self._gyro), self._options
        uncertainties = options.truth_uncertainty, options.truth_timing_uncertainty
        truth = truth_at(
            self._truth, ticks.times, turning, *uncertainties, self._config.gyro.bias_bound
        )
        truth = truth._replace(orientations=multiply(self._world, truth.orientations))
        scored = self._scores.add(ticks, truth)
        compared = {}
        for scores, series in self._others:
            if self._peers is not None and series is not self._recorded:
                scores.alignment.lacks_north = not self._peers.heard_field
            if len(series.times):
                orientations, _ = orientations_at(series, ticks.times, turning)
                compared[scores.name] = scores.add(ticks, orientations, scored.truth)
            else:
                scores.alignment.forget()
        self._faults.add(ticks)
        self._budget.add(ticks)
        self._heading_budget.add(ticks)
        self._cost.add(costs[np.isfinite(costs)])
        if self.trace is not None:
            others = self._readings.between(since, ticks.times) | field_columns(fields)
            self.trace.add(
                ticks, truth.orientations, scored, compared, others | {"cost": 1e6 * costs}
            )

    def finish(
        self,
        name: str,
        notes: Sequence[str] = (),
        counts: Mapping[str, int] | None = None,
        min_guaranteed: float = MIN_GUARANTEED,
    ) -> Summary:
        """Score what is left. `counts` are the estimator's counts of faults."""
        self._score(math.inf)
        scores, cost = self._scores, self._cost
        duration = max(self.newest_ns - self._origin_ns, 0) * 1e-9
        faults = self._faults.finish(counts or {})
        comparisons = tuple(filter(None, (other.result() for other, _ in self._others)))
        run = Run(self._config, scores, faults, duration, self._truth_lead, self._heard_velocity)
        result, message = verdict(run, min_guaranteed)
        angles, allowance = scores.angles(), self._budget.allowance_used()
        budget = self._budget.degrees(angles["tilt"].bound_median)
        ticks = scores.ticks or math.nan
        costs = cost.quantile(0.5), cost.quantile(0.99), cost.largest
        return Summary(
            name=name,
            verdict=result,
            message=message,
            duration=duration,
            ticks=scores.ticks,
            guaranteed_share=scores.guaranteed / ticks,
            ok_share=scores.ok / ticks,
            useful_share=scores.useful / ticks,
            first_guarantee=scores.first_guarantee,
            heading_references=tuple(sorted(scores.heading_references)),
            scored_ticks=scores.scored,
            missed_ticks=scores.missed,
            hull_misses=scores.hull_misses,
            angles=angles,
            faults=faults,
            comparisons=comparisons,
            timing=Timing(*(1e6 * seconds for seconds in costs)) if cost.count else None,
            notes=(
                *notes,
                *(self._peers.notes if self._peers else ()),
                *hints(run, comparisons),
            ),
            bounded_share=run.bounded_share,
            allowance_used_median=allowance[0],
            allowance_used_max=allowance[1],
            budget=budget,
            heading_budget=self._heading_budget.degrees(angles["heading"].bound_median),
            cause=likeliest_cause(run, result, message, budget),
        )


def evaluate(
    samples: Iterable[Sample],
    estimates: Iterable[Estimate],
    name: str = "recording",
    config: AttitudeConfig | None = None,
    report: PathLike | None = None,
    *,
    options: ReadOptions | None = None,
    compare: bool = False,
    min_guaranteed: float = MIN_GUARANTEED,
) -> Summary:
    """Score estimates, made with `config` and in order, against the truth in the samples.

    Ticks may be missing. `report` is an HTML page to write; it or `compare` also runs VQF and
    Madgwick. `options` gives the truth's uncertainties, by default those of a Recording.
    A pass needs bounds on the share `min_guaranteed` of the run after start-up.
    """
    config = config or AttitudeConfig()
    recording = samples if isinstance(samples, Recording) else None
    options = options or (recording.options if recording else ReadOptions())
    inputs = [recording.path] if recording else []
    if report is not None:
        check_output(report, inputs)
    evaluator = Evaluator(config, options, compare or report is not None, report is not None)
    remaining, lap, previous = iter(samples), 0, -math.inf
    for estimate in estimates:
        if estimate.stamp_ns < previous - _JUMP_NS:
            lap += 1
        previous = estimate.stamp_ns
        while (evaluator.lap, evaluator.newest_ns) < (lap, previous):
            if (sample := next(remaining, None)) is None:
                break
            evaluator.add_sample(sample)
        lap = evaluator.lap
        evaluator.add_estimate(estimate)
    for sample in remaining:
        evaluator.add_sample(sample)
    summary = evaluator.finish(name, recording.warnings if recording else (), None, min_guaranteed)
    if report is not None and evaluator.trace is not None:
        from czdc_ros.evaluation.report import write_report

        write_report(report, summary, evaluator.trace, config, options, inputs)
    return summary
