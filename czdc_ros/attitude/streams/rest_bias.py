"""The gyro's bias from a promised rest at the start."""

import math

from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.evidence.gyro import EARTH_RATE
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog


class RestBias:
    """Measures the bias while the user promises rest, and uses it while that is tighter.

    At rest the mean reading is the mean bias plus noise and the Earth's rate, and the bias has
    since moved by at most `bias_drift` times the time from the start.
    """

    def __init__(self, config: GyroConfig, log: FaultLog) -> None:
        self._config, self._log = config, log
        self._time = self._span = 0.0
        self._sum: Vector = (0.0, 0.0, 0.0)
        self._usable = True

    def correct(self, dt: float, rate: Vector, lost: float) -> tuple[Vector, float]:
        """Return the rate to integrate and the bound on the bias left in it."""
        config, (x, y, z) = self._config, self._sum
        noise = math.sqrt(3) * config.noise_bound
        self._time += dt
        if self._time <= config.still_at_start:
            if not lost:
                self._sum = x + rate[0] * dt, y + rate[1] * dt, z + rate[2] * dt
                self._span += dt
            return rate, config.bias_bound
        if (
            self._usable
            and math.hypot(x, y, z) > (config.bias_bound + noise + EARTH_RATE) * self._span
        ):
            self._usable = False
            self._log.event("gyro", "not_still", "the sensor turned during gyro.still_at_start")
        bound = noise + EARTH_RATE + config.bias_drift * self._time + 1e-9
        if not (self._usable and self._span and bound < config.bias_bound):
            return rate, config.bias_bound
        span = self._span
        return (rate[0] - x / span, rate[1] - y / span, rate[2] - z / span), bound
