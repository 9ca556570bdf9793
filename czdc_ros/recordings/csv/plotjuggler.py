"""PlotJuggler's exports: a row for each time, and a column such as /imu/angular_velocity/x."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from czdc_ros.errors import InputError
from czdc_ros.recordings.bags.messages import FIELD, FIX, IMU, ODOMETRY, TWISTS, VECTOR
from czdc_ros.recordings.bags.storage import Topic
from czdc_ros.recordings.bags.topics import choose
from czdc_ros.recordings.csv.columns import Column, candidates, required, whole
from czdc_ros.recordings.csv.header import EXPORT_TIMES
from czdc_ros.recordings.csv.merged import MergedRecording
from czdc_ros.recordings.csv.reader import CsvRecording
from czdc_ros.recordings.csv.table import Header
from czdc_ros.recordings.options import AIDS, COLUMNS, ReadOptions

# Where each type has its vectors; the first tells the type. Earlier types win.
_FIELDS = {
    IMU: {"gyro": "angular_velocity", "accel": "linear_acceleration", "pose": "orientation"},
    FIELD: {"mag": "magnetic_field"},
    VECTOR: dict.fromkeys(("gyro", "accel", "mag"), "vector"),
    ODOMETRY: {"pose": "pose/pose/orientation", "velocity": "twist/twist/linear"},
    TWISTS[1]: dict.fromkeys(("velocity", "gnss_velocity"), "twist/twist/linear"),
    TWISTS[0]: dict.fromkeys(("velocity", "gnss_velocity"), "twist/linear"),
    "geometry_msgs/msg/PoseStamped": {"pose": "pose/orientation"},
    "geometry_msgs/msg/TransformStamped": {"pose": "transform/rotation"},
    "geometry_msgs/msg/QuaternionStamped": {"pose": "quaternion"},
}


_POSE = [*(f"position/{axis}" for axis in "xyz"), *(f"orientation/{axis}" for axis in "xyzw")]


def _paths(topic: Topic, part: str) -> dict[str, str]:
    """The column of each role that a part's topic may hold."""
    field = _FIELDS[topic.kind].get("pose" if part in ("truth", "recorded") else part, "")
    paths = {r: f"{field}/{axis}" for r, axis in zip(COLUMNS[part], "xyzw", strict=False)}
    if part == "velocity":
        paths["odom_yaw_rate"] = f"{field.removesuffix('linear')}angular/z"
    if part == "velocity" and topic.kind == ODOMETRY:
        paths |= {r: f"pose/pose/{path}" for r, path in zip(COLUMNS["pose"], _POSE, strict=True)}
    return {role: f"{topic.name}/{path}" for role, path in paths.items()}


def _topics(cells: Sequence[str]) -> list[Topic]:
    topics = []
    for cell in map(str.strip, cells):
        if (name := cell.removesuffix("/latitude")) != cell and f"{name}/status/status" in cells:
            topics.append(Topic(name, FIX))
        for kind, fields in _FIELDS.items():
            if (name := cell.removesuffix(f"/{next(iter(fields.values()))}/x")) != cell:
                topics.append(Topic(name, kind))
                break
    # An Odometry's twist looks like a topic of its own.
    odometries = {topic.name for topic in topics if topic.kind == ODOMETRY}
    return [topic for topic in topics if topic.kind == ODOMETRY or topic.name not in odometries]


class PlotJugglerRecording(MergedRecording):
    """The topics are chosen as in a bag. Each has its own stamps, so each is read as a table."""

    def __init__(self, path: Path, options: ReadOptions, header: Header) -> None:
        super().__init__(path, options)
        self._columns = {
            cell.strip(): Column(place, cell.strip()) for place, cell in enumerate(header.cells)
        }
        parts = choose(_topics(header.cells), self, lambda topic: "")._asdict()
        tables: dict[Topic, dict[str, Column]] = {}
        for part, topic in parts.items():
            if topic and (columns := dict(self._values(topic, part))):
                tables.setdefault(topic, self._times(topic)).update(columns)
        header = header._replace(exported=True)
        self._merge([CsvRecording(path, options, header, own) for own in reversed(tables.values())])

    def _values(self, topic: Topic, part: str) -> Iterator[tuple[str, Column]]:
        names = self._fix_paths(topic) if part == "fix" else _paths(topic, part)
        needed = required(part)
        missing = [names.get(r, r) for r in needed if names.get(r) not in self._columns]
        if missing and part in ("gyro", "accel"):
            raise InputError(f"the export lacks {', '.join(map(repr, missing))}")
        if missing and len(missing) < len(needed):
            self._warn(f"the export lacks {missing[0]!r}, so the {part} is not used")
        if not missing:
            found = {r: self._columns[name] for r, name in names.items() if name in self._columns}
            yield from whole(found).items()

    def _fix_paths(self, topic: Topic) -> dict[str, str]:
        """Versions differ in how they number a covariance, so these go by the usual names."""
        own = [name for name in self._columns if name.startswith(f"{topic.name}/")]
        found = candidates([name.removeprefix(topic.name) for name in own], {})
        roles = (role for group in AIDS["fix"] for role in COLUMNS[group] if role in found)
        return {role: own[found[role][0].place] for role in roles}

    def _times(self, topic: Topic) -> dict[str, Column]:
        name = next(name for name in EXPORT_TIMES if name in self._columns)
        exported = self._columns[name]._replace(unit="s")
        stamp = f"{topic.name}/header/stamp"
        whole, seconds, rest = (self._columns.get(stamp + end) for end in ("", "/sec", "/nanosec"))
        if seconds and rest:
            return {"t": seconds, "t_nanosec": rest, "t_received": exported}
        return {"t": whole._replace(unit="s"), "t_received": exported} if whole else {"t": exported}
