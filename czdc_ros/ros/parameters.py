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
from czdc_ros.attitude.config_file import notices, own_values
from czdc_ros.attitude.estimator import RECONFIGURABLE
from czdc_ros.errors import ConfigError
from czdc_ros.ros.distributions import HUMBLE
from czdc_ros.ros.internals import given_parameters


class Parameters:
    """Checks what the node was given, declares every parameter, and follows changes.

    Raises ConfigError.
    """

    def __init__(self, node: Node, on_change: Callable[[AttitudeConfig], None]) -> None:
        # rclpy has no public view of the overrides that it has not been told to expect, and a
        # misspelt bound must not pass for a default.
        self.given = given_parameters(node)
        self.config = AttitudeConfig().updated(own_values(self.given))
        self.use_sim_time = bool(node.get_parameter("use_sim_time").value)
        self._on_change = on_change
        if self.config.lp_backend == "osqp" and find_spec("osqp") is None:
            raise ConfigError("parameter lp_backend must be kernel or highs: osqp is not installed")
        for notice in notices(self.given, self.config):
            node.get_logger().warning(notice)
        declarations: list[Any] = [
            (name, list(value) if isinstance(value, tuple) else value, _descriptor(name))
            for name, value in self.config.values().items()
        ]
        node.declare_parameters("", declarations, ignore_override=True)
        if not HUMBLE:
            node.add_pre_set_parameters_callback(_with_declared_types)
        node.add_on_set_parameters_callback(self._set)

    def _set(self, parameters: list[Parameter]) -> SetParametersResult:
        """rclpy's own checks come before this one, so what passes here is set."""
        if changes := {p.name: p.value for p in parameters if p.name in PARAMETERS}:
            try:
                self.config = self.config.updated(changes)
            except ConfigError as error:
                return SetParametersResult(successful=False, reason=str(error))
            self._on_change(self.config)
        for parameter in parameters:
            if parameter.name == "use_sim_time":
                self.use_sim_time = bool(parameter.value)
        return SetParametersResult(successful=True)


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
