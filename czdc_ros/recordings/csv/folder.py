"""A folder with a CSV file for each sensor, as phone apps and data loggers write them."""

import csv
import math
import re
import statistics
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from czdc_ros.errors import InputError, LimitError
from czdc_ros.recordings.csv.columns import candidates, is_axis, settle
from czdc_ros.recordings.csv.header import read_header
from czdc_ros.recordings.csv.merged import MergedRecording
from czdc_ros.recordings.csv.reader import CsvRecording
from czdc_ros.recordings.csv.table import Header
from czdc_ros.recordings.options import COLUMNS, TIME_ROLES, ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.sample import Sample
from czdc_ros.support.text import decoded

_SUFFIXES = (".csv", ".tsv", ".txt")
# What a file's name says of columns that are called only x, y and z.
_NAMES = {
    "gyro": "gyr|angular|rotation.?rate",
    "accel": "acc(?!ura)",
    "mag": "(?<!i)mag|compass",
    "truth": "truth|(?<![a-z])gt(?![a-z])|mocap",
}
# Of several files of one sensor, the earliest kind is taken; "" is a name with no such word.
_KINDS = ("total", "", "uncal|raw", "high.?g", "linear|user|free|without")
_HALF_OF_GRAVITY = 4.9


class _File(NamedTuple):
    path: Path
    header: Header
    mapping: dict[str, str]
    groups: list[str]

    @property
    def rank(self) -> tuple[int, bool]:
        name = "" if {"gyro", "accel"} <= {*self.groups} else self.path.stem.lower()
        kind = next((k for k, words in enumerate(_KINDS) if words and re.search(words, name)), 1)
        return kind, not re.fullmatch("(gyr|acc|mag)[a-z]*", name)


def tables_in(folder: Path) -> list[Path]:
    """The files that may be tables, without the hidden twins that macOS leaves."""
    paths = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return [path for path in paths if path.suffix.lower() in _SUFFIXES and path.is_file()]


def _inspected(path: Path, options: ReadOptions, sensor: str | None = None) -> _File:
    name = path.stem.lower()
    sensor = sensor or next((s for s, words in _NAMES.items() if re.search(words, name)), None)
    header = read_header(path, options)
    cells = [f"{sensor} {cell}" if sensor and is_axis(cell) else cell for cell in header.cells]
    # One --column serves all files, each of which has only some of the columns.
    mapping = {
        role: wanted
        for role, wanted in options.columns.items()
        if (role in TIME_ROLES or not sensor or role in COLUMNS[sensor] or not wanted.isdigit())
        and (wanted == "none" or role in candidates(cells, {role: wanted}))
    }
    found = candidates(cells, mapping)
    groups = [group for group, roles in COLUMNS.items() if found.keys() >= set(roles)]
    if sensor and not groups and found.keys() & set(COLUMNS[sensor]):
        raise InputError(f"it has only some of the columns {', '.join(COLUMNS[sensor])}")
    if "gyro" not in groups:
        # An app's own orientation has a convention of its own, and is no truth.
        groups = [g for g in groups if g != "recorded" and (g != "truth" or sensor == "truth")]
    return _File(path, header._replace(cells=cells), mapping, groups)


def _from_ios(folder: Path) -> bool:
    """Whether Sensor Logger wrote iOS's accelerations, which have the opposite sign."""
    try:
        with decoded((folder / "Metadata.csv").open("rb")) as text:
            about = next(csv.DictReader(text.read(1 << 16).lower().splitlines()), {})
    except (OSError, csv.Error):
        return False
    return about.get("platform") == "ios" and about.get("standardisation") != "true"


class _WithGravity(Recording):
    """An acceleration without gravity and that gravity, added up where their stamps are equal."""

    def __init__(self, motion: Recording, gravity: Recording, sign: float) -> None:
        super().__init__(motion.path, motion.options)
        self._parts, self._sign, self.warnings = (motion, gravity), sign, motion.warnings

    def _samples(self) -> Iterator[Sample]:
        motion, gravity = (part._samples() for part in self._parts)
        pull = next(gravity, None)
        for sample in motion:
            while pull and pull.stamp_ns < sample.stamp_ns:
                pull = next(gravity, None)
            if pull and pull.stamp_ns == sample.stamp_ns:
                axes = zip(sample.acceleration or (), pull.acceleration or (), strict=False)
                yield sample._replace(acceleration=tuple(self._sign * (a + b) for a, b in axes))


class CsvFolder(MergedRecording):
    """The file with the gyro gives what it has, and other files the rest."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._unread: list[str] = []
        files = [file for table in tables_in(path) if (file := self._looked_at(table))]
        main = self._best(files, "gyro")
        files = [file for file in files if "gyro" not in file.groups]
        owners = dict.fromkeys(main.groups, main) if main else {}
        for group in ("accel", "mag", "truth", "velocity"):
            if group not in owners and (file := self._best(files, group)):
                owners[group] = file
        if main is None or "accel" not in owners:
            names = ", ".join(table.name for table in tables_in(path)[:20])
            raise InputError(
                f"the folder holds no bag, and no {'accelerometer' if main else 'gyro'} among"
                f" {names}; call the columns gx,gy,gz and ax,ay,az, or the files gyro.csv and"
                f" accel.csv{''.join(self._unread[:1])}"
            )
        if "velocity" in owners and "yaw_rate" in owners["velocity"].groups:
            owners["yaw_rate"] = owners["velocity"]
        tables: list[CsvRecording] = []
        for file in {file.path: file for file in (main, *owners.values())}.values():
            groups = [group for group, owner in owners.items() if owner is file]
            tables.append(self._table(file, groups, *tables[:1]))
        self._warn(f"the samples come from {', '.join(table.name for table in tables)}")
        accel = owners["accel"]
        from_app = accel is not main and "seconds_elapsed" in accel.header.cells
        self._merge(
            [
                self._with_gravity(table, tables[0])
                if from_app and table.path == accel.path
                else table
                for table in reversed(tables)
            ]
        )

    def _with_gravity(self, accel: CsvRecording, gyro: CsvRecording) -> Recording:
        """Sensor Logger's Accelerometer.csv lacks gravity, and only Android adds the total."""
        gravity, flipped = self.path / "Gravity.csv", _from_ios(self.path)
        sizes = [math.hypot(*s.acceleration or ()) for s in islice(accel._samples(), 200)]
        if accel.name == "Accelerometer.csv" and statistics.median(sizes) < _HALF_OF_GRAVITY:
            if not gravity.is_file():
                raise InputError(f"{accel.name} lacks gravity; record Gravity.csv with it")
            self._warn(f"{gravity.name} is added to {accel.name}")
            pull = self._table(_inspected(gravity, self.options, "accel"), ["accel"], gyro)
            return _WithGravity(accel, pull, -1.0 if flipped else 1.0)
        if flipped:
            raise InputError(f"iOS negates {accel.name}; record Accelerometer.csv and Gravity.csv")
        return accel

    def _looked_at(self, path: Path) -> _File | None:
        try:
            return _inspected(path, self.options)
        except InputError as error:
            if any(re.search(words, path.stem.lower()) for words in _NAMES.values()):
                if isinstance(error, LimitError):
                    raise LimitError(f"{path.name}: {error}") from None
                self._unread.append(f" ({path.name}: {error})")
                self._warn(f"{path.name} is not used: {error}")
            return None

    def _best(self, files: list[_File], group: str) -> _File | None:
        files = [file for file in files if group in file.groups]
        least = min((file.rank for file in files), default=None)
        files = [file for file in files if file.rank == least]
        if len(files) > 1:
            names = ", ".join(file.path.name for file in files[:10])
            raise InputError(
                f"the folder holds several recordings of the {group}: {names}; name one or more"
                " of them, or keep one in the folder"
            )
        return files[0] if files else None

    def _table(
        self, file: _File, groups: list[str], gyro: CsvRecording | None = None
    ) -> CsvRecording:
        roles = {*TIME_ROLES, *(role for group in groups for role in COLUMNS[group])}
        try:
            columns = settle(file.header.cells, file.mapping, self._warn, needed=())
            columns = {role: column for role, column in columns.items() if role in roles}
            if gyro and gyro.time and (time := columns.get("t")) and time.name == gyro.time.name:
                # A slow sensor's steps would not tell the unit.
                columns["t"] = time._replace(unit=gyro.time.unit)
            table = CsvRecording(file.path, self.options, file.header, columns)
            if gyro and not (gyro.time and table.time) and any(table._samples()):
                rows, gyro_rows = (sum(1 for _ in t._samples()) for t in (table, gyro))
                if gyro.time or table.time or abs(rows - gyro_rows) > 1:
                    raise InputError(
                        f"nothing aligns its rows with those of {gyro.name}; both need a time"
                        " column, or else none and as many rows"
                    )
        except InputError as error:
            raise type(error)(f"{file.path.name}: {error}") from None
        return table
