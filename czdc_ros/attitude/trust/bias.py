"""Notices a gyro bias beyond its bound, from how gravity drifts in the gyro's frame.

A set can prove that only once the drift has crossed two cones, and its bound is false before.
"""

from collections import deque

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import Fault, rounded_up
from czdc_ros.attitude.trust.bias_fit import BEND, TRAVEL, Fit, fit_bias
from czdc_ros.support.arrays import Array

BLOCK = 0.25  # seconds
_WINDOWS = (4.0, 9.0, 20.0)
_SHORTEST = 3.0
_PERIOD = 1.0  # seconds between two fits
_REFUTATIONS = 8  # fits in a row that it takes to drop a bias
# Drift over scatter. For a few seconds, walking a circle or a drone's pitching can reach 30.
_UNMISTAKABLE, _CLEAR = 40.0, 8.0
# The same over the slow scatter, from this many seconds on. Real motion alone reached 11.
_SMOOTH, _LASTING = 16.0, 6.0

_LEAST_SHARE = 0.2  # of an inertial cone's angle, by which gravity must have drifted too far


class BiasWatch:
    """`fault` is set while the bias is beyond its bound. `drift` is the latest fit's excess."""

    def __init__(self, config: AttitudeConfig) -> None:
        self.fault: Fault | None = None
        self.drift = 0.0
        self._config, self._cancelling = config.gyro, _cancelling(config)
        self._is_inertial = config.measurement == "inertial"
        self._named: Fit | None = None
        self._refuted = 0
        self._blocks: deque[tuple[float, ...]] = deque()
        # Up, the frame's drift, and the part of it that may have cancelled.
        self._cones: deque[tuple[Vector, float, float]] = deque(maxlen=int(_WINDOWS[-1] / _PERIOD))
        self._span = self._unfitted = self._spare = 0.0

    @property
    def is_unmistakable(self) -> bool:
        """Whether no bend and no acceleration, however large, is likely to look like the fault."""
        fit = self._named
        return bool(
            fit and fit.turn < BEND and fit.unread < 0.5 and fit.drift > _SMOOTH * fit.scatter
        )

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
        self._spare += self._cancelling * block[TRAVEL]
        while self._span - blocks[0][0] >= _WINDOWS[-1]:
            self._span -= blocks.popleft()[0]
        if self._span < _SHORTEST or self._unfitted < _PERIOD - BLOCK / 2:
            return
        least = drift + _LEAST_SHARE * angle * self._is_inertial
        outran = any(
            rot.angle(axis, up) > least - then - max(self._spare - spare - angle / 2, 0.0)
            for axis, then, spare in self._cones
        )
        self._cones.append((up, drift, self._spare))
        self._unfitted = self.drift = 0.0
        if outran or self.fault or self._span < _WINDOWS[0] + _PERIOD:
            self._judge(angle, calm)

    def _judge(self, angle: float, calm: bool) -> None:
        table = np.array(self._blocks)
        ages = np.cumsum(table[::-1, 0])[::-1]
        lengths = [w for k, w in enumerate(_WINDOWS) if not k or self._span > _WINDOWS[k - 1]]
        fits = [fit_bias(table[ages <= length + BLOCK / 2]) for length in lengths]
        self.drift, named = self._excess(fits[-1]), self._named
        for fit in fits:
            # The value comes from the window that shows it best.
            is_better = not named or _clarity(fit) > _clarity(named)
            if is_better and self._shows_bias(fit, angle, calm):
                named, self.fault = fit, self._fault(fit, angle)
        refuted = named is not None and all(_refutes(fit, named.bias) for fit in fits)
        self._refuted = self._refuted + 1 if refuted else 0
        if self._refuted >= _REFUTATIONS:
            named = self.fault = None
        self._named = named

    def _excess(self, fit: Fit) -> float:
        """The drift beyond what the cones allow for."""
        return fit.drift + self._cancelling * fit.undone

    def _shows_bias(self, fit: Fit, angle: float, calm: bool) -> bool:
        """Whether motion that moves gravity by at most `angle` is no likely explanation."""
        # An offset, or a lever arm's force, turns with the body: a slight but very smooth drift.
        if fit.is_acceleration or (self._is_inertial and fit.drift < _LEAST_SHARE * angle):
            return False
        # In a steady bend the gyro reads a turn across the force, just as it does a bias.
        is_straight = fit.turn < BEND
        # Shaking scatters gravity widely, but only slow motion can look like a drift.
        is_smooth = self._excess(fit) > max(angle, _SMOOTH * fit.slow_scatter)
        if calm and is_straight and is_smooth and fit.length >= _LASTING:
            return True
        is_long = fit.length >= _WINDOWS[1] - BLOCK
        if is_long and fit.drift > 3 * angle:
            return True
        clarity = fit.drift / fit.scatter if is_straight else 0.0
        if is_long and calm:
            # A body that really turns hides its bias from the mean reading.
            return clarity > (_CLEAR if fit.unread < 0.3 else _UNMISTAKABLE)
        return clarity > _UNMISTAKABLE and fit.unread < 0.5

    def _fault(self, fit: Fit, angle: float) -> Fault:
        """Gravity measures the bias only in directions that move it. The rest may be anything."""
        config, (shares, directions) = self._config, np.linalg.eigh(fit.effect)
        # gyro.bias comes off before gyro.gain is applied.
        whole = config.bias + np.linalg.solve(np.reshape(config.gain, (3, 3)), fit.bias)
        measured = angle / (fit.length * np.sqrt(np.maximum(shares, 1e-12)))
        errors = np.minimum(measured, config.max_bias + np.abs(whole @ directions))
        bound = rounded_up(max(float(np.linalg.norm(errors)), config.bias_bound))
        value = tuple(round(part, 4) for part in whole.tolist())
        limit = (
            "gyro.max_bias"
            if self._is_inertial and config.max_bias > config.bias_bound
            else "gyro.bias_bound"
        )
        message = (
            f"the gyro's bias seems to be {list(value)} rad/s, beyond {limit}; set gyro.bias to"
            f" that together with gyro.bias_bound {bound:g}, which covers the part about the"
            " vertical, or measure it at rest with czdc calibrate. Rates in deg/s, or a vehicle"
            " without a profile, look alike"
        )
        remedy = ("gyro.bias", value), ("gyro.bias_bound", bound)
        return Fault("gyro", "bias", message, _clarity(fit), remedy)


def _cancelling(config: AttitudeConfig) -> float:
    """The part of gyro.scale_bound for which a stated cone counts on turns being undone.

    The frame's drift allows it in full, and in fast motion a bias that breaks the cone hides there.
    """
    accel = config.accel
    if config.measurement != "cone" or not accel.window:
        return 0.0
    return max(config.gyro.scale_bound - 2 * accel.angle_per_rate / accel.window, 0.0)


def _refutes(fit: Fit, bias: Array) -> bool:
    """Whether no bias at all fits better than this one."""
    return fit.drift <= 0 and bool((bias - 2 * fit.bias) @ fit.effect @ bias > 0)


def _clarity(fit: Fit) -> float:
    return fit.length / fit.scatter
