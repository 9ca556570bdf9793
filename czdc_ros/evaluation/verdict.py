"""The verdict on a recording, and the hints that go with it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.evaluation import results
from czdc_ros.evaluation.results import Comparison, FaultRecord
from czdc_ros.evaluation.scores import Scores
from czdc_ros.evaluation.wording import percent

MIN_GUARANTEED = 0.5
# Faults of these sensors can deny a guarantee, the likeliest first. The magnetometer's cannot.
_CAUSES = ("accel", "velocity", "gnss", "gyro", "clock")
_ROOTS = (("gyro", "frozen"), ("gyro", "bias"))  # these bring on other sensors' faults
_WARNINGS = ("allowance",)
# A driver does these throughout, so a bound between two such faults rests on nothing.
_VOIDING = ("gravity_removed", "in_g")
_TRACKING_ERRORS = 0.02  # the share of ticks that a reference system may get wrong
_DISAGREES = (
    "it does not turn as the gyro does; check that the gyro works, its unit, --truth-body-offset,"
    " --truth-delay and the order of the quaternion's components"
)
_NOTICED = 15.0  # seconds after a miss within which its cause may be named
_UNNOTICED = (
    "no fault shows at the first miss, so the sensor or the motion exceeds a limit unnoticed, or"
    " the truth has another frame or clock"
)


class Run(NamedTuple):
    """What a verdict rests on. `truth_lead` is the truth's stamp less the gyro's, if any."""

    config: AttitudeConfig
    scores: Scores
    faults: Sequence[FaultRecord]
    duration: float
    truth_lead: float | None
    has_velocity: bool

    @property
    def bounded_share(self) -> float:
        """Of the time after start-up, which lasts until the first bound or until that is due."""
        config, cover = self.config, self.scores.cover
        due = max(config.accel.window, config.gyro.still_at_start) + 1.0
        time = self.duration - cover.jumped - min(cover.first, due)
        return min(cover.seconds / time, 1.0) if time > 1e-6 else float(cover.first < math.inf)


def verdict(run: Run, min_guaranteed: float) -> tuple[str, str]:
    """The verdict and its reason."""
    scores = run.scores
    if not scores.guaranteed:
        return results.NO_GUARANTEE, f"no guarantee was given: {_cause(run)}"
    for fault in run.faults:
        if fault.sensor == "accel" and fault.kind in _VOIDING and 2 * fault.seconds > run.duration:
            return results.NO_GUARANTEE, f"no bound can be trusted: {fault.message}"
    if scores.missed:
        return results.MISSED, (
            f"the truth left the bounds on {scores.missed} of {scores.scored} scored ticks,"
            f" first at {scores.first_miss:.2f} s"
        )
    share = f"{percent(run.bounded_share)} of the run after start-up"
    if run.bounded_share < min_guaranteed - 1e-6:
        return results.NO_GUARANTEE, (
            f"bounds were given on {share}, and --min-guaranteed is {min_guaranteed:g}:"
            f" {_cause(run)}"
        )
    if run.truth_lead is None:
        unchecked = "the recording has no truth to check them with"
        return results.UNCHECKED, f"bounds were given on {share}; {unchecked}"
    if problem := _truth_problem(scores, run.truth_lead):
        return results.UNUSABLE_TRUTH, problem
    held = f"the truth stayed inside the bounds on all {scores.scored} scored ticks"
    if scores.disputed:
        held += f"; it is outside on {scores.disputed} left out as tracking errors"
    return results.HELD, held


def likeliest_cause(run: Run, result: str, message: str, budget: Mapping[str, float]) -> str:
    """Empty unless the run failed, or under half of its bounds were useful."""
    scores = run.scores
    faults = [fault for fault in run.faults if fault.kind not in (*_WARNINGS, "settling")]
    if result == results.UNUSABLE_TRUTH:
        return message
    if result == results.NO_GUARANTEE:
        return _cause(run)
    if result == results.MISSED:
        near = [
            fault
            for fault in faults
            if fault.kind != "missing"
            and any(start - _NOTICED < scores.first_miss < end for start, end in fault.spans)
        ]
        return max(near, key=lambda fault: fault.seconds).message if near else _UNNOTICED
    if 2 * scores.useful >= scores.guaranteed or run.config.measurement == "quadratic":
        return ""
    if lasting := [f for f in faults if f.sensor != "mag" and 4 * f.seconds > run.duration]:
        return max(lasting, key=lambda fault: fault.seconds).message
    largest = f", and the largest part comes from {next(iter(budget))}" if budget else ""
    return f"the limits give a tilt bound above {results.USEFUL_TILT:g} deg{largest}"


def _truth_problem(scores: Scores, lead: float) -> str:
    # A wrong gyro disagrees with a right truth, and must not pass on the ticks at rest alone.
    if scores.disputed > _TRACKING_ERRORS * scores.with_truth:
        where = f"{scores.disputed} of {scores.with_truth} ticks"
        return f"the truth is outside on {where}, but {_DISAGREES}"
    if not scores.near_truth:
        return (
            f"no guaranteed tick has truth, whose last stamp was {lead:+.3f} s from the gyro's;"
            " use --truth-delay if it has another clock, or --no-truth"
        )
    if 2 * scores.scored > scores.near_truth:
        return ""
    holes, left_out = scores.near_truth - scores.with_truth, scores.with_truth - scores.scored
    cause = "it has too many holes; --no-truth leaves it out" if holes > left_out else _DISAGREES
    where = f"{scores.scored} of the {scores.near_truth} ticks that have it"
    return f"the truth is usable on only {where}: {cause}"


def _cause(run: Run) -> str:
    """Why bounds are missing: the fault that was listed for most of the ticks without one."""
    config, cover = run.config, run.scores.cover
    if not run.scores.ticks:
        return "there is no estimate, for want of gyro samples with advancing stamps"
    inertial = config.measurement == "inertial"
    has_aid = run.has_velocity or config.use_gnss or config.motion.max_speed or config.motion.reach
    if inertial and not has_aid:
        return (
            "the recording has no velocity, and without one measurement inertial needs"
            " use_gnss, motion.max_speed or motion.reach"
        )
    if cover.paused > max(run.duration - cover.jumped - cover.seconds - cover.paused, 0):
        return f"for {cover.paused:.1f} s there is no estimate, for want of gyro samples"
    faults = [f for f in run.faults if f.sensor in _CAUSES and f.kind not in _WARNINGS]
    if causes := [fault for fault in faults if cover.faults[fault.sensor, fault.kind]]:
        most = max(cover.faults[fault.sensor, fault.kind] for fault in causes)
        causes = [fault for fault in causes if cover.faults[fault.sensor, fault.kind] > 0.8 * most]
        return min(causes, key=_likelihood).message
    if faults:
        return max(faults, key=lambda fault: fault.seconds).message
    if run.scores.guaranteed:
        return "on the rest the estimator was starting, or its bound was 180 deg"
    if not inertial:
        return (
            f"the recording ends after {run.duration:.1f} s, before the first accel.window is full"
        )
    limits = "the limits on the sensors and the motion"
    return f"in {run.duration:.1f} s, no window was long enough for a bound under {limits}"


def _likelihood(fault: FaultRecord) -> tuple[bool, int, float]:
    return (fault.sensor, fault.kind) not in _ROOTS, _CAUSES.index(fault.sensor), -fault.seconds


def hints(run: Run, comparisons: Sequence[Comparison]) -> Iterator[str]:
    """What may be a mistake in the set-up rather than a finding."""
    scores = run.scores
    if scores.scored < 0.9 * scores.with_truth:
        yield f"the truth is left out on {scores.with_truth - scores.scored} ticks: {_DISAGREES}"
    if run.has_velocity and run.config.measurement == "cone":
        yield "the velocity is not used; --params ground_robot, drone or car would use it"
    for other in comparisons:
        if other.name != "recorded":
            continue
        if other.tilt_from_centre_rms > 90:
            yield "the recorded orientation is upside down against the set; check world_frame"
        elif other.outside_share - other.tilt_outside_share > 0.5 and not other.heading_aligned:
            offset = other.heading_from_centre_mean
            yield (
                f"the recorded heading is {offset:+.0f} deg from the centre's on average; if it has"
                f" another north, go by tilt alone or add {math.radians(offset):.2f} to yaw_offset"
            )
