"""Decides when the magnetometer is believed.

Its tests are heuristics, and may be: a refusal only ever widens the bounds.
"""

import math
from dataclasses import dataclass

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Z_AXIS, Vector
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import Mean
from czdc_ros.attitude.trust.coverage import Coverage
from czdc_ros.attitude.trust.follower import Leash

# A refused field must come back within this share of each tolerance, so that it does not flap.
_RETURN_SHARE = 0.75
_UNMOVED = 0.05

_CAUSES = "likely causes: a magnet or iron nearby, a missing calibration (czdc calibrate)"
_SWAPPED = f"{_CAUSES}, field axes swapped"
TURNS_WRONG = Fault(
    "mag", "contradiction", f"the gyro contradicts how the field turns; {_SWAPPED}, rates in deg/s"
)
_UNSTEADY = Fault(
    "mag", "unsteady", f"the field's strength, dip or direction keeps changing; {_SWAPPED}"
)


@dataclass
class Field:
    """A strength and a dip, as means of `count` values."""

    strength: float
    dip: float
    count: int = 1

    def include(self, seen: "Field") -> None:
        """Take a value into the means."""
        self.count += 1
        self.strength += (seen.strength - self.strength) / self.count
        self.dip += (seen.dip - self.dip) / self.count


class FieldWatch:
    """`trusted` says that the field may be used now; `fault` says why not.

    `reference` is the field that is taken for the Earth's. It is confirmed once it has held through
    a thorough turn. If it fails before that, in a new orientation or twice in motion, it may never
    have been right: it is `discredited`, and only such a turn, with at least `mag.lookback` of
    agreement, restores it.
    """

    def __init__(self, config: AttitudeConfig, frame: GyroFrame) -> None:
        self.reference: Field | None = None
        self.trusted = self.discredited = False
        self.fault: Fault | None = None
        self.gyro_in_doubt = False  # only the direction is wrong, so the gyro may be at fault
        self.restarted = False  # what the field said before no longer counts; the caller clears it
        self.leash: Leash | None = None  # on east, while the field is trusted
        self.failures = 0  # how often a field that was trusted or steady has stopped being so
        self._config, self._frame = config, frame
        self._confirmed = self._failed_moving = self._may_restart = False
        self._in_body = self._first_in_body = Z_AXIS
        self._dip_error = self._believed_for = self._calm_at = self._lag = 0.0
        self._steady: tuple[Field, Coverage] | None = None  # the field as it has been lately
        self._agreed: Coverage | None = None  # the present run of agreement with the reference
        self._refused_at = math.inf

    def inherit(self, earlier: "FieldWatch") -> None:
        """Keep what is known of the field across a gap."""
        self.reference, self._confirmed = earlier.reference, earlier._confirmed
        self.discredited, self._believed_for = earlier.discredited, earlier._believed_for

    def update(self, now: float, mean: Mean, up: Vector) -> None:
        """Judge a full average; `up` is the centre's, in the gyro's frame."""
        seen = Field(mean.norm, rot.angle(mean.direction, up) - math.pi / 2)
        east, drift = rot.normal(mean.direction, up), self._frame.drift
        if not self.trusted:
            self._in_body = rot.unrotate(self._frame.orientation, mean.direction)
            self._learn(now, seen, east, up)
        if self.reference is None:
            return
        tolerance = self._config.mag.heading_tolerance
        self._lag = lag = self.leash.lag(east, drift) if self.leash else 0.0
        if lag <= tolerance / 2:
            self._calm_at = now
        if self._agreed is not None and not self.trusted:
            # The old leash has grown long by now, and would let a field turn any way.
            lag = max(lag, self._agreed.lag(east, drift))
        share = 1.0 if self.fault is None else _RETURN_SHARE
        self._dip_error = abs(seen.dip - self.reference.dip)
        fault = self._compare(seen, self.reference, share)
        if fault is not None or lag > share * tolerance:
            self.refuse(now, fault or TURNS_WRONG)
            return
        self._agree(now, up)
        if self.trusted:
            self.leash = self.leash.pulled(east, drift) if self.leash else Leash(east, drift)

    def refuse(self, now: float, fault: Fault) -> None:
        """Stop believing the field."""
        if self.trusted and self._agreed is not None:
            self.failures += 1
            self._believed_for += now - self._agreed.since
            new = self._agreed.is_new(now, self._frame.orientation)
            followed_wrongly = fault is TURNS_WRONG and self._agreed.has_moved
            self.discredited = not self._confirmed and (
                new or followed_wrongly or self._failed_moving
            )
            self._failed_moving = self._agreed.has_moved
            # A gyro's glitch shows at once. What creeps in is likelier a growing disturbance.
            self._may_restart = now - self._calm_at <= self._config.mag.window + 1
        self.gyro_in_doubt = fault is TURNS_WRONG and (self.trusted or self.gyro_in_doubt)
        self._refused_at = min(self._refused_at, now)
        self.trusted, self.fault, self._agreed = False, fault, None
        overdue = now - self._refused_at > self._config.restart_time
        # A discredited field is no worse than before only if the sensor has not really turned.
        credible = not self.discredited or rot.angle(self._in_body, self._first_in_body) < _UNMOVED
        if self.gyro_in_doubt and self._may_restart and overdue and credible:
            # Strength and dip have been right all along, so it is the heading that starts anew.
            self.leash, self._refused_at, self.restarted = None, now, True
            self.discredited = self._confirmed = self._may_restart = False

    def pardon(self) -> None:
        """Void the verdicts on the field: the gyro that they rested on is in doubt."""
        self.trusted = self.discredited = self.gyro_in_doubt = False
        self.leash = self.fault = self._agreed = self._steady = None
        self._refused_at = math.inf

    def angle_bound(self, mean: Mean) -> float:
        """The field's cone. A dip that nears its tolerance shows a part of a larger error."""
        mag = self._config.mag
        shown = self._dip_error**2 / mag.dip_tolerance if self._dip_error else 0.0
        return (
            mean.bound(mag.angle_bound, mag.angle_per_rate, self._config.gyro.scale_bound) + shown
        )

    def heading_margin(self) -> float:
        """What the heading's bound gains as the field nears a turn that the gyro contradicts."""
        return self._lag**2 / self._config.mag.heading_tolerance if self._lag > 0 else 0.0

    def _learn(self, now: float, seen: Field, east: Vector, up: Vector) -> None:
        """Watch for a steady field, and make it the reference if there is none or a poor one."""
        config, mag, orientation = self._config, self._config.mag, self._frame.orientation
        if (
            self._steady is None
            or self._compare(seen, self._steady[0], _RETURN_SHARE)
            or self._steady[1].lag(east, self._frame.drift) > mag.heading_tolerance
        ):
            if self._steady is not None and self.reference is None:
                self.fault = _UNSTEADY
                # Until its window is full the centre's tilt is poor, and with it the dip.
                if now > config.accel.window:
                    self.failures += 1
                    self.discredited = self.discredited or self._steady[1].is_new(now, orientation)
            self._steady = Field(seen.strength, seen.dip), Coverage(now, orientation)
        field, coverage = self._steady
        field.include(seen)
        coverage.add(now, orientation, up)
        if self.reference is None and not self.discredited:
            wait = config.recovery_time
        elif self.reference is None:
            wait = max(config.recovery_time, mag.lookback) if coverage.thorough else math.inf
        elif not (coverage.thorough and mag.relearn_time) or self.fault is TURNS_WRONG:
            wait = math.inf
        elif self.discredited:
            wait = min(max(mag.relearn_time / 10, 3 * self._believed_for), mag.relearn_time)
        else:
            wait = mag.relearn_time
        if now - coverage.since >= wait:
            self.restarted, self.leash = self.reference is not None, None
            dip = mag.dip if mag.dip_known else field.dip
            self.reference = Field(mag.strength or field.strength, dip)
            self._agreed, self._steady, self._refused_at = coverage, None, math.inf
            self._confirmed, self._believed_for = False, 0.0

    def _agree(self, now: float, up: Vector) -> None:
        if self._agreed is None:
            self._agreed = Coverage(now, self._frame.orientation)
        if not self._confirmed:
            self._agreed.add(now, self._frame.orientation, up)
            lasted = now - self._agreed.since >= self._config.mag.lookback
            if self._agreed.thorough and (lasted or not self.discredited):
                self._confirmed, self.discredited = True, False
        if self.trusted or self.discredited:
            return
        # The longer a disturbance has lasted, the likelier a short agreement is to be chance.
        recovery, since = self._config.recovery_time, self._agreed.since
        if now - since >= recovery + min(max(since - self._refused_at, 0) / 4, 4 * recovery):
            self.trusted, self.fault, self.gyro_in_doubt = True, None, False
            self._first_in_body = self._in_body
            self._refused_at, self._steady = math.inf, None

    def _compare(self, seen: Field, expected: Field, share: float) -> Fault | None:
        mag, ratio = self._config.mag, seen.strength / expected.strength
        if abs(ratio - 1) > share * mag.strength_tolerance:
            what = f"the field's strength is {ratio:.0%} of the expected"
            return Fault("mag", "strength", f"{what}; {_CAUSES}")
        if abs(seen.dip - expected.dip) > share * mag.dip_tolerance:
            dips = f"{math.degrees(seen.dip):.0f} deg, not {math.degrees(expected.dip):.0f}"
            return Fault("mag", "dip", f"the field's dip is {dips}; {_SWAPPED}")
        return None
