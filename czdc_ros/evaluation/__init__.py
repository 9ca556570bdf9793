"""Replay, scoring and the report.

Names are imported on first use, so that no command pays for another's dependencies.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from czdc_ros.evaluation.evaluator import evaluate
    from czdc_ros.evaluation.summary import Summary

__all__ = ["Summary", "evaluate"]

_MODULES = {"Summary": "summary", "evaluate": "evaluator"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
