"""What the estimator tells the user about its inputs."""

import math
from collections import Counter
from dataclasses import dataclass, field

from czdc_ros.attitude.parameter import Value

Remedy = tuple[tuple[str, Value], ...]


@dataclass(frozen=True)
class Fault:
    """Something that is wrong now.

    `sensor` is gyro, accel, mag, velocity, gnss or clock. `kind` is a short, stable name for
    programs. `message` is one line for people, with the likely cause and what to do. While a fault
    lasts, its message is that of the worst value so far, by `severity`. `remedy` has the parameters
    that the message advises, with their values, if it advises any.
    """

    sensor: str
    kind: str
    message: str
    severity: float = field(default=0.0, compare=False, repr=False)
    remedy: Remedy = field(default=(), compare=False, repr=False)


def rounded_up(value: float) -> float:
    """To two digits, for a limit that is advised."""
    if not 0 < value < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.2g}")


def key_of(fault: Fault) -> str:
    """The name of a fault in counts, diagnostics and files."""
    return f"{fault.sensor}.{fault.kind}"


class FaultLog:
    """The present faults, and how often each has begun or, for passing events, happened."""

    LINGER = 2.0  # seconds for which a passing event stays listed

    def __init__(self) -> None:
        self.faults: tuple[Fault, ...] = ()
        self.counts: Counter[str] = Counter()
        self._entries: dict[str, tuple[Fault, float]] = {}
        self._now = 0.0

    def advance(self, seconds: float) -> None:
        """Let time pass, and forget the events that have lingered long enough."""
        self._now += seconds
        if self._entries:
            for key in [key for key, (_, end) in self._entries.items() if end < self._now]:
                self._remove(key)

    def event(
        self, sensor: str, kind: str, message: str, severity: float = 0.0, remedy: Remedy = ()
    ) -> None:
        """Count something that happened just now."""
        key, fault = f"{sensor}.{kind}", Fault(sensor, kind, message, severity, remedy)
        self.counts[key] += 1
        if key in self._entries and self._entries[key][0].severity >= severity:
            fault = self._entries[key][0]
        self._put(key, fault, self._now + self.LINGER)

    def state(self, slot: str, fault: Fault | None) -> None:
        """Set or clear a lasting fault."""
        if fault is None:
            if slot in self._entries:
                self._remove(slot)
        elif slot not in self._entries or key_of(self._entries[slot][0]) != key_of(fault):
            self.counts[key_of(fault)] += 1
            self._put(slot, fault, math.inf)
        elif fault.severity > self._entries[slot][0].severity:
            self._put(slot, fault, math.inf)

    def has_event(self, key: str) -> bool:
        """Whether the event `sensor.kind` is still listed."""
        return key in self._entries

    def clear(self) -> None:
        """Forget the present faults; the counts stay."""
        self._entries.clear()
        self.faults = ()

    def _put(self, key: str, fault: Fault, end: float) -> None:
        self._entries[key] = fault, end
        self.faults = tuple(fault for fault, _ in self._entries.values())

    def _remove(self, key: str) -> None:
        del self._entries[key]
        self.faults = tuple(fault for fault, _ in self._entries.values())
