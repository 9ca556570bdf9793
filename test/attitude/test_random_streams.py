"""Random mixes of all that may happen to a stream, with every error at the edge of its bound."""

import math
import os
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from made_up import FIELD, UP, Z, as_samples, integrate
from runs import SECOND, START, run
from scipy.spatial.transform import Rotation

SEEDS = range(int(os.environ.get("CZDC_TEST_EXAMPLES", "40")))
EDGE = 0.99
PARTS = 4  # of an interval, in each of which the true rate is constant
TOLERANCE = 0.02  # gyro.gap_tolerance
TROUBLES = ("loss", "holds", "gaps", "nan", "bursts", "jitter")


def unit(vectors):
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)


def norms(vectors):
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


class Trial:
    """Draws parameters and a motion that keeps to them. Samples go wrong in the last 3 s."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.hz = self.pick(50, 100, 100, 200)
        self.troubles = {name for name in TROUBLES if rng.random() < 0.45}
        self.kind = self.pick("averages", "samples", "samples", "quadratic")
        self.t = np.arange((8 if self.kind == "averages" else 5) * self.hz + 1) / self.hz
        self.speed, self.limit = self.pick(0.3, 1.0, 3.0), self.pick(0.0, 0.0, 5.0, 40.0)
        # A good gyro leaves no slack that could hide a wrong charge for a hole.
        grade = self.pick(1.0, 0.05, 0.05)
        self.p = {
            "use_mag": self.kind == "quadratic" or self.pick(True, False),
            "constant_dt": self.pick(0, 0, 0, 0, 1) / self.hz,
            "gyro.holds": self.pick("since_previous", "since_previous", "until_next"),
            "gyro.bias_bound": 0.01 * grade,
            "gyro.scale_bound": 0.02 * grade,
            "gyro.noise_bound": 0.002,
            "gyro.max_rate": 2.5 * self.speed,
            "gyro.max_acceleration": self.limit,
        }
        self.aim = self.pick(Z, unit(rng.normal(size=3)))  # about which errors add up, in the world
        self.start = Rotation.from_quat(rng.normal(size=4)).as_quat()
        self.stream = self.make()

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def make(self):
        fate, parts = self.fates(), self.motion()
        aims = self.attitudes(parts)[::PARTS].inv().apply(self.aim)
        rates = self.gyro(parts.mean(axis=1), aims)
        if not self.limit:
            self.misbehave(parts, rates, aims, fate)
        fine = self.attitudes(parts)
        truth = fine[::PARTS]
        stream = as_samples(self.t, truth, rates, *self.vectors(truth))
        for k in np.flatnonzero(fate == "held"):
            last = stream[np.flatnonzero(fate[:k] == "good")[-1]]
            stream[k] = stream[k]._replace(rate=last.rate)
            if self.kind == "averages":
                stream[k] = stream[k]._replace(acceleration=last.acceleration, field=last.field)
        for k in np.flatnonzero(fate == "nan"):
            stream[k] = stream[k]._replace(rate=(math.nan,) * 3)
        return self.deliver(stream, fate, fine)

    def attitudes(self, parts):
        """At the start of each part. A sample's interval lies before or after its stamp."""
        rates = parts[self.p["gyro.holds"] == "since_previous" :].reshape(-1, 3)
        fine = integrate(np.vstack([0 * Z, rates]), 1 / (self.hz * PARTS), self.start)
        return fine[: (len(self.t) - 1) * PARTS + 1]

    def motion(self):
        """Rates that head for one random goal after another, at the limit of the acceleration."""
        rng, count = self.rng, len(self.t) * PARTS
        step, rates = EDGE * (self.limit or 20.0) / (self.hz * PARTS), [0 * Z]
        axis = self.pick(None, Rotation.from_quat(self.start).inv().apply(self.aim))
        while len(rates) < count:
            goal = unit(rng.normal(size=3)) if axis is None else axis * rng.uniform(-1, 1)
            steps = math.ceil(np.linalg.norm(self.speed * goal - rates[-1]) / step)
            rates += list(np.linspace(rates[-1], self.speed * goal, steps + 1)[1:])
            rates += rates[-1:] * self.pick(0, 0, count // 20)
        return np.reshape(rates[:count], (-1, PARTS, 3))

    def gyro(self, rates, aims):
        scale = self.p["gyro.scale_bound"]
        noise = 0.002 * np.sign(aims) * self.rng.uniform(-0.3, EDGE, rates.shape)
        size = self.p["gyro.bias_bound"] + scale * np.maximum(norms(rates - noise) - 0.01, 0)
        return rates - noise - EDGE * size / (1 + scale) * aims

    def fates(self):
        """What becomes of each sample. One trouble may directly follow another."""
        hz, troubles, short = self.hz, self.troubles, round(TOLERANCE * self.hz)
        longest = hz // 10 if self.kind == "averages" else hz // 6
        kinds = [("held", 1, short), ("held", short + 1, longest)] * ("holds" in troubles)
        kinds += [("nan", 1, 3)] * ("nan" in troubles)
        if self.p["constant_dt"]:
            kinds += [("lost", hz // 10, longest)] * ("gaps" in troubles)
        else:
            kinds += [("lost", 1, short)] * 3 * ("loss" in troubles)
            kinds += [("lost", short + 1, longest)] * ("gaps" in troubles)
        fate, k = np.full(len(self.t), "good"), len(self.t) - 3 * hz
        pause = self.pick(4, hz // 4, hz)
        while kinds and k < len(fate) - hz // 2:
            name, least, most = self.pick(*kinds)
            length = self.rng.integers(least, most + 1)
            fate[k : k + length] = name
            k += length + self.pick(0, *self.rng.integers(1, pause + 1, 3))
        return fate

    def misbehave(self, parts, rates, aims, fate):
        """Where no sample shows it, the body does the worst that the assumptions allow."""
        for before, after in pairwise(np.flatnonzero(fate == "good")):
            unseen, aim = slice(before + 1, after), aims[before]
            if (after - before - 1) / self.hz > TOLERANCE + 1e-9:
                parts[unseen] = EDGE * self.p["gyro.max_rate"] * aim
            else:
                worst = rates[after] + EDGE * norms(rates[after] - rates[before]) * aim
                parts[unseen] = worst * min(self.p["gyro.max_rate"] / norms(worst)[0], 1)

    def vectors(self, truth):
        """Each error keeps one side for a while, and has a little noise."""
        rng, count, sides = self.rng, len(self.t), []
        for _ in range(2):
            side = rng.normal(size=(8, 3))[np.arange(count) * self.pick(1, 3, 8) // count]
            sides.append(unit(side) + 0.05 * rng.normal(size=(count, 3)))
        references = UP, FIELD * 2e5
        # A single sample's own bound has to cover the rotation within a burst.
        burst = self.p["gyro.max_rate"] * 0.04 * ("bursts" in self.troubles)
        if self.kind != "averages":
            self.p |= {"accel.window": 0.0, "mag.window": 0.0}
        if self.kind == "quadratic":
            bound = self.pick(0.05, 0.3)
            self.p["measurement"] = "quadratic"
            for name, reference in zip(("accel", "mag"), references, strict=True):
                self.p |= {
                    f"{name}.reference": reference.tolist(),
                    f"{name}.axis_bound": bound + 10 * burst,
                }
            return [
                truth.inv().apply(r) + bound * np.sign(side) * rng.uniform(0.9, EDGE, side.shape)
                for r, side in zip(references, sides, strict=True)
            ]
        if self.kind == "samples":
            bound = self.pick(0.01, 0.1)
            self.p |= {"accel.angle_bound": bound + burst, "mag.angle_bound": bound + burst}
            angle = EDGE * bound
        else:
            # The rest of the stated angles is for the gyro's drift over half a window.
            scale = self.p["gyro.scale_bound"]
            self.p |= {"accel.angle_per_rate": 2 * scale, "mag.angle_per_rate": scale / 2}
            angle = 0.095 - 2 * (self.p["gyro.bias_bound"] + 0.0035)
        return [
            truth.inv().apply(Rotation.from_rotvec(angle * unit(np.cross(r, side))).apply(r))
            for r, side in zip(references, sides, strict=True)
        ]

    def deliver(self, stream, fate, fine):
        """Stamps come off by whole parts of an interval, where the truth is known exactly."""
        count, arrives, good = len(stream), fate != "lost", fate == "good"
        own = np.arange(count) * PARTS
        index = own.copy()
        if "bursts" in self.troubles:
            size = self.pick(2, self.hz // 25)
            # Nothing can tell that the very first samples come in a burst, but no average is full.
            first = 0 if self.kind == "averages" else self.hz // 2
            for k in range(first, count, size):
                burst = k + np.flatnonzero(arrives[k : k + size])
                index[burst] = own[burst].max(initial=0)
        elif "jitter" in self.troubles:
            # Within a stamp's error the body turns no faster than its sample says.
            calm = (good[:-2] & good[1:-1] & good[2:]) | bool(self.limit)
            calm[: self.hz // 10] = False
            index[1:-1] += calm * self.rng.integers(0, 2, count - 2) * self.pick(-1, 1)
            self.p["gyro.delay_bound"] = 1 / (self.hz * PARTS)
        stamps = START * SECOND + index * (SECOND // (self.hz * PARTS))
        if self.p["constant_dt"]:
            stamps, index = stamps + np.arange(count), own  # the stamps only name the samples
        return [
            s._replace(stamp_ns=stamp, truth=tuple(truth))
            for s, stamp, truth, kept in zip(
                stream, stamps.tolist(), fine[index].as_quat().tolist(), arrives, strict=True
            )
            if kept
        ]


@cache
def outcome(seed):
    """The times of misses, the faults, and how much of its bounds each guaranteed tick uses."""
    trial = Trial(seed)
    result = run(trial.stream, **trial.p)
    bounded = result.status != "initializing"
    if bounded.any() and not trial.p["use_mag"]:
        result.align_at_start()
    tilt, heading, _ = result.errors()
    used = np.maximum(tilt / result.tilt_bound, heading / result.heading_bound)[bounded]
    return result.t[result.misses()].tolist(), set(result.estimator.counts), used


@pytest.mark.parametrize("seed", SEEDS)
def test_no_miss_and_no_blame(seed):
    misses, faults, _ = outcome(seed)
    assert misses == []
    assert not faults & {"gyro.contradiction", "accel.contradiction", "gyro.bias", "gyro.saturated"}


def test_the_trials_have_bounds_and_press_on_them():
    used = [outcome(seed)[2] for seed in SEEDS]
    assert np.median([len(shares) for shares in used]) > 150
    assert np.mean([shares.max(initial=0) > 0.9 for shares in used]) > 0.25
