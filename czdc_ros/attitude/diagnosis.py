"""The keys and values of the attitude's diagnostic status, for the node and for replayed bags."""

import math
from collections.abc import Sequence

from czdc_ros.attitude.estimate import INITIALIZING, Estimate
from czdc_ros.attitude.estimator import AttitudeEstimator
from czdc_ros.attitude.health import Fault, key_of


def status_values(
    estimator: AttitudeEstimator,
    tick: Estimate | None,
    faults: Sequence[Fault],
    gyro_samples: int,
    tick_rate: float,
) -> dict[str, object]:
    """Without a tick, the bounds are the trivial ones."""
    return {
        "status": tick.status if tick else INITIALIZING,
        "stamp_ns": tick.stamp_ns if tick else "",
        "heading_reference": tick.heading_reference if tick else "",
        "tilt_bound": tick.tilt_bound if tick else math.pi,
        "heading_bound": tick.heading_bound if tick else math.pi,
        "angle_bound": tick.angle_bound if tick else math.pi,
        "allowance_used": tick.allowance_used if tick else 0.0,
        "gyro_bias": " ".join(f"{bias:.6f}" for bias in estimator.gyro_bias),
        "gyro_samples": gyro_samples,
        "max_tick_rate": tick_rate,
        **{f"fault.{key_of(fault)}": fault.message for fault in faults},
        **{f"count.{key}": count for key, count in estimator.counts.items()},
    }
