"""A replay, as the advice sees it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.evaluation.advice.survey import Survey
from czdc_ros.evaluation.results import FaultRecord
from czdc_ros.evaluation.summary import Summary
from czdc_ros.recordings import ReadOptions, open_recording


@dataclass(frozen=True)
class Attempt:
    """`hints` are the reader's: words for the command line, by the mistake that they mend."""

    path: Path
    config: AttitudeConfig
    options: ReadOptions
    summary: Summary
    hints: dict[str, tuple[str, ...]]

    @cached_property
    def survey(self) -> Survey:
        """It takes a pass over the recording, so a run that went well never asks for it."""
        return Survey(open_recording(self.path, self.options), self.config)

    @cached_property
    def faults(self) -> dict[str, FaultRecord]:
        """By `sensor.kind`."""
        return {f"{fault.sensor}.{fault.kind}": fault for fault in self.summary.faults}

    def share(self, *names: str) -> float:
        """The share of the run for which these faults were listed, added up."""
        seconds = sum(self.faults[name].seconds for name in names if name in self.faults)
        return seconds / self.summary.duration if self.summary.duration else 0.0

    def worst(self, *names: str) -> FaultRecord | None:
        """Of these faults, the one that was listed longest."""
        found = (self.faults[name] for name in names if name in self.faults)
        return max(found, key=lambda fault: fault.seconds, default=None)
