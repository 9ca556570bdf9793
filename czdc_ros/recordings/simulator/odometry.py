"""The simulated odometry, with its errors and faults."""

import numpy as np
from numpy.random import default_rng
from numpy.typing import NDArray

from czdc_ros.recordings.rotations import inverse, multiply, to_body, to_rotation_vector
from czdc_ros.recordings.sample import Vector
from czdc_ros.recordings.simulator.motion import Trajectory
from czdc_ros.recordings.simulator.noise import in_ball, in_box
from czdc_ros.recordings.simulator.scenario import Scenario
from czdc_ros.support.arrays import Array

Reading = tuple[Vector, float] | tuple[None, None]  # the body's velocity and its yaw rate
_NONE: Reading = (None, None)


class Odometry:
    """Reads a trajectory of its own, forwards in time."""

    def __init__(self, scenario: Scenario, trajectory: Trajectory) -> None:
        self._scenario, self._trajectory = scenario, trajectory
        self._speeds, self._turns = (default_rng([scenario.seed, stream]) for stream in (5, 6))
        self._gain = 1 + in_box(self._turns, scenario.velocity_scale, 1, scenario.corners)[0, 0]
        self._last = _NONE

    def read(self, times: Array, due: NDArray[np.bool_]) -> list[Reading]:
        """A reading for each of the IMU's `times` (n + 1,) but the first, empty unless `due` (n,).

        The yaw rate is the mean since the time before. A standstill reads exactly zero.
        """
        scenario, readings, rows = self._scenario, [_NONE] * len(due), np.flatnonzero(due)
        if not scenario.velocity_rate:
            return readings
        attitude, moving, _, still = self._trajectory.at(times - scenario.velocity_delay)
        before, now, still = attitude[rows], attitude[rows + 1], still[rows] & still[rows + 1]
        velocity = self._gain * to_body(now, moving[rows + 1])
        velocity += in_ball(self._speeds, scenario.velocity_noise, len(rows), scenario.corners)
        yaw_rate = to_rotation_vector(multiply(inverse(before), now))[:, 2] / np.diff(times)[rows]
        yaw_rate += in_box(self._turns, scenario.yaw_rate_noise, len(rows), scenario.corners)[:, 2]
        velocity[still], yaw_rate[still] = 0.0, 0.0
        for row, linear, angular in zip(rows, velocity.tolist(), yaw_rate.tolist(), strict=True):
            readings[row] = self._with_fault(times[row + 1], linear, angular)
        return readings

    def _with_fault(self, time: float, velocity: list[float], yaw_rate: float) -> Reading:
        scenario, (x, y, z) = self._scenario, velocity
        faulty = 0 <= time - scenario.velocity_fault_from < scenario.velocity_fault_for
        match scenario.velocity_fault if faulty else None:
            case "slip":
                return (x + scenario.slip, y, z), yaw_rate
            case "sign":
                return (-x, -y, -z), yaw_rate
            case "stale":
                return _NONE
            case "frozen" if self._last != _NONE:
                return self._last
        self._last = (x, y, z), yaw_rate
        return self._last
