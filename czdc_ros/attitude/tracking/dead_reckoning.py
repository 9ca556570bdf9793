"""The heading by the gyro alone, for the inertial measurement.

Take a reference attitude C of the gyro's frame whose up is within an angle t of the true one. The
heading error of C changes at -e . up, e being the gyro's error, within |e| tan(t / 2). So only the
error about the vertical adds up, and that of a constant gain cancels when a turn is undone.
"""

import math
from collections import deque
from dataclasses import dataclass

from czdc_ros.attitude.estimate import heading_bound
from czdc_ros.attitude.evidence._inertial import Limits, carry_heading, end_of_block
from czdc_ros.attitude.evidence.cones import WIDEST, Anchor, Cone
from czdc_ros.attitude.evidence.inertial import Box, relevelling
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import MARGIN, Z_AXIS, Vector
from czdc_ros.support.arrays import Array

_STRETCH = 1.0  # seconds of motion that share one box for the bias
_OPEN = 120  # stretches that a later standstill can still narrow
_LEVEL = 0.005  # rad by which the reference may be off the narrowest cone's axis


@dataclass
class _Stretch:
    """The bias turned the frame by weights . b, with b in `bias` at its end."""

    weights: Vector
    length: float
    bias: Box

    def interval(self, bias_drift: float) -> tuple[float, float]:
        middle = half = 0.0
        for weight, low, high in zip(self.weights, self.bias.low, self.bias.high, strict=True):
            middle, half = middle + weight * (low + high) / 2, half + abs(weight) * (high - low) / 2
        return middle, half + bias_drift * self.length**2


class DeadReckoning:
    """Carries an anchor over one block after another."""

    def __init__(self, limits: Limits, anchor: Anchor, drift: float, up: Cone) -> None:
        """Start at this `drift` of the frame, where `up` holds."""
        self._limits, self._reference, self._drift = limits, anchor.attitude, drift
        twist = anchor.angle + abs(drift - anchor.drift)
        tilt = self._tilt(up)
        self._half = heading_bound(math.sin(twist / 2), tilt) if twist < math.pi else math.pi
        self._middle = self._length = 0.0
        self._gain = [0.0] * 9
        self._open: deque[_Stretch] = deque()
        self._closed = 0.0, 0.0  # the middle and the half width of the open stretches but the last

    def anchor(self) -> Anchor:
        """What is known at the end of the last block."""
        limits, gain = self._limits, self._gain
        last = self._open[-1].interval(limits.bias_drift) if self._open else (0.0, 0.0)
        half = self._half + self._closed[1] + last[1] + MARGIN
        half += limits.gyro_noise(self._length, self._length)
        half += limits.gain * sum(math.hypot(*gain[k : k + 3]) for k in (0, 3, 6))
        turn = rot.about(Z_AXIS, -(self._middle + self._closed[0] + last[0]))
        return Anchor(rot.multiply(turn, self._reference), min(half, math.pi), self._drift)

    def stand(self, block: Array) -> None:
        """The attitude has not changed, so all that the frame has turned is the gyro's error."""
        before, (_, after, self._drift) = end_of_block(block[:1])[1], end_of_block(block)
        self._reference = rot.normalize(rot.divide(rot.multiply(self._reference, before), after))
        self._half += MARGIN

    def move(self, block: Array, up: Cone, bias: Box) -> None:
        """Take a block, with a cone of up and the bias at any time."""
        tilt, axis = self._tilt(up), rot.unrotate(self._reference, Z_AXIS)
        if (step := rot.angle(axis, up.axis)) > _LEVEL and tilt < WIDEST:
            level = rot.align(rot.rotate(self._reference, up.axis), Z_AXIS)
            self._reference = rot.normalize(rot.multiply(level, self._reference))
            self._half += relevelling(tilt, step)
            tilt, axis = self._tilt(up), up.axis
        weights, removed, gain, free, drift = carry_heading(block, axis)
        start, (end, _, self._drift) = end_of_block(block[:1])[0], end_of_block(block)
        self._half += free + drift * math.tan(min(tilt + drift, 3.0) / 2)
        self._half += math.pi if tilt + drift > 3 else 0.0
        self._middle, self._length = self._middle - removed, self._length + end - start
        self._gain = [total + part for total, part in zip(self._gain, gain, strict=True)]
        self._add(_Stretch(weights, end - start, bias.at(end, self._limits.bias_drift)))

    def revise(self, bias: Box, void_after: float = math.inf) -> None:
        """Narrow the stretches by a box. From the time `void_after` on, it replaces their own."""
        drift, middle, half = self._limits.bias_drift, 0.0, 0.0
        for stretch in self._open:
            then = bias.at(stretch.bias.time, drift)
            is_void = stretch.bias.time > void_after
            stretch.bias = then if is_void else stretch.bias.shared(then) or stretch.bias
            if stretch is not self._open[-1]:
                part = stretch.interval(drift)
                middle, half = middle + part[0], half + part[1]
        self._closed = middle, half

    def _tilt(self, up: Cone) -> float:
        axis = rot.unrotate(self._reference, Z_AXIS)
        return up.angle + abs(self._drift - up.drift) + rot.angle(axis, up.axis) + MARGIN

    def _add(self, new: _Stretch) -> None:
        drift, last = self._limits.bias_drift, self._open[-1] if self._open else None
        if last and last.length < _STRETCH and new.bias.time - last.bias.time < 1.01 * new.length:
            (a, b, c), (x, y, z) = last.weights, new.weights
            self._open[-1] = _Stretch((a + x, b + y, c + z), last.length + new.length, new.bias)
            return
        self._open.append(new)
        middle, half = last.interval(drift) if last else (0.0, 0.0)
        if len(self._open) > _OPEN:
            settled = self._open.popleft().interval(drift)
            self._middle, self._half = self._middle + settled[0], self._half + settled[1]
            middle, half = middle - settled[0], half - settled[1]
        self._closed = self._closed[0] + middle, self._closed[1] + half + MARGIN
