"""Limits that a user has stated and that no bound of the chosen measurement rests on."""

from collections.abc import Iterator

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig

# A name that ends in a dot stands for its whole group.
_CONE = ("accel.angle_bound", "accel.angle_per_rate")
_FIELD = ("mag.angle_bound", "mag.angle_per_rate")
_INERTIAL = (
    "gyro.max_bias", "accel.bias_bound", "accel.scale_bound", "accel.noise_density", "motion.",
    "velocity.", "gnss.",
)  # fmt: skip
_QUADRATIC = ("accel.axis_bound", "accel.reference", "mag.axis_bound", "mag.reference")
_UNUSED = {
    "cone": (*_INERTIAL, *_QUADRATIC),
    "inertial": (*_CONE, *_QUADRATIC),
    "quadratic": (*_CONE, *_FIELD, *_INERTIAL),
}
_INSTEAD = {
    "cone": "its tilt rests on accel.angle_bound; the limits of a vehicle need measurement"
    " inertial, as in the profiles ground_robot, drone and car",
    "inertial": "its tilt rests on accel.bias_bound, motion.max_speed and velocity.noise_bound, so"
    " widen those, or set measurement to cone",
    "quadratic": "it rests on accel.axis_bound and mag.axis_bound",
}
_RECEIVER = ("gnss.", "motion.sideslip", "motion.max_reverse_speed")


def unused_limits(config: AttitudeConfig) -> Iterator[str]:
    """Warnings. A value that is the default counts as not stated, since files list those too."""
    measurement = config.measurement
    if names := _stated(config, _UNUSED[measurement]):
        yield f"measurement {measurement} ignores {names}: {_INSTEAD[measurement]}"
    if measurement == "inertial" and not config.use_gnss and (names := _stated(config, _RECEIVER)):
        yield f"measurement inertial ignores {names} unless use_gnss is true"


def _stated(config: AttitudeConfig, prefixes: tuple[str, ...]) -> str:
    return ", ".join(
        name
        for name, value in config.values().items()
        if name.startswith(prefixes) and value != PARAMETERS[name].default
    )
