"""Judges each gyro sample and integrates it, with a bound on what it may have missed."""

import math

from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.config import UNIT_MATRIX, GyroConfig
from czdc_ros.attitude.evidence.gyro import EARTH_RATE, coning, hole, unusable
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import ZERO, Vector, times
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams._repeats import Repeats
from czdc_ros.attitude.streams.clipping import USUAL_RANGES, Clipping
from czdc_ros.attitude.streams.clock import CONSTANT_DT_JITTER
from czdc_ros.attitude.streams.rest_bias import RestBias

# Beyond this much lost rotation, starting again is quicker than waiting for the averages.
_MOST_LOST = math.pi / 2
_JITTER = 1.1  # a hole of just gap_tolerance is bridged, although its stamps are a little off
_DEAD_BAND = 0.05  # rad/s, below which some drivers publish exact zeros
_ROOT_3 = math.sqrt(3)


class RotationLostError(Exception):
    """So much rotation may have been missed that nothing is known of the attitude."""


class Gyro:
    """Drives the gyro's frame and the centre.

    `at_rest` says that still_at_start applies, and `by_stamps` that the intervals come from stamps.
    """

    def __init__(
        self,
        config: GyroConfig,
        centre: CentreFilter,
        log: FaultLog,
        at_rest: bool,
        by_stamps: bool = True,
    ) -> None:
        self.frame = GyroFrame()
        self.speed = 0.0  # of the last sample, rad/s
        self.pending_loss = 0.0  # lost rotation that the next interval must carry
        self.held_for = 0.0  # seconds, while it is open whether a hold is short enough to bridge
        self.reads_rest = False
        self.restarted_after = 0.0  # when this frame began, in the time of the one before
        self._config, self._centre, self._log = config, centre, log
        self._corrects = any(config.bias) or config.gain != UNIT_MATRIX
        self._holds_until_next = config.holds == "until_next"
        self._jitter = config.delay_bound if config.delay_varies and by_stamps else 0.0
        # The clock makes a drop as long as it can have been.
        self._overrun = 0.0 if by_stamps else 2e-9 * CONSTANT_DT_JITTER
        self._surely_good = 0.9 * min(config.saturation, USUAL_RANGES[0])
        self._rest_speed = config.bias_bound + _ROOT_3 * config.noise_bound
        self._repeats, self._clipping = Repeats(1e-6), Clipping()
        self._previous = self._offset = ZERO
        self._previous_bad = self._in_dead_band = False
        self._since_good = 0.0  # seconds from the last sample that was neither bad nor held
        self._bias_radius = self._widest_radius = self._bias_limit = config.bias_bound
        self._bias_time = self._interval = 0.0
        self._rest = RestBias(config, log) if at_rest and config.still_at_start else None

    def restart(self) -> None:
        """Begin a new frame at the last sample."""
        self.restarted_after = self.frame.time_ns * 1e-9 + self._interval
        self.frame, self._rest, self.pending_loss = GyroFrame(), None, 0.0
        self.remove_bias(ZERO, self._bias_limit, 0.0, self._bias_limit)

    def remove_bias(self, offset: Vector, radius: float, time: float, limit: float) -> None:
        """At this time the bias was within `radius` of `offset`, which the frame now leaves out.

        Its norm is always within `limit`.
        """
        self._offset, self._bias_radius, self._bias_time = offset, radius, time
        self._bias_limit, self._widest_radius = limit, limit + math.hypot(*offset)
        self.frame.set_offset(*offset)

    def add(self, interval_ns: int, usual_ns: float, raw: Vector, doubt_ns: float = 0.0) -> None:
        """Integrate up to this sample. Raises RotationLostError.

        `doubt_ns` is time that is missing somewhere in the sample's burst.
        """
        config, previous, usual = self._config, self._previous, usual_ns * 1e-9
        dt, rate = interval_ns * 1e-9, self._corrected(raw)
        speed = rot.length(rate)
        self._since_good += dt
        bad = self._is_bad(raw, rate, speed, dt, usual)
        since_good = self._since_good + usual + 2 * self._jitter
        if bad:
            if self.held_for:
                self._begin_bad(self.held_for, self.speed, dt, usual)
            # What the body cannot have reached is no clipped rate, and the last one is better.
            reach = (config.max_acceleration or math.inf) * since_good
            largest = 2 * max(config.saturation, config.max_rate)
            if not (speed < largest and rot.distance(rate, previous) <= reach):
                rate, speed = previous, self.speed
        elif not self.held_for:
            self._since_good = 0.0
        change = rot.distance(rate, previous)
        if not interval_ns:
            # Its interval was covered by a neighbour's rate, or else the clock has stepped back.
            self.pending_loss += (config.max_rate if bad else speed + change) * usual
            if not self.frame.time_ns:
                self._previous, self._previous_bad, self.speed = rate, bad, speed
            return
        self._previous, self.speed = rate, speed
        beside_bad, self._previous_bad = self._previous_bad, bad
        if self._holds_until_next:
            rate, speed = previous, rot.length(previous)
            bad, beside_bad = beside_bad, bad
        lost = self.pending_loss
        if bad:
            # Once in each run of them, whose two ends may be further apart than their stamps.
            lost += unusable(config, dt + 2 * self._jitter * (not beside_bad), speed, since_good)
        if doubt_ns:
            # A hole before this sample strays by `change`; one elsewhere moves this step in time.
            lost += 2e-9 * doubt_ns * change
        if interval_ns > 1.5 * usual_ns or dt > config.max_interval:
            missed = self._missed(dt, usual, speed, math.inf if beside_bad else change)
            lost += speed * self._overrun if bad else missed
        if lost:
            self.pending_loss = 0.0
            if lost > _MOST_LOST:
                self._interval = dt
                raise RotationLostError
        self._centre.turn(dt, rate[0], rate[1], rate[2])
        self._integrate(interval_ns, rate, speed, change, lost, usual)

    def fastest(self, readings: list[Vector], has_gap: bool) -> float:
        """Bound the true speed over samples that have not been integrated yet."""
        config, speeds = self._config, [math.hypot(*self._corrected(r)) for r in readings]
        if has_gap or not all(speed < config.saturation for speed in speeds):
            return config.max_rate
        speed = max(self.speed, *speeds) * (1 + config.scale_bound)
        speed += self._bias_limit + EARTH_RATE + 2 * config.noise_bound
        return speed / (1 - _ROOT_3 * config.gain_bound)

    def _corrected(self, raw: Vector) -> Vector:
        if not self._corrects:
            return raw
        bias = self._config.bias
        return times(self._config.gain, (raw[0] - bias[0], raw[1] - bias[1], raw[2] - bias[2]))

    def _integrate(
        self, interval_ns: int, rate: Vector, speed: float, change: float, lost: float, usual: float
    ) -> None:
        config, dt, constant = self._config, interval_ns * 1e-9, self._bias_radius
        if constant < self._widest_radius:
            age = self.frame.time_ns * 1e-9 + dt - self._bias_time
            constant = min(constant + config.bias_drift * age, self._widest_radius)
        if self._rest is not None:
            rate, constant = self._rest.correct(dt, rate, lost)
        # Moving a stamp by d gives that time to the neighbour's rate, which differs by `change`.
        unseen = self._jitter * change
        if not config.piecewise_constant:
            unseen += coning(speed, change, min(dt, 1.5 * usual)) + EARTH_RATE * dt
        free = config.scale_bound * speed + config.coning_bound + unseen / dt
        x, y, z = rate
        if gain := config.gain_bound:
            # A gain I + K on the true rate is undone by I - K', and K' is K / (1 - |K|) at most.
            # K' acts on the integrated rate, and on the other errors too.
            (a, b, c), gain = self._offset, gain / (1 - _ROOT_3 * gain)
            free, constant = free * (1 + _ROOT_3 * gain), constant * (1 + _ROOT_3 * gain)
            constant += gain * (abs(x - a) + abs(y - b) + abs(z - c) + 3 * config.noise_bound)
        noise = config.noise_bound
        self.frame.turn(interval_ns, x, y, z, noise, constant + free, lost, constant, usual)

    def _is_bad(self, raw: Vector, rate: Vector, speed: float, dt: float, usual: float) -> bool:
        size = rot.length(raw)
        if not size < 1e6:
            self._log.event("gyro", "invalid", "a gyro sample is NaN, infinite or absurd")
            return True
        self.reads_rest = speed <= self._rest_speed + min(2 * self._repeats.resolution, _DEAD_BAND)
        self._in_dead_band = not size and (self._in_dead_band or self.speed < _DEAD_BAND)
        x, y, z = raw
        held = 0 if self._in_dead_band else self._repeats.count(x, y, z, self.reads_rest)
        if size >= self._surely_good and self._is_clipped(raw, speed, dt, usual):
            return True
        if held or (self._repeats.suspect and not self._in_dead_band):
            held_for = max(self._since_good, (self._repeats.run - 1) * usual + dt)
            if held_for <= _JITTER * self._config.gap_tolerance and not self._previous_bad:
                self.held_for = self._since_good = held_for
                return False
            if held or self._previous_bad or dt > 1.5 * usual:
                self._freeze(held_for, dt, usual)
                return True
        if self.held_for:
            self._end_hold(rate, dt, usual)
        return False

    def _freeze(self, held_for: float, dt: float, usual: float) -> None:
        """A hold is a hole: bridged if it ends soon, and else a gap from its start."""
        self._begin_bad(held_for - dt, self.speed, dt, usual)
        message = (
            f"the gyro has repeated one reading for {held_for:.3g} s, so these held samples"
            " count as missing; check the driver and the sensor's connection"
        )
        self._log.event("gyro", "frozen", message, held_for)

    def _end_hold(self, rate: Vector, dt: float, usual: float) -> None:
        """With a hole behind it, a hold is bridged only if the two together are short enough."""
        config, held_for = self._config, self.held_for
        is_gap = held_for + dt - usual > _JITTER * config.gap_tolerance
        if dt > 1.5 * usual and (is_gap or config.max_acceleration):
            self._begin_bad(held_for, self.speed, dt, usual)
            return
        # The earlier neighbour was held, so this is charged as such a hole is.
        change, self.held_for = rot.distance(rate, self._previous), 0.0
        angle = hole(config, held_for + 2 * self._jitter, usual, self.speed, change, is_gap=False)
        doubled = config.max_acceleration or self._holds_until_next
        self.pending_loss += angle if doubled else 2 * angle

    def _is_clipped(self, raw: Vector, speed: float, dt: float, usual: float) -> bool:
        repeats, peak = self._clipping.count(raw, self._repeats.resolution), max(map(abs, raw))
        if not repeats and peak < self._config.saturation:
            return False
        self._begin_bad(max(repeats * usual, self.held_for), speed, dt, usual)
        message = (
            f"the gyro is saturated at {peak:.3g} rad/s; check that its rates are in rad/s and not"
            " deg/s, or raise its range and gyro.saturation"
        )
        self._log.event("gyro", "saturated", message, peak)
        return True

    def _begin_bad(self, unnoticed: float, speed: float, dt: float, usual: float) -> None:
        """The samples that it took to notice, before this interval, were bad too."""
        self.held_for = 0.0
        if unnoticed and not self._previous_bad:
            self._since_good = max(self._since_good, unnoticed + dt)
            self._previous_bad = True
            # With until_next, the interval of the last of them is still to come.
            past = max(unnoticed - usual * self._holds_until_next, 0.0) + 2 * self._jitter
            self.pending_loss += unusable(self._config, past, speed, unnoticed + usual)

    def _missed(self, dt: float, usual: float, speed: float, change: float) -> float:
        """Bound the error of holding a rate over a long interval, beyond the gyro's own."""
        config = self._config
        period = min(usual, config.max_interval)
        missing = dt - period
        is_gap = dt > config.max_interval or missing > _JITTER * config.gap_tolerance
        if is_gap:
            advice = "set gyro.max_acceleration, or lower it or gyro.max_rate if the body allows"
            if usual > config.max_interval:
                advice = "if that is the sensor's usual period, raise gyro.max_interval"
            elif dt <= config.max_interval and not config.max_acceleration:
                advice = (
                    "set gyro.max_acceleration, or raise gyro.gap_tolerance to"
                    f" {missing:.2g} if the rate is smooth over that time"
                )
            message = f"no gyro sample came for {dt:.3g} s, so the bounds grew; {advice}"
            self._log.event("gyro", "gap", message, dt)
        missing += 2 * self._jitter
        if change == math.inf:
            angle = unusable(config, missing, speed, missing + period)
        else:
            angle = hole(config, missing, period, speed, change, is_gap)
        return min(angle + speed * self._overrun, (config.max_rate + speed) * missing)
