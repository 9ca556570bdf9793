"""The --force option, and how commands tell their own earlier outputs from other files."""

import argparse
import re
import struct
from itertools import islice, pairwise
from pathlib import Path

from czdc_ros.errors import InputError
from czdc_ros.support.files import OutputKind, head_of

_SAMPLES_CHECKED = 200
_SIMULATED_TOPICS = {"/imu/data_raw", "/imu/mag", "/ground_truth", "/odom", "/velocity"}
_SIMULATED_TOPICS |= {"/gnss/fix", "/gnss/velocity"}


def add_force_option(parser: argparse.ArgumentParser) -> None:
    """Add --force, for `czdc_ros.support.files.check_replaceable`."""
    parser.add_argument(
        "--force", action="store_true", help="replace a file that this command did not write"
    )


def names_folder(path: Path) -> bool:
    """Whether an output of this name is a bag folder, unless an option says otherwise."""
    return path.suffix.lower() not in (".csv", ".txt", ".mcap", ".db3")


def _is_simulation(path: Path) -> bool:
    """A real recording may have our layout, but not exact stamps and numbers of full precision."""
    from czdc_ros.evaluation.outputs import written_topics
    from czdc_ros.recordings import ReadOptions, open_recording

    topics = written_topics(path)
    if topics is None:
        if not re.match(rb"t( \(s\))?,gx,gy,gz,ax,ay,az,[a-z_,]*qw[a-z_,]*\n", head_of(path)):
            return False
    elif not topics <= _SIMULATED_TOPICS:
        return False
    try:
        options = ReadOptions(time_unit="s") if topics is None else ReadOptions()
        samples = list(islice(open_recording(path, options), _SAMPLES_CHECKED))
    except InputError:
        return False
    stamps = [sample.stamp_ns for sample in samples if sample.rate]
    steps = [later - earlier for earlier, later in pairwise(stamps)] or [0]
    readings = [(*s.rate, *s.acceleration) for s in samples if s.rate and s.acceleration]
    # Without noise and at rest, even a simulator's numbers may be short.
    exact = len(set(readings)) == 1 or any(_is_unrounded(x) for row in readings for x in row)
    return exact and max(steps) - min(steps) <= 2 and any(sample.truth for sample in samples)


def _is_unrounded(value: float) -> bool:
    single = abs(value) > 1e38 or struct.unpack("f", struct.pack("f", value))[0] == value
    return not single and float(f"{value:.12g}") != value


def _is_calibration(path: Path) -> bool:
    """One without a checksum may have been edited too."""
    from czdc_ros.calibration.seal import is_intact

    return is_intact(head_of(path, 1 << 24).decode(errors="replace"))


def _is_plot(path: Path) -> bool:
    """Matplotlib's, and of the paper's figures' size: 12 inches by rows of 3.2."""
    data = head_of(path, 1 << 24)
    if b"Matplotlib" not in data:
        return False
    if data.startswith(b"\x89PNG"):
        width, height = struct.unpack_from(">II", data, 16)
        return bool(width == 1200 and (height + 1) % 320 <= 1)
    size = re.search(rb'(?:width="864pt" height="|/MediaBox \[ 0 0 864 )(\d+\.?\d*)', data)
    return size is not None and round(float(size[1]) * 10) % 2304 == 0


SIMULATION = OutputKind("a simulated recording", _is_simulation)
CALIBRATION = OutputKind("an unedited file from czdc calibrate", _is_calibration)
PLOT = OutputKind("a plot from czdc reproduce", _is_plot)
