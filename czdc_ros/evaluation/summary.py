"""The result of evaluating one recording, as `evaluate` returns it."""

from dataclasses import dataclass

from czdc_ros.evaluation.results import (
    ANGLES,
    ERROR,
    HELD,
    MISSED,
    NO_GUARANTEE,
    UNCHECKED,
    UNUSABLE_TRUTH,
    USEFUL_TILT,
    AngleScore,
    Comparison,
    FaultRecord,
    Results,
    Timing,
)
from czdc_ros.evaluation.wording import as_text

__all__ = [
    "ANGLES", "ERROR", "HELD", "MISSED", "NO_GUARANTEE", "UNCHECKED", "UNUSABLE_TRUTH",
    "USEFUL_TILT", "AngleScore", "Comparison", "FaultRecord", "Summary", "Timing",
]  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Summary(Results):
    """`passed` is the verdict, `str` gives the text and `as_json` the rest."""

    def __str__(self) -> str:
        return as_text(self)
