"""A long run: no miss, no drift in the set's size, and no growth in memory."""

import math
import resource
from itertools import islice
from statistics import median
from typing import Any

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, Estimate, load_config
from czdc_ros.attitude.estimate import error_angles
from czdc_ros.benchmarks.vehicles import drive
from czdc_ros.evaluation.replay import feed
from czdc_ros.recordings import Scenario, simulate
from czdc_ros.recordings.sample import Quaternion


def _misses(estimate: Estimate, truth: Quaternion) -> bool:
    bounds = estimate.tilt_bound, estimate.heading_bound, estimate.angle_bound
    errors = error_angles(truth, estimate.orientation)
    ends = list(zip(estimate.lower, truth, estimate.upper, strict=True))
    inside = any(all(low <= sign * q <= high for low, q, high in ends) for sign in (1, -1))
    return not (inside and all(error <= bound for error, bound in zip(errors, bounds, strict=True)))


def measure_soak(ticks: int) -> list[dict[str, Any]]:
    """Run the default config on mixed motion with noise at the corners."""
    scenario = Scenario(duration=ticks / 50 + 10, motion="mixed", corners=True)
    return _soak(AttitudeConfig(), scenario, ticks)


def measure_inertial_soak(ticks: int) -> list[dict[str, Any]]:
    """Run a ground robot that drives and stands, with odometry and a magnetometer."""
    return _soak(load_config("ground_robot"), drive("ground_robot", ticks / 50 + 10), ticks)


def measure_gnss_soak(ticks: int) -> list[dict[str, Any]]:
    """Run a car with odometry and a satellite receiver, which alone gives it north."""
    config = load_config("car", {"use_gnss": True, "use_mag": False})
    return _soak(config, drive("car", ticks / 50 + 10, gnss=True), ticks)


def _soak(config: AttitudeConfig, scenario: Scenario, ticks: int) -> list[dict[str, Any]]:
    """One result a tenth.

    Misses are counted with no tolerance. Memory is the process's peak, so run this first.
    """
    from tqdm import tqdm

    estimator = AttitudeEstimator(config)
    ticking = ((e, s.truth) for s in simulate(scenario) if (e := feed(estimator, s)) is not None)
    tenths = []
    for _ in tqdm(range(10), "soak", disable=None, leave=False):
        misses = ok = 0
        tilts, headings, slack = [], [], 0.0
        for k, (estimate, truth) in enumerate(islice(ticking, ticks // 10)):
            misses += truth is None or _misses(estimate, truth)
            ok += estimate.status == "ok"
            if not k % 10:
                tilts.append(estimate.tilt_bound)
                headings.append(estimate.heading_bound)
                if estimate._states is not None:
                    slack = max(slack, float(estimate._states.rounding.max()))
        tenths.append(
            {
                "misses": misses,
                "ok_share": ok / (ticks // 10),
                "median_tilt_bound_deg": math.degrees(median(tilts)),
                "median_heading_bound_deg": math.degrees(median(headings)),
                "largest_rounding_slack": slack,
                "peak_memory_mib": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            }
        )
    return tenths
