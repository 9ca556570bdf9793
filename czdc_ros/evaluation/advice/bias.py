"""The gyro's bias, where the recording shows more of it than the estimator could use."""

from collections.abc import Iterator

import numpy as np

from czdc_ros.attitude.health import rounded_up
from czdc_ros.evaluation.advice.attempt import Attempt
from czdc_ros.evaluation.advice.mend import Mend, setting

_PIECE, _FEWEST = 0.25, 4  # seconds, and pieces at rest
_STILL = 1e-3  # m/s and rad/s


def at_stops(attempt: Attempt) -> Iterator[Mend]:
    """What the gyro reads whenever the odometry neither moves nor turns, if that is steady.

    A dead odometry stands while the body turns, so it must move too, and the readings agree.
    """
    survey, gyro = attempt.survey, attempt.config.gyro
    if not len(survey.yaw_rates.times) or survey.top_speed < 100 * _STILL:
        return
    edges = survey.edges(_PIECE)
    sizes = (t._replace(values=np.abs(t.values)) for t in (survey.velocities, survey.yaw_rates))
    stands = np.hstack([size.means(edges) for size in sizes]).max(axis=1) < _STILL
    readings = survey.raw_rates.means(edges)[1:-1][stands[:-2] & stands[1:-1] & stands[2:]]
    if len(readings) < _FEWEST:
        return
    value = np.median(readings, axis=0).round(4)
    scatter = float(np.quantile(np.linalg.norm(readings - value, axis=1), 0.95))
    off = float(np.linalg.norm(value - gyro.bias))
    if off > max(gyro.bias_bound + scatter, 3 * scatter) and off < 2 * gyro.max_bias:
        # The stated limit stays, for what the bias does between the stops.
        bound = rounded_up(gyro.bias_bound + scatter)
        cause = f"the gyro reads {value.tolist()} rad/s at the stops, beyond gyro.bias_bound"
        yield Mend(cause, setting({"gyro.bias": tuple(value.tolist()), "gyro.bias_bound": bound}))


def doubted(attempt: Attempt) -> Iterator[Mend]:
    """Its widest limit from the start, where the estimator or the truth doubts the stated one."""
    gyro, summary = attempt.config.gyro, attempt.summary
    if gyro.max_bias <= gyro.bias_bound:
        return
    widest = setting({"gyro.bias_bound": gyro.max_bias})
    drifts = summary.angles["heading"].misses > 10 * summary.angles["tilt"].misses
    if fault := attempt.faults.get("gyro.widened"):
        yield Mend(fault.message, widest)
    elif drifts and summary.heading_references == ("start",):
        cause = (
            "the heading drifts from the truth faster than gyro.bias_bound allows, as with a bias"
            " about the vertical, which gravity does not show; czdc calibrate measures it at rest"
        )
        yield Mend(cause, widest)
