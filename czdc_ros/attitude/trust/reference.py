"""The strength and dip of a field, and how far another may be from them."""

import math

from czdc_ros.attitude.config import MagConfig
from czdc_ros.attitude.health import Fault

_CAUSES = "likely causes: a magnet or iron nearby, a missing calibration (czdc calibrate)"
SWAPPED = f"{_CAUSES}, field axes swapped"


class Reference:
    """It is `proven` once it has held through a thorough turn."""

    def __init__(self, config: MagConfig, strength: float, dip: float) -> None:
        self.strength, self.dip = strength, dip
        self.proven = False
        self.believed_for = 0.0  # seconds, up to its last failure
        self._config, self._count = config, 1

    def include(self, strength: float, dip: float) -> None:
        """Take a value into the means."""
        self._count += 1
        self.strength += (strength - self.strength) / self._count
        self.dip += (dip - self.dip) / self._count

    def or_given(self) -> "Reference":
        """This field, but with the strength and the dip that the user gives."""
        mag = self._config
        return Reference(mag, mag.strength or self.strength, mag.dip if mag.dip_known else self.dip)

    def compare(self, strength: float, dip: float, share: float) -> Fault | None:
        """The fault of a field that is off by more than this share of a tolerance."""
        mag, ratio = self._config, strength / self.strength
        if abs(ratio - 1) > share * mag.strength_tolerance:
            what = f"the field's strength is {ratio:.0%} of the expected"
            return Fault("mag", "strength", f"{what}; {_CAUSES}")
        if abs(dip - self.dip) > share * mag.dip_tolerance:
            dips = f"{math.degrees(dip):.0f} deg, not {math.degrees(self.dip):.0f}"
            return Fault("mag", "dip", f"the field's dip is {dips}; {SWAPPED}")
        return None

    def widening(self, dip: float) -> float:
        """A dip that nears its tolerance shows a part of a larger error."""
        tolerance = self._config.dip_tolerance
        return (dip - self.dip) ** 2 / tolerance if tolerance else 0.0
