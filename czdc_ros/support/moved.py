"""Keeps the paths of released modules importable, and runnable with -m, after a move."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

# Both sides are below czdc_ros. A package takes its modules along.
MOVED = {
    "attitude.clock": "attitude.streams.clock",
    "attitude.cone_tracker": "attitude.tracking.cones",
    "attitude.coverage": "attitude.trust.coverage",
    "attitude.field_watch": "attitude.trust.field",
    "attitude.gravity_watch": "attitude.trust.gravity",
    "attitude.gyro": "attitude.streams.gyro",
    "attitude.heading": "attitude.tracking.heading",
    "attitude.leash": "attitude.trust.follower",
    "attitude.model": "attitude.tracking.model",
    "attitude.quadratic_tracker": "attitude.tracking.quadratic",
    "attitude.tilt": "attitude.tracking.tilt",
    "evaluation.benchmarks": "benchmarks",
    "evaluation.calibration": "calibration",
    "evaluation.paper": "paper",
    "recordings.bag_writer": "recordings.bags.writer",
    "recordings.scenario": "recordings.simulator.scenario",
    "recordings.simulation": "recordings.simulator.simulation",
    "ros.benchmark": "benchmarks.live",
    "ros.demo": "ros.playback.demo",
    "ros.listener": "ros.playback.listener",
    "ros.player": "ros.playback.player",
    "ros.relay": "benchmarks.relay",
    "ros.session": "ros.playback.session",
}
# What a moved module had, by the module below czdc_ros.attitude that has it now.
_SPLIT_OFF: dict[str, dict[str, tuple[str, ...]]] = {
    "czdc_ros.attitude.heading": {"evidence.cones": ("Anchor",)},
    "czdc_ros.attitude.model": {
        "evidence.cones": ("east_angle",),
        "evidence.strips": ("Region", "Strips", "Turn", "component_strips", "cone_strips"),
        "geometry.types": ("double_asin",),
    },
    "czdc_ros.attitude.tilt": {"evidence.cones": ("Cone",)},
}


class _Alias:
    """A loader that hands out another module."""

    def __init__(self, target: str) -> None:
        self._target = target

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        target = sys.modules[module.__name__] = importlib.import_module(self._target)
        for place, names in _SPLIT_OFF.get(module.__name__, {}).items():
            source = importlib.import_module(f"czdc_ros.attitude.{place}")
            vars(target).update({name: getattr(source, name) for name in names})

    def get_code(self, name: str) -> CodeType:
        source = f"import runpy; runpy.run_module({self._target!r}, None, '__main__', True)"
        return compile(source, name, "exec")


class Finder:
    """Goes ahead of the path finder, which would load a moved package's files anew."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """The alias for a moved module, and None for any other."""
        if name.startswith("czdc_ros."):
            for old, new in MOVED.items():
                if f"{name}.".startswith(f"czdc_ros.{old}."):
                    return ModuleSpec(name, _Alias(name.replace(old, new, 1)))  # type: ignore[arg-type]
        return None
