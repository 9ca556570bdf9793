"""Runs the estimator on samples and measures it against their truth, with no tolerance."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeEstimator, load_config
from czdc_ros.recordings import Scenario, simulate

SECOND = 10**9
USEFUL_TILT = np.radians(7.5)
START = 1000  # seconds; far from zero, like real stamps


@cache
def _simulated(scenario):
    return tuple(simulate(scenario))


def samples(**options):
    defaults = {"duration": 20, "imu_rate": 100, "field_rate": 100, "start_time": START}
    return list(_simulated(Scenario(**{**defaults, **options})))


def seconds(sample):
    return sample.received_ns / SECOND - START


def changed(stream, name, change, start=0.0, end=np.inf):
    """Apply `change` to one part of the samples between two times."""
    return [
        s._replace(**{name: change(getattr(s, name))})
        if start <= seconds(s) < end and getattr(s, name) is not None
        else s
        for s in stream
    ]


def without(stream, start, end):
    """Lose the samples strictly between two times."""
    return [s for s in stream if not start + 1e-6 < seconds(s) < end - 1e-6]


def times(factor):
    return lambda vector: tuple(factor * value for value in vector)


@dataclass
class Run:
    estimator: AttitudeEstimator
    estimates: list
    t: np.ndarray
    truth: Rotation

    def __getattr__(self, name):
        values = vars(self)[name] = np.array([getattr(each, name) for each in self.estimates])
        return values

    def errors(self):
        x, y, z, w = np.abs((self.truth * Rotation.from_quat(self.orientation).inv()).as_quat()).T
        return (
            2 * np.arctan2(np.hypot(x, y), np.hypot(z, w)),
            2 * np.arctan2(z, w),
            2 * np.arctan2(np.sqrt(x * x + y * y + z * z), w),
        )

    def tilt_misses(self):
        return ~(self.errors()[0] <= self.tilt_bound)

    def misses(self):
        _, heading, angle = self.errors()
        q, lower, upper = self.truth.as_quat(), self.lower, self.upper
        inside = [((lower <= p) & (p <= upper)).all(axis=1) for p in (q, -q)]
        within = (heading <= self.heading_bound) & (angle <= self.angle_bound)
        return self.tilt_misses() | ~(within & (inside[0] | inside[1]))

    def align_at_start(self):
        """Turn the truth about the vertical into the world that starts with no heading error."""
        k = np.flatnonzero(self.status != "initializing")[0]
        _, _, z, w = (self.truth[k] * Rotation.from_quat(self.orientation[k]).inv()).as_quat()
        self.truth = Rotation.from_quat([0, 0, -z, w]) * self.truth

    def between(self, start, end=np.inf):
        return (start <= self.t) & (self.t < end)

    def all_faults(self):
        return {fault for estimate in self.estimates for fault in estimate.faults}

    def messages(self, sensor=None):
        faults = self.all_faults()
        return " | ".join(sorted(f.message for f in faults if sensor in (None, f.sensor)))


def run(stream, params=None, field_shift=0, **overrides):
    """Parameter names have __ for the dot. The truth is looked up by the estimate's stamp."""
    config = load_config(params, {name.replace("__", "."): v for name, v in overrides.items()})
    estimator, estimates, scored, by_stamp = AttitudeEstimator(config), [], [], {}
    for s in stream:
        by_stamp[s.stamp_ns or s.received_ns] = s
        if s.field is not None:
            estimator.add_field(s.stamp_ns + field_shift, s.field, s.received_ns)
        estimate = estimator.add_imu(s.stamp_ns, s.rate, s.acceleration, s.received_ns)
        if estimate is not None:
            estimates.append(estimate)
            scored.append(by_stamp[estimate.stamp_ns])
    t = np.array([seconds(s) for s in scored])
    assert all(e.faults for e in estimates if e.status == "degraded")
    return Run(estimator, estimates, t, Rotation.from_quat([s.truth for s in scored]))


def assert_sound(result, settled=5.0, tilt=USEFUL_TILT):
    """No miss anywhere, and status ok with a useful tilt bound from `settled` on."""
    assert not result.misses().any(), result.t[result.misses()]
    late = result.between(settled)
    assert late.any()
    assert set(result.status[late]) == {"ok"}, result.messages()
    assert np.median(result.tilt_bound[late]) < tilt
