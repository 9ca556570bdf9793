"""Samples that are slow, lost, held or badly stamped."""

import math
from collections.abc import Iterator

import numpy as np

from czdc_ros.attitude.health import rounded_up
from czdc_ros.attitude.parameter import Value
from czdc_ros.evaluation.advice.attempt import Attempt
from czdc_ros.evaluation.advice.mend import Mend, setting
from czdc_ros.evaluation.advice.survey import Survey

_GAPS = ("gyro.gap", "gyro.frozen", "gyro.invalid", "gyro.restart")
_HOLES = (*_GAPS, "gyro.loss")
_OFTEN = 0.2  # the share of the run from which holes are the stream's habit, and no accident
_LONGEST_BRIDGE = 0.1  # seconds
_MARGIN = 2.0  # on the fastest change of the rate, since the holes hide a part of the motion
_JITTER = 0.04  # seconds that stamps may stray from a steady clock, for constant_dt


def timing(attempt: Attempt) -> Iterator[Mend]:
    """One mend at most, since each explains the faults of the next."""
    if attempt.share(*_HOLES) < _OFTEN or math.isnan(attempt.survey.period):
        return
    survey, config = attempt.survey, attempt.config
    gyro, period = config.gyro, survey.period
    longest = float(np.quantile(survey.intervals, 0.999))
    if steady := not config.constant_dt and _steady_period(survey):
        cause = f"the gyro's stamps jitter, though no sample is lost at {1 / steady:.4g} Hz"
        yield Mend(cause, setting({"constant_dt": steady}))
        return
    values: dict[str, Value] = {}
    if 1.2 * period > gyro.max_interval:
        cause = f"the gyro runs at {1 / period:.3g} Hz, slower than gyro.max_interval allows"
        values["gyro.max_interval"] = rounded_up(1.5 * period)
    else:
        worst = attempt.worst("gyro.loss") or attempt.worst(*_HOLES)
        cause = worst.message if worst else ""
        stamped = float(np.median(np.diff(survey.rates.times)))
        missing = min(longest - min(period, stamped), _LONGEST_BRIDGE)
        if missing > 1.05 * gyro.gap_tolerance:
            values["gyro.gap_tolerance"] = rounded_up(1.05 * missing)
        fastest = rounded_up(_MARGIN * _fastest_change(survey))
        # Without the limit, a short hole is bridged cheaply, and a long one at gyro.max_rate.
        now = gyro.max_acceleration or gyro.max_rate / longest * (attempt.share(*_GAPS) >= _OFTEN)
        if survey.whole and 0 < fastest < now / 2:
            values["gyro.max_acceleration"] = fastest
    yield Mend(cause, setting(values))


def fastest_rate(attempt: Attempt) -> Iterator[Mend]:
    """What bridges a hole or a clipped sample must cover the rates that the body has."""
    if not attempt.worst(*_HOLES, "gyro.saturated") or not len(attempt.survey.rates.times):
        return
    limit, speeds = (
        attempt.config.gyro.max_rate,
        np.linalg.norm(attempt.survey.rates.values, axis=1),
    )
    peak = float(np.minimum(speeds[1:], speeds[:-1]).max(initial=0))
    if clipped := attempt.worst("gyro.saturated"):
        # A clipped gyro does not show its peak. A limit that is well above it is the user's word.
        if limit < 1.1 * peak:
            yield Mend(clipped.message, setting({"gyro.max_rate": rounded_up(2 * peak)}))
    elif peak > limit:
        cause = f"the body turns at {peak:.3g} rad/s, above gyro.max_rate, and samples are missing"
        yield Mend(cause, setting({"gyro.max_rate": rounded_up(1.5 * peak)}))


def _steady_period(survey: Survey) -> float:
    """The period if the stamps alone are uneven, and else 0. A loss shifts all later stamps."""
    stamps = survey.stamps
    numbers = np.arange(len(stamps))
    if not survey.whole or len(survey.intervals) < 0.9 * (len(survey.rates.times) - 1):
        return 0.0
    period, start = np.polyfit(numbers, stamps, 1)
    late = stamps - start - period * numbers
    pieces = np.array_split(late, max(len(late) // 100, 2))
    earliest = [np.quantile(piece, 0.1) for piece in pieces]
    is_steady = np.ptp(late) < _JITTER and np.ptp(earliest) < period / 2
    return float(period) if is_steady and np.ptp(late) > period / 2 else 0.0


def _fastest_change(survey: Survey) -> float:
    """Of the rate between two different readings, in rad/s^2, with the gyro's noise."""
    times, rates = survey.rates
    fresh = np.r_[True, np.diff(rates, axis=0).any(axis=1)]
    changes = np.linalg.norm(np.diff(rates[fresh], axis=0), axis=1)
    return float((changes / np.maximum(np.diff(times[fresh]), survey.period / 2)).max(initial=0))
