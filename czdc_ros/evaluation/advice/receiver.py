"""The satellite receiver: when to take it, to widen its limits, and to leave it out."""

from collections.abc import Iterator

from czdc_ros.attitude.health import rounded_up
from czdc_ros.attitude.parameter import Value
from czdc_ros.evaluation.advice.aids import LASTING, top_speed
from czdc_ros.evaluation.advice.attempt import Attempt
from czdc_ros.evaluation.advice.mend import Mend, setting

TAKE_IT = setting({"use_gnss": True})
_ABSENT = ("gnss.missing", "gnss.no_fix", "gnss.stale", "gnss.frozen", "gnss.invalid")
_ROUGH = ("gnss.jump", "gnss.contradiction", "gnss.odometry")
_WIDENED = ("gnss.velocity_bound", "gnss.position_bound", "gnss.delay_bound", "motion.sideslip")
_OFTEN = 0.2  # the share of the run from which poor samples are the receiver's habit
# Their remedies are worth following only as the functions below see fit.
JUDGED_HERE = ("gnss.accuracy", "gnss.speed")


def unused_receiver(attempt: Attempt) -> Iterator[Mend]:
    """One that is recorded, where no odometry bounds the motion."""
    summary = attempt.summary
    is_poor = summary.useful_share < 0.5 or not summary.passed
    if is_poor and TAKE_IT in attempt.hints.values() and not len(attempt.survey.velocities.times):
        cause = "nothing else bounds the vehicle's motion well, and its receiver is not used"
        yield Mend(cause, TAKE_IT)


def poor_receiver(attempt: Attempt) -> Iterator[Mend]:
    """One mend at most. A single jump or tunnel is no reason to change a limit."""
    faults, now = attempt.faults, attempt.config.values()
    if fault := faults.get("gnss.axes"):
        if attempt.survey.has_fixes and attempt.config.gnss.position_bound:
            yield Mend(fault.message, setting({"gnss.velocity_bound": 0.0}))
        else:
            yield _without(attempt, fault.message)
    elif (fault := faults.get("gnss.accuracy")) and attempt.share("gnss.accuracy") > _OFTEN:
        yield Mend(fault.message, setting(fault.remedy))
    elif (fault := attempt.worst(*_ROUGH)) and (
        attempt.share(*_ROUGH) > (LASTING if fault.count > 1 else _OFTEN)
        or attempt.summary.missed_ticks
    ):
        limits = {name: now[name] for name in _WIDENED}
        doubled: dict[str, Value] = {
            name: rounded_up(2 * limit)
            for name, limit in limits.items()
            if isinstance(limit, float) and limit
        }
        yield Mend(fault.message, setting(doubled))
    elif (fault := attempt.worst(*_ABSENT)) and max(map(attempt.share, _ABSENT)) > 0.9:
        yield _without(attempt, fault.message)


def _without(attempt: Attempt, cause: str) -> Mend:
    """Something must take its place. A top speed is set only where one was measured."""
    survey, motion, off = attempt.survey, attempt.config.motion, {"use_gnss": False}
    if len(survey.velocities.times):
        return Mend(cause, setting(off))
    is_whole = attempt.share("gnss.frozen", "gnss.no_fix", "gnss.invalid") < LASTING
    speed = top_speed(attempt, survey.top_gnss_speed * is_whole)
    if not (speed or motion.max_speed or motion.reach):
        return Mend(f"{cause}; without it, set motion.max_speed to the vehicle's top speed")
    return Mend(cause, setting({**off, **speed}))
