"""Choosing a reader by a file's content, and a writer by its name."""

from collections.abc import Iterable
from pathlib import Path

from czdc_ros.errors import InputError
from czdc_ros.files import PathLike, output_path
from czdc_ros.recordings.bags.writer import BagWriter
from czdc_ros.recordings.csv.reader import CsvRecording
from czdc_ros.recordings.csv.writer import write_csv
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.sample import Sample
from czdc_ros.recordings.ulog.reader import UlogRecording

_DEFAULTS = ReadOptions()
# MCAP, sqlite3, ROS 1, and zstd around any of them.
_BAGS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG", b"\x28\xb5\x2f\xfd")
_FOREIGN = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}


def _open_bag(path: Path, options: ReadOptions) -> Recording:
    # Importing the bag libraries takes longer than reading a short CSV file.
    from czdc_ros.recordings.bags.reader import BagRecording

    return BagRecording(path, options)


def _open(path: Path, options: ReadOptions) -> Recording:
    if path.is_dir():
        return _open_bag(path, options)
    if path.name == "metadata.yaml" and path.exists():
        return _open_bag(path.parent, options)
    if path.exists() and not path.is_file():
        raise InputError("a recording is read more than once, so it must be a file, not a pipe")
    with path.open("rb") as stream:
        head = stream.read(32)
    if not head:
        raise InputError("the file is empty")
    if head.startswith(_BAGS):
        return _open_bag(path, options)
    if head.startswith(b"ULog\x01\x12\x35"):
        return UlogRecording(path, options)
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"this is {what}")
    return CsvRecording(path, options)


def open_recording(path: PathLike, options: ReadOptions = _DEFAULTS) -> Recording:
    """Open CSV, a rosbag2 folder or file, a ROS 1 bag or a PX4 ULog. Raises InputError."""
    try:
        return _open(Path(path), options)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def write_recording(
    path: PathLike,
    samples: Iterable[Sample],
    storage: str | None = None,
    *,
    frame_id: str = "imu_link",
    inputs: Iterable[PathLike] = (),
) -> int:
    """Write samples whole or not at all, never over one of `inputs`, and return their count.

    `storage` is "csv", "mcap" or "sqlite3". By default a name ending in .csv, .mcap or .db3 gives
    that file, and any other a bag folder of mcap.
    """
    suffix = Path(path).suffix.lower()
    inputs = [*inputs, *([samples.path] if isinstance(samples, Recording) else [])]
    if suffix in (".bag", ".ulg"):
        raise InputError(f"cannot write {suffix} files; use .csv, .mcap, .db3 or a folder's name")
    if suffix == ".csv" and storage not in (None, "csv"):
        raise InputError(f"the name {path} does not suit --storage {storage}")
    if storage == "csv" or (storage is None and suffix in (".csv", ".txt")):
        with output_path(path, inputs) as draft:
            return write_csv(draft, samples)
    count = 0
    with BagWriter(path, storage, inputs) as bag:
        for sample in samples:
            bag.write_sample(sample, frame_id)
            count += 1
    return count
