"""What a user may have to say about a recording."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from czdc_ros.attitude.geometry.types import IDENTITY, Quaternion
from czdc_ros.errors import InputError
from czdc_ros.recordings.rotations import usable
from czdc_ros.recordings.units import FACTORS, unit_named
from czdc_ros.support import limits
from czdc_ros.support.arrays import checked

# The CSV columns of each of a Sample's values, in its order.
COLUMNS = {
    "gyro": ("gx", "gy", "gz"),
    "accel": ("ax", "ay", "az"),
    "mag": ("mx", "my", "mz"),
    "truth": ("qx", "qy", "qz", "qw"),
    "recorded": ("recorded_qx", "recorded_qy", "recorded_qz", "recorded_qw"),
    "velocity": ("vx", "vy", "vz"),
    "yaw_rate": ("odom_yaw_rate",),
    "pose": ("odom_x", "odom_y", "odom_z", "odom_qx", "odom_qy", "odom_qz", "odom_qw"),
    "gnss_velocity": ("ve", "vn", "vu"),
    "fix": ("lat", "lon", "alt"),
    "gnss_accuracy": ("gnss_accuracy",),
    "gnss_velocity_accuracy": ("gnss_velocity_accuracy",),
    # A NavSatFix's, which are read into the accuracy.
    "gnss_variance": ("gnss_variance",),
    "gnss_status": ("gnss_status",),
}
# The aids, each with the groups that mean nothing without it.
AIDS = {
    "velocity": ("velocity", "yaw_rate", "pose"),
    "gnss_velocity": ("gnss_velocity", "gnss_velocity_accuracy"),
    "fix": ("fix", "gnss_accuracy", "gnss_variance", "gnss_status"),
}
AID_OF = {group: aid for aid, groups in AIDS.items() for group in groups}
# The columns that a table may lack, and what stands for them.
FILLED = {"vy": 0.0, "vz": 0.0, "vu": math.nan, "alt": math.nan}
# The command line's words that do without a group.
WITHOUT = {
    "velocity": ("--no-velocity",),
    "mag": ("-p", "use_mag:=false"),
    "truth": ("--no-truth",),
}
TIME_ROLES = ("t", "t_nanosec", "t_received", "counter")
ROLES = (*TIME_ROLES, *(role for roles in COLUMNS.values() for role in roles))


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Choices that settle an ambiguous recording; None leaves a choice to the reader.

    `columns` maps a standard CSV column, such as "gx", to the file's name for it or its number
    from 1. The truth delivered is truth_world_offset * recorded truth * truth_body_offset, stamped
    `truth_delay` s earlier. The two uncertainties, in rad and s, are carried for whoever scores.

    A velocity is read from CSV columns and from `velocity_topic`. With `use_velocity` true, as in
    the commands, a bag or a log is searched for one too; with false, none is read.
    `use_gnss` does the same for a satellite receiver, and follows `use_velocity`'s search if None.
    What is wrong in the columns of a `spare` group of COLUMNS is a warning, and no error.
    `drop_repeats` leaves out an IMU sample that is the one before again, stamp and all.

    A table's rows are counted at `sample_rate` Hz if that is given. The estimator's `constant_dt`
    serves a table that has neither a time nor a rate in its title.
    """

    imu_topic: str | None = None
    mag_topic: str | None = None
    gyro_topic: str | None = None
    accel_topic: str | None = None
    recorded_topic: str | None = None
    velocity_topic: str | None = None
    use_velocity: bool | None = None
    fix_topic: str | None = None
    gnss_velocity_topic: str | None = None
    use_gnss: bool | None = None
    spare: frozenset[str] = frozenset({"velocity"})
    drop_repeats: bool = False
    sample_rate: float | None = None
    constant_dt: float = 0.0
    time_unit: str | None = None
    gyro_unit: str | None = None
    accel_unit: str | None = None
    mag_unit: str | None = None
    velocity_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    use_truth: bool = True
    truth_topic: str | None = None
    truth_frame: str | None = None
    truth_delay: float = 0.0
    truth_body_offset: Quaternion = IDENTITY
    truth_world_offset: Quaternion = IDENTITY
    truth_uncertainty: float = math.radians(1.0)
    truth_timing_uncertainty: float = 0.006

    @property
    def finds_gnss(self) -> bool:
        """Whether a bag or a log is searched for a receiver that is to be read."""
        return bool(self.use_velocity if self.use_gnss is None else self.use_gnss)

    @property
    def unneeded(self) -> frozenset[str]:
        """The `spare` groups, and those that are not read."""
        read = {"truth": self.use_truth, "velocity": self.use_velocity is not False}
        return self.spare | {group for group in read if not read[group]}

    def __post_init__(self) -> None:
        for quantity, units in FACTORS.items():
            given = getattr(self, f"{quantity}_unit")
            if given is not None:
                unit = unit_named(quantity, given)
                if unit is None:
                    allowed = ", ".join(units)
                    raise InputError(f"--{quantity}-unit must be one of {allowed}, got {given!r}")
                object.__setattr__(self, f"{quantity}_unit", unit)
        if self.sample_rate is not None:
            if not self.sample_rate >= 0.001:
                raise InputError(f"--sample-rate must be at least 0.001 Hz, got {self.sample_rate}")
            limits.SAMPLE_RATE.check(self.sample_rate, "check --sample-rate")
        for role in self.columns:
            if role not in ROLES:
                raise InputError(f"--column takes one of {', '.join(ROLES)}, got {role!r}")
        for name in ("truth_body_offset", "truth_world_offset"):
            offset = usable(tuple(checked(_flag(name), getattr(self, name), (4,)).tolist()))
            if offset is None:
                raise InputError(f"{_flag(name)} must be a rotation, got a zero quaternion")
            object.__setattr__(self, name, offset)
        if not abs(self.truth_delay) < 9e9:
            raise InputError(f"--truth-delay must be a time in seconds, got {self.truth_delay}")
        for name in ("truth_uncertainty", "truth_timing_uncertainty"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{_flag(name)} must be finite and not negative")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
