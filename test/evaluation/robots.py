"""Short drives with exact truth, and the mistakes that people's recordings have."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from czdc_ros.recordings import Sample, write_recording

UP = np.array([0, 0, 9.81])
SLOW_TICKS = "-p", "max_tick_rate:=5.0"
# The top speed, the fastest turn and the seconds for one change of either.
VEHICLES = {"ground_robot": (0.9, 0.6, 1.5), "drone": (2.5, 0.5, 3.0), "car": (6.0, 0.3, 3.0)}


@dataclass(frozen=True)
class Robot:
    """Rows of IMU samples. Every `every`th has odometry; `pose` is sent if `has_pose`."""

    profile: str
    t: np.ndarray
    rate: np.ndarray
    force: np.ndarray
    velocity: np.ndarray
    yaw_rate: np.ndarray
    pose: np.ndarray
    every: int = 5
    has_pose: bool = False

    def but(self, **changes):
        return replace(self, **changes)

    def rows(self, chosen):
        arrays = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return self.but(**{name: array[chosen] for name, array in arrays.items()})

    def samples(self):
        for k, t in enumerate(self.t):
            stamp, pose = 10**12 + round(t * 1e9), tuple(self.pose[k].tolist())
            aids = {}
            if k % self.every == 0:
                aids = {"velocity": tuple(self.velocity[k].tolist())}
                aids |= {"yaw_rate": self.yaw_rate[k].item(), "pose": pose * self.has_pose or None}
            imu = tuple(self.rate[k].tolist()), tuple(self.force[k].tolist())
            yield Sample(stamp, stamp, *imu, truth=pose[3:], **aids)

    def written(self, folder):
        """The arguments that replay it."""
        path = folder / ("robot.mcap" if self.has_pose else "robot.csv")
        write_recording(path, self.samples())
        exact = "--truth-uncertainty", "0.1", *SLOW_TICKS
        return [path, "--params", self.profile, "-p", "use_mag:=false", *exact]


@cache
def robot(profile, seed=0, pace=1.0, rate=30):
    """It stands, drives through a bend, stops, reverses through another and stops again."""
    random, (speed, turn, ramp) = np.random.default_rng(seed), VEHICLES[profile]
    knots = np.cumsum([0, 2, ramp, 1, ramp, 3, ramp, 1.5, ramp, 1, ramp, 2, ramp, 1])
    ahead, back, left, right = random.uniform(0.7, 1, 4) * [speed, -speed / 2, turn, -turn]
    fine = 10
    step = 1 / rate / fine
    t = np.arange(round(knots[-1] * rate) * fine + 1) * step
    speeds = pace * PchipInterpolator(knots, [0, 0, *[ahead] * 4, 0, 0, *[back] * 4, 0, 0])(t)
    turns = PchipInterpolator(knots, [0, 0, 0, 0, left, left, 0, 0, 0, 0, right, right, 0, 0])(t)
    attitude = Rotation.from_rotvec(np.outer(np.cumsum(turns) * step, [0, 0, 1]))
    moving = attitude.apply(np.outer(speeds, [1, 0, 0]))
    force = np.gradient(moving, step, axis=0) + UP
    if profile == "drone":
        lean = np.c_[np.cross([0, 0, 1], force), np.linalg.norm(force, axis=1) + force[:, 2]]
        attitude = Rotation.from_quat(lean) * attitude
    ends = attitude[::fine]
    rates = (ends[:-1].inv() * ends[1:]).as_rotvec() * rate + [0.002, 0.001, -0.002]
    felt = attitude.inv().apply(force)
    forces = ((felt[1:] + felt[:-1]) / 2).reshape(-1, fine, 3).mean(axis=1)
    kept = slice(fine, None, fine)
    velocity = attitude.inv().apply(moving)[kept]
    velocity += random.normal(0, 0.003, velocity.shape) * (speeds[kept, None] != 0)
    pose = np.c_[np.cumsum(moving, axis=0) * step, attitude.as_quat()][kept]
    rates += random.normal(0, 4e-4, rates.shape)
    forces += random.normal(0, 0.01, forces.shape)
    return Robot(profile, t[kept], rates, forces, velocity, turns[kept], pose, max(rate // 10, 1))


def in_world_axes(r, has_pose=True):
    return r.but(velocity=Rotation.from_quat(r.pose[:, 3:]).apply(r.velocity), has_pose=has_pose)


def nearly_zero(r):
    return r.but(velocity=1e-9 * r.velocity, yaw_rate=1e-9 * r.yaw_rate, has_pose=True)


def imu_turned(r, degrees):
    back = Rotation.from_euler("z", -degrees, degrees=True)
    return r.but(rate=back.apply(r.rate), force=back.apply(r.force))


def unsigned(r):
    return r.but(velocity=np.abs(r.velocity))


def no_pull_in_turns(r):
    return r.but(force=r.force - np.cross(r.rate, r.velocity))


def unsensed_steps(r):
    """The speed jumps between samples."""
    speeds = np.sign(r.velocity[:, 0].round(1)) * np.abs(r.velocity).max() / 2
    speeds[(speeds == 0) & (r.t > 5) & (r.t < r.t[-1] - 4)] = speeds.max()
    velocity = np.outer(speeds, [1, 0, 0])
    return r.but(velocity=velocity, force=UP + np.cross(np.outer(r.yaw_rate, [0, 0, 1]), velocity))


def shaken(r, density):
    noise = np.random.default_rng(0).normal(0, density / np.sqrt(r.t[1] - r.t[0]), r.force.shape)
    return r.but(force=r.force + noise * r.velocity.any(axis=1, keepdims=True))


def lossy(r, share):
    kept = np.random.default_rng(0).random(len(r.t)) > share
    kept[1:] |= ~kept[:-1]
    return r.rows(kept)


def logged_twice(r):
    return r.rows(np.repeat(np.arange(len(r.t)), 3)).but(every=3 * r.every)


def slipping(r, size):
    """The wheels spin or lock for a second, again and again."""
    slip = size * np.sign(np.sin(r.t / 1.5)) * (r.t % 4 > 3) * r.velocity.any(axis=1)
    return r.but(velocity=r.velocity + np.outer(slip, [1, 0, 0]))


MISTAKES = {
    "degrees": lambda r: r.but(rate=np.degrees(r.rate)),
    "g": lambda r: r.but(force=r.force / 9.80665),
    "km/h": lambda r: r.but(velocity=3.6 * r.velocity),
    "mm/s": lambda r: r.but(velocity=1000 * r.velocity),
    "small wheels": lambda r: r.but(velocity=0.6 * r.velocity),
    "world": in_world_axes,
    "world, no pose": lambda r: in_world_axes(r, has_pose=False),
    "nearly zero": nearly_zero,
    "sideways": lambda r: imu_turned(r, 90),
    "askew": lambda r: imu_turned(r, -40),
    "backwards": lambda r: imu_turned(r, 180),
    "unsigned": unsigned,
    "no pull": no_pull_in_turns,
    "shaken": lambda r: shaken(r, 0.2),
    "lossy": lambda r: lossy(r, 0.2),
    "logged twice": logged_twice,
    "slipping": lambda r: slipping(r, np.abs(r.velocity).max() / 2),
    "level bias": lambda r: r.but(rate=r.rate + np.array([0.05, -0.04, 0])),
    "vertical bias": lambda r: r.but(rate=r.rate + np.array([0, 0.02, 0.06])),
}
