"""How much of the allowed error the cones prove to be in use."""

from collections import deque

from czdc_ros.attitude.evidence.cones import Cone, share_in_use
from czdc_ros.attitude.health import Fault

WARNING = 0.7
_PERIOD = 0.5  # seconds between the cones that are kept
_KEPT = 24


class Allowance:
    """`used` is the largest share that the last cone and any of the last 12 s prove."""

    def __init__(self) -> None:
        self.used = 0.0
        self._cones: deque[Cone] = deque(maxlen=_KEPT)
        self._due = 0.0

    def add(self, now: float, cone: Cone, other: Cone | None = None) -> None:
        """Take a later cone, and another of its time that is compared but not kept."""
        self.used = share_in_use(self._cones, cone)
        if other is not None:
            self.used = max(self.used, share_in_use((cone, *self._cones), other))
        if now >= self._due:
            self._cones.append(cone)
            self._due = now + _PERIOD


def warning(used: float) -> Fault | None:
    """The fault for a share that leaves little room."""
    if used < WARNING:
        return None
    message = (
        f"the data proves that {used:.0%} of the allowed error is in use, so an assumption may be"
        " breaking; choose a profile that fits the vehicle, or run czdc calibrate"
    )
    return Fault("accel", "allowance", message, used)
