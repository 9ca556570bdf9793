"""Checks a velocity against the gyro and the accelerometer, and names what is wrong with it."""

import math
from collections import deque

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import AXES, Z_AXIS, Quaternion, Vector
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.trust import motion_faults as faults
from czdc_ros.attitude.trust.motion_fit import (
    FLIPPED,
    FORCE,
    FRAME,
    IN_BODY,
    IN_WORLD,
    SENSED,
    STATED,
    STRAIGHT,
    TIME,
    VELOCITY,
    Turn,
    best_turn,
    cost,
    fit,
    roughness,
)
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.support.arrays import Array

_WINDOW, _SHORTEST, _PERIOD, _LATELY = 8.0, 2.0, 1.0, 2.5  # seconds
_FEWEST = 6  # blocks in a window
_KEPT = 0.97  # of the earlier windows' weight, at each window that shows motion
_EXPLAINS = 0.12  # a cause is named if it leaves at most this share of the misfit
_TURNED, _REVERSED = math.radians(15), math.radians(160)
_SCALED = 1.2
_SLIGHT = 0.03  # m/s of motion or misfit, which says nothing


class MotionCheck:
    """`fault` is set from when one mistake explains the misfit, until another fits better.

    A wrong mount, unit or frame lasts, so those are judged on all the motion of late: one slip
    looks like any of them. `agrees` says that the last window moved as the velocity says.
    """

    def __init__(self, config: AttitudeConfig) -> None:
        self.fault: Fault | None = None
        self.agrees = False
        self._config, self._mount = config, mount_rotation(config)
        self._rows: deque[tuple[float, ...]] = deque()
        self._judged_at = 0.0
        self._forward_only = True  # whether it has never gone backwards
        self._was_right = self._started_unsensed = False
        self._error = self._density = 0.0  # the largest that were seen
        self.forget()

    def interrupt(self) -> None:
        """The next block does not follow the last, or one of them has no velocity to check."""
        self._rows.clear()
        self.agrees = False

    def forget(self) -> None:
        """The velocity has changed its ways, so its past says nothing."""
        self.interrupt()
        self._products: Array | float = 0.0
        self._in_world = 0.0

    def add(
        self, now: float, force: Vector, frame: Quaternion, velocity: Vector, offset: Vector
    ) -> None:
        """Take a block, with the fields of a row of motion_fit."""
        rows = self._rows
        rows.append((now, *force, *frame, *velocity, *offset))
        while now - rows[0][TIME] > _WINDOW:
            rows.popleft()
        if not 0 <= now - self._judged_at < _PERIOD:
            self._judge()

    def blame(self, has_reversed: bool) -> Fault:
        """What to call a contradiction now. `has_reversed` says that it has just turned about."""
        if has_reversed:
            is_unsensed = self._started_unsensed and not self._was_right
            self.forget()
            self.fault = faults.UNSENSED_STEPS if is_unsensed else faults.SIGN
        worst = self._judge()
        if self.fault:
            return self.fault
        config, lately = self._config, self._lately()
        density = roughness(lately) if len(lately) > 2 * _FEWEST else 0.0
        shaken = 3 * density * math.sqrt(_LATELY)  # m/s that such noise adds up to
        if density > 3 * config.accel.noise_density and shaken > max(
            worst, 2 * config.velocity.noise_bound
        ):
            self._density = max(self._density, density)
            return faults.vibration(self._density)
        # The fit splits a step of the error in two.
        self._error = max(self._error, 2 * worst)
        return faults.slip(self._error, config)

    def _lately(self) -> Array:
        rows = self._rows
        return np.array([row for row in rows if row[TIME] > rows[-1][TIME] - _LATELY])

    def _judge(self) -> float:
        """Return the largest misfit of the velocity as it is stated, in m/s."""
        rows, config = self._rows, self._config
        if len(rows) < _FEWEST or rows[-1][TIME] - rows[0][TIME] < _SHORTEST:
            return 0.0
        self._judged_at, table = rows[-1][TIME], np.array(rows)
        speeds, noise = np.linalg.norm(table[:, VELOCITY], axis=1), config.velocity.noise_bound
        forward = table[:, VELOCITY] @ rot.unrotate(self._mount, (1, 0, 0))
        self._forward_only &= bool(forward.min() > -noise / 4)
        dips = np.flatnonzero(
            (speeds[:-1] < 2 * noise) & (np.diff(speeds, prepend=np.inf)[:-1] <= 0)
        )
        stop = int(dips[-1]) + 1 if len(dips) else 0
        products, worst = fit(table, stop, config.gyro.max_bias, config.accel.bias_bound)
        self._watch_start(table, speeds)

        motion, misfit = (
            max(products[SENSED, SENSED], products[STATED, STATED]),
            cost(products, STATED),
        )
        self.agrees = motion > _SLIGHT**2 and misfit < motion / 4
        self._was_right |= self.agrees
        if motion > _SLIGHT**2:
            self._products = _KEPT * self._products + products
            self._in_world = _KEPT * self._in_world + best_turn(products, IN_WORLD).unscaled_cost
            is_off = misfit > max(noise / 4, _SLIGHT) ** 2
            if is_off and self._was_right and cost(products, FLIPPED) < _EXPLAINS * misfit:
                self.fault = faults.UNSIGNED if self._forward_only else faults.SIGN
            elif (is_off or self.fault) and not (
                self.fault is faults.UNSIGNED and self._forward_only
            ):
                self.fault = self._lasting_fault(table)
        return worst

    def _lasting_fault(self, table: Array) -> Fault | None:
        """The simplest mistake that explains the misfit; the present one if none does."""
        products, velocities = np.asarray(self._products), table[:, VELOCITY]
        misfit, sensed = cost(products, STATED), float(products[SENSED, SENSED])
        up = rot.unrotate(tuple(table[-1, FRAME]), tuple(table[:, FORCE].sum(axis=0)))
        ups = np.array([np.divide(up, math.hypot(*up)), rot.unrotate(self._mount, Z_AXIS)])
        turn = best_turn(products, IN_BODY, ups)
        spread = np.linalg.eigvalsh(velocities.T @ velocities)
        # A velocity that is far too large leaves a misfit that anything smaller explains.
        turned = turn.cost if turn.cost < sensed / 4 else math.inf
        straight = cost(products, STRAIGHT) if spread[1] < 1e-3 * spread[2] else math.inf
        flipped = cost(products, STATED, -1.0)
        best = min(flipped, turned, straight, self._in_world)
        if best > _EXPLAINS * misfit:
            return None if self.agrees and misfit < 3 * best else self.fault
        # Where two fit, as on a straight course, the one with fewer free numbers is named.
        near = 3 * best + _EXPLAINS * misfit / 20
        if flipped < near:
            return faults.SIGN
        if turned < near:
            return self._turned(turn, turned / sensed, velocities, ups)
        return faults.UNSENSED_TURNS if straight < near else faults.WORLD_FRAME

    def _turned(self, turn: Turn, left: float, velocities: Array, ups: Array) -> Fault | None:
        """By what the fit does to the fastest velocity. `left` is the share that it misses."""
        rotation, left = turn.rotation, max(left, 0.0)
        if ups[0] @ ups[1] > math.cos(_TURNED):
            # Gravity bears the mount out but for its yaw, and shows that better than a motion.
            sine = (rotation - rotation.T)[(2, 0, 1), (1, 2, 0)] @ ups[1]
            cosine = np.trace(rotation) - ups[1] @ rotation @ ups[1]
            about = rot.about(tuple(ups[1]), math.atan2(sine, cosine))
            rotation = np.transpose([rot.rotate(about, vector) for vector in AXES])
        fastest = velocities[np.linalg.norm(velocities, axis=1).argmax()]
        angle = rot.angle(tuple(fastest), tuple(rotation @ fastest))
        if angle > _REVERSED:
            return faults.SIGN
        if not 1 / _SCALED < turn.scale < _SCALED and angle < _TURNED:
            # Noise in the velocity makes the fitted scale too small, by up to that share.
            return faults.scaled(turn.scale, turn.scale / (1 - left), self._config)
        if 1 / _SCALED**2 < turn.scale < _SCALED**2 and angle > _TURNED:
            return faults.turned(rotation, angle, math.sqrt(left) / 4, self._config)
        return None if self.agrees else self.fault

    def _watch_start(self, table: Array, speeds: Array) -> None:
        """Look for a jump from rest that the accelerometer does not show."""
        config, jumps = self._config, np.diff(speeds) * (speeds[:-1] < 1e-3)
        if self._was_right or jumps.max() < 2 * config.velocity.noise_bound:
            return
        steps = np.diff(table[:, TIME])[:, None]
        near = slice(max(int(jumps.argmax()) - 3, 0), int(jumps.argmax()) + 4)
        means = (table[1:, FORCE] / steps)[near]
        shown = float(np.abs((means - np.median(means, axis=0)) * steps[near]).sum())
        if shown < jumps.max() / 5 and len(means) == 7:
            self._started_unsensed = True
            # Wheels that start to spin shake a real accelerometer.
            if shown < 1e-4:
                self.fault = faults.UNSENSED_STEPS
