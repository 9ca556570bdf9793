"""Judges each gyro sample and integrates it, with a bound on what it may have missed."""

import math

from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame

# Beyond this much lost rotation, starting again is quicker than waiting for the averages.
_MOST_LOST = math.pi / 2
_STUCK_AFTER = 3
_USUAL_RANGES = tuple(math.radians(degrees) for degrees in (250, 500, 1000))


class RotationLostError(Exception):
    """So much rotation may have been missed that nothing is known of the attitude."""


class Gyro:
    """Drives the gyro's frame and the centre. `at_rest` says that still_at_start applies."""

    def __init__(
        self, config: GyroConfig, centre: CentreFilter, log: FaultLog, at_rest: bool
    ) -> None:
        self.frame = GyroFrame()
        self.speed = 0.0  # of the last sample, rad/s
        self._config, self._centre, self._log = config, centre, log
        self._holds_until_next = config.holds == "until_next"
        self._previous: Vector = (0.0, 0.0, 0.0)
        self._previous_bad = False
        self._raw = self._previous
        self._repeats = 0
        self._surely_good = 0.9 * min(config.saturation, _USUAL_RANGES[0]) - math.hypot(
            *config.bias
        )
        self.pending_loss = 0.0  # lost rotation that the next interval must carry
        self._rest = _RestBias(config, log) if at_rest and config.still_at_start else None

    def add(self, interval_ns: int, usual_ns: float, raw: Vector) -> None:
        """Integrate up to this sample. Raises RotationLostError."""
        config, previous = self._config, self._previous
        bias = config.bias
        rate = raw[0] - bias[0], raw[1] - bias[1], raw[2] - bias[2]
        speed = math.hypot(*rate)
        bad = not speed < self._surely_good and self._is_bad(raw, speed, usual_ns)
        if bad and not speed < 2 * max(config.saturation, config.max_rate):
            rate, speed = previous, self.speed
        if not interval_ns:
            # Its interval was covered by a neighbour's rate, or else the clock has stepped back.
            doubt = config.max_rate if bad else speed + math.dist(rate, previous)
            self.pending_loss += doubt * usual_ns * 1e-9
            if not self.frame.time_ns:
                self._previous, self._previous_bad, self.speed = rate, bad, speed
            return
        self._previous, self.speed = rate, speed
        if self._holds_until_next:
            rate, previous, speed = previous, rate, math.hypot(*previous)
            bad, self._previous_bad = self._previous_bad, bad
        dt, lost = interval_ns * 1e-9, self.pending_loss
        if bad or interval_ns > 1.5 * usual_ns or dt > config.max_interval:
            lost += self._missed(dt, usual_ns * 1e-9, rate, previous, bad)
        if lost:
            self.pending_loss = 0.0
            if lost > _MOST_LOST:
                raise RotationLostError
        x, y, z = rate
        self._centre.turn(dt, x, y, z)
        bias_bound = config.bias_bound
        if self._rest is not None:
            (x, y, z), bias_bound = self._rest.correct(dt, rate, lost)
        error = bias_bound + config.scale_bound * speed
        self.frame.turn(interval_ns, x, y, z, config.noise_bound, error, lost)

    def fastest(self, readings: list[Vector], has_gap: bool) -> float:
        """Bound the true speed over samples that have not been integrated yet."""
        config, speeds = self._config, [math.dist(r, self._config.bias) for r in readings]
        if has_gap or not all(speed < config.saturation for speed in speeds):
            return config.max_rate
        speed = max(self.speed, *speeds)
        return speed * (1 + config.scale_bound) + config.bias_bound + 2 * config.noise_bound

    def _is_bad(self, raw: Vector, speed: float, usual_ns: float) -> bool:
        if not math.hypot(*raw) < 1e6:
            self._log.event("gyro", "invalid", "a gyro sample is NaN, infinite or absurd")
            return True
        # A reading that sticks at a common full scale is clipped, whatever `saturation` says.
        sticks = any(
            now == before and any(0.97 < abs(now) / limit < 1.03 for limit in _USUAL_RANGES)
            for now, before in zip(raw, self._raw, strict=True)
        )
        self._raw, self._repeats = raw, self._repeats + 1 if sticks else 0
        if self._repeats == _STUCK_AFTER:
            # The samples that it took to notice were clipped too.
            self.pending_loss += _STUCK_AFTER * (self._config.max_rate + speed) * usual_ns * 1e-9
        if self._repeats < _STUCK_AFTER and max(map(abs, raw)) < self._config.saturation:
            return False
        self._log.event(
            "gyro",
            "saturated",
            f"the gyro is saturated at {max(map(abs, raw)):.3g} rad/s; check that its rates are in"
            " rad/s and not deg/s, or raise its range and gyro.saturation",
        )
        return True

    def _missed(self, dt: float, usual: float, rate: Vector, other: Vector, bad: bool) -> float:
        """Bound the error of holding `rate` for `dt`, beyond the gyro's own."""
        config = self._config
        missing = dt - min(usual, config.max_interval)
        is_gap = dt > config.max_interval or missing > config.gap_tolerance
        if is_gap:
            self._log.event(
                "gyro",
                "gap",
                f"no gyro sample came for {dt:.3g} s, so the bounds grew by gyro.max_rate; if that"
                " is the sensor's usual period, raise gyro.max_interval",
            )
        worst = config.max_rate + math.hypot(*rate)
        if bad:
            return worst * dt
        return missing * (worst if is_gap else math.dist(rate, other))


class _RestBias:
    """Measures the bias while the user promises rest, and uses it while that is tighter.

    At rest the mean reading is the mean bias plus noise, and the bias has since moved by at most
    `bias_drift` times the time from the start.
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
        if self._usable and math.hypot(x, y, z) > (config.bias_bound + noise) * self._span:
            self._usable = False
            self._log.event("gyro", "not_still", "the sensor turned during gyro.still_at_start")
        bound = noise + config.bias_drift * self._time + 1e-9
        if not (self._usable and self._span and bound < config.bias_bound):
            return rate, config.bias_bound
        span = self._span
        return (rate[0] - x / span, rate[1] - y / span, rate[2] - z / span), bound
