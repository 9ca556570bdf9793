"""Simulated sensors, and runs of the estimator against exact truth."""

import functools

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeEstimator
from czdc_ros.recordings import Scenario, simulate

BIAS = np.array([0.02, -0.015, 0.01])
GAIN = np.array([1.004, 0.997, 1.002])
HARD_IRON = (12e-6, -7e-6, 20e-6)
SOFT_IRON = (1.08, 0.04, -0.02, 0.04, 0.95, 0.03, -0.02, 0.03, 1.0)
FLAWS = {"hard_iron": HARD_IRON, "soft_iron": SOFT_IRON, "field_delay": 0.03}


@functools.cache
def record(motion, seed=0, bias=tuple(BIAS), gain=tuple(GAIN), **options):
    """One gyro in any motion. The simulator would draw another bias and gain with each seed."""
    options = {"duration": 45, "imu_rate": 100, "field_rate": 50, "still_at_start": 4, **options}
    scenario = Scenario(motion=motion, seed=seed, gyro_bias=0, gyro_scale=0, **options)
    return [s._replace(rate=tuple(np.multiply(s.rate, gain) + bias)) for s in simulate(scenario)]


@functools.cache
def vehicle(motion, **options):
    """A good IMU with a bias of BIAS, and good odometry."""
    sensor = {
        "duration": 35, "imu_rate": 50, "field_rate": 0, "gyro_bias": 0, "gyro_scale": 0,
        "gyro_noise_density": 2e-4, "accel_noise_density": 1e-3, "velocity_rate": 10,
        "velocity_noise": 0.02, "velocity_scale": 0, "start_time": 100.0,
    }  # fmt: skip
    run = list(simulate(Scenario(motion=motion, **sensor | options)))
    return changed(run, "rate", lambda rates: rates + BIAS)


def changed(samples, name, change):
    """Apply `change` to the array of all the values of that name."""
    held = [getattr(sample, name) for sample in samples if getattr(sample, name) is not None]
    rows = change(np.array(held)).tolist()
    new = (tuple(row) if isinstance(row, list) else row for row in rows)
    return [s if getattr(s, name) is None else s._replace(**{name: next(new)}) for s in samples]


def without_truth(samples):
    return [sample._replace(truth=None) for sample in samples]


def replay(samples, config, heading=True):
    """Return the misses, the share of ticks that are ok, and the median tilt and heading bounds."""
    estimator, ticks = AttitudeEstimator(config), []
    for sample in samples:
        if sample.velocity:
            estimator.add_velocity(sample.stamp_ns, sample.velocity, sample.yaw_rate)
        if sample.gnss_velocity:
            estimator.add_gnss_velocity(sample.stamp_ns, sample.gnss_velocity)
        if sample.fix:
            estimator.add_fix(sample.stamp_ns, *sample.fix)
        if sample.field:
            estimator.add_field(sample.stamp_ns, sample.field)
        if estimate := estimator.add_imu(sample.stamp_ns, sample.rate, sample.acceleration):
            ticks.append((estimate, sample.truth))
    estimates, truths = zip(*ticks, strict=True)
    centres = Rotation.from_quat([estimate.orientation for estimate in estimates])
    _, _, z, w = np.abs((Rotation.from_quat(truths) * centres.inv()).as_quat()).T
    errors = 2 * np.column_stack([np.arccos(np.minimum(1, np.hypot(w, z))), np.arctan2(z, w)])
    bounds = np.array([(estimate.tilt_bound, estimate.heading_bound) for estimate in estimates])
    ok = np.mean([estimate.status == "ok" for estimate in estimates])
    misses = (errors > bounds)[:, : 1 + heading].any(axis=1)
    return int(misses.sum()), ok, *np.median(bounds, axis=0)
