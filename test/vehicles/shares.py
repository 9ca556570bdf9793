"""Measures what share of each inner bound of the inertial measurement the truth uses up.

The published bound is the narrowest of many, so a wrong term could hide behind it.
"""

import math
from collections import defaultdict
from unittest.mock import patch

import numpy as np
from drives import Run, X, Y, Z, unit
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.evidence._inertial import carry_up, end_of_block
from czdc_ros.attitude.evidence.baseline import Leg, carried_strips
from czdc_ros.attitude.evidence.cones import Anchor, Cone
from czdc_ros.attitude.evidence.inertial import Box, Carry, stated_box, windows
from czdc_ros.attitude.tracking import inertial
from czdc_ros.attitude.tracking.dead_reckoning import DeadReckoning

EXACT = {
    "measurement": "inertial",
    "gyro__bias_bound": 0.0,
    "gyro__bias_drift": 0.0,
    "gyro__noise_bound": 0.0,
    "gyro__scale_bound": 0.0,
    "accel__bias_bound": 0.0,
    "accel__scale_bound": 0.0,
    "accel__noise_density": 0.0,
    "velocity__noise_bound": 0.0,
    "velocity__scale_bound": 0.0,
}


def across(vector, axis):
    return math.hypot(*(vector - (vector @ axis) * np.array(axis)))


class Blocks:
    """The blocks of a run, with the truth in the gyro's frame at the end of each."""

    def __init__(self, drive, profile=None, **parameters):
        self.tables = []

        def listen(table, limits, usable_from, bias):
            self.tables.append((table.copy(), bias))
            self.limits = limits
            return windows(table, limits, usable_from, bias)

        with patch.object(inertial, "windows", listen):
            self.run = Run(drive, profile, **parameters)
        ends = [end_of_block(table) for table, _ in self.tables]
        t = np.array([end[0] for end in ends])
        frames = drive.sensor(t) * Rotation.from_quat([end[1] for end in ends]).inv()
        self.frame = {time: frames[k] for k, time in enumerate(t)}
        self.up = dict(zip(t, frames.inv().apply(Z), strict=True))
        self.bias = dict(zip(t, drive.bias(t), strict=True))

    def shares(self):
        """The largest of each kind."""
        found = defaultdict(float)
        for table, learnt in self.tables:
            for kind, share in self._windows(table, learnt):
                found[kind] = max(found[kind], share)
        table = max((table for table, _ in self.tables), key=len)
        for tilt in (0 * X, 0.3 * X, -0.3 * X, 0.3 * Y, -0.3 * Y):
            for part in (self._carries, self._baselines, self.headings):
                for kind, share in part(table, tilt):
                    found[kind] = max(found[kind], share)
        return found

    def _boxes(self, time):
        """As stated, known exactly, and with the truth in a corner."""
        bias, gyro = self.bias[time], self.run.estimator.config.gyro
        yield stated_box(gyro, time)
        if gyro.bias_bound:
            yield Box(tuple(bias), tuple(bias), time)
            yield Box(tuple(np.minimum(bias, bias / 2)), tuple(np.maximum(bias, bias / 2)), time)

    def _windows(self, table, learnt):
        time = learnt.time
        up, bias = self.up[time], self.bias[time]
        for box in {learnt, *self._boxes(time)}:
            for window in windows(table, self.limits, -math.inf, box):
                angle = math.atan2(across(up, window.axis), up @ window.axis)
                yield "cone", angle / window.angle
                rest = up + bias @ window.effect - window.seen
                yield "strip", across(rest, window.axis) / window.rest
                yield "misfit", float(not window.fits)

    def _cone(self, table, tilt):
        """One that has the truth on its edge at the table's end."""
        time, _, drift = end_of_block(table)
        axis = (Rotation.from_rotvec(tilt) * self.frame[time]).inv().apply(Z)
        return Cone(tuple(axis), math.hypot(*tilt), drift)

    def _carries(self, table, tilt):
        last = end_of_block(table)[0]
        for first in range(0, len(table) - 1, 5):
            time, cone = end_of_block(table[: first + 1])[0], self._cone(table[: first + 1], tilt)
            axis, angle = cone.axis, cone.angle
            for box in self._boxes(time):
                carry = Carry(*carry_up(table[first:], self.limits, axis, angle, box))
                rest = self.up[last] - self.up[time] - self.bias[time] @ carry.effect - carry.shift
                yield "carry", across(rest, axis) / (carry.across + carry.by_gain)
                yield "carry along", abs(rest @ axis) / carry.along

    def _baselines(self, table, tilt):
        first, middle, last = table[: len(table) // 2], table[: len(table) * 3 // 4], table
        now, legs = end_of_block(last)[0], []
        box = next(self._boxes(end_of_block(first)[0]))
        for window in windows(first, self.limits, -math.inf, box)[:1]:
            for start, end in ((first, middle), (middle, last)):
                time, cone = end_of_block(start)[0], self._cone(start, tilt)
                since, axis, angle = end[len(start) - 1 :], cone.axis, cone.angle
                carry = Carry(*carry_up(since, self.limits, axis, angle, next(self._boxes(time))))
                legs.append(Leg.of(window, time, carry, axis))
            normals = self.frame[now].inv().apply(unit(np.array([X, Y, X + Y, X - Y, Z])))
            strips = carried_strips(legs, now, normals, self.limits)
            rows, low, high = map(np.array, (strips.rows, strips.lower, strips.upper))
            off = rows @ np.append(self.up[now], self.bias[now]) - (low + high) / 2
            yield "baseline", np.max(np.abs(off) / (high - low) * 2)

    def headings(self, table, tilt, circling=0.0):
        start, _, drift = end_of_block(table[:1])
        reference = tuple((Rotation.from_rotvec(tilt) * self.frame[start]).as_quat())
        for kind in range(len([*self._boxes(start)])):
            anchor, up = Anchor(reference, 0.0, drift), self._cone(table[:1], tilt)
            reckoning = DeadReckoning(self.limits, anchor, drift, up)
            for k in range(1, len(table)):
                time = end_of_block(table[: k + 1])[0]
                box = [*self._boxes(time)][kind]
                up = self._cone(table[:k], Rotation.from_rotvec(k * circling * Z).apply(tilt))
                reckoning.move(table[k - 1 : k + 1], up, box)
            anchor = reckoning.anchor()
            z = (self.frame[time] * Rotation.from_quat(anchor.attitude).inv()).as_quat()[2]
            yield "heading", 2 * math.asin(abs(z)) / (anchor.angle + 1e-8)
