"""The simulator's motions: endless chains of episodes, each a closed form of time.

Nothing is integrated, so no error builds up. Every episode starts and ends at rest. All but the
drives also end in the same place, which bounds the average of the linear acceleration.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from czdc_ros.recordings.rotations import from_rotation_vector, inverse, multiply, to_body
from czdc_ros.support.arrays import Array

GRAVITY = 9.81
AHEAD, LEFT, UP = np.eye(3)

Curve = Callable[[Array], Array]


class Episode(NamedTuple):
    """Functions of the time since its start, (n,) in s, in the world's frame."""

    length: float
    turn: Curve  # (n, 4): the rotation since the start
    velocity: Curve  # (n, 3) in m/s
    acceleration: Curve  # (n, 3) in m/s^2
    still: bool = False


class States(NamedTuple):
    """The true motion at n times; the vectors are in the world's frame."""

    attitude: Array
    velocity: Array
    acceleration: Array
    still: NDArray[np.bool_]


def _step(share: Array) -> Array:
    """From 0 to 1 with two continuous derivatives, as a column."""
    x = np.clip(share, 0, 1)[:, None]
    return x * x * x * (10 + x * (6 * x - 15))


def _sway(random: Generator, length: float, reach: float, slowest: float, fastest: float) -> Curve:
    """Three sines an axis, of `slowest` to `fastest` rad/s, with a norm of at most `reach`."""
    speeds = random.uniform(slowest, fastest, (3, 3))
    phases = random.uniform(0, 2 * np.pi, (3, 3))

    def curve(t: Array) -> Array:
        fade = _step((np.minimum(t, length - t) - 0.01) / 2)
        return fade * np.sin(t[:, None, None] * speeds + phases).sum(axis=2) * reach / 27**0.5

    return curve


def _derivatives(position: Curve) -> tuple[Curve, Curve]:
    """The first two of the position smoothed by a triangle over 2 ms, which is as bounded."""
    step = 1e-3

    def velocity(t: Array) -> Array:
        # Gauss's rule for the position's mean over the next step less that over the last.
        near, far = step * (0.5 - 12**-0.5), step * (0.5 + 12**-0.5)
        ahead, behind = (position(t + s * near) + position(t + s * far) for s in (1, -1))
        return (ahead - behind) / (2 * step)

    return velocity, lambda t: (position(t + step) - 2 * position(t) + position(t - step)) / step**2


def _nowhere(t: Array) -> Array:
    return np.zeros((len(t), 3))


def _still(length: float) -> Episode:
    return Episode(length, lambda t: from_rotation_vector(_nowhere(t)), _nowhere, _nowhere, True)


def _swing(length: float, rotation: Array) -> Episode:
    return Episode(
        length, lambda t: from_rotation_vector(_step(t / length) * rotation), _nowhere, _nowhere
    )


def _direction(random: Generator) -> Array:
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


def _rest(random: Generator, heading: float) -> list[Episode]:
    return [_still(10.0)]


def _gentle(random: Generator, heading: float) -> list[Episode]:
    angles = _sway(random, 20.0, 1.8, 0.3, 1.8)
    position = _sway(random, 20.0, 0.25, 1.0, 5.0)
    return [Episode(20.0, lambda t: from_rotation_vector(angles(t)), *_derivatives(position))]


def _fast(random: Generator, heading: float) -> list[Episode]:
    angles = _sway(random, 15.0, 2.8, 2.0, 8.0)
    position = _sway(random, 15.0, 0.35, 3.0, 10.0)
    return [Episode(15.0, lambda t: from_rotation_vector(angles(t)), *_derivatives(position))]


def _tumble(random: Generator, heading: float) -> list[Episode]:
    episodes = [_still(3.0)]
    for _ in range(6):
        episodes += [_swing(2.0, _direction(random) * random.uniform(1.5, 3.0)), _still(2.0)]
    return episodes


def _ground(random: Generator, heading: float) -> list[Episode]:
    """Once round a circle over an uneven floor, then a turn on the spot."""
    length, side, radius = 20.0, random.choice((-1.0, 1.0)), random.uniform(0.5, 1.0)
    bumps = _sway(random, length, 0.03, 3.0, 12.0)

    def yaw(t: Array) -> Array:
        return side * 2 * np.pi * _step(t / length)

    def turn(t: Array) -> Array:
        return multiply(from_rotation_vector(yaw(t) * UP), from_rotation_vector(bumps(t)))

    def position(t: Array) -> Array:
        course = heading + yaw(t)
        east, north = np.sin(course) - math.sin(heading), math.cos(heading) - np.cos(course)
        return side * radius * np.hstack([east, north, 0 * east])

    circle = Episode(length, turn, *_derivatives(position))
    return [circle, _swing(4.0, random.uniform(-3, 3) * UP), _still(1.0)]


def _drone(random: Generator, heading: float) -> list[Episode]:
    """A multirotor, which leans so that its thrust gives its acceleration."""
    velocity, acceleration = _derivatives(_sway(random, 20.0, 0.5, 2.0, 5.0))
    yaw = _sway(random, 20.0, 5.0, 0.2, 0.8)

    def turn(t: Array) -> Array:
        thrust = acceleration(t) + GRAVITY * UP
        lean = np.column_stack(
            [np.cross(UP, thrust), np.linalg.norm(thrust, axis=1) + thrust[:, 2]]
        )
        lean /= np.linalg.norm(lean, axis=1, keepdims=True)
        return multiply(lean, from_rotation_vector(yaw(t) * UP))

    return [Episode(20.0, turn, velocity, acceleration)]


def _drive(length: float, heading: float, speed: Curve, yaw: Curve, tilt: Curve) -> Episode:
    """Along the body's x axis. `speed` and `yaw` are columns; `tilt` has the roll and the pitch."""
    back = from_rotation_vector(-heading * UP)

    def attitude(t: Array) -> Array:
        level = from_rotation_vector((heading + yaw(t)) * UP)
        return multiply(level, from_rotation_vector(tilt(t) * (AHEAD + LEFT)))

    def velocity(t: Array) -> Array:
        return speed(t) * to_body(inverse(attitude(t)), AHEAD)

    def acceleration(t: Array) -> Array:
        return (velocity(t + 1e-5) - velocity(t - 1e-5)) / 2e-5

    return Episode(length, lambda t: multiply(attitude(t), back), velocity, acceleration)


def _steps(starts: Array, length: float, values: Array) -> Curve:
    """From 0 to each of the `values` in turn, taking `length` s from each of the `starts`."""
    changes = list(zip(starts, np.diff(values, prepend=0.0), strict=True))
    return lambda t: np.sum([by * _step((t - start) / length) for start, by in changes], axis=0)


def _patrol(random: Generator, heading: float) -> list[Episode]:
    """A stop of 5 s, then 55 s through six corners, at up to 0.9 m/s."""
    speed = _steps(np.linspace(0.0, 53.0, 7), 2.0, np.append(random.uniform(0.3, 0.9, 6), 0.0))
    corners = random.choice((-1.0, 1.0), 6) * random.uniform(0.5, 1.5, 6)
    yaw = _steps(np.linspace(4.0, 47.0, 6), 4.0, np.cumsum(corners))
    return [_still(5.0), _drive(55.0, heading, speed, yaw, _sway(random, 55.0, 0.005, 2.0, 8.0))]


def _car(random: Generator, heading: float) -> list[Episode]:
    """A stop of 3 s, then 72 s over hills and through three long bends, at up to 25 m/s."""
    speeds = np.append(random.uniform(10.0, 25.0, 3), 0.0)
    speed = _steps(np.linspace(0.0, 58.0, 4), 14.0, speeds)
    bends = random.choice((-1.0, 1.0), 3) * random.uniform(0.7, 1.5, 3)
    yaw = _steps(np.linspace(6.0, 48.0, 3), 18.0, np.cumsum(bends))
    hills, bumps = _sway(random, 72.0, 0.12, 0.1, 0.4), _sway(random, 72.0, 0.003, 3.0, 9.0)
    return [_still(3.0), _drive(72.0, heading, speed, yaw, lambda t: hills(t) + bumps(t))]


_MIXED = {
    "gentle": _gentle,
    "fast": _fast,
    "rest": _rest,
    "tumble": _tumble,
    "ground": _ground,
    "drone": _drone,
}
_KINDS = {**_MIXED, "patrol": _patrol, "car": _car}
MOTIONS = (*_KINDS, "mixed")


def random_start(motion: str, random: Generator) -> Array:
    """Any attitude; for a vehicle, level with any heading."""
    if motion in ("ground", "drone", "patrol", "car"):
        return from_rotation_vector(random.uniform(-np.pi, np.pi) * UP)
    quaternion = random.normal(size=4)
    return quaternion / np.linalg.norm(quaternion)


class Trajectory:
    """A motion from the attitude `start`, at rest until `wait`, to be read forwards in time."""

    def __init__(self, motion: str, start: Array, wait: float, random: Generator) -> None:
        self._episode, self._began, self._attitude = _still(wait), 0.0, start
        self._episodes = self._chain(motion, random)

    def _chain(self, motion: str, random: Generator) -> Iterator[Episode]:
        for kind in itertools.cycle(_MIXED.values() if motion == "mixed" else [_KINDS[motion]]):
            ahead = to_body(self._attitude, np.eye(3))[:, 0]
            yield from kind(random, math.atan2(ahead[1], ahead[0]))

    def _advance(self) -> None:
        length = self._episode.length
        attitude = multiply(self._episode.turn(np.array([length]))[0], self._attitude)
        self._attitude = attitude / np.linalg.norm(attitude)
        self._began += length
        self._episode = next(self._episodes)

    def at(self, times: Array) -> States:
        """The motion at rising times (n,) in s."""
        n = len(times)
        states = States(np.empty((n, 4)), np.empty((n, 3)), np.empty((n, 3)), np.empty(n, bool))
        done = 0
        while done < n:
            end = int(np.searchsorted(times, self._began + self._episode.length, side="right"))
            t = times[done:end] - self._began
            states.attitude[done:end] = multiply(self._episode.turn(t), self._attitude)
            states.velocity[done:end] = self._episode.velocity(t)
            states.acceleration[done:end] = self._episode.acceleration(t)
            states.still[done:end] = self._episode.still
            done = max(done, end)
            if done < n:
                self._advance()
        return states
