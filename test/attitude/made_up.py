"""Samples and their exact truth from a given rate, made without the product's simulator."""

import numpy as np
from runs import SECOND, START
from scipy.spatial.transform import Rotation

from czdc_ros.recordings import Sample

X, Y, Z = np.eye(3)
UP = 9.81 * Z
FIELD = 50e-6 * np.array([0, np.cos(1.0), -np.sin(1.0)])


def integrate(rates, dt, start=(0.0, 0.0, 0.0, 1.0)):
    """The attitude after each rate, which is constant for `dt`."""
    (x, y, z, w), attitudes = start, []
    for a, b, c, d in Rotation.from_rotvec(rates * dt).as_quat().tolist():
        x, y, z, w = (
            w * a + x * d + y * c - z * b,
            w * b - x * c + y * d + z * a,
            w * c + x * b - y * a + z * d,
            w * d - x * a - y * b - z * c,
        )
        attitudes.append((x, y, z, w))
    return Rotation.from_quat(attitudes)


def as_samples(t, truth, rates, forces, fields):
    stamps = (np.round(t * SECOND).astype(np.int64) + START * SECOND).tolist()
    columns = rates.tolist(), forces.tolist(), fields.tolist(), truth.as_quat().tolist()
    return [Sample(s, s, *map(tuple, row)) for s, *row in zip(stamps, *columns, strict=True)]


def turning(rate, duration=12.0, hz=100, noise=0.0, bias=0.0, seed=0, start=(0.0, 0.0, 0.0, 1.0)):
    """A body that turns on the spot at `rate(t)`, t being a column. The gyro gives mean rates.

    A `noise` of 1 is that of a MEMS sensor, within the default bounds.
    """
    t, rng = np.arange(round(duration * hz) + 1) / hz, np.random.default_rng(seed)
    rates = rate(t[:, None]) + np.zeros((len(t), 3))
    truth = integrate(rates * (t > 0)[:, None], 1 / hz, start)
    values = rates + bias, truth.inv().apply(UP), truth.inv().apply(FIELD)
    noisy = (
        value + noise * size * rng.uniform(-1, 1, value.shape)
        for value, size in zip(values, (0.002, 0.05, 0.5e-6), strict=True)
    )
    return as_samples(t, truth, *noisy)


def rest(_):
    return 0 * Z


def swaying(t):
    return np.sin(t * [1.3, 0.9, 0.7] + [0, 1, 2]) * [0.6, 0.5, 1.0]


def during(start, end, rate):
    """That rate in the intervals between two times, and rest otherwise."""
    return lambda t: ((start + 1e-9 < t) & (t < end + 1e-9)) * rate
