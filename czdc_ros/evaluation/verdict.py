"""The verdict on a recording, and the hints that go with it."""

import math
from collections.abc import Iterator, Sequence

from czdc_ros.evaluation import summary
from czdc_ros.evaluation.scores import Scores
from czdc_ros.evaluation.summary import Comparison, FaultRecord

# Faults of these sensors can deny a guarantee, the likeliest first. The magnetometer's cannot.
_CAUSES = ("accel", "gyro", "clock")
# A driver does these throughout, so a bound between two such faults rests on nothing.
_VOIDING = ("gravity_removed", "in_g")
_TRACKING_ERRORS = 0.02  # the share of ticks that a reference system may get wrong
_DISAGREES = (
    "it does not turn as the gyro does; check the gyro's unit, --truth-body-offset, --truth-delay"
    " and the order of the quaternion's components"
)


def verdict(
    scores: Scores, faults: Sequence[FaultRecord], duration: float, truth_lead: float | None
) -> tuple[str, str]:
    """The verdict and its reason. `truth_lead` is the truth's stamp less the gyro's, if any."""
    if not scores.guaranteed:
        return summary.NO_GUARANTEE, f"no guarantee was given: {_cause(scores, faults, duration)}"
    for fault in faults:
        if fault.sensor == "accel" and fault.kind in _VOIDING and 2 * fault.seconds > duration:
            return summary.NO_GUARANTEE, f"no bound can be trusted: {fault.message}"
    if scores.missed:
        return summary.MISSED, (
            f"the truth left the bounds on {scores.missed} of {scores.scored} scored ticks,"
            f" first at {scores.first_miss:.2f} s"
        )
    if truth_lead is None:
        given = f"bounds were given on {scores.guaranteed} of {scores.ticks} ticks"
        return summary.UNCHECKED, f"{given}; the recording has no truth to check them with"
    # A wrong gyro disagrees with a right truth, and must not pass on the ticks at rest alone.
    if scores.disputed > _TRACKING_ERRORS * scores.with_truth:
        where = f"{scores.disputed} of {scores.with_truth} ticks"
        return summary.UNUSABLE_TRUTH, f"the truth is outside on {where}, but {_DISAGREES}"
    if scores.with_truth and not scores.scored:
        return summary.UNUSABLE_TRUTH, f"the truth is unusable on every tick: {_DISAGREES}"
    if scores.scored:
        held = f"the truth stayed inside the bounds on all {scores.scored} scored ticks"
        if scores.disputed:
            held += f"; it is outside on {scores.disputed} left out as tracking errors"
        return summary.HELD, held
    return summary.UNUSABLE_TRUTH, (
        f"no guaranteed tick has truth, whose last stamp was {truth_lead:+.3f} s from the gyro's;"
        " use --truth-delay if it has another clock, or --no-truth"
    )


def _cause(scores: Scores, faults: Sequence[FaultRecord], duration: float) -> str:
    if not scores.ticks:
        return "there is no estimate, for want of gyro samples with advancing stamps"
    for sensor in _CAUSES:
        if own := [fault for fault in faults if fault.sensor == sensor]:
            return max(own, key=lambda fault: fault.seconds).message
    return f"the recording ends after {duration:.1f} s, before the first accel.window is full"


def hints(scores: Scores, comparisons: Sequence[Comparison]) -> Iterator[str]:
    """What may be a mistake in the set-up rather than a finding."""
    if scores.scored < 0.9 * scores.with_truth:
        yield f"the truth is left out on {scores.with_truth - scores.scored} ticks: {_DISAGREES}"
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
