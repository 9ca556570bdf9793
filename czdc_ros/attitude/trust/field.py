"""Decides when the magnetometer is believed."""

import math
from collections import deque
from dataclasses import dataclass
from enum import Enum

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Z_AXIS, Quaternion, Vector
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.trust.coverage import Coverage
from czdc_ros.attitude.trust.follower import Follower
from czdc_ros.attitude.trust.machine import Machine
from czdc_ros.attitude.trust.reference import SWAPPED, FieldReading, Reference, tolerances


class State(Enum):
    LEARNING = "No field is taken for the Earth's yet."
    UNSTEADY = "The same, and the field has changed as the sensor turned."
    WAITING = "The heading rests on what was known `mag.lookback` earlier, and the gyro."
    TRUSTED = "Its cones bound the heading."
    CONTRADICTED = "Only its direction is wrong, so the gyro may be: the heading bound is π."
    SUSPECT = "It may never have been the Earth's field: the heading bound is π."


class Event(Enum):
    STEADY = "it is steady for long enough"
    CHANGES_IN_TURN = "it changes in a new orientation"
    DEVIATES = "strength or dip is wrong"
    TURNS_WRONG = "it turns against the gyro"
    FAILS_UNPROVEN = "it fails in motion before it has held through a turn"
    AGREES = "it agrees for `recovery_time`"
    PROVEN = "it agrees through a turn and for `mag.lookback`"
    GLITCH = "a sudden turn has lasted `restart_time`"
    GYRO_FAILS = "gravity contradicts the gyro"


TRANSITIONS = {
    State.LEARNING: {Event.STEADY: State.WAITING, Event.CHANGES_IN_TURN: State.UNSTEADY},
    State.UNSTEADY: {Event.STEADY: State.SUSPECT, Event.GYRO_FAILS: State.LEARNING},
    State.WAITING: {Event.AGREES: State.TRUSTED},
    State.TRUSTED: {
        Event.DEVIATES: State.WAITING,
        Event.TURNS_WRONG: State.CONTRADICTED,
        Event.FAILS_UNPROVEN: State.SUSPECT,
        Event.GYRO_FAILS: State.WAITING,
    },
    State.CONTRADICTED: {
        Event.AGREES: State.TRUSTED,
        Event.DEVIATES: State.WAITING,
        Event.GYRO_FAILS: State.WAITING,
    },
    State.SUSPECT: {
        Event.PROVEN: State.WAITING,
        Event.GLITCH: State.CONTRADICTED,
        Event.GYRO_FAILS: State.WAITING,
    },
}

SNAPSHOT_PERIOD = 0.25
# A refused field must come back within this share of the tolerance, so that it does not flap.
_RETURN_SHARE = 0.75
_UNMOVED = 0.05

_TURNS_WRONG = Fault(
    "mag", "contradiction", f"the gyro contradicts how the field turns; {SWAPPED}, rates in deg/s"
)
_UNSTEADY = Fault(
    "mag", "unsteady", f"the field's strength, dip or direction keeps changing; {SWAPPED}"
)


@dataclass(frozen=True)
class Observation:
    """A full average of the field against the centre's up, in the gyro's frame."""

    now: float
    orientation: Quaternion
    drift: float
    up: Vector
    direction: Vector
    east: Vector
    strength: float
    dip: float


@dataclass(frozen=True)
class FieldVerdict:
    """What the field said before the last of `restarts` no longer counts."""

    state: State
    fault: Fault | None = None
    dip: float | None = None  # of the field that is taken for the Earth's
    wider_cone: float = 0.0  # what the field's cone gains as it nears a tolerance
    wider_heading: float = 0.0  # and the heading's, as it nears a turn against the gyro
    failures: int = 0  # how often a field that was trusted or steady has stopped being so
    restarts: int = 0


@dataclass
class _Refusal:
    since: float
    fault: Fault
    glitch: bool = False  # it began at once and is in the direction alone, as a gyro's would be


class FieldTrust:
    """Takes observations of the field, and gives a `verdict`. `earlier` is from before a gap."""

    def __init__(self, config: AttitudeConfig, earlier: "FieldTrust | None" = None) -> None:
        self._config = config
        self._reference: Reference | None = earlier._reference if earlier else None
        state = earlier.verdict.state if earlier else State.LEARNING
        resumed = State.WAITING if state in (State.TRUSTED, State.CONTRADICTED) else state
        self._machine = Machine(resumed, TRANSITIONS)
        self._refusal: _Refusal | None = None
        self._seen: Observation | None = None
        self._steady: tuple[Reference, Coverage] | None = None  # the field as it has been lately
        self._agreed: Coverage | None = None  # the present run of agreement with the reference
        self._east: Follower | None = None
        self._earlier_east: deque[tuple[float, Follower]] = deque()
        self._trusted_in_body = Z_AXIS  # the field's direction when it was last taken up
        self._interval = 0.0  # since the observation before
        self._failed_moving = False
        self._calm_at = 0.0  # when east last kept well to the gyro
        self._failures = self._restarts = 0
        self.verdict: FieldVerdict = self._conclude()

    @property
    def reading(self) -> FieldReading | None:
        """The last observation, beside the reference."""
        seen, reference = self._seen, self._reference
        if seen is None:
            return None
        expected = (reference.strength, reference.dip) if reference else (math.nan, math.nan)
        return FieldReading(seen.strength, seen.dip, *expected, *tolerances(self._config))

    def observe(self, seen: Observation) -> None:
        """Judge a new average."""
        mag, trusted = self._config.mag, self._machine.state is State.TRUSTED
        self._interval = min(seen.now - self._seen.now, 1.0) if self._seen else 0.0
        self._seen = seen
        if not trusted:
            self._learn(seen)
        if self._reference is None:
            self._conclude()
            return
        own_lag = lag = self._east.lag(seen.east, seen.drift) if self._east else 0.0
        if lag <= mag.heading_tolerance / 2:
            self._calm_at = seen.now
        if self._agreed is not None and not trusted:
            # The old follower may be far behind by now, and would let a field turn any way.
            lag = max(lag, self._agreed.lag(seen.east, seen.drift))
        share = _RETURN_SHARE if self._refusal else 1.0
        fault = self._reference.compare(seen.strength, seen.dip, self._refusal is not None)
        if fault is not None or lag > share * mag.heading_tolerance:
            self._refuse(seen.now, seen.orientation, fault or _TURNS_WRONG)
            self._consider_glitch(seen)
        else:
            self._agree(seen)
        margin = own_lag**2 / mag.heading_tolerance if own_lag > 0 and mag.heading_tolerance else 0
        self._conclude(self._reference.widening(seen.strength, seen.dip), margin)

    def set_emptied(self, now: float, orientation: Quaternion) -> None:
        """The cones of the field contradict each other."""
        self._refuse(now, orientation, _TURNS_WRONG)
        self._conclude()

    def gyro_failed(self) -> None:
        """Void all findings: the gyro that they rested on is in doubt."""
        self._east = self._refusal = self._agreed = self._steady = None
        self._earlier_east.clear()
        self._machine.fire(Event.GYRO_FAILS)
        self._conclude()

    def _refuse(self, now: float, orientation: Quaternion, fault: Fault) -> None:
        agreed, reference = self._agreed, self._reference
        turned, refusal = fault is _TURNS_WRONG, self._refusal or _Refusal(now, fault)
        event = Event.TURNS_WRONG if turned else Event.DEVIATES
        if self._machine.state is State.TRUSTED and agreed and reference:
            self._failures += 1
            reference.believed_for += now - agreed.since
            moved = agreed.is_new(now, orientation) or (turned and agreed.has_moved)
            if not reference.proven and (moved or self._failed_moving):
                event = Event.FAILS_UNPROVEN
            self._failed_moving = agreed.has_moved
            # What creeps in is likelier a growing disturbance than the gyro's fault.
            refusal.glitch = now - self._calm_at <= self._config.mag.window + 1
            self._rewind(now, keep=event is not Event.FAILS_UNPROVEN)
        refusal.since, refusal.fault = min(refusal.since, now), fault
        refusal.glitch = refusal.glitch and turned
        self._refusal, self._agreed = refusal, None
        self._machine.fire(event)

    def _rewind(self, now: float, keep: bool) -> None:
        """Follow east from before the disturbance can have begun, as the heading does."""
        past = self._earlier_east
        if keep and past and (now - past[0][0] >= self._config.mag.lookback or self._failures < 2):
            self._east, self._earlier_east = past[0][1], deque([past[0]])
        else:
            past.clear()

    def _consider_glitch(self, seen: Observation) -> None:
        """Strength and dip have been right all along, so it is the heading that starts anew."""
        refusal = self._refusal
        if refusal and refusal.glitch and seen.now - refusal.since > self._config.restart_time:
            # A suspect field is no worse than before only if the sensor has not really turned.
            in_body = rot.unrotate(seen.orientation, seen.direction)
            unmoved = rot.angle(in_body, self._trusted_in_body) < _UNMOVED
            if self._reference and (unmoved or self._machine.state is not State.SUSPECT):
                self._refusal, self._reference.proven = _Refusal(seen.now, refusal.fault), False
                self._restart()
                self._machine.fire(Event.GLITCH)

    def _restart(self) -> None:
        self._east, self._restarts = None, self._restarts + 1
        self._earlier_east.clear()

    def _learn(self, seen: Observation) -> None:
        """Watch for a steady field, and make it the reference if there is none or a poor one."""
        mag, now, steady = self._config.mag, seen.now, self._steady
        if (
            steady is None
            or steady[0].compare(seen.strength, seen.dip, True)
            or steady[1].lag(seen.east, seen.drift) > mag.heading_tolerance
        ):
            if steady is not None and self._reference is None:
                self._refusal = _Refusal(math.inf, _UNSTEADY)
                # Until its window is full the centre's tilt is poor, and with it the dip.
                if now > self._config.accel.window:
                    self._failures += 1
                    if steady[1].is_new(now, seen.orientation):
                        self._machine.fire(Event.CHANGES_IN_TURN)
            steady = (
                Reference(self._config, seen.strength, seen.dip),
                Coverage(now, seen.orientation),
            )
        field, coverage = self._steady = steady
        field.add(seen.strength, seen.dip, self._interval)
        coverage.add(now, seen.orientation, seen.up)
        if now - coverage.since >= self._steady_time(coverage):
            if self._reference is not None:
                self._restart()
            field.adopt()
            self._reference, self._agreed, self._steady = field, coverage, None
            if self._refusal:
                self._refusal.since = math.inf
            self._machine.fire(Event.STEADY)

    def _steady_time(self, coverage: Coverage) -> float:
        """How long a field must be steady to become the reference."""
        config, mag, state = self._config, self._config.mag, self._machine.state
        if state is State.LEARNING:
            return config.recovery_time
        if self._reference is None:
            return max(config.recovery_time, mag.lookback) if coverage.thorough else math.inf
        turns_wrong = self._refusal is not None and self._refusal.fault is _TURNS_WRONG
        if turns_wrong or not (coverage.thorough and mag.relearn_time):
            return math.inf
        if state is State.SUSPECT:
            wait = max(mag.relearn_time / 10, 3 * self._reference.believed_for)
            return min(wait, mag.relearn_time)
        return mag.relearn_time

    def _agree(self, seen: Observation) -> None:
        machine, now, reference = self._machine, seen.now, self._reference
        agreed = self._agreed = self._agreed or Coverage(now, seen.orientation)
        if reference and not reference.proven:
            agreed.add(now, seen.orientation, seen.up)
            lasted = now - agreed.since >= self._config.mag.lookback
            if agreed.thorough and (lasted or machine.state is not State.SUSPECT):
                reference.proven = True
                machine.fire(Event.PROVEN)
        if machine.state is State.WAITING or machine.state is State.CONTRADICTED:
            # The longer a disturbance has lasted, the likelier a short agreement is to be chance.
            recovery = self._config.recovery_time
            disturbed = max(agreed.since - self._refusal.since, 0) if self._refusal else 0
            if now - agreed.since >= recovery + min(disturbed / 4, 4 * recovery):
                self._trusted_in_body = rot.unrotate(seen.orientation, seen.direction)
                self._refusal = self._steady = None
                machine.fire(Event.AGREES)
        if machine.state is State.TRUSTED:
            self._follow(seen)
            if reference:
                reference.add(seen.strength, seen.dip, self._interval)

    def _follow(self, seen: Observation) -> None:
        east, past = self._east or Follower(seen.east, seen.drift), self._earlier_east
        self._east = east.pulled(seen.east, seen.drift)
        if not past or seen.now - past[-1][0] >= SNAPSHOT_PERIOD:
            past.append((seen.now, self._east))
            while len(past) > 1 and past[1][0] <= seen.now - self._config.mag.lookback:
                past.popleft()

    def _conclude(self, wider_cone: float = 0.0, wider_heading: float = 0.0) -> FieldVerdict:
        fault = self._refusal.fault if self._refusal else None
        dip = self._reference.dip if self._reference else None
        self.verdict = FieldVerdict(
            self._machine.state, fault, dip, wider_cone, wider_heading, self._failures,
            self._restarts,
        )  # fmt: skip
        return self.verdict
