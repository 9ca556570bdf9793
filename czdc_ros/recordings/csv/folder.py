"""A folder with a CSV file for each sensor, as phone apps and data loggers write them."""

import csv
import math
import re
import shlex
import statistics
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from czdc_ros.errors import InputError, LimitError
from czdc_ros.recordings.csv.aids import doubt_in_columns, not_taken, warn_of_velocity
from czdc_ros.recordings.csv.columns import Column, candidates, is_axis, is_speed, settle, whole
from czdc_ros.recordings.csv.header import read_header
from czdc_ros.recordings.csv.merged import MergedRecording
from czdc_ros.recordings.csv.reader import CsvRecording
from czdc_ros.recordings.csv.table import Header
from czdc_ros.recordings.names import NOT_ENU, doubt_in_label, is_receivers
from czdc_ros.recordings.options import AID_OF, AIDS, COLUMNS, TIME_ROLES, ReadOptions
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
    "velocity": "odom|wheel|speed|(?<!le)(?<!tra)vel(?!od)|twist|encoder|dvl",
}
# What columns mean in the odometry's file, and would not elsewhere.
_IN_ODOMETRY = {
    r"v|value|(field\W)?data": "speed",
    r"(field\W)?linear\W?([xyz])": r"twist.linear.\2",
    r"(field\W)?angular\W?z|w|w_?z|omega(_?z)?|yaw\W?_?rate|v_?(yaw|th|theta)": "odom_yaw_rate",
    r"w_?[xy]|omega_?[xy]": "unused",
}
_OTHER_SPEED = "air|wind|motor|engine|rotor|fan|vertical"
# Of several files of one sensor, the earliest kind is taken; "" is a name with no such word.
_KINDS = ("total", "", "uncal|raw", "high.?g", "linear|user|free|without")
_LINEAR = r"twist\.linear\.[xyz]\s*$"
_HALF_OF_GRAVITY = 4.9


class _File(NamedTuple):
    path: Path
    header: Header
    mapping: dict[str, str]
    groups: list[str]
    doubt: str = ""  # why its velocity is not the body's

    @property
    def rank(self) -> tuple[int, bool]:
        name = "" if {"gyro", "accel"} <= {*self.groups} else self.path.stem.lower()
        kind = next((k for k, words in enumerate(_KINDS) if words and re.search(words, name)), 1)
        return kind, not re.fullmatch("(gyr|acc|mag)[a-z]*", name)


def tables_in(folder: Path) -> list[Path]:
    """The files that may be tables, without the hidden twins that macOS leaves."""
    paths = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return [path for path in paths if path.suffix.lower() in _SUFFIXES and path.is_file()]


def _in_odometry(cell: str, stem: str) -> str:
    if is_axis(cell) and "vel" in stem and cell.strip().lower()[0] != "w":
        return f"velocity {cell}"
    for old, new in _IN_ODOMETRY.items():
        if match := re.fullmatch(rf"(?:{old})\s*(?P<unit>[(\[].*)?", cell.strip(), re.IGNORECASE):
            return match.expand(new + r"\g<unit>")
    return cell


def _is_twist(found: Collection[str], name: str) -> bool:
    """Whether a file's rates are the odometry's: it has a velocity, and nothing of an IMU."""
    return "vx" in found and "ax" not in found and not re.search(f"imu|{_NAMES['gyro']}", name)


def _is_named(path: Path, name: str | None) -> bool:
    return name in (path.name, path.stem)


def _doubt(path: Path, found: dict[str, Column], options: ReadOptions) -> str:
    """Why the velocity in a file of its own is not taken, if it is not."""
    if "gx" in found:
        return ""
    doubt = doubt_in_label(path.stem) or doubt_in_columns(found)
    if not doubt and is_speed(found["vx"]) and re.search(_OTHER_SPEED, path.stem.lower()):
        doubt = "it is named like the speed of something else"
    if options.velocity_topic:
        return "" if _is_named(path, options.velocity_topic) else doubt or "another file is named"
    return doubt


def _inspected(path: Path, options: ReadOptions, sensor: str | None = None) -> _File:
    name = path.stem.lower()
    sensor = sensor or next((s for s, words in _NAMES.items() if re.search(words, name)), None)
    header = read_header(path, options, sensor in (None, "velocity"))
    cells, known = header.cells, candidates(header.cells, {})
    if _is_twist(known, name) or (sensor == "velocity" and not known.keys() & {"gx", "ax"}):
        cells = [_in_odometry(cell, name) for cell in cells]
    elif sensor:
        cells = [f"{sensor} {cell}" if is_axis(cell) else cell for cell in cells]
    receivers = is_receivers(name) or "lat" in known
    if receivers and "twist.linear.x" in "".join(cells):
        # As in a bag, a receiver's twist is in ENU unless it says otherwise.
        axes = dict(zip("xyz", COLUMNS["gnss_velocity"], strict=True))
        if not NOT_ENU.search(name):
            cells = [axes[c.strip()[-1]] if re.search(_LINEAR, c) else c for c in cells]
    # One --column serves all files, each of which has only some of the columns.
    mapping = {
        role: wanted
        for role, wanted in options.columns.items()
        if (role in TIME_ROLES or not sensor or role in COLUMNS[sensor] or not wanted.isdigit())
        and (receivers or sensor != "velocity" or role not in COLUMNS["gnss_velocity"])
        and (wanted == "none" or role in candidates(cells, {role: wanted}))
    }
    found = {role: columns[0] for role, columns in candidates(cells, mapping).items()}
    groups = [group for group, roles in COLUMNS.items() if roles[0] in whole(found)]
    if sensor and not groups and found.keys() & set(COLUMNS[sensor]):
        raise InputError(f"it has only some of the columns {', '.join(COLUMNS[sensor])}")
    if "gyro" not in groups:
        # An app's own orientation has a convention of its own, and is no truth.
        groups = [g for g in groups if g != "recorded" and (g != "truth" or sensor == "truth")]
    doubt = _doubt(path, found, options) if "velocity" in groups else ""
    return _File(path, header._replace(cells=cells), mapping, groups, doubt)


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
        for group in ("accel", "mag", "truth"):
            if group not in owners and (file := self._best(files, group)):
                owners[group] = file
        if main is None or "accel" not in owners:
            names = ", ".join(table.name for table in tables_in(path)[:20])
            raise InputError(
                f"the folder holds no bag, and no {'accelerometer' if main else 'gyro'} among"
                f" {names}; call the columns gx,gy,gz and ax,ay,az, or the files gyro.csv and"
                f" accel.csv{''.join(self._unread[:1])}"
            )
        for aid, parts in AIDS.items():
            if aid not in owners and (file := self._aid(files, aid, main)):
                owners |= {part: file for part in parts if part in file.groups}
        tables: list[CsvRecording] = []
        for file in {file.path: file for file in (main, *owners.values())}.values():
            groups = [group for group, owner in owners.items() if owner is file]
            try:
                tables.append(self._table(file, groups, *tables[:1]))
            except InputError as error:
                if isinstance(error, LimitError) or {*groups} - {*AID_OF, *options.spare}:
                    raise
                self._warn(f"{error}; the file is not used")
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

    def _aid(self, files: list[_File], aid: str, main: _File) -> _File | None:
        """The one file with this aid. None is safer than the wrong one, so a doubt is no error."""
        options, fitting = self.options, [file for file in files if aid in file.groups]
        if aid == "velocity":
            fitting = self._odometries(files, main)
        elif options.use_gnss is False:
            for file in fitting:
                self._offer_receiver(file.path.name)
            return None
        named = getattr(options, f"{aid}_topic")
        fitting = [file for file in fitting if not named or _is_named(file.path, named)]
        flag = f"--{aid.replace('_', '-')}-topic"
        if named and not fitting and (aid != "velocity" or options.use_velocity is not False):
            raise InputError(f"{flag} {named}: the folder has no such file with such columns")
        if len(fitting) > 1:
            names = ", ".join(file.path.name for file in fitting[:10])
            self._warn(f"none of {names} is used as {aid}; choose one with {flag} FILE")
        return fitting[0] if len(fitting) == 1 else None

    def _odometries(self, files: list[_File], main: _File) -> list[_File]:
        """The files with the body's velocity. If there is none, warns of what looks like one."""
        if self.options.use_velocity is False:
            return []
        fitting = [file for file in files if "velocity" in file.groups and not file.doubt]
        for file in () if fitting else (main, *files):
            name, cells = file.path.name, file.header.cells
            if file.doubt:
                self._warn(
                    f"{name} is not used as velocity: {file.doubt}; if it is the body's own,"
                    f" --velocity-topic {shlex.quote(name)} takes it"
                )
            elif self.options.use_velocity and not re.search(_NAMES["gyro"], name.lower()):
                warn_of_velocity(cells, file.mapping, partial(self._warn_in, name))
        usual = [f for f in fitting if f.path.stem.lower() in ("odom", "odometry", "velocity")]
        return usual or fitting

    def _warn_in(self, name: str, warning: str) -> None:
        self._warn(f"{name}: {warning}")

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
        spare = {*self.options.unneeded, *(group for group in COLUMNS if group not in groups)}
        try:
            columns = settle(file.header.cells, file.mapping, self._warn, (), spare)
            if not gyro and "vx" not in file.mapping and (doubt := doubt_in_columns(columns)):
                self._warn(f"{file.path.name}: {not_taken(columns, doubt)}")
                roles -= {role for group in AIDS["velocity"] for role in COLUMNS[group]}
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
            raise type(error)(f"{file.path.name}: {error}", suggested=error.suggested) from None
        return table
