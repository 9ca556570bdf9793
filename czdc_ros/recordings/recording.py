"""What every format is read as."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path

from czdc_ros.attitude.geometry.types import IDENTITY
from czdc_ros.errors import InputError
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.rotations import compose
from czdc_ros.recordings.sample import Sample

Warn = Callable[[str], None]
_MOST_WARNINGS = 20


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
        unused = f"a satellite receiver is recorded ({where}) and not used"
        # Only the inertial measurement can take it, and that is the one that needs a velocity.
        if inertial := "velocity" not in self.options.spare:
            self.suggested[unused] = ("-p", "use_gnss:=true")
        how = "-p use_gnss:=true" + ", with the profile of a vehicle," * (not inertial)
        self._warn(f"{unused}; {how} takes it and gives a heading from true north")

    def __iter__(self) -> Iterator[Sample]:
        self.progress = 0.0
        samples, options = self._samples(), self.options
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
