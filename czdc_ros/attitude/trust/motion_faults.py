"""What the user is told when a velocity and the IMU disagree, with the values that mend it."""

import math

import numpy as np

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import AXES
from czdc_ros.attitude.health import Fault, rounded_up
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.support.arrays import Array

_UNITS = {"km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600, "cm/s": 0.01, "mm/s": 0.001}
_UNIT_TOLERANCE, _SCALE_DOUBT = 0.06, 0.1
_SQUARE = math.radians(6)  # a mount this near to a right angle is taken to be one
_LEAST_MOUNT_ERROR, _LARGEST_MOUNT_ERROR = 0.035, 0.15  # rad, of a mount that is advised

SIGN = Fault(
    "velocity",
    "sign",
    "the velocity changes against the accelerometer, so its sign seems flipped, or it has none;"
    " check the odometry's frame and mount.rpy",
)
UNSIGNED = Fault(
    "velocity",
    "unsigned",
    "the velocity stays positive while the IMU shows the body reversing, so it is a speed with no"
    " sign and is not used; give it the sign of the gear",
)
WORLD_FRAME = Fault(
    "velocity",
    "world_frame",
    "the velocity agrees with the IMU only if it is in the world's axes, so it is not used; give it"
    " in the body's frame, or give a receiver's with use_gnss",
)
UNSENSED_TURNS = Fault(
    "accel",
    "unsensed",
    "the accelerometer shows none of the pull that these turns have at this velocity, which is"
    " therefore not used; a simulator may leave that pull out, or the body moves straight on",
)
UNSENSED_STEPS = Fault(
    "accel",
    "unsensed",
    "the velocity jumps and the accelerometer shows nothing, so the velocity is not used; a"
    " simulator's IMU misses steps between its samples, or the wheels turn freely",
)


def slip(error: float, config: AttitudeConfig) -> Fault:
    """A contradiction that nothing else explains. `error` is the velocity's largest so far."""
    message = (
        "the velocity contradicts the IMU; likely causes are wheel slip, an error above"
        " velocity.noise_bound, a wrong frame or mount, or a gyro beyond its limits"
    )
    if error <= config.velocity.noise_bound:
        return Fault("velocity", "slip", message)
    limit = rounded_up(error)
    message += f". If it recurs, raise velocity.noise_bound to {limit:g}"
    return Fault("velocity", "slip", message, error, (("velocity.noise_bound", limit),))


def vibration(density: float) -> Fault:
    """Noise of this density, in m/s^2/sqrt(Hz), explains the contradiction."""
    limit = min(rounded_up(1.25 * density), 1.0)
    message = (
        "vibration that the accelerometer samples too slowly adds up to a false motion; sample"
        f" faster, filter or damp it, or raise accel.noise_density to {limit:g}"
    )
    return Fault("accel", "vibration", message, density, (("accel.noise_density", limit),))


def scaled(low: float, high: float, config: AttitudeConfig) -> Fault:
    """The IMU shows between `low` and `high` times the velocity. Only a unit's factor is exact."""
    factor, limits = math.sqrt(low * high), config.velocity
    whole, spread = factor * limits.scale, math.log(high / low) / 2
    seen = f"the velocity is {1 / factor:.3g} times what the IMU shows, so it is not used"
    unit, exact = min(_UNITS.items(), key=lambda unit: abs(math.log(unit[1] / whole)))
    if abs(math.log(exact / whole)) < _UNIT_TOLERANCE + spread:
        advice = f"it seems to be in {unit}, so set velocity.scale to {exact:.5g}"
        return Fault("velocity", "scale", f"{seen}; {advice}", 0, (("velocity.scale", exact),))
    if not PARAMETERS["velocity.scale"].low <= whole <= PARAMETERS["velocity.scale"].high:
        return Fault("velocity", "scale", f"{seen}; check how it is worked out")
    value = float(f"{whole:.3g}")
    doubt = min(rounded_up(limits.scale_bound + _SCALE_DOUBT + spread), 0.5)
    advice = f"set velocity.scale to {value:g} and velocity.scale_bound to {doubt:g}"
    remedy = ("velocity.scale", value), ("velocity.scale_bound", doubt)
    return Fault("velocity", "scale", f"{seen}; unless the wheels slip, {advice}", 0, remedy)


def turned(rotation: Array, angle: float, doubt: float, config: AttitudeConfig) -> Fault:
    """`rotation` takes the velocity, as the mount turned it, to the IMU's axes, within `doubt`."""
    given = np.transpose([rot.rotate(mount_rotation(config), axis) for axis in AXES])
    mount = given @ rotation.T
    pitch = math.asin(min(max(-mount[2, 0], -1), 1))
    roll, yaw = math.atan2(mount[2, 1], mount[2, 2]), math.atan2(mount[1, 0], mount[0, 0])
    if abs(pitch) > 1.5:  # roll and yaw are one turn then
        roll, yaw = 0.0, math.atan2(-mount[0, 1], mount[1, 1])
    measured = np.array([roll, pitch, yaw])
    square = np.round(measured / (math.pi / 2)) * math.pi / 2
    seen = (
        f"the IMU is turned by {math.degrees(angle):.0f} deg against the velocity, which is"
        " therefore not used; if that is in the body's frame, set mount.rpy"
    )
    rpy = np.where(np.abs(measured - square) < _SQUARE, square, measured).round(4) + 0.0
    bound = rounded_up(max(float(np.linalg.norm(rpy - measured)) + doubt, _LEAST_MOUNT_ERROR))
    if bound > _LARGEST_MOUNT_ERROR:
        return Fault("velocity", "turned", f"{seen} as the IMU is fitted")
    message = f"{seen} to {rpy.tolist()} and mount.angle_bound to {bound:g}"
    remedy = ("mount.rpy", tuple(rpy.tolist())), ("mount.angle_bound", bound)
    return Fault("velocity", "turned", message, 0, remedy)
