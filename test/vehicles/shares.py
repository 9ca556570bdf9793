"""Measures what share of each inner bound of the inertial measurement the truth uses up.

The published bound is the narrowest of many, so a wrong term could hide behind it.
"""

import math
from collections import defaultdict

import numpy as np
from drives import Run, X, Y, Z
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.evidence import aids
from czdc_ros.attitude.evidence.baseline import Baseline
from czdc_ros.attitude.evidence.bias import Box, stated_box
from czdc_ros.attitude.evidence.cones import Anchor, Cone
from czdc_ros.attitude.evidence.lemma import Weights
from czdc_ros.attitude.evidence.pairs import Known, cone_of
from czdc_ros.attitude.evidence.sightings import Sightings
from czdc_ros.attitude.evidence.stamps import bound_accelerations
from czdc_ros.attitude.streams.blocks import Piece
from czdc_ros.attitude.tracking.bias import BiasSet
from czdc_ros.attitude.tracking.dead_reckoning import DeadReckoning

EXACT = {
    "measurement": "inertial",
    "gyro__bias_bound": 0.0,
    "gyro__piecewise_constant": True,  # which leaves out the Earth's rotation too
    "gyro__max_bias": 0.0,
    "gyro__bias_drift": 0.0,
    "gyro__noise_bound": 0.0,
    "gyro__scale_bound": 0.0,
    "accel__bias_bound": 0.0,
    "accel__scale_bound": 0.0,
    "accel__noise_density": 0.0,
    "velocity__noise_bound": 0.0,
    "velocity__scale_bound": 0.0,
}
TILTS = (0 * X, 0.3 * X, -0.3 * X, 0.3 * Y, -0.3 * Y)


def across(vector, axis):
    return math.hypot(*(vector - (vector @ axis) * np.array(axis)))


def twist(frame, attitude):
    return 2 * math.asin(abs((frame * Rotation.from_quat(attitude).inv()).as_quat()[2]))


class Blocks:
    """The blocks of a run, with the truth in the gyro's frame at the end of each."""

    def __init__(self, drive, profile=None, **parameters):
        self.run = Run(drive, profile, **parameters)
        inertial, self.config = self.run.estimator._inertial, self.run.estimator.config
        self.list, self.limits = inertial._blocks.list, inertial._limits
        self.t = t = np.array([block.time for block in self.list])
        self.frame = drive.sensor(t) * Rotation.from_quat([b.frame for b in self.list]).inv()
        self.up, self.bias = self.frame.inv().apply(Z), drive.bias(t)
        limits, gnss = self.limits, self.config.use_gnss
        used = limits.max_speed, limits.reach, drive.velocity_rate, gnss, gnss
        self.aids = [aid for aid, is_used in enumerate(used) if is_used]

    def shares(self, step=1):
        """The largest of each kind, at every so many blocks."""
        found = defaultdict(float)
        parts = [self._windows(n) for n in range(len(self.list) - 1, 0, -step)]
        for part in (*parts, *(self.headings(tilt) for tilt in TILTS)):
            for kind, share in part:
                found[kind] = max(found[kind], share)
        return found

    def boxes(self, n):
        """As stated, known exactly, and with the truth in a corner."""
        bias, time, limit = self.bias[n], self.t[n], self.config.gyro.bias_bound
        yield stated_box(limit, time)
        if limit:
            yield Box(tuple(bias), tuple(bias), time)
            yield Box(tuple(np.minimum(bias, bias / 2)), tuple(np.maximum(bias, bias / 2)), time)

    def cone(self, n, tilt=0 * X):
        """One that has the truth on its edge."""
        axis = (Rotation.from_rotvec(tilt) * self.frame[n]).inv().apply(Z)
        return Cone(tuple(axis), math.hypot(*tilt) + 1e-9, self.list[n].drift)

    def known(self, n, box, turn=0.0):
        """With an attitude that is off by this turn in heading, and by half of it in tilt."""
        attitude = Rotation.from_euler("xz", [turn / 2, turn]) * self.frame[n]
        bias = box.bias(self.config.gyro.bias_bound)
        return Known(bias, self.cone(n), tuple(attitude.as_quat()), abs(turn) / 2, abs(turn))

    def _windows(self, n):
        blocks = self.list[: n + 1]
        bound_accelerations(blocks, self.cone(n), 15.0, self.limits)
        for aid in self.aids:
            end = aids.end_of(blocks, aid, self.t[n], -math.inf)
            lengths = 0.45 * 1.25 ** np.arange(15) if end > 0 else ()
            starts = {aids.start_of(blocks, aid, end, t, -math.inf) for t in lengths} - {-1}
            for box in self.boxes(n):
                known = self.known(n, box, 0.3 * (-1) ** n)
                for start in starts:
                    yield from self._window(blocks, aid, start, end, known)
                if aid > aids.ODOMETRY and end > 0:
                    yield from self._sightings(blocks, aid, end, known)

    def _window(self, blocks, aid, start, end, known):
        n, weights, both = len(blocks) - 1, Weights([]), Weights([])
        is_whole = aids.add_mean(weights, blocks, aid, start, end, 1.0, self.limits)
        if is_whole and (tilted := cone_of(blocks, weights, self.limits, known)):
            up, (axis, angle) = self.up[n], (tilted.cone.axis, tilted.cone.angle)
            yield "cone", math.atan2(across(up, axis), up @ axis) / angle
            yield "misfit", float(not tilted.fits)
        middle = aids.middle_of(blocks, aid, start, end)
        if middle > 0 and all(
            aids.add_mean(both, blocks, aid, i, j, sign, self.limits)
            for i, j, sign in ((start, middle, -1.0), (middle, end, 1.0))
        ):
            baseline = Baseline(blocks, both, self.limits, known, self.cone(n, 0.1 * X))
            strips = baseline.strips(known.bias)
            rows, low, high = map(np.array, (strips.rows, strips.lower, strips.upper))
            if len(rows):
                yield "strip", np.max(np.abs(2 * rows @ self.bias[n] - low - high) / (high - low))
            distance, found = baseline.distance(known.bias)
            yield "ball", distance / found.ball

    def _sightings(self, blocks, aid, end, known):
        n = len(blocks) - 1
        truth = Anchor(tuple(self.frame[n].as_quat()), 0.1, blocks[-1].drift)
        for tilt in (0 * X, (0.1 * X, 0.1 * Y, -0.1 * X, -0.1 * Y)[n % 4]):
            seen = Sightings(blocks, self.limits, known, self.cone(n, tilt), truth)
            seen.take(aid, end, -math.inf, -math.inf if aids.ODOMETRY in self.aids else math.inf)
            yield "misfit", float(not seen.agrees)
            for anchor, _ in seen.found:
                yield "sighting", twist(self.frame[n], anchor.attitude) / anchor.angle

    def headings(self, tilt, circling=0.0):
        """Carried by the gyro over all blocks, one at a time."""
        gyro, last = self.config.gyro, len(self.list) - 1
        for kind in range(len([*self.boxes(0)])):
            reckoning = DeadReckoning(self.limits)
            reference = Rotation.from_rotvec(tilt) * self.frame[0]
            reckoning.start(Anchor(tuple(reference.as_quat()), 0.0, self.list[0].drift))
            step = 1 if circling else 5
            for n in range(0, last, step):
                end = min(n + step, last)
                reckoning.add(Piece(self.list[n], self.list[n + 1 : end + 1], None, 0.0), False)
                up = self.cone(n, Rotation.from_rotvec(n * circling * Z).apply(tilt))
                bias = BiasSet(gyro.bias_bound, gyro.bias_drift, [*self.boxes(end)][kind])
                reckoning.advance(up, bias)
            anchor = reckoning.best.anchor
            sway = self.list[0].sway + self.list[last].sway + 1e-8  # of the truth, between samples
            yield "heading", twist(self.frame[last], anchor.attitude) / (anchor.angle + sway)
