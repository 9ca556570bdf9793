"""Choosing a reader by a file's content, and a writer by its name."""

from collections.abc import Iterable
from pathlib import Path

from czdc_ros.errors import InputError
from czdc_ros.recordings.bags.writer import BagWriter
from czdc_ros.recordings.csv.folder import CsvFolder, tables_in
from czdc_ros.recordings.csv.header import names_series, read_header
from czdc_ros.recordings.csv.merged import MergedRecording
from czdc_ros.recordings.csv.plotjuggler import PlotJugglerRecording
from czdc_ros.recordings.csv.reader import CsvRecording
from czdc_ros.recordings.csv.writer import write_csv
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.sample import Sample
from czdc_ros.recordings.ulog.reader import UlogRecording
from czdc_ros.support.files import PathLike, output_path

_DEFAULTS = ReadOptions()
# MCAP, sqlite3, ROS 1, and zstd around any of them.
_BAGS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG", b"\x28\xb5\x2f\xfd")
_SAVE = (
    " and write its columns with numpy.savetxt('imu.csv', numpy.column_stack([t, gyro, accel]),"
    " delimiter=',', header='t,gx,gy,gz,ax,ay,az')"
)
# For files that do not begin with their format's mark.
_FOREIGN_SUFFIXES = {".mat": b"MATLAB", ".h5": b"\x89HDF", ".hdf5": b"\x89HDF"}
_BAG_FILES = ("metadata.yaml", "*.mcap*", "*.db3*", "*.bag", "*.bag.*")
_FOREIGN = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"BZh": "compressed with bzip2; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"\xa3\x95": "an ArduPilot log; convert it with pymavlink: mavlogdump.py --format csv"
    ' --types IMU --condition "IMU.I==0" LOG > imu.csv, and read that with --column t=TimeUS',
    b"MATLAB 7.3": f"a MATLAB 7.3 file, which is HDF5; load it with h5py.File{_SAVE}",
    b"MATLAB": f"a MATLAB file; load it with scipy.io.loadmat{_SAVE}",
    b"\x89HDF": f"an HDF5 file; load it with h5py.File{_SAVE}",
    b"\x93NUMPY": f"a NumPy array; load it with numpy.load{_SAVE}",
    b"PAR1": "a Parquet file; convert it with pandas.read_parquet(FILE).to_csv('imu.csv')",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}


def _open_bag(path: Path, options: ReadOptions) -> Recording:
    # Importing the bag libraries takes longer than reading a short CSV file.
    from czdc_ros.recordings.bags.reader import BagRecording

    return BagRecording(path, options)


def _open(path: Path, options: ReadOptions) -> Recording:
    if path.is_dir():
        if tables_in(path) and not any(any(path.glob(pattern)) for pattern in _BAG_FILES):
            return CsvFolder(path, options)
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
    try:
        header = read_header(path, options)
    except InputError:
        if mark := _FOREIGN_SUFFIXES.get(path.suffix.lower()):
            raise InputError(f"this is {_FOREIGN[mark]}") from None
        raise
    if names_series(header.cells) and not options.columns:
        return PlotJugglerRecording(path, options, header)
    return CsvRecording(path, options, header)


def open_recording(path: PathLike, options: ReadOptions = _DEFAULTS) -> Recording:
    """Open CSV, a rosbag2 folder or file, a ROS 1 bag or a PX4 ULog. Raises InputError."""
    try:
        recording = _open(Path(path), options)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except InputError as error:
        raise type(error)(f"{path}: {error}", suggested=error.suggested) from None
    if options.sample_rate and not isinstance(recording, CsvRecording | MergedRecording):
        recording.warnings.append("--sample-rate is for CSV, and is not used")
    if options.use_gnss and not (recording.has_fix or recording.has_gnss_velocity):
        recording.warnings.append(
            "use_gnss is set, but no satellite receiver is found: CSV needs the columns ve,vn or"
            " lat,lon, and a bag --fix-topic or --gnss-velocity-topic"
        )
    return recording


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
