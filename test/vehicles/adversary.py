"""Works out the errors that do a pair most harm, from the exact motion and the weights alone.

Along a direction n, a gyro error e moves the pair by e . (S x n), a force's error by -w n, and a
point's by -n. So each free error points along its own gradient, and each constant one along the
integral of that. The sensors then err just so, at 99% of their limits.
"""

import math
from functools import cached_property

import numpy as np
from drives import Z, sizes, unit
from shares import Blocks

from czdc_ros.attitude.evidence import aids
from czdc_ros.attitude.evidence.bias import stated_box
from czdc_ros.attitude.evidence.lemma import Weights, pair
from czdc_ros.attitude.evidence.stamps import bound_accelerations

NEAR = 0.99
STEP = 1e-3


def mean(aid, start, end):
    def weights(blocks, at, limits):
        found = Weights([])
        assert aids.add_mean(found, blocks, aid, at(start), at(end), 1.0, limits)
        return found

    return weights


def difference(aid, start, middle, end):
    def weights(blocks, at, limits):
        found = Weights([])
        assert aids.add_mean(found, blocks, aid, at(start), at(middle), -1.0, limits)
        assert aids.add_mean(found, blocks, aid, at(middle), at(end), 1.0, limits)
        return found

    return weights


def course(first, last):
    return lambda blocks, at, limits: aids.course(
        blocks, aids.ODOMETRY, at(first), at(last), limits
    )


def way_made(*times):
    return lambda blocks, at, limits: aids.way_made(blocks, aids.ODOMETRY, *map(at, times), limits)


class Window:
    """The pair of these weights at a drive's end, and how far it is from the truth."""

    def __init__(self, drive, recipe, parameters):
        self.drive, self.blocks = drive, Blocks(drive, **parameters)
        blocks, limits, t = self.blocks.list, self.blocks.limits, self.blocks.t
        for n in range(1, len(blocks)):
            bound_accelerations(blocks[: n + 1], self.blocks.cone(n), 0.0, limits)
        self.weights = recipe(blocks, lambda time: int(np.abs(t - time).argmin()), limits)
        limit = self.blocks.config.gyro.bias_bound
        self.bias = stated_box(limit, t[-1]).bias(limit)
        self.t = np.arange(STEP / 2, t[-1], STEP)

    @cached_property
    def w(self):
        t, w = self.blocks.t, np.zeros_like(self.t)
        for i, j, first, last in self.weights.ramps:
            w += np.interp(self.t, (t[i], t[j]), (first, last), 0, 0)
        return w

    def share(self, direction, of_rest=False):
        """Of the bound, across an axis that is normal to this direction of the world.

        With `of_rest`, the bias' linear part is taken off both.
        """
        to_frame = self.blocks.frame[-1].inv()
        axis = to_frame.apply(unit(np.cross(direction, self._other(direction))))
        blocks, limits = self.blocks.list, self.blocks.limits
        found = pair(blocks, self.weights, limits, self.bias, axis=tuple(axis))
        r = self.weights.world + self.drive.gravity * Z * self.w.sum() * STEP
        r[2] = r[2] if self.drive.fix_rate == 0 else self.drive.gravity * self.w.sum() * STEP
        miss = to_frame.apply(r) - found.seen
        miss -= of_rest * (self.blocks.bias[-1] - self.bias.middle) @ found.effect
        return math.hypot(*(miss - (miss @ axis) * axis)) / (found.error - of_rest * found.by_bias)

    @staticmethod
    def _other(direction):
        return np.cross(Z, direction) if abs(direction[2]) < 0.9 else np.eye(3)[0]

    def most_harm(self, n):
        """The drive whose errors all push the pair along n."""
        drive, t, config = self.drive, self.t, self.blocks.config
        gyro, accel, velocity, sensor = config.gyro, config.accel, config.velocity, drive.sensor(t)
        running = np.cumsum(self.w[:, None] * sensor.apply(drive.force(t)), axis=0) * STEP
        for k, point in self.weights.points:
            time = self.blocks.t[k : k + 1]
            running += (t > time)[:, None] * drive.sensor(time).apply(point)
        by_gyro = sensor.inv().apply(np.cross(running, n))
        by_force = -self.w[:, None] * sensor.inv().apply(n)
        rates, age = drive.rates(t + STEP / 2, STEP), t[-1] - t

        def along_sum(gradient):
            return NEAR * _direction(gradient.sum(axis=0))

        def at(gradient):
            return lambda times: gradient[np.clip((times / STEP).astype(int), 0, len(t) - 1)]

        def white(gradient, density):  # each axis keeps within 6 sigma for any weights
            energy = np.sqrt((gradient**2).sum(axis=0) * STEP)
            return NEAR * 6 * density * gradient / np.maximum(energy, 1e-9)

        bias = gyro.bias_bound * along_sum(by_gyro)
        # The bias at the end is the unknown, so all its drift is behind it.
        drift = gyro.bias_drift * along_sum(by_gyro * age[:, None])
        gain = np.array([gyro.gain_bound * along_sum(by_gyro * rates[:, [j]]) for j in range(3)])
        noise = NEAR * gyro.noise_bound * np.sign(by_gyro.round(9))
        noise = white(by_gyro, gyro.noise_density) if gyro.noise_density else noise

        def gyro_error(times, rate):
            free = gyro.scale_bound * sizes(rate) / (1 + gyro.scale_bound) + gyro.coning_bound
            return rate @ gain + at(noise)(times) + NEAR * free * _direction(at(by_gyro)(times))

        def accel_error(times, force):
            free = NEAR * accel.scale_bound * sizes(force) * _direction(at(by_force)(times))
            noise = at(white(by_force, accel.noise_density))(times)
            return accel.bias_bound * along_sum(by_force) + free + noise

        steps = np.diff(self.w, prepend=0, append=0)  # what multiplies a velocity; and a position
        bends = -np.diff(np.where(np.abs(steps) < 0.05, steps, 0), prepend=0)
        on_points = self._signs(steps, bends)

        def velocity_error(times, true):
            size = NEAR * (velocity.noise_bound + velocity.scale_bound * sizes(true))
            return -size * on_points(times, "odometry") * drive.attitude(times).inv().apply(n)

        return drive.but(
            bias=lambda times: bias + np.outer(t[-1] - times, drift),
            gyro_error=gyro_error,
            accel_error=accel_error,
            velocity_error=velocity_error,
            gnss_error=lambda times: (
                -NEAR * config.gnss.velocity_bound * on_points(times, "gnss") * n
            ),
            fix_error=lambda times: (
                -NEAR * config.gnss.position_bound * on_points(times, "fix") * n
            ),
        )

    def _signs(self, steps, bends):
        """Of the weight that a sample at each time has."""
        has_odometry = "velocity.noise_bound and scale_bound" in self.weights.errors
        is_course = has_odometry and self.weights.world_error > 0

        def signs(times, kind):
            if is_course and kind != "fix":
                return np.full((len(times), 1), 1.0 if kind == "odometry" else -1.0)
            values = bends if kind == "fix" else steps
            near = np.abs(np.arange(len(values)) * STEP - times[:, None]) < 0.02
            return np.sign((near @ values).round(9))[:, None]

        return signs


def _direction(vectors):
    return vectors / np.maximum(sizes(vectors), 1e-12)


def worst_share(drive, recipe, parameters, direction):
    """Run the drive once to get the weights, and again with the errors that harm them most."""
    harmful = Window(drive, recipe, parameters).most_harm(direction)
    return Window(harmful, recipe, parameters).share(direction)
