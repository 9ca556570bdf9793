"""What every format is read as."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.frames import Pose, roll_pitch_yaw
from czdc_ros.attitude.geometry.types import IDENTITY
from czdc_ros.errors import InputError
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.repeats import without_repeats
from czdc_ros.recordings.rotations import compose
from czdc_ros.recordings.sample import Sample

Warn = Callable[[str], None]
_MOST_WARNINGS = 20
_SMALL_TURN, _SMALL_OFFSET = 0.01, 0.1  # rad and m, of a mount that is worth a word


def cut_short(name: str) -> str:
    """The warning for a file that ends early or is damaged."""
    return f"{name} is truncated or damaged; what could be read of it is used"


class Recording(ABC):
    """Samples in recorded order, streamed anew on each iteration; no file stays open between.

    `warnings` is complete after a pass, and `progress` goes from 0 to 1 during one. The `has_`
    flags tell what the columns or topics offer. Iterating raises InputError on a bad file.
    `suggested` maps a likely mistake, in words, to the command line's words that would mend it; a
    replay that went badly tries them.
    """

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options
        self.name = path.name or path.resolve().name
        self.frame_id = "imu_link"
        self.has_field = False
        self.has_truth = False
        self.has_recorded = False
        self.has_velocity = False
        self.has_fix = False
        self.has_gnss_velocity = False
        self.warnings: list[str] = []
        self.suggested: dict[str, tuple[str, ...]] = {}
        self.progress = 0.0

    @abstractmethod
    def _samples(self) -> Iterator[Sample]:
        """One pass, with the truth as it was recorded."""

    def _warn(self, message: str) -> None:
        if message in self.warnings or len(self.warnings) > _MOST_WARNINGS:
            return
        full = len(self.warnings) == _MOST_WARNINGS
        self.warnings.append("further warnings are left out" if full else message)

    def _offer_receiver(self, where: str) -> None:
        unused = f"a satellite receiver is recorded in {where} and not used"
        # Only the inertial measurement can take it, and that is the one that needs a velocity.
        if inertial := "velocity" not in self.options.spare:
            self.suggested[unused] = ("-p", "use_gnss:=true")
        how = "-p use_gnss:=true" + ", with the profile of a vehicle," * (not inertial)
        self._warn(f"{unused}; {how} takes it and gives a heading from true north")

    def _imu_pose(self, body: str) -> Pose | None:
        """The IMU's pose in this frame, if static transforms are recorded that join the two."""
        return None

    def mounted(self, config: AttitudeConfig) -> AttitudeConfig:
        """`config` with the mount of the recorded /tf_static, if mount.from_tf asks for that."""
        mount, body = config.mount, config.mount.frame.lstrip("/")
        may_lack = self.has_velocity and config.measurement == "inertial" and not any(mount.rpy)
        pose = self._imu_pose(body) if mount.from_tf or may_lack else None
        if pose is None:
            if mount.from_tf:
                self._warn(
                    f"mount.from_tf is set, but no recorded /tf_static joins mount.frame {body!r}"
                    f" and the IMU's frame {self.frame_id!r}, so mount.rpy and mount.xyz are used"
                )
            return config
        rpy, xyz = roll_pitch_yaw(pose[0]), pose[1]
        found = f"rpy {_listed(rpy)} and xyz {_listed(xyz)}"
        if mount.from_tf:
            self._warn(f"the mount is that of /tf_static: {found}")
            return replace(config, mount=replace(mount, rpy=rpy, xyz=xyz))
        if math.hypot(*rpy) > _SMALL_TURN or math.dist(xyz, mount.xyz) > _SMALL_OFFSET:
            unused = f"/tf_static has the IMU at {found} in {body}, and the parameters do not"
            self.suggested[unused] = ("-p", "mount.from_tf:=true")
            self._warn(f"{unused}; -p mount.from_tf:=true takes that mount")
        return config

    def __iter__(self) -> Iterator[Sample]:
        self.progress = 0.0
        samples, options = self._samples(), self.options
        if options.drop_repeats:
            samples = without_repeats(samples, self._warn)
        offsets = options.truth_body_offset, options.truth_world_offset
        if options.truth_delay or offsets != (IDENTITY, IDENTITY):
            samples = _with_truth_aligned(samples, options)
        try:
            yield from samples
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from None
        except InputError as error:
            raise type(error)(f"{self.path}: {error}", suggested=error.suggested) from None
        self.progress = 1.0


def _listed(vector: tuple[float, ...]) -> str:
    return f"[{', '.join(f'{round(value, 4) + 0.0:g}' for value in vector)}]"


def _with_truth_aligned(samples: Iterator[Sample], options: ReadOptions) -> Iterator[Sample]:
    delay = round(options.truth_delay * 1e9)
    for sample in samples:
        if sample.truth is None:
            yield sample
            continue
        truth = compose(
            compose(options.truth_world_offset, sample.truth), options.truth_body_offset
        )
        if not delay:
            yield sample._replace(truth=truth)
            continue
        # A zero stamp stands for the time of recording.
        stamp = sample.stamp_ns or sample.received_ns
        yield Sample(stamp - delay, sample.received_ns - delay, truth=truth)
        rest = sample._replace(truth=None)
        if any(rest[2:]) or vars(rest):
            yield rest
