"""Attitude estimation with guaranteed bounds, and the set-membership filter behind it.

Names are imported on first use, so that the node does not load what only the library needs.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from czdc_ros.support.compiled import SourceFinder as _SourceFinder
from czdc_ros.support.moved import Finder as _Finder

if TYPE_CHECKING:
    from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, Estimate, load_config
    from czdc_ros.errors import ConfigError, CzdcError, DivergenceError, EmptySetError, InputError
    from czdc_ros.evaluation.arrays import estimate_attitude
    from czdc_ros.filters.czdc import CZDC
    from czdc_ros.filters.czpr import CZPR
    from czdc_ros.filters.model import Model
    from czdc_ros.filters.taylor import CZFO, CZMV
    from czdc_ros.filters.zdc import ZDC
    from czdc_ros.sets import ConstrainedZonotope

__all__ = [
    "CZDC",
    "CZFO",
    "CZMV",
    "CZPR",
    "ZDC",
    "AttitudeConfig",
    "AttitudeEstimator",
    "ConfigError",
    "ConstrainedZonotope",
    "CzdcError",
    "DivergenceError",
    "EmptySetError",
    "Estimate",
    "InputError",
    "Model",
    "estimate_attitude",
    "load_config",
]

_MODULES = {
    "attitude": ("AttitudeConfig", "AttitudeEstimator", "Estimate", "load_config"),
    "errors": ("ConfigError", "CzdcError", "DivergenceError", "EmptySetError", "InputError"),
    "evaluation.arrays": ("estimate_attitude",),
    "filters.czdc": ("CZDC",),
    "filters.czpr": ("CZPR",),
    "filters.model": ("Model",),
    "filters.taylor": ("CZFO", "CZMV"),
    "filters.zdc": ("ZDC",),
    "sets": ("ConstrainedZonotope",),
}

sys.meta_path[:0] = _Finder(), _SourceFinder()


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
