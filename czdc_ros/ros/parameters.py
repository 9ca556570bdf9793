"""The config as ROS parameters."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.config_file import IGNORED, own_values
from czdc_ros.attitude.estimator import RECONFIGURABLE
from czdc_ros.errors import ConfigError


class Parameters:
    """Checks what the node was given, declares every parameter, and follows changes.

    Raises ConfigError.
    """

    def __init__(self, node: Node, on_change: Callable[[AttitudeConfig], None]) -> None:
        # rclpy has no public view of the overrides that it has not been told to expect, and a
        # misspelt bound must not pass for a default.
        self.given = {name: given.value for name, given in node._parameter_overrides.items()}
        self.config = AttitudeConfig().updated(own_values(self.given))
        self._on_change = on_change
        if self.config.lp_backend == "osqp" and find_spec("osqp") is None:
            raise ConfigError("parameter lp_backend must be kernel or highs: osqp is not installed")
        if ignored := [name for name in IGNORED if name in self.given]:
            node.get_logger().warning(
                f"ignoring imu_filter_madgwick's {', '.join(ignored)}: this filter has no gains,"
                " only bounds on the sensors' errors"
            )
        declarations: list[Any] = [
            (name, list(value) if isinstance(value, tuple) else value, _descriptor(name))
            for name, value in self.config.values().items()
        ]
        node.declare_parameters("", declarations, ignore_override=True)
        node.add_pre_set_parameters_callback(_with_declared_types)
        node.add_on_set_parameters_callback(self._check)
        node.add_post_set_parameters_callback(self._apply)

    def _updated(self, parameters: list[Parameter]) -> AttitudeConfig:
        return self.config.updated({p.name: p.value for p in parameters if p.name in PARAMETERS})

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            if any(parameter.name in PARAMETERS for parameter in parameters):
                self._updated(parameters)
        except ConfigError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        if any(parameter.name in PARAMETERS for parameter in parameters):
            self.config = self._updated(parameters)
            self._on_change(self.config)


def _with_declared_types(parameters: list[Parameter]) -> list[Parameter]:
    """Let `ros2 param set` give an integer where a float is meant."""
    return [
        Parameter(p.name, value=float(p.value))
        if p.type_ == Parameter.Type.INTEGER
        and p.name in PARAMETERS
        and isinstance(PARAMETERS[p.name].default, float)
        else p
        for p in parameters
    ]


def _descriptor(name: str) -> ParameterDescriptor:
    declared = PARAMETERS[name]
    descriptor = ParameterDescriptor(
        description=declared.description + (f" [{declared.unit}]" if declared.unit else ""),
        additional_constraints=declared.allowed,
        read_only=name not in RECONFIGURABLE,
    )
    low, high = declared.low, declared.high
    if math.isfinite(high) and isinstance(declared.default, float):
        limits = FloatingPointRange(from_value=float(low), to_value=float(high))
        descriptor.floating_point_range = [limits]
    elif math.isfinite(high) and isinstance(declared.default, int):
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return descriptor
