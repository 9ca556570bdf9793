"""Decides when the accelerometer is believed. It never sees the field."""

import math
from collections import deque
from dataclasses import dataclass
from enum import Enum

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams.vectors import Mean
from czdc_ros.attitude.trust.machine import Machine


class State(Enum):
    TRUSTED = "Its cones bound the tilt."
    REFUSED = "The tilt rests on what was known a window earlier, and the gyro."
    CONTRADICTED = "Either sensor may be wrong: the tilt bound covers both, the heading bound is π."
    PROBATION = "All was forgotten. A new set runs, but there is no bound."
    BIASED = "The gyro's bias is beyond its bound, so there is no bound."


class Event(Enum):
    WRONG_NORM = "the mean's norm is wrong"
    DISAGREES = "a cone misses what was known"
    KEEPS_DISAGREEING = "that recurs or lasts"
    SUSPICIOUS_START = "the first window looks wrong"
    AGREES = "it agrees for `recovery_time`"
    WAITED = "any probation is over"
    DRIFTS = "gravity drifts faster than the gyro may"
    STOPS_DRIFTING = "it no longer does"


TRANSITIONS = {
    State.TRUSTED: {
        Event.WRONG_NORM: State.REFUSED,
        Event.DISAGREES: State.CONTRADICTED,
        Event.KEEPS_DISAGREEING: State.PROBATION,
        Event.SUSPICIOUS_START: State.PROBATION,
        Event.DRIFTS: State.BIASED,
    },
    State.REFUSED: {
        Event.DISAGREES: State.CONTRADICTED,
        Event.KEEPS_DISAGREEING: State.PROBATION,
        Event.AGREES: State.PROBATION,
        Event.DRIFTS: State.BIASED,
    },
    State.CONTRADICTED: {
        Event.KEEPS_DISAGREEING: State.PROBATION,
        Event.AGREES: State.PROBATION,
        Event.DRIFTS: State.BIASED,
    },
    State.PROBATION: {
        Event.WRONG_NORM: State.REFUSED,
        Event.WAITED: State.TRUSTED,
        Event.DRIFTS: State.BIASED,
    },
    State.BIASED: {Event.STOPS_DRIFTING: State.PROBATION},
}
_SET_ASIDE = (State.REFUSED, State.CONTRADICTED)

# Seconds within which a second contradiction counts as the same, persistent one.
_MEMORY = 60.0
_STANDARD_GRAVITY = 9.81

_CONTRADICTION = Fault(
    "accel",
    "contradiction",
    "the accelerometer contradicts the gyro; likely causes are rates in deg/s, swapped axes, a bias"
    " above gyro.bias_bound, or a lasting acceleration beyond accel.angle_bound",
)


@dataclass(frozen=True)
class GravityVerdict:
    """`fallback` is from before a refusal. Cones of an earlier `epoch` no longer count."""

    state: State
    fault: Fault | None
    fallback: Cone | None
    epoch: int
    restarts: int
    refused: bool
    doubts_gyro: bool  # nothing may rest on the gyro alone


class GravityTrust:
    """Takes what the evidence and the set show, and gives a `verdict`."""

    def __init__(self, config: AttitudeConfig) -> None:
        self._config = config
        self._machine = Machine(State.TRUSTED, TRANSITIONS)
        self._known: deque[tuple[float, Cone]] = deque()  # over the last window
        self._fallback: Cone | None = None
        self._fault: Fault | None = None
        self._bias_fault: Fault | None = None
        self._epoch = self._restarts = 0
        self._started = self._disagreed = self._refused_at = 0.0
        self._contradicted = self._probation_end = -math.inf
        self.verdict = self._conclude()

    def has_right_norm(self, now: float, mean: Mean) -> bool:
        """Judge an average's length. True if it is full, and can be gravity."""
        gravity, tolerance = self._config.accel.gravity, self._config.accel.gravity_tolerance
        if mean.filled < 1:
            if mean.filled > 0.1 and mean.sample_norm < 0.3 * gravity:
                self._fault = norm_fault(mean, gravity)
                self._conclude()
        elif mean.sample_norm < gravity * (1 - tolerance):
            self.refuse(now, norm_fault(mean, gravity))
        # Lost rotation shortens the average as it turns it, which is no fault of the sensor's.
        elif abs(mean.norm / gravity - 1) <= tolerance + mean.lost_angle:
            return True
        # Samples of full length with a short mean point all ways in the gyro's frame.
        elif mean.norm < gravity * (1 - tolerance / 3) < mean.sample_norm:
            self._restart(now, persistent=False)
        else:
            self.refuse(now, norm_fault(mean, gravity))
        return False

    def hear(self, now: float, cone: Cone) -> None:
        """Judge a new cone."""
        if self.verdict.refused:
            self._reconsider(now, cone)
        self.wait(now)
        if self._fault is not None and self._machine.state is State.TRUSTED:
            self._fault = None
            self._conclude()

    def judge_bias(self, now: float, fault: Fault | None) -> None:
        """Take the fault of a bias beyond its bound, or None."""
        if fault is self._bias_fault:
            return
        if fault is None or self._bias_fault is None:
            self._probation_end = max(self._probation_end, now + self._config.recovery_time)
            self._fallback, self._fault, self._epoch = None, _CONTRADICTION, self._epoch + 1
            self._known.clear()
        self._bias_fault = fault
        self._machine.fire(Event.DRIFTS if fault else Event.STOPS_DRIFTING)
        self._conclude()

    def wait(self, now: float) -> None:
        """Let time pass."""
        if self._machine.state is State.PROBATION and now >= self._probation_end:
            self._machine.fire(Event.WAITED)
            self._conclude()

    def set_started(self, now: float, cone: Cone, suspicious: bool) -> None:
        """A set starts from this cone. It can prove a wrong gyro only after a while."""
        self._started = now
        if self._fallback is None and not self._known:
            if suspicious:
                self._probation_end = max(self._probation_end, now + self._config.accel.window)
                self._machine.fire(Event.SUSPICIOUS_START)
                self._conclude()
            self._known.append((now, cone))

    def set_updated(self, now: float, cover: Cone) -> None:
        """The set lies in this cone."""
        if not self.verdict.refused:
            known = self._known
            known.append((now, cover))
            while len(known) > 1 and known[1][0] <= now - self._config.accel.window:
                known.popleft()

    def set_emptied(self, now: float) -> None:
        """The cones contradict each other."""
        again, self._contradicted = now - self._contradicted < _MEMORY, now
        if again or now < self._probation_end:
            self._restart(now, persistent=True)
        else:
            self.refuse(now, _CONTRADICTION)

    def refuse(self, now: float, fault: Fault) -> None:
        """What disturbs the average now has been dragging the set for up to a window."""
        if not self.verdict.refused:
            believed = self._known and now >= self._probation_end and self._bias_fault is None
            self._fallback = self._known[0][1] if believed else None
            self._known.clear()
            self._refused_at = now
        self._fault, self._disagreed = fault, now
        self._epoch += 1
        self._machine.fire(Event.DISAGREES if fault is _CONTRADICTION else Event.WRONG_NORM)
        self._conclude()

    def _reconsider(self, now: float, cone: Cone) -> None:
        if self._fallback is not None and not self._fallback.meets(cone):
            if self._machine.state is State.REFUSED:
                self._refused_at = now
            self._fault, self._disagreed = _CONTRADICTION, now
            self._machine.fire(Event.DISAGREES)
            if now - self._refused_at > self._config.restart_time:
                self._restart(now, persistent=False)
        elif now - self._disagreed >= self._config.recovery_time:
            self._known.append((now, self._fallback or cone))
            self._fallback = None
            self._epoch += 1
            self._machine.fire(Event.AGREES)
        self._conclude()

    def _restart(self, now: float, persistent: bool) -> None:
        """Forget everything; if `persistent`, give no bound until a new set outlasts the last."""
        self._restarts += now >= self._probation_end and self._bias_fault is None
        length = self._config.recovery_time + self._config.accel.window
        if persistent:
            length = max(length, 2 * min(now - self._started, _MEMORY))
        self._contradicted = now + length
        self._probation_end = max(self._probation_end, now + length)
        self._fault, self._fallback = _CONTRADICTION, None
        self._known.clear()
        self._epoch += 1
        self._machine.fire(Event.KEEPS_DISAGREEING)
        self._conclude()

    def _conclude(self) -> GravityVerdict:
        state, fault = self._machine.state, self._bias_fault or self._fault
        self.verdict = GravityVerdict(
            state, fault, self._fallback, self._epoch, self._restarts, state in _SET_ASIDE,
            fault is _CONTRADICTION or state is State.BIASED,
        )  # fmt: skip
        return self.verdict


def agrees_better_without_gyro(mean: Mean, cone: Cone) -> bool:
    """Samples that do suggest a wrong gyro. Their squared spread is twice the shortening."""
    with_gyro, without = (1 - norm / mean.sample_norm for norm in (mean.norm, mean.body_norm))
    return 2 * with_gyro > max((cone.angle / 2) ** 2, 6 * without)


def norm_fault(mean: Mean, gravity: float) -> Fault:
    """Name the likely cause of an average that is not as long as gravity."""
    seen = f"the mean acceleration is {mean.norm:.3g} m/s^2, not {gravity:g}"
    if 0.7 < mean.norm * _STANDARD_GRAVITY / gravity < 1.3 and mean.norm > 0.8 * mean.sample_norm:
        advice = "it seems to be in g; convert it to m/s^2 (czdc replay --accel-unit g)"
        return Fault("accel", "in_g", f"{seen}: {advice}")
    if mean.norm < 0.3 * gravity:
        advice = "the driver seems to have removed gravity; publish the raw acceleration"
        return Fault("accel", "gravity_removed", f"{seen}: {advice}")
    return Fault(
        "accel",
        "norm",
        f"{seen}: a lasting acceleration, or a wrong scale",
        abs(mean.norm - gravity),
    )
