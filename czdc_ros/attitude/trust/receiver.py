"""Decides when the satellite receiver is believed."""

import math
from enum import Enum
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams.gnss import Channel, GnssStream
from czdc_ros.attitude.trust.machine import Machine


class State(Enum):
    ABSENT = "None arrives. The bounds rest on the other aids, and the gyro."
    TRUSTED = "It bounds the tilt and the heading."
    REFUSED = "All that it said is withdrawn. The heading bound is π."


class Event(Enum):
    ARRIVES = "a sample arrives"
    STOPS = "none comes for 1.5 s"
    DISAGREES = "it jumps, freezes, or contradicts itself, the IMU or the odometry"
    AGREES = "it agrees for `recovery_time`, unless its axes were wrong"


TRANSITIONS = {
    State.ABSENT: {Event.ARRIVES: State.TRUSTED, Event.DISAGREES: State.REFUSED},
    State.TRUSTED: {Event.STOPS: State.ABSENT, Event.DISAGREES: State.REFUSED},
    State.REFUSED: {Event.AGREES: State.TRUSTED},
}

_MEMORY = 60.0  # s within which each further refusal doubles the wait
_FROZEN_AFTER = 0.6  # s
_LIMITS = "an error above gnss.velocity_bound, gnss.position_bound or gnss.delay_bound"

JUMP = Fault(
    "gnss", "jump", f"the receiver jumps further than the IMU has moved: multipath, or {_LIMITS}"
)
AXES = Fault(
    "gnss",
    "axes",
    "the receiver's velocity has east and north swapped, as in NED; give it as east, north and up",
)
ODOMETRY = Fault(
    "gnss",
    "odometry",
    "the receiver's speed is not the odometry's; likely causes are wheel slip, a wrong unit or"
    f" velocity.scale, or {_LIMITS}",
)
CONTRADICTION = Fault(
    "gnss",
    "contradiction",
    f"the receiver contradicts the IMU or itself; likely causes are {_LIMITS}, a wrong mount,"
    " gnss.xyz or motion.sideslip, or a gyro beyond its limits",
)
_FROZEN = Fault("gnss", "frozen", "the receiver repeats one value in motion; check its driver")
_STALE = Fault("gnss", "stale", "the receiver is stale: no usable sample has come for 1.5 s")
_MISSING = Fault(
    "gnss", "missing", "no usable sample of the receiver arrives; connect it, or unset use_gnss"
)


class ReceiverVerdict(NamedTuple):
    """Samples count from the time `since`, in a refusal only to judge them anew.

    What they said in an earlier `epoch` no longer counts.
    """

    state: State
    fault: Fault | None = None
    since: float = -math.inf
    epoch: int = 0


class ReceiverTrust:
    """Takes the stream and what its pairs show, and gives a `verdict`."""

    def __init__(self, config: AttitudeConfig, stream: GnssStream, earlier: Fault | None) -> None:
        self._recovery, self._stream = config.recovery_time, stream
        self._machine = Machine(State.ABSENT, TRANSITIONS)
        self._refused_at, self._wait = -math.inf, 0.0
        self._frozen: list[Channel] = []
        self.verdict = ReceiverVerdict(State.ABSENT)
        if earlier is AXES:
            self.contradicted(0.0, AXES)

    def hear(self, now: float) -> None:
        """Judge the stream at a block's end."""
        stream, machine, (_, fault, since, epoch) = self._stream, self._machine, self.verdict
        if stream.velocities.is_held and stream.velocities.held_for > 2 * _FROZEN_AFTER:
            self.contradicted(now, _FROZEN)
            return
        if machine.state is not State.REFUSED:
            is_there = stream.heard and not stream.is_overdue
            machine.fire(Event.ARRIVES if is_there else Event.STOPS)
            fault = (_STALE if stream.heard else _MISSING) if stream.is_overdue else None
        elif stream.is_overdue or any(channel.held_for for channel in self._frozen):
            since = now  # at a steady speed a frozen value agrees too, and that proves nothing
        elif now - since >= self._wait and fault is not AXES:
            fault, self._frozen = None, []
            machine.fire(Event.AGREES)
        self.verdict = ReceiverVerdict(machine.state, fault, since, epoch)

    def contradicted(self, now: float, fault: Fault) -> None:
        """What rests on the receiver cannot all be right."""
        _, before, _, epoch = self.verdict
        channels = self._stream.velocities, self._stream.fixes
        if frozen := [channel for channel in channels if channel.held_for > _FROZEN_AFTER]:
            fault, self._frozen = _FROZEN, frozen
        if self._machine.state is not State.REFUSED:
            again = now - self._refused_at < _MEMORY
            self._wait = min(2 * self._wait, 8 * self._recovery) if again else self._recovery
            self._refused_at, epoch = now, epoch + 1
        self._machine.fire(Event.DISAGREES)
        self.verdict = ReceiverVerdict(State.REFUSED, AXES if before is AXES else fault, now, epoch)

    def pardon(self, now: float) -> None:
        """It was the gyro that was wrong."""
        if self.verdict.fault in (CONTRADICTION, ODOMETRY):
            self._machine.fire(Event.AGREES)
            self.verdict = ReceiverVerdict(self._machine.state, None, now, self.verdict.epoch)
