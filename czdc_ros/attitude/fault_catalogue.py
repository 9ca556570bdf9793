"""Every fault that the estimator can name, with its likely cause and its remedy."""

# Names without a sensor belong to that of the name before them.
CATALOGUE = {
    "gyro.bias": "Beyond `gyro.bias_bound`. Set what the message gives, or calibrate.",
    "gyro.widened": "The gyro or an aid is beyond its limits, so `gyro.max_bias` now counts.",
    "gyro.gap loss restart": "Samples are slow or lost. Use reliable QoS, or set"
    " `gyro.max_interval` or `gyro.max_acceleration`; after a change of rate, `gyro.period`.",
    "gyro.saturated": "Clipped, or in deg/s.",
    "gyro.not_still": "It turned during `gyro.still_at_start`.",
    "gyro.frozen accel.frozen mag.frozen velocity.frozen gnss.frozen": "A reading repeats. Check"
    " the driver, and that a velocity is measured, not commanded.",
    "gyro.invalid accel.invalid mag.invalid velocity.invalid gnss.invalid": "NaN or absurd;"
    " skipped.",
    "accel.missing mag.missing velocity.missing gnss.missing": "None arrives. Connect it, or do"
    " without: see `use_mag`, `use_gnss` and `motion.max_speed`.",
    "accel.stale mag.stale velocity.stale gnss.stale": "Stopped, or not on the gyro's clock.",
    "accel.slow mag.slow": "Samples lie further apart than its `window`. Lengthen that.",
    "accel.settling mag.settling": "On its way back. If it lasts, the field is too steep:"
    " calibrate.",
    "accel.restart mag.restart": "Taken anew after a long refusal.",
    "accel.gravity_removed in_g": "Publish the raw acceleration, in m/s².",
    "accel.norm contradiction gyro.contradiction": "Rates in deg/s, swapped axes, a large bias, or"
    " a vehicle without its profile.",
    "accel.allowance": "Most of the allowed error is in use. Choose a profile, or calibrate.",
    "accel.vibration": "Sampled too slowly. Filter it, or raise `accel.noise_density`.",
    "accel.unsensed": "It misses turns or jumps of the velocity, as simulators do.",
    "mag.strength dip unsteady norm": "Iron or a current: move away. In every turn: calibrate. In a"
    " clean place: call `~/reset`, or give `mag.strength` and `mag.dip`.",
    "mag.contradiction": "It turns against the gyro. Check the units and the axes, which"
    " `mag.soft_iron` can swap.",
    "mag.declination gnss.field": "With `use_gnss`, the field needs `declination`, and must agree"
    " with the receiver.",
    "velocity.slip": "Slip, or a jolt. If it recurs, raise `velocity.noise_bound`.",
    "velocity.speed gnss.speed": "Raise `motion.max_speed`.",
    "velocity.sign unsigned": "Flipped, or positive in reverse. Mend the odometry or `mount.rpy`.",
    "velocity.turned": "The IMU is turned against it. Set `mount.rpy`.",
    "velocity.scale": "A wrong unit or wheel size. Set `velocity.scale`.",
    "velocity.world_frame pose": "In the world's axes, or unlike its own pose. Mend the publisher.",
    "velocity.standstill": "The body moves while the wheels stand; that stop is not used.",
    "velocity.carried": "Lifted, pushed or in an elevator. It recovers by itself.",
    "gnss.no_fix accuracy": "Its own status or accuracy is too poor. If that is usual, raise the"
    " limit that the message names.",
    "gnss.jump contradiction": "Multipath, or errors above its limits. Raise those, and check"
    " `gnss.xyz` and `motion.sideslip`.",
    "gnss.axes": "The velocity is in NED. Give it in ENU.",
    "gnss.odometry": "Its speed is not the odometry's: slip, or a wrong `velocity.scale`.",
    "clock.bursts zero_stamps": "Shared or unset stamps widen the bounds. If no sample is lost, set"
    " `constant_dt`.",
    "clock.disorder repeated": "Samples are sorted, and copies dropped.",
    "clock.restart": "Stamps jump or stand. Keep one publisher, or set `constant_dt`.",
}


def names(row: str) -> list[str]:
    """The whole names in a key of the catalogue."""
    found: list[str] = []
    for word in row.split():
        found.append(word if "." in word else f"{found[-1].partition('.')[0]}.{word}")
    return found


def as_markdown() -> str:
    """The manual's table."""
    rows = (
        f"| {', '.join(f'`{name}`' for name in names(row))} | {text} |"
        for row, text in CATALOGUE.items()
    )
    return "\n".join(["| fault | cause and remedy |", "|---|---|", *rows, ""])


if __name__ == "__main__":
    print(as_markdown(), end="")
