"""Notices a gyro bias beyond its bound, from how gravity drifts in the gyro's frame.

A set can prove that only once the drift has crossed two cones, and its bound is false before.
"""

import math
from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np

from czdc_ros.arrays import Array
from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import Fault

BLOCK = 0.25  # seconds
_WINDOWS = (4.0, 9.0, 20.0)
_SHORTEST = 3.0
_PERIOD = 1.0  # seconds between two fits
_REFUTATIONS = 8  # fits in a row that it takes to drop a bias
_LEAST = 0.001  # rad/s
_STEADY = 0.01  # rad/s, the scatter of the blocks' rates about the vertical
_BEND = 0.15  # rad/s
# The share of its full effect on gravity that a direction of bias must have; the lower share serves
# where it explains most of the scatter.
_OBSERVABLE = (0.2, 0.01)
# Drift over scatter. For a few seconds, walking a circle or a drone's pitching can reach 30.
_UNMISTAKABLE, _CLEAR = 40.0, 8.0


class Fit(NamedTuple):
    """The bias that best explains a window."""

    length: float
    bias: Array  # beyond gyro.bias
    effect: Array  # b' effect b is the squared speed at which a bias b makes gravity drift
    drift: float  # rad by which gravity has drifted beyond what the gyro's bounds allow
    scatter: float  # rad, of gravity about the fit
    unread: float  # the share of the bias that is not in the gyro's mean reading
    turn: float  # the mean reading about the force, rad/s
    is_acceleration: bool  # gravity turns, and the gyro reads nothing of the kind

    def shows_bias(self, angle: float, calm: bool) -> bool:
        """Whether motion that moves gravity by at most `angle` is no likely explanation."""
        if self.is_acceleration or self.drift <= 0:
            return False
        is_long = self.length >= _WINDOWS[1] - BLOCK
        if is_long and self.drift > 3 * angle:
            return True
        # In a steady bend the gyro reads a turn across the force, just as it does a bias.
        clarity = self.drift / self.scatter if self.turn < _BEND else 0.0
        if is_long and calm:
            # A body that really turns hides its bias from the mean reading.
            return clarity > (_CLEAR if self.unread < 0.3 else _UNMISTAKABLE)
        return clarity > _UNMISTAKABLE and self.unread < 0.5

    def refutes(self, bias: Array) -> bool:
        """Whether no bias at all fits better than this one."""
        return self.drift <= 0 and bool((bias - 2 * self.bias) @ self.effect @ bias > 0)


class BiasWatch:
    """`fault` is set while the bias is beyond its bound. `drift` is the latest fit's.

    A block is its length, and the integrals of the force (3) and the body's axes (9) in the gyro's
    frame, of the rate (3) and of the bias that the frame left out (3), and the frame's drift.
    """

    def __init__(self, config: GyroConfig) -> None:
        self.fault: Fault | None = None
        self.drift = 0.0
        self._config = config
        self._named: Fit | None = None
        self._refuted = 0
        self._blocks: deque[tuple[float, ...]] = deque()
        self._cones: deque[tuple[Vector, float]] = deque(maxlen=int(_WINDOWS[-1] / _PERIOD))
        self._span = self._unfitted = 0.0

    def interrupt(self) -> None:
        """The next block does not follow the last."""
        self._blocks.clear()
        self._cones.clear()
        self._span = self.drift = 0.0

    def add(
        self, block: tuple[float, ...], up: Vector, drift: float, angle: float, calm: bool = True
    ) -> None:
        """Take a block, the mean direction of up now, and the angle that motion may explain.

        `calm` says that a smooth, lasting acceleration is not to be expected in the force.
        """
        blocks = self._blocks
        blocks.append(block)
        self._span, self._unfitted = self._span + block[0], self._unfitted + block[0]
        while self._span - blocks[0][0] >= _WINDOWS[-1]:
            self._span -= blocks.popleft()[0]
        if self._span < _SHORTEST or self._unfitted < _PERIOD - BLOCK / 2:
            return
        outran = any(rot.angle(axis, up) > drift - then for axis, then in self._cones)
        self._cones.append((up, drift))
        self._unfitted = self.drift = 0.0
        if outran or self.fault or self._span < _WINDOWS[0] + _PERIOD:
            self._judge(angle, calm)

    def _judge(self, angle: float, calm: bool) -> None:
        table = np.array(self._blocks)
        ages = np.cumsum(table[::-1, 0])[::-1]
        lengths = [w for k, w in enumerate(_WINDOWS) if not k or self._span > _WINDOWS[k - 1]]
        fits = [_fit(table[ages <= length + BLOCK / 2]) for length in lengths]
        self.drift, named = fits[-1].drift, self._named
        for fit in fits:
            # The value comes from the window that shows it best.
            if fit.shows_bias(angle, calm) and (not named or _clarity(fit) > _clarity(named)):
                named, self.fault = fit, self._fault(fit)
        refuted = named is not None and all(fit.refutes(named.bias) for fit in fits)
        self._refuted = self._refuted + 1 if refuted else 0
        if self._refuted >= _REFUTATIONS:
            named = self.fault = None
        self._named = named

    def _fault(self, fit: Fit) -> Fault:
        # gyro.bias comes off before gyro.gain is applied.
        whole = self._config.bias + np.linalg.solve(np.reshape(self._config.gain, (3, 3)), fit.bias)
        value = ", ".join(f"{part:.4f}" for part in whole)
        message = (
            f"the gyro's bias seems to be [{value}] rad/s, beyond gyro.bias_bound; set gyro.bias"
            " to that, or measure it at rest with czdc calibrate, since a turn spoils its vertical"
            " part. Rates in deg/s, or a vehicle's long bend without a profile, look alike"
        )
        return Fault("gyro", "bias", message, _clarity(fit))


def _clarity(fit: Fit) -> float:
    return fit.length / fit.scatter


def _fit(table: Array) -> Fit:
    """Fit force = constant + (integral of axes) bias x force, on means over about a second.

    What gravity cannot show is taken from the mean rate if that is steady, as it is at rest.
    """
    spans = table[:, :1]
    length, count = float(spans.sum()), len(table)
    forces, rates, removed = (table[:, k : k + 3] / spans for k in (1, 13, 16))
    smoothing, weights, times = _weights(count)
    x, y, z = (mean := weights @ smoothing @ forces) / (size := math.hypot(*mean) + 1e-30)
    across = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])
    turning = across @ table[:, 4:13].reshape(count, 3, 3)
    steps = np.hstack([turning.reshape(count, 9), (turning @ removed[:, :, None])[:, :, 0]])
    sums = np.cumsum(steps, axis=0) - steps / 2
    sums[:, 9:] += forces @ (across.T @ across) / size
    sums = smoothing @ sums
    sums -= weights @ sums
    model, seen = sums[:, :9].reshape(-1, 3), sums[:, 9:].ravel()
    weighted = model.T * np.repeat(weights, 3)
    normal, spread = weighted @ model, length**2 * (weights @ times**2)
    upright = ((x, y, z) @ table[:, 4:13].reshape(count, 3, 3) * rates).sum(axis=1) / spans[:, 0]
    mean_removed, mean_rate = removed.mean(axis=0), rates.mean(axis=0)
    turn, effect, solutions = abs(float(upright.mean())), normal / spread, []
    # A large steady reading about the force is likelier a turn than a bias.
    guess = mean_rate if upright.std() < _STEADY and turn < _BEND else mean_removed
    for share in _OBSERVABLE:
        inverse = np.linalg.pinv(effect, share, hermitian=True)
        bias = guess + inverse @ (weighted @ seen / spread - effect @ guess)
        solutions.append(
            (math.sqrt(((seen - model @ bias) ** 2).sum() / len(weights)) + 1e-6, bias)
        )
    (scatter, bias), (least, finer) = solutions
    if least < scatter / 2 and math.hypot(*finer) * length < 1:  # the model is of small angles
        scatter, bias = least, finer
    speed, read, unread = (
        math.sqrt(max(b @ effect @ b, 1e-18))
        for b in (bias - mean_removed, mean_rate - mean_removed, bias - mean_rate)
    )
    drift = (speed - _LEAST) * length - float(table[:, 19].sum())
    return Fit(length, bias, effect, drift, scatter, unread / speed, turn, read < speed / 2)


@cache
def _weights(count: int) -> tuple[Array, Array, Array]:
    """Triangular means of neighbouring blocks, their weights, and their times about the middle."""
    width = max(min(count // 4, 4), 1)
    middles = np.arange(width - 1, count - width + 1)
    smoothing = np.maximum(width - np.abs(np.arange(count) - middles[:, None]), 0) / width**2
    times = (middles - (count - 1) / 2) / count
    weights = 0.25 - times**2
    return smoothing, weights / weights.sum(), times
