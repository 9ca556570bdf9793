"""Finds the words to add to a replay's command line, and tries them before it offers them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from czdc_ros.errors import InputError
from czdc_ros.evaluation import results
from czdc_ros.evaluation.advice import aids, bias, receiver, timing, units
from czdc_ros.evaluation.advice.attempt import Attempt
from czdc_ros.evaluation.advice.mend import Mend, merged, setting
from czdc_ros.evaluation.summary import Summary

Replay = Callable[[tuple[str, ...]], Attempt]

_JUDGED = (*aids.JUDGED_HERE, *receiver.JUDGED_HERE)
_MOST_TRIALS = 6
_LONGEST_TRIED = 30_000  # ticks; trials of a longer recording would keep the user waiting
# A wrong unit of the IMU brings on at least one of these.
_UPSET = (
    "gyro.saturated", "gyro.bias", "gyro.restart", "accel.contradiction", "accel.allowance",
    "accel.norm", "accel.in_g", "accel.invalid", "accel.gravity_removed", "accel.unsensed",
    "mag.contradiction", "mag.unsteady", "velocity.slip", "velocity.standstill",
)  # fmt: skip


def advised(first: Attempt, replay: Replay) -> Summary:
    """The summary with its cause and its suggestion. `replay` takes further words.

    One fault can hide another, so each trial's own mends are added. The suggestion is that of the
    last trial in which the truth, if there is one, is not outside more often than at first.
    """
    attempt, words, causes = first, tuple[str, ...](), list[str]()
    offered, trials = tuple[str, ...](), 0
    while alternatives := _alternatives(attempt):
        causes.append(alternatives[0].cause)
        candidates = [merged((*words, *mend.words)) for mend in alternatives if mend.words]
        if not (candidates := [other for other in candidates if set(other) != set(words)]):
            break
        if first.summary.ticks > _LONGEST_TRIED or trials >= _MOST_TRIALS:
            offered = offered if trials else candidates[0]
            break
        tried = []
        for candidate in candidates:
            trials += 1
            try:
                tried.append((replay(candidate), candidate))
            except InputError:
                continue
            if _harm(tried[-1][0].summary) == 0:
                break
        if not tried:
            break
        was_unit = any(_units(attempt))
        attempt, words = min(tried, key=lambda trial: _harm(trial[0].summary))
        # A unit is a fact of the file, and the misses that it lays bare have another cause.
        if was_unit or _is_no_worse(attempt.summary, first.summary):
            offered = words
    cause = causes[0] if causes and (offered or first.summary.cause) else first.summary.cause
    return replace(first.summary, cause=cause, suggested=offered)


def _is_no_worse(trial: Summary, first: Summary) -> bool:
    """A run that had no bounds, and still has none, is not worth the user's time."""
    gained = trial.bounded_share > first.bounded_share + 0.05
    is_idle = trial.verdict == first.verdict == results.NO_GUARANTEE and not gained
    return trial.missed_ticks <= first.missed_ticks and not is_idle


def _harm(summary: Summary) -> float:
    return summary.missed_ticks + summary.ticks * (summary.verdict == results.UNUSABLE_TRUTH)


def _alternatives(attempt: Attempt) -> list[Mend]:
    """The first stage that finds anything, since its fault would bring on those of the later."""
    for stage in (_units, _hints, _bias_at_stops, timing.timing):
        if (mend := _together(list(stage(attempt)))) and (mend.words or stage is _units):
            return [mend]
    others = [*aids.bad_field(attempt), *timing.fastest_rate(attempt)]
    if firsts := list(aids.wrong_velocity(attempt)) or [
        *aids.unused_velocity(attempt),
        *receiver.unused_receiver(attempt),
    ]:
        return [_together([mend, *others]) or mend for mend in firsts]
    # A biased gyro contradicts any aid, so those are judged once the gyro is mended.
    found = list(aids.too_fast(attempt))
    for stage in (_remedies, aids.poor_velocity, receiver.poor_receiver, bias.doubted):
        if mends := list(stage(attempt)):
            found += mends
            break
    if not (found := [*found, *_truth(attempt)]) and attempt.summary.cause:
        found = [Mend(attempt.summary.cause)]
    return list(filter(None, [_together([*found, *others])]))


def _together(mends: list[Mend]) -> Mend | None:
    words = tuple(word for mend in mends for word in mend.words)
    return Mend(mends[0].cause, words) if mends else None


def _units(attempt: Attempt) -> Iterator[Mend]:
    if attempt.config.measurement != "quadratic" and (
        attempt.worst(*_UPSET) or not attempt.summary.passed
    ):
        yield from units.accel_unit(attempt.survey, attempt.config, attempt.options)
        yield from units.gyro_unit(attempt.survey, attempt.options)


def _hints(attempt: Attempt) -> Iterator[Mend]:
    if attempt.summary.cause:
        yield from (Mend(*hint) for hint in attempt.hints.items() if hint[1] != receiver.TAKE_IT)


def _bias_at_stops(attempt: Attempt) -> Iterator[Mend]:
    """A step that gains bounds would gain false ones with a bias that nothing has noticed."""
    if attempt.summary.cause or any(fault.sensor != "mag" for fault in attempt.summary.faults):
        yield from bias.at_stops(attempt)


def _remedies(attempt: Attempt) -> Iterator[Mend]:
    """What the estimator advised last, even if it coped: before it knew, it may have been wrong."""
    now = attempt.config.values()
    for name, fault in attempt.faults.items():
        remedy = dict(fault.remedy)
        if name not in _JUDGED and any(now[key] != remedy[key] for key in remedy):
            yield Mend(fault.message, setting(remedy))


def _truth(attempt: Attempt) -> Iterator[Mend]:
    summary = attempt.summary
    if summary.verdict == results.UNUSABLE_TRUTH and "--no-truth" in summary.message:
        yield Mend(summary.message, ("--no-truth",))
