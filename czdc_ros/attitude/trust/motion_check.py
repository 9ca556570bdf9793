"""Checks a velocity against the gyro and the accelerometer, and names what is wrong with it."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Z_AXIS, ZERO, Vector
from czdc_ros.attitude.geometry.vectors import applied, cross, plus
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams.block import Block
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

_WINDOW, _SHORTEST, _LATELY = 8.0, 2.0, 2.5  # seconds
_OFTEN, _SELDOM = 1.0, 6.0  # seconds between two fits, which take time
_LONGEST_STEP, _LOST = 1.5, 0.05  # s between two velocities, and rad of lost rotation
_PATIENCE = 6  # misfits that no mistake explains, after which they are taken for noise
_FEWEST = 6  # blocks in a window
_KEPT = 0.97  # of the earlier windows' weight, at each window that shows motion
_EXPLAINS = 0.12  # a cause is named if it leaves at most this share of the misfit
_TURNED, _TIPPED, _REVERSED = map(math.radians, (15, 60, 160))
_ENU_NED = Z_AXIS, (0.0, 0.0, -1.0)
_SCALED = 1.2
_PULL = 0.15  # m/s^2 from which a bend says something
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
        self._arm, self._force = rot.unrotate(self._mount, config.mount.xyz), ZERO
        self._off = max(config.velocity.noise_bound / 4, _SLIGHT)  # a misfit that counts, in m/s
        self._forward_only = True  # whether it has never gone backwards
        self._was_right = self._turns_right = self._is_off = self._has_unsensed_steps = False
        self._error = self._density = 0.0  # the largest that were seen
        self.forget()

    def interrupt(self) -> None:
        """The next block does not follow the last, or one of them has no velocity to check."""
        self._rows.clear()
        self._judged_at = self._stood_at = self._moved_at = self._pulled_at = -_WINDOW
        self.agrees = False

    def forget(self) -> None:
        """The velocity has changed its ways, so its past says nothing."""
        self.interrupt()
        self._products: Array | float = 0.0
        self._in_world, self._unnamed = 0.0, 0

    def hear(self, block: Block) -> None:
        """Take the next block. The check's rows end with a velocity."""
        rows = self._rows
        is_late = rows and block.time - rows[-1][TIME] > _LONGEST_STEP
        if is_late or block.force_error == math.inf or block.lost > _LOST:
            self.interrupt()
        self._force = plus(self._force, block.force, 1.0) if rows else ZERO
        if block.velocity:
            lever = applied(block.ends, cross(block.rate, self._arm))
            force, self._force = plus(self._force, lever, -1.0), lever
            self._add(block.time, force, block, block.velocity.vector)

    def _add(self, now: float, force: Vector, block: Block, velocity: Vector) -> None:
        rows = self._rows
        rows.append((now, *force, *block.frame, *velocity, *block.offset))
        while now - rows[0][TIME] > _WINDOW:
            rows.popleft()
        if math.hypot(*velocity) < self._off:
            self._stood_at = now
        else:
            self._moved_at = now
        if not self._turns_right and rot.length(cross(block.rate, velocity)) > _PULL:
            self._pulled_at = now
        if self.fault is None and self._starts_unsensed():
            self.fault, self._has_unsensed_steps = faults.UNSENSED_STEPS, True
        elif now - self._judged_at >= self._period(now):
            self._judge()

    def blame_reversal(self) -> Fault:
        """Name a contradiction that follows a sudden reversal of the velocity."""
        self.fault = faults.UNSENSED_STEPS if self._has_unsensed_steps else faults.SIGN
        return self.fault

    def blame(self) -> Fault:
        """Name any other contradiction."""
        worst = self._judge()
        if self.fault:
            return self.fault
        config, lately = self._config, self._lately(_LATELY)
        density = max(roughness(lately) if len(lately) > 2 * _FEWEST else 0.0, self._density)
        shaken = 3 * density * math.sqrt(_LATELY)  # m/s that such noise adds up to
        if density > 3 * config.accel.noise_density and shaken > max(
            worst, 2 * config.velocity.noise_bound
        ):
            self._density = density
            return faults.vibration(self._density)
        # The fit splits a step of the error in two.
        self._error = max(self._error, 2 * worst)
        return faults.slip(self._error, config)

    def _period(self, now: float) -> float:
        """A velocity that has agreed is looked at less often, but for starts and the first bend."""
        if now - self._moved_at > _SHORTEST:
            return math.inf
        is_starting = self._forward_only and now - self._stood_at < _WINDOW / 2
        is_untried = is_starting or now - self._pulled_at < _SHORTEST
        if self.fault or is_untried or (self._is_off and self._unnamed < _PATIENCE):
            return _OFTEN
        return _SELDOM / (1 + self._is_off)

    def _lately(self, seconds: float) -> Array:
        rows = self._rows
        return np.array([row for row in rows if row[TIME] > rows[-1][TIME] - seconds])

    def _judge(self) -> float:
        """Return the largest misfit of the velocity as it is stated, in m/s."""
        rows, config = self._rows, self._config
        if len(rows) < _FEWEST or rows[-1][TIME] - rows[0][TIME] < _SHORTEST:
            return 0.0
        self._judged_at, table = rows[-1][TIME], np.array(rows)
        force = np.linalg.norm(table[1:, FORCE].sum(axis=0)) / (rows[-1][TIME] - rows[0][TIME])
        if not 0.7 < force / config.accel.gravity < 1.4:
            return 0.0  # the accelerometer's unit or the gyro is wrong
        speeds, noise = np.linalg.norm(table[:, VELOCITY], axis=1), config.velocity.noise_bound
        forward = table[:, VELOCITY] @ rot.unrotate(self._mount, (1, 0, 0))
        self._forward_only &= bool(forward.min() > -noise / 4)
        dips = np.flatnonzero(
            (speeds[:-1] < 2 * noise) & (np.diff(speeds, prepend=np.inf)[:-1] <= 0)
        )
        stop = int(dips[-1]) + 1 if len(dips) else 0
        products, worst = fit(table, stop, config, 0.8 * self._off)

        motion, misfit = (
            max(products[SENSED, SENSED], products[STATED, STATED]),
            cost(products, STATED),
        )
        self.agrees = motion > _SLIGHT**2 and misfit < motion / 4
        self._was_right |= self.agrees
        self._turns_right |= self.agrees and cost(products, STRAIGHT) > 4 * misfit + self._off**2
        self._is_off = misfit > max(self._off**2, motion / 100)
        self._unnamed = self._unnamed + 1 if self._is_off else max(self._unnamed - 1, 0)
        if motion > _SLIGHT**2:
            self._products = _KEPT * self._products + products
            self._in_world *= _KEPT
            if self._is_off or self.fault:
                self._name(table, products)
            else:
                self._in_world += misfit
        return worst

    def _name(self, table: Array, products: Array) -> None:
        up = _direction(table[:, FORCE].sum(axis=0))
        self._in_world += min(best_turn(products, IN_WORLD, z, up).unscaled_cost for z in _ENU_NED)
        has_flipped = cost(products, FLIPPED) < _EXPLAINS * cost(products, STATED)
        if self._is_off and self._was_right and has_flipped:
            self.fault = faults.UNSIGNED if self._forward_only else faults.SIGN
        elif not (self.fault is faults.UNSIGNED and self._forward_only):
            up = rot.unrotate(tuple(table[-1, FRAME]), up)
            self.fault = self._lasting_fault(table[:, VELOCITY], up)

    def _lasting_fault(self, velocities: Array, up: Vector) -> Fault | None:
        """The simplest mistake that explains the misfit; the present one if none does."""
        products, z = np.asarray(self._products), rot.unrotate(self._mount, Z_AXIS)
        misfit, sensed = cost(products, STATED), float(products[SENSED, SENSED])
        turn, tipped = (best_turn(products, IN_BODY, z, axis) for axis in (z, up))
        # A body leans, so gravity overrules the mount only where that clearly fits better.
        if rot.angle(z, up) > _TIPPED or (
            rot.angle(z, up) > _TURNED and 3 * tipped.cost < turn.cost
        ):
            turn = tipped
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
            fault = self._turned(turn, turned / sensed, velocities)
            # The values that are advised are those that the most motion has shown.
            return fault if fault is None or not fault.remedy else replace(fault, severity=sensed)
        if straight < near or self.fault is faults.UNSENSED_TURNS:
            return faults.UNSENSED_TURNS
        return faults.WORLD_FRAME

    def _turned(self, turn: Turn, left: float, velocities: Array) -> Fault | None:
        """By what the fit does to the fastest velocity. `left` is the share that it misses."""
        rotation, left = turn.rotation, max(left, 0.0)
        fastest = velocities[np.linalg.norm(velocities, axis=1).argmax()]
        angle = rot.angle(tuple(fastest), tuple(rotation @ fastest))
        if angle > _REVERSED:
            return faults.SIGN
        if not 1 / _SCALED < turn.scale < _SCALED and angle < _TURNED:
            # Noise in the velocity makes the fitted scale too small, by up to that share.
            return faults.scaled(turn.scale, turn.scale / (1 - left), self._config)
        if 1 / _SCALED**2 < turn.scale < _SCALED**2 and angle > _TURNED:
            return faults.turned(rotation, angle, math.sqrt(left), self._config)
        return None if self.agrees else self.fault

    def _starts_unsensed(self) -> bool:
        """Whether the newest block jumps from rest, and the accelerometer shows nothing of it."""
        rows = self._rows
        jump = math.hypot(*rows[-1][VELOCITY])
        if len(rows) < _FEWEST or jump < 2.5 * self._config.velocity.noise_bound:
            return False
        if math.hypot(*rows[-2][VELOCITY]) > jump / 100 or len(table := self._lately(1.5)) < 4:
            return False
        steps = np.diff(table[:, TIME])[:, None]
        means = table[1:, FORCE] / steps
        return bool(np.abs((means - np.median(means, axis=0)) * steps).sum() < jump / 5)


def _direction(vector: Array) -> Vector:
    x, y, z = (vector / (np.linalg.norm(vector) or 1.0)).tolist()
    return x, y, z
