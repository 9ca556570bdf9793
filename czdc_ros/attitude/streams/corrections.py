"""The odometry's known scale and latency."""

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import Vector


def corrected(
    config: AttitudeConfig, stamp_ns: int, received_ns: int, velocity: Vector
) -> tuple[int, int, Vector]:
    """A sample's two times and its velocity. A time of zero is unset, and stays so."""
    scale, late = config.velocity.scale, round(config.velocity.delay * 1e9)
    x, y, z = velocity
    times = stamp_ns and stamp_ns - late, received_ns and received_ns - late
    return *times, (scale * x, scale * y, scale * z)
