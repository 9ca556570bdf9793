from typing import Any

from czdc_ros.arrays import Array
from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import Quaternion, Vector

class Limits:
    gain: float
    bias_drift: float
    def __init__(self, config: AttitudeConfig) -> None: ...
    def gyro_noise(self, weight: float, squared: float) -> float: ...

def speed_windows(
    table: Array,
    limits: Limits,
    usable_from: float,
    middle: Vector,
    low: Vector,
    high: Vector,
    radius: float,
) -> list[tuple[Any, ...]]: ...
def reach_windows(table: Array, limits: Limits) -> list[tuple[Any, ...]]: ...
def carry_up(
    table: Array, limits: Limits, axis: Vector, angle: float
) -> tuple[list[Vector], Vector, float, float]: ...
def carry_heading(
    table: Array, axis: Vector
) -> tuple[Vector, float, list[float], float, float]: ...
def end_of_block(table: Array) -> tuple[float, Quaternion, float]: ...
def readings(table: Array) -> tuple[float, Vector, float, float]: ...
def motion(table: Array) -> tuple[tuple[float, ...], Vector | None]: ...
