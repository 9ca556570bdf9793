"""When each fault was listed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from czdc_ros.attitude import Fault
from czdc_ros.attitude.health import Remedy, key_of
from czdc_ros.evaluation.summary import FaultRecord
from czdc_ros.evaluation.ticks import Ticks

_MOST_SPANS = 100


@dataclass
class _History:
    fault: Fault
    remedy: Remedy = ()
    since: float | None = None
    times: int = 0
    seconds: float = 0.0
    spans: list[tuple[float, float]] = field(default_factory=list)

    def close(self, time: float) -> None:
        if self.since is not None:
            self.seconds += time - self.since
            if len(self.spans) < _MOST_SPANS:
                self.spans.append((self.since, time))
        self.since = None


class FaultHistory:
    """Keeps each kind of fault's worst message, its last remedy, its first spans and its totals."""

    def __init__(self) -> None:
        self._histories: dict[str, _History] = {}
        self._listed: tuple[Fault, ...] = ()
        self._end = 0.0

    def add(self, ticks: Ticks) -> None:
        """Take the next ticks."""
        for estimate, time in zip(ticks.estimates, ticks.elapsed.tolist(), strict=True):
            # Faults that are equal may differ in their remedy.
            if estimate.faults is not self._listed:
                self._change(estimate.faults, time)
            self._end = time

    def _change(self, faults: tuple[Fault, ...], time: float) -> None:
        self._listed = faults
        present = {key_of(fault): fault for fault in faults}
        for key, history in self._histories.items():
            if key not in present:
                history.close(time)
        for key, fault in present.items():
            history = self._histories.setdefault(key, _History(fault))
            if fault.severity > history.fault.severity:
                history.fault = fault
            history.remedy = fault.remedy or history.remedy
            if history.since is None:
                history.since = time
                history.times += 1

    def finish(self, counts: Mapping[str, int]) -> tuple[FaultRecord, ...]:
        """The faults in order of appearance. `counts` are the estimator's, where they are known."""
        self._change((), self._end)
        return tuple(
            FaultRecord(
                history.fault.sensor,
                history.fault.kind,
                history.fault.message,
                counts.get(key, history.times),
                history.seconds,
                tuple(history.spans),
                dict(history.remedy),
            )
            for key, history in self._histories.items()
        )
