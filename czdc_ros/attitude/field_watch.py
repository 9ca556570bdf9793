"""Decides when the magnetometer is believed.

Its tests are heuristics, and may be: a refusal only ever widens the bounds.
"""

import math
from dataclasses import dataclass

from czdc_ros.attitude import _rotation as rot
from czdc_ros.attitude._gyro_frame import GyroFrame
from czdc_ros.attitude._types import Quaternion, Vector
from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams import Mean

# A refused field must come back within this share of each tolerance, so that it does not flap.
_RETURN_SHARE = 0.75
# Quaternion products for turns of 45 and 10 degrees.
_REAL_TURN, _SLIGHT_TURN = math.cos(math.pi / 8), math.cos(math.pi / 36)

_CAUSES = "a magnet, iron or a current nearby, or a missing calibration (czdc calibrate)"
TURNS_WRONG = Fault(
    "mag",
    "contradiction",
    "the field turns in a way that the gyro contradicts; likely causes are field axes swapped"
    f" against the gyro's, gyro rates in deg/s, {_CAUSES}",
)
_UNSTEADY = Fault(
    "mag",
    "unsteady",
    "the field's strength or dip keeps changing; likely causes are field axes swapped against the"
    f" gyro's, {_CAUSES}",
)


@dataclass
class Reference:
    """The strength and dip of a field, as means since a time and an orientation."""

    strength: float
    dip: float
    since: float
    orientation: Quaternion
    count: int = 1
    turned: float = 1.0  # the least product of `orientation` with those seen since

    def include(self, strength: float, dip: float) -> None:
        """Take a value into the means."""
        self.count += 1
        self.strength += (strength - self.strength) / self.count
        self.dip += (dip - self.dip) / self.count


class FieldWatch:
    """`trusted` says that the field may be used now; `fault` says why not.

    `reference` is the field that is taken for the Earth's. It is `confirmed` once it has held
    through a turn, which a magnet fixed to the sensor would not.
    """

    def __init__(self, config: AttitudeConfig, frame: GyroFrame) -> None:
        self.trusted = self.confirmed = False
        self.restarted = False  # what the field said before no longer counts; the caller clears it
        self.gyro_in_doubt = False  # only its direction is wrong, so the gyro may be at fault
        self.fault: Fault | None = None
        self.reference: Reference | None = None
        self.discredited = False  # the reference failed its first turn, so it was never right
        self.east: Vector | None = None  # follows the measured east no faster than the gyro drifts
        self._config, self._frame = config, frame
        self._drift = 0.0
        self._steady: Reference | None = None  # the field as it has been lately
        self._agreed: Reference | None = None  # the present run of agreement
        self._refused_at = math.inf
        self._dip_error = 0.0

    def inherit(self, earlier: "FieldWatch") -> None:
        """Keep a confirmed reference across a gap."""
        if earlier.confirmed:
            self.reference, self.confirmed = earlier.reference, True

    def update(self, now: float, mean: Mean, up: Vector) -> None:
        """Judge a full average; `up` is the centre's, in the gyro's frame."""
        strength, dip = mean.norm, rot.angle(mean.direction, up) - math.pi / 2
        east = rot.normal(mean.direction, up)
        allowance = self._frame.drift - self._drift
        lag = 0.0 if self.east is None else rot.angle(self.east, east) - allowance
        if not self.trusted:
            self._learn(now, strength, dip)
        if self.reference is None:
            return
        share = 1.0 if self.fault is None else _RETURN_SHARE
        self._dip_error = abs(dip - self.reference.dip)
        fault = self._compare(self.reference, strength, dip, share)
        if fault is None and lag > share * self._config.mag.heading_tolerance:
            fault = TURNS_WRONG
        if fault is None:
            self._agree(now, strength, dip)
            if self.trusted:
                self._follow(east, allowance, lag)
        else:
            self.refuse(now, fault)

    def refuse(self, now: float, fault: Fault) -> None:
        """Stop believing the field."""
        if self.trusted and not self.confirmed and self._agreed is not None:
            self.discredited = self._turned(self._agreed) < _SLIGHT_TURN
        self.gyro_in_doubt = fault is TURNS_WRONG and (self.trusted or self.gyro_in_doubt)
        self._refused_at = min(self._refused_at, now)
        self.trusted, self.fault, self._agreed = False, fault, None
        if self.gyro_in_doubt and now - self._refused_at > self._config.restart_time:
            # Strength and dip have been right all along, so it is the heading that starts anew.
            self.east, self._refused_at, self.restarted = None, now, True

    def rewind(self, east: Vector | None, drift: float) -> None:
        """Compare with an earlier east, from before a disturbance dragged it along."""
        self.east, self._drift = east, drift

    def angle_bound(self, mean: Mean) -> float:
        """The field's cone. A dip that nears its tolerance shows a part of a larger error."""
        mag = self._config.mag
        shown = self._dip_error**2 / mag.dip_tolerance if self._dip_error else 0.0
        return mag.angle_bound + mag.angle_per_rate * mean.rate + mean.stray + shown

    def _follow(self, east: Vector, allowance: float, lag: float) -> None:
        self._drift = self._frame.drift
        if self.east is None or lag <= 0:
            self.east = east
        else:
            self.east = rot.rotate(rot.about(rot.normal(self.east, east), allowance), self.east)

    def _fresh(self, now: float, strength: float, dip: float) -> Reference:
        return Reference(strength, dip, now, self._frame.orientation)

    def _turned(self, run: Reference) -> float:
        run.turned = min(run.turned, abs(rot.inner(run.orientation, self._frame.orientation)))
        return run.turned

    def _learn(self, now: float, strength: float, dip: float) -> None:
        """Watch for a steady field, and make it the reference if there is none or a poor one."""
        config, mag, steady = self._config, self._config.mag, self._steady
        if steady is None or self._compare(steady, strength, dip, _RETURN_SHARE):
            if steady is not None and self.reference is None:
                self.fault = _UNSTEADY
                self.discredited = self.discredited or self._turned(steady) < _SLIGHT_TURN
            self._steady = steady = self._fresh(now, strength, dip)
        steady.include(strength, dip)
        lasted, turned = now - steady.since, self._turned(steady) < _REAL_TURN
        if self.reference is None:
            ready = lasted >= config.recovery_time and (turned or not self.discredited)
        elif self.discredited:
            ready = turned and lasted >= 5 * config.recovery_time and self.fault is not TURNS_WRONG
        else:
            ready = turned and 0 < mag.relearn_time <= lasted
        if ready:
            if self.reference is not None:
                self.east, self.restarted = None, True
            strength, dip = (
                mag.strength or steady.strength,
                mag.dip if mag.dip_known else steady.dip,
            )
            self.reference = self._fresh(now, strength, dip)
            self._agreed, self._steady, self._refused_at = steady, None, math.inf
            self.confirmed = False

    def _agree(self, now: float, strength: float, dip: float) -> None:
        if self._agreed is None:
            self._agreed = self._fresh(now, strength, dip)
        if not self.confirmed and self._turned(self._agreed) < _REAL_TURN:
            self.confirmed, self.discredited = True, False
        if self.trusted or self.discredited:
            return
        # The longer a disturbance has lasted, the likelier a short agreement is to be chance.
        recovery, since = self._config.recovery_time, self._agreed.since
        if now - since >= recovery + min(max(since - self._refused_at, 0) / 4, 4 * recovery):
            self.trusted, self.fault, self._refused_at, self._steady = True, None, math.inf, None
            self.gyro_in_doubt = False

    def _compare(self, to: Reference, strength: float, dip: float, share: float) -> Fault | None:
        mag = self._config.mag
        if abs(strength / to.strength - 1) > share * mag.strength_tolerance:
            seen = f"the field's strength is {strength / to.strength:.0%} of the expected"
            return Fault("mag", "strength", f"{seen}; likely causes are {_CAUSES}")
        if abs(dip - to.dip) > share * mag.dip_tolerance:
            seen = f"the field's dip is {math.degrees(dip):.0f} deg, not {math.degrees(to.dip):.0f}"
            causes = f"field axes swapped against the gyro's, {_CAUSES}"
            return Fault("mag", "dip", f"{seen}; likely causes are {causes}")
        return None
