"""Decides when the odometry and the top speed are believed."""

import math
from enum import Enum
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import ZERO
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams.block import Block
from czdc_ros.attitude.streams.velocity import VelocitySample
from czdc_ros.attitude.trust.machine import Machine
from czdc_ros.attitude.trust.motion_check import MotionCheck
from czdc_ros.attitude.trust.pose_check import PoseCheck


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
    DISAGREES = "it contradicts the IMU or its own pose, or freezes"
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
_PARDONED = ("slip", "carried", "vibration")  # a wrong gyro looks like these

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

    `earlier` is from before lost rotation, which mends neither a mistake nor a top speed.
    """

    def __init__(self, config: AttitudeConfig, earlier: "VelocityTrust | None" = None) -> None:
        self._config = config
        self._machine = Machine(State.ABSENT, TRANSITIONS)
        self._fault: Fault | None = None
        self._since = self._too_fast_at = self._refused_at = self._reversed_at = -math.inf
        self._velocity = ZERO
        self._wait = self._unchanged_for = self._moved_at = 0.0
        self._held_since = -1  # of the last hold that was refused
        self._epoch = 0
        self._is_too_fast: bool = earlier is not None and earlier._is_too_fast
        self._motion: MotionCheck = earlier._motion if earlier else MotionCheck(config)
        self._pose: PoseCheck = earlier._pose if earlier else PoseCheck(config)
        self._motion.interrupt()
        if mistake := self._pose.fault or self._motion.fault:
            self._fault, self._machine = mistake, Machine(State.REFUSED, TRANSITIONS)
        if earlier is not None and not earlier.verdict.limits_hold:
            self._too_fast_at = 0.0
        self.verdict: VelocityVerdict
        self._conclude(0.0)

    def hear(self, block: Block, sample: VelocitySample) -> None:
        """Judge the sample at a block's end."""
        now, machine, limit = block.time, self._machine, self._config.motion.max_speed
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
            self._motion.forget()
        self._motion.hear(block)
        if sample.pose:
            self._pose.hear(now, sample.velocity, sample.pose)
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
        if mistake := self._pose.fault or (not is_held and self._motion.fault):
            self._refuse(now, mistake)
        elif is_held and sample.changed_ns != self._held_since:
            self._held_since = sample.changed_ns
            self._refuse(now, _FROZEN)
        elif machine.state is State.REFUSED:
            self._reconsider(now)
        self._conclude(now)

    def hear_none(self, block: Block, overdue: bool, ever_heard: bool) -> None:
        """A block has ended without a sample."""
        now, motion = block.time, self._config.motion
        self._motion.hear(block)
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

    def contradicted(self, now: float) -> None:
        """Cones that rest on the velocity cannot all be right."""
        if now - self._reversed_at < _FLIP_SHOWS:
            fault = self._motion.blame_reversal()
        elif now - self._moved_at > _FROZEN_AFTER:
            fault = _CARRIED
        else:
            fault = _FROZEN if self._unchanged_for > _FROZEN_AFTER else self._motion.blame()
        self._refuse(now, self._pose.fault or self._motion.fault or fault)
        self._conclude(now)

    def pardon(self, now: float) -> None:
        """It was the gyro that was wrong."""
        if self._fault and self._fault.kind in _PARDONED:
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
        self._fault, self._since = fault, now + 1e-9
        self._machine.fire(Event.DISAGREES)

    def _reconsider(self, now: float) -> None:
        """At a steady speed a frozen velocity agrees too, and that proves little.

        With a top speed, a steady acceleration cannot hide behind a repeated value for long.
        """
        is_frozen = self._fault is _FROZEN and self._unchanged_for > _FROZEN_AFTER
        if is_frozen and not self._config.motion.max_speed:
            self._since = now + 1e-9
        elif now - self._since >= max(self._wait, _LONGEST_WINDOW * is_frozen):
            self._fault = None
            self._machine.fire(Event.AGREES)

    def _conclude(self, now: float) -> None:
        holds = now - self._too_fast_at > _LONGEST_WINDOW
        self.verdict = VelocityVerdict(
            self._machine.state, self._fault, self._since, self._epoch, holds
        )
