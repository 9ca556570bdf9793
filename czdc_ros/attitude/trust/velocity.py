"""Decides when the odometry and the top speed are believed."""

import math
from collections import deque
from enum import Enum
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import ZERO, Vector
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams.velocity import VelocitySample
from czdc_ros.attitude.trust.machine import Machine
from czdc_ros.support.arrays import Array


class State(Enum):
    ABSENT = "None arrives. The tilt rests on the top speed or the reach, and the gyro."
    TRUSTED = "It narrows the cones."
    TOO_FAST = "Either it or `motion.max_speed` is wrong: the tilt bound covers both."
    REFUSED = "What it said is withdrawn. The tilt rests on the top speed or the reach, or is π."


class Event(Enum):
    ARRIVES = "one arrives"
    STOPS = "none comes for 1.5 s"
    EXCEEDS = "it exceeds `motion.max_speed`"
    SLOWS = "it has kept below that for `recovery_time`"
    DISAGREES = "it contradicts the IMU, freezes or has the wrong sign"
    AGREES = "it agrees for `recovery_time`"


TRANSITIONS = {
    State.ABSENT: {Event.ARRIVES: State.TRUSTED},
    State.TRUSTED: {
        Event.STOPS: State.ABSENT,
        Event.EXCEEDS: State.TOO_FAST,
        Event.DISAGREES: State.REFUSED,
    },
    State.TOO_FAST: {
        Event.STOPS: State.ABSENT,
        Event.SLOWS: State.TRUSTED,
        Event.DISAGREES: State.REFUSED,
    },
    State.REFUSED: {Event.AGREES: State.TRUSTED},
}

_FROZEN_AFTER = 0.3  # seconds
_FLIP_SHOWS = 1.0  # seconds within which a contradiction is put down to a sudden reversal
_MEMORY = 60.0  # seconds within which each further refusal doubles the wait
_LONGEST_WINDOW = 12.0
_SURE, _LIKELY = 0.8, 0.5  # correlations of the velocity's changes with the accelerometer's

_SLIP = Fault(
    "velocity",
    "slip",
    "the velocity contradicts the IMU; likely causes are wheel slip, an error above"
    " velocity.noise_bound, a wrong frame or mount, or a gyro beyond its limits",
)
_SIGN = Fault(
    "velocity",
    "sign",
    "the velocity changes against the accelerometer, so its sign seems flipped; check the"
    " odometry's frame and mount.rpy",
)
_FROZEN = Fault(
    "velocity",
    "frozen",
    "the velocity repeats one value: its driver is frozen, or it is the commanded velocity and"
    " not a measured one",
)
_CARRIED = Fault(
    "velocity",
    "carried",
    "the body moves while the odometry stands: it is being lifted or pushed, or is in an elevator"
    " or on a vehicle; if it drives, the wheels' sensor is dead",
)
_STALE = Fault("velocity", "stale", "the velocity is stale: none has come for 1.5 s")
_MISSING = Fault(
    "velocity",
    "missing",
    "no velocity arrives, and there is no bound without one; connect the odometry, or set"
    " use_gnss, motion.max_speed or motion.reach",
)


class VelocityVerdict(NamedTuple):
    """Velocities count from the time `since`, in a refusal only to judge them anew.

    What they said in an earlier `epoch` no longer counts.
    """

    state: State
    fault: Fault | None = None
    since: float = -math.inf
    epoch: int = 0
    limits_hold: bool = True  # whether the top speed may be used on its own


class VelocityTrust:
    """Takes the samples and what the cones show, and gives a `verdict`.

    `earlier` is from before lost rotation, which mends neither a sign nor a top speed.
    """

    def __init__(self, config: AttitudeConfig, earlier: "VelocityTrust | None" = None) -> None:
        self._config = config
        self._machine = Machine(State.ABSENT, TRANSITIONS)
        self._fault: Fault | None = None
        self._changes: deque[tuple[float, ...]] = deque(maxlen=20)
        self._since = self._too_fast_at = self._refused_at = self._reversed_at = -math.inf
        self._velocity = ZERO
        self._wait = self._correlation = self._unchanged_for = self._moved_at = 0.0
        self._held_since = -1  # of the last hold that was refused
        self._epoch = self._unjudged = 0
        self._is_too_fast: bool = earlier is not None and earlier._is_too_fast
        if earlier is not None and earlier.verdict.fault is _SIGN:
            self._fault, self._machine = _SIGN, Machine(State.REFUSED, TRANSITIONS)
        if earlier is not None and not earlier.verdict.limits_hold:
            self._too_fast_at = 0.0
        self.verdict: VelocityVerdict
        self._conclude(0.0)

    def hear(self, now: float, sample: VelocitySample) -> None:
        """Judge the sample at a block's end."""
        machine, limit = self._machine, self._config.motion.max_speed
        if machine.state is State.ABSENT:
            self._fault = None
            machine.fire(Event.ARRIVES)
        self._unchanged_for = (sample.time_ns - sample.changed_ns) * 1e-9
        (x, y, z), before, self._velocity = sample.velocity, self._velocity, sample.velocity
        speed = math.hypot(x, y, z)
        if speed > sample.error / 4:
            self._moved_at = now
        if speed > 2 * sample.error and math.dist(before, (-x, -y, -z)) < speed / 2:
            self._reversed_at = now
        self._is_too_fast = 0 < limit < speed - sample.error
        if self._is_too_fast:
            self._too_fast_at = now
            machine.fire(Event.EXCEEDS)
            if machine.state is State.TOO_FAST:
                what = f"the speed is {speed:.3g} m/s, above motion.max_speed of {limit:g}"
                self._fault = Fault("velocity", "speed", f"{what}; raise that", speed)
        elif machine.state is State.TOO_FAST and now - self._too_fast_at >= self._recovery:
            self._fault = None
            machine.fire(Event.SLOWS)
        is_held = sample.is_held and self._unchanged_for > _FROZEN_AFTER
        if is_held and sample.changed_ns != self._held_since:
            self._held_since = sample.changed_ns
            self._refuse(now, _FROZEN)
        elif machine.state is State.REFUSED:
            self._reconsider(now)
        self._conclude(now)

    def hear_none(self, now: float, overdue: bool, ever_heard: bool) -> None:
        """A block has ended without a sample."""
        motion = self._config.motion
        if self._is_too_fast:  # as last seen, and it may still be
            self._too_fast_at = now
        if overdue:
            self._machine.fire(Event.STOPS)
            if self._machine.state is State.REFUSED:
                self._since = now
            else:
                needed = not (motion.max_speed or motion.reach or self._config.use_gnss)
                self._fault = _STALE if ever_heard else _MISSING if needed else None
        self._conclude(now)

    def compare(self, now: float, length: float, force: Vector, change: Vector | None) -> None:
        """Take the integral of the force over some time, and the velocity's change in it."""
        if change is None or (self.verdict.fault and now - self._reversed_at < length):
            self._changes.clear()
            return
        self._changes.append((now, *(part / length for part in (*force, *change))))
        self._unjudged += 1
        if self._unjudged >= 3 and len(self._changes) >= 8:
            self._unjudged, self._correlation = 0, _correlation(np.array(self._changes))
            if self._correlation < -_SURE:
                self._refuse(now, _SIGN)
                self._conclude(now)

    def contradicted(self, now: float) -> None:
        """Cones that rest on the velocity cannot all be right."""
        if now - self._reversed_at < _FLIP_SHOWS and self._fault is not _SIGN:
            self._changes.clear()  # they are from before
            self._correlation = 0.0
            self._refuse(now, _SIGN)
        elif self._correlation < -_LIKELY:
            self._refuse(now, _SIGN)
        elif now - self._moved_at > _FROZEN_AFTER:
            self._refuse(now, _CARRIED)
        else:
            self._refuse(now, _FROZEN if self._unchanged_for > _FROZEN_AFTER else _SLIP)
        self._conclude(now)

    def pardon(self, now: float) -> None:
        """It was the gyro that was wrong."""
        if self._fault in (_SLIP, _CARRIED):
            self._fault, self._refused_at = None, -math.inf
            self._machine.fire(Event.AGREES)
            self._conclude(now)

    @property
    def room(self) -> float:
        """The share of the allowed error that its cones may use."""
        return 0.5 if self._fault is _FROZEN and self._unchanged_for > _FROZEN_AFTER else 1.0

    @property
    def _recovery(self) -> float:
        return self._config.recovery_time

    def _refuse(self, now: float, fault: Fault) -> None:
        if self._machine.state is not State.REFUSED:
            again = now - self._refused_at < _MEMORY
            self._wait = min(2 * self._wait, 8 * self._recovery) if again else self._recovery
            self._refused_at, self._epoch = now, self._epoch + 1
        if self._fault is not _SIGN:
            self._fault = fault
        self._since = now + 1e-9
        self._machine.fire(Event.DISAGREES)

    def _reconsider(self, now: float) -> None:
        """At a steady speed a frozen or flipped velocity agrees too, and that proves little.

        With a top speed, a steady acceleration cannot hide behind a repeated value for long.
        """
        is_frozen = self._fault is _FROZEN and self._unchanged_for > _FROZEN_AFTER
        if is_frozen and not self._config.motion.max_speed:
            self._since = now + 1e-9
        elif now - self._since >= max(self._wait, _LONGEST_WINDOW * is_frozen) and (
            self._fault is not _SIGN or self._correlation > _LIKELY
        ):
            self._fault = None
            self._machine.fire(Event.AGREES)

    def _conclude(self, now: float) -> None:
        holds = now - self._too_fast_at > _LONGEST_WINDOW
        self.verdict = VelocityVerdict(
            self._machine.state, self._fault, self._since, self._epoch, holds
        )


def _correlation(rows: Array) -> float:
    """Of the two accelerations, less a line in time for gravity; 0 if they are slight."""
    rows = rows - rows.mean(axis=0)
    times = rows[:, 0]
    rest = rows[:, 1:] - np.outer(times, times @ rows[:, 1:] / (times @ times))
    force, change = rest[:, :3].ravel(), rest[:, 3:].ravel()
    sizes = math.sqrt(force @ force), math.sqrt(change @ change)
    if min(sizes) < max(0.05 * math.sqrt(len(rows)), 0.3 * max(sizes)):
        return 0.0
    return float(force @ change) / (sizes[0] * sizes[1])
