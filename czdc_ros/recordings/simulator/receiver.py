"""The simulated satellite receiver, with its errors and faults."""

import math
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.random import default_rng
from numpy.typing import NDArray

from czdc_ros.recordings.rotations import inverse, to_body
from czdc_ros.recordings.sample import Vector
from czdc_ros.recordings.simulator.motion import Trajectory
from czdc_ros.recordings.simulator.noise import in_ball
from czdc_ros.recordings.simulator.scenario import Scenario
from czdc_ros.support.arrays import Array

_EQUATOR, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
_PIECE = 0.05  # s, of the quadrature that gives the way made
_NODES, _WEIGHTS = leggauss(3)
_STEP = 1e-5  # s, of the difference that gives the antenna's own motion


def _moved(place: Vector, way: Array) -> Vector:
    """The latitude, longitude and altitude after a short way east, north and up.

    The simulated world is flat. It is laid on the ellipsoid step by step, so that its axes are the
    local ones everywhere.
    """
    (latitude, longitude, altitude), (east, north, up) = place, way.tolist()
    middle, height = math.radians(latitude) + north / _EQUATOR / 2, altitude + up / 2
    squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(middle) ** 2
    across = _EQUATOR / math.sqrt(squeeze)
    along = across * (1 - _ECCENTRICITY_SQUARED) / squeeze
    latitude += math.degrees(north / (along + height))
    longitude += math.degrees(east / ((across + height) * math.cos(middle)))
    return latitude, math.remainder(longitude, 360), altitude + up


class Receiver:
    """Reads two trajectories of its own, forwards in time: for the velocity, and for the fixes."""

    def __init__(self, scenario: Scenario, lagging: Trajectory, travelled: Trajectory) -> None:
        self._scenario, self._lagging, self._travelled = scenario, lagging, travelled
        self._speeds, self._places, clock = (default_rng([scenario.seed, n]) for n in (10, 11, 12))
        self._phase = clock.uniform(0, 2 * np.pi)
        self._antenna = np.array(scenario.gnss_antenna, dtype=float)
        self._time, self._place = -scenario.gnss_stamp_error, scenario.gnss_origin
        self._last: dict[str, Any] = {}

    def read(self, times: Array, due: NDArray[np.bool_]) -> list[dict[str, Any]]:
        """A Sample's values for each of the IMU's `times` (n,), empty unless `due` (n,)."""
        scenario, rows = self._scenario, np.flatnonzero(due)
        readings: list[dict[str, Any]] = [{}] * len(due)
        if not len(rows):
            return readings
        # The stamps' error drifts so slowly that the order holds.
        drift = np.sin(self._phase + times[rows] / 2)
        sway = math.copysign(1, math.sin(self._phase)) if scenario.corners else drift
        seen = times[rows] + scenario.gnss_stamp_error * sway
        velocities = self._velocities(seen - scenario.gnss_delay)
        velocities += in_ball(
            self._speeds, scenario.gnss_velocity_noise, len(rows), scenario.corners
        )
        errors = in_ball(self._places, scenario.gnss_position_noise, len(rows), scenario.corners)
        ways, arms = self._ways(seen)
        for row, velocity, way, offset in zip(rows, velocities, ways, arms + errors, strict=True):
            self._place = _moved(self._place, way)
            readings[row] = self._with_fault(times[row], velocity.tolist(), offset)
        return readings

    def _velocities(self, times: Array) -> Array:
        states = self._lagging.at((times[:, None] + (-_STEP, 0, _STEP)).ravel())
        arms = to_body(inverse(states.attitude), self._antenna)
        return states.velocity[1::3] + (arms[2::3] - arms[::3]) / (2 * _STEP)

    def _ways(self, times: Array) -> tuple[Array, Array]:
        """The body's way since the time before each of these, and the antenna's offset at each."""
        spans = np.diff(times, prepend=self._time)
        pieces = math.floor(spans.max() / _PIECE) + 1
        shares = np.append((np.arange(pieces)[:, None] + (_NODES + 1) / 2) / pieces, 1.0)
        states = self._travelled.at((times[:, None] - spans[:, None] * (1 - shares)).ravel())
        velocities = states.velocity.reshape(len(times), -1, 3)[:, :-1]
        ways = np.tile(_WEIGHTS, pieces) @ velocities * spans[:, None] / (2 * pieces)
        self._time = times[-1]
        return ways, to_body(inverse(states.attitude[3 * pieces :: len(shares)]), self._antenna)

    def _with_fault(self, time: float, velocity: list[float], offset: Array) -> dict[str, Any]:
        scenario, (east, north, up) = self._scenario, velocity
        faulty = 0 <= time - scenario.gnss_fault_from < scenario.gnss_fault_for
        match scenario.gnss_fault if faulty else None:
            case "outage":
                return {}
            case "frozen" if self._last:
                return self._last
            case "jump":
                offset[0] += scenario.gnss_jump
            case "ned":
                east, north, up = north, east, -up
        self._last = {"gnss_velocity": (east, north, up), "fix": _moved(self._place, offset)}
        return self._last
