"""The keys and values of the attitude's diagnostic status, for the node and for replayed bags."""

import math
from collections.abc import Sequence

from czdc_ros.attitude.config import AttitudeConfig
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
    lower, upper = estimator.gyro_bias_bounds
    return {
        "status": tick.status if tick else INITIALIZING,
        "stamp_ns": tick.stamp_ns if tick else "",
        "heading_reference": tick.heading_reference if tick else "",
        "tilt_bound": tick.tilt_bound if tick else math.pi,
        "heading_bound": tick.heading_bound if tick else math.pi,
        "angle_bound": tick.angle_bound if tick else math.pi,
        "allowance_used": tick.allowance_used if tick else 0.0,
        "gyro_bias": " ".join(f"{bias:.6f}" for bias in estimator.gyro_bias),
        "gyro_bias_lower": " ".join(f"{math.floor(end * 1e6) / 1e6:.6f}" for end in lower),
        "gyro_bias_upper": " ".join(f"{math.ceil(end * 1e6) / 1e6:.6f}" for end in upper),
        "gyro_samples": gyro_samples,
        "max_tick_rate": tick_rate,
        **{f"fault.{key_of(fault)}": fault.message for fault in faults},
        **{f"count.{key}": count for key, count in estimator.counts.items()},
    }


def assumed_motion(config: AttitudeConfig) -> str:
    """One line on what the bounds assume of the motion."""
    accel, motion, velocity = config.accel, config.motion, config.velocity
    if config.measurement == "quadratic":
        return f"assuming any motion, with each axis of each vector within {accel.axis_bound:g}"
    if config.measurement == "cone":
        return (
            f"assuming hand-held motion: over {accel.window:g} s the mean acceleration is within"
            f" {math.degrees(accel.angle_bound):.1f} deg of up; on a vehicle, use the profile"
            " ground_robot, drone or car"
        )
    limits = [f"no faster than {motion.max_speed:g} m/s"] * bool(motion.max_speed)
    limits += [f"within {motion.reach:g} m"] * bool(motion.reach)
    limits += [f"along its x within {motion.sideslip:g} rad"] * bool(motion.sideslip)
    needed = not (motion.max_speed or motion.reach or config.use_gnss)
    stated = (config.gnss.velocity_bound, "m/s"), (config.gnss.position_bound, "m")
    errors = " and ".join(f"{error:g} {unit}" for error, unit in stated if error)
    return (
        f"assuming a vehicle that moves {' and '.join(limits) or 'at any speed'}, and a velocity"
        f" ({'needed' if needed else 'optional'}) right within {velocity.noise_bound:g} m/s +"
        f" {velocity.scale_bound:.0%}{', which is zero only at a standstill' * velocity.standstill}"
        f"{f', and a receiver right within {errors}' * config.use_gnss}"
    )
