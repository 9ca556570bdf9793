"""What the odometry and the receiver say about a time in which the IMU may be at rest."""

import math

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.calibration.stretches import Series, Stretch

_SETTLING = 0.15  # s for which a body rocks after its wheels have stopped, or before they report
# No rest has a mean above these, of the odometry's speed and the receiver's in m/s.
_LARGEST_SPEED, _LARGEST_RECEIVER_SPEED = 0.1, 0.2
_RECEIVER_LATENCY = 0.5  # s
_LARGEST_YAW_RATE = 0.015  # rad/s; some odometry passes on a gyro's bias
# A stop's summed travel and turn stay within these a second, and two steps of the odometry.
_CREEP, _SLOW_TURN = 0.03, 0.01  # m/s, rad/s
_LONGEST_HOLE = 1.5  # s


def moves(stretch: Stretch, start: float, end: float) -> bool:
    """Whether an aid shows travel or a turn, which a steady IMU cannot rule out."""
    middle = (start + end) / 2
    for series, largest, around in (
        (stretch.velocity, _LARGEST_SPEED, 0.0),
        (stretch.yaw_rate, _LARGEST_YAW_RATE, 0.0),
        (_level(stretch.gnss_velocity), _LARGEST_RECEIVER_SPEED, _RECEIVER_LATENCY),
    ):
        for half in ((start - around, middle), (middle, end + around)):
            if (
                len(values := series.between(*half).values)
                and math.hypot(*values.mean(axis=0)) > largest
            ):
                return True
    return False


def stays(stretch: Stretch, start: float, end: float) -> bool:
    """Whether an aid shows that the body stays in its place, where it may still turn."""
    around = start - _SETTLING, end + _SETTLING
    aids = stretch.velocity, _level(stretch.gnss_velocity)
    ways = [way for aid in aids if (way := _excursion(aid, *around)) is not None]
    return bool(ways) and min(ways) <= _CREEP * (around[1] - around[0])


def turn_of_stop(
    stretch: Stretch, config: AttitudeConfig, start: float, end: float
) -> float | None:
    """The turn that the odometry reports or allows while it stands; None if it shows no stop.

    Only sums are judged, since single samples hold rounding dust or dither by a step. Without
    odometry, the receiver serves for a vehicle that cannot turn on the spot.
    """
    odometry, radius = config.velocity, config.motion.turn_radius
    if config.measurement != "inertial" or not (odometry.standstill or radius):
        return None
    has_wheels = len(stretch.velocity.times) > 0
    speeds = stretch.velocity if has_wheels or not config.use_gnss else stretch.gnss_velocity
    late = odometry.delay_bound if has_wheels else config.gnss.delay_bound
    around = start - _SETTLING - late, end + _SETTLING + late
    hidden = 2 * odometry.resolution
    travel = _excursion(_level(speeds), *around)
    if travel is None or travel > _CREEP * (around[1] - around[0]) + hidden:
        return None
    turn = _excursion(stretch.yaw_rate, *around)
    if turn is None:
        return travel / radius if radius else None
    if turn > _SLOW_TURN * (around[1] - around[0]) + hidden:
        return None
    return _excursion(stretch.yaw_rate, start, end)


def _level(velocities: Series) -> Series:
    return Series(velocities.times, velocities.values[:, :2])


def _excursion(rates: Series, start: float, end: float) -> float | None:
    """How far their integral strays from its start; None unless there are samples throughout."""
    if not rates.covers(np.array([(start + end) / 2]), _LONGEST_HOLE)[0]:
        return None
    first, last = np.searchsorted(rates.times, (start, end)).tolist()
    near = rates.where(slice(max(first - 1, 0), last + 1))
    times = np.concatenate([[start], rates.times[first:last], [end]])
    return float(np.linalg.norm(Series(times, near.at(times)).integral().values, axis=1).max())
