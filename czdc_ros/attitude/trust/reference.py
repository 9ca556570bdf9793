"""The strength and dip of a field, and how far another may be from them."""

import math
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.health import Fault

_CAUSES = "likely causes: a magnet or iron nearby, a missing calibration (czdc calibrate)"
SWAPPED = f"{_CAUSES}, field axes swapped"
# Seconds for which an adopted field counts, so that its means do not follow a growing disturbance.
_INERTIA = 60.0


class FieldReading(NamedTuple):
    """An average of the field. The expected values are NaN until they are learnt."""

    strength: float
    dip: float
    expected_strength: float
    expected_dip: float
    strength_tolerance: float  # a share
    dip_tolerance: float


def tolerances(config: AttitudeConfig) -> tuple[float, float]:
    """For strength and dip. Neither is tighter than an error within mag.angle_bound needs.

    The dip is taken against the centre's tilt, which has an error of its own.
    """
    mag = config.mag
    dip = mag.angle_bound + config.accel.angle_bound / 4
    return max(mag.strength_tolerance, math.sin(mag.angle_bound)), max(mag.dip_tolerance, dip)


class _Range:
    """The values seen of something that is constant but for an error within `tolerance`."""

    def __init__(self, value: float, tolerance: float) -> None:
        self.mean = self._low = self._high = value
        self.tolerance, self.given = tolerance, False

    def add(self, value: float, share: float) -> None:
        if not self.given:
            self.mean += (value - self.mean) * share
            self._low, self._high = min(self._low, value), max(self._high, value)

    def fix(self, value: float) -> None:
        self.mean, self.given = value, True

    def expected(self, value: float) -> float:
        """The constant that is nearest to `value` and fits all that was seen.

        The first values are as wrong as any, so the mean itself is off by most of a tolerance.
        """
        if self.given:
            return self.mean
        low = max(self._high - self.tolerance, self.mean - 0.7 * self.tolerance)
        high = min(self._low + self.tolerance, self.mean + 0.7 * self.tolerance)
        return min(max(value, low), high)

    def fits(self, value: float, strictly: bool) -> bool:
        if strictly:
            return abs(value - self.mean) <= 0.75 * self.tolerance
        return abs(value - self.expected(value)) <= self.tolerance


class Reference:
    """It is `proven` once it has held through a thorough turn."""

    def __init__(self, config: AttitudeConfig, strength: float, dip: float) -> None:
        self.proven = False
        self.believed_for = 0.0  # seconds, up to its last failure
        self._config, self._weight = config.mag, 0.0
        share, angle = tolerances(config)
        self._strength = _Range(math.log(strength), math.log1p(share))
        self._dip = _Range(dip, angle)

    @property
    def strength(self) -> float:
        """In the sensor's unit."""
        return math.exp(self._strength.mean)

    @property
    def dip(self) -> float:
        """The angle below the horizon."""
        return self._dip.mean

    def add(self, strength: float, dip: float, seconds: float) -> None:
        """Take in a field that fits, and has done so for this long."""
        self._weight += seconds
        share = seconds / self._weight if self._weight else 0.0
        self._strength.add(math.log(strength), share)
        self._dip.add(dip, share)

    def adopt(self) -> None:
        """Take it for the Earth's field, with the strength and the dip that the user gives."""
        self._weight += _INERTIA
        if self._config.strength:
            self._strength.fix(math.log(self._config.strength))
        if self._config.dip_known:
            self._dip.fix(self._config.dip)

    def compare(self, strength: float, dip: float, strictly: bool) -> Fault | None:
        """The fault of a field that does not fit; `strictly` for one that is not trusted."""
        if not self._strength.fits(math.log(strength), strictly):
            ratio = strength / self.strength
            what = f"the field's strength is {ratio:.0%} of the expected"
            return Fault("mag", "strength", f"{what}; {_CAUSES}", abs(math.log(ratio)))
        if not self._dip.fits(dip, strictly):
            dips = f"{math.degrees(dip):.0f} deg, not {math.degrees(self.dip):.0f}"
            return Fault("mag", "dip", f"the field's dip is {dips}; {SWAPPED}", abs(dip - self.dip))
        return None

    def widening(self, strength: float, dip: float) -> float:
        """A strength or a dip that nears its tolerance shows a part of a larger error."""
        shown = max(
            (dip - self._dip.mean) ** 2, (math.log(strength) - self._strength.mean) ** 2 / 2
        )
        return shown / self._dip.tolerance if self._dip.tolerance else 0.0
