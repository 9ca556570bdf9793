"""PlotJuggler's exports: a row for each time, and a column such as /imu/angular_velocity/x."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from czdc_ros.errors import InputError
from czdc_ros.recordings.bags.messages import FIELD, IMU, ODOMETRY, TWISTS, VECTOR
from czdc_ros.recordings.bags.storage import Topic
from czdc_ros.recordings.bags.topics import choose
from czdc_ros.recordings.csv.columns import Column
from czdc_ros.recordings.csv.header import EXPORT_TIMES
from czdc_ros.recordings.csv.merged import MergedRecording
from czdc_ros.recordings.csv.reader import CsvRecording
from czdc_ros.recordings.csv.table import Header
from czdc_ros.recordings.options import COLUMNS, ReadOptions

# Where each type has its vectors; the first tells the type. Earlier types win.
_FIELDS = {
    IMU: {"gyro": "angular_velocity", "accel": "linear_acceleration", "pose": "orientation"},
    FIELD: {"mag": "magnetic_field"},
    VECTOR: dict.fromkeys(("gyro", "accel", "mag"), "vector"),
    ODOMETRY: {"pose": "pose/pose/orientation", "velocity": "twist/twist/linear"},
    TWISTS[1]: {"velocity": "twist/twist/linear"},
    TWISTS[0]: {"velocity": "twist/linear"},
    "geometry_msgs/msg/PoseStamped": {"pose": "pose/orientation"},
    "geometry_msgs/msg/TransformStamped": {"pose": "transform/rotation"},
    "geometry_msgs/msg/QuaternionStamped": {"pose": "quaternion"},
}


def _field(topic: Topic, part: str) -> str:
    name = _FIELDS[topic.kind].get("pose" if part in ("truth", "recorded") else part)
    return f"{topic.name}/{name}"


def _topics(cells: Sequence[str]) -> list[Topic]:
    topics = []
    for cell in map(str.strip, cells):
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
        parts = choose(_topics(header.cells), options, self._warn)._asdict()
        tables: dict[Topic, dict[str, Column]] = {}
        for part, topic in parts.items():
            if topic and (columns := dict(self._values(topic, part))):
                tables.setdefault(topic, self._times(topic)).update(columns)
        header = header._replace(exported=True)
        self._merge([CsvRecording(path, options, header, own) for own in reversed(tables.values())])

    def _values(self, topic: Topic, part: str) -> Iterator[tuple[str, Column]]:
        field = _field(topic, part)
        names = {role: f"{field}/{role[-1]}" for role in COLUMNS[part]}
        missing = [name for name in names.values() if name not in self._columns]
        if missing and part in ("gyro", "accel"):
            raise InputError(f"the export lacks {', '.join(map(repr, missing))}")
        if missing and len(missing) < len(names):
            self._warn(f"the export lacks {missing[0]!r}, so the {part} is not used")
        if not missing:
            names["odom_yaw_rate"] = f"{field.removesuffix('linear')}angular/z"
            yield from ((r, self._columns[n]) for r, n in names.items() if n in self._columns)

    def _times(self, topic: Topic) -> dict[str, Column]:
        name = next(name for name in EXPORT_TIMES if name in self._columns)
        exported = self._columns[name]._replace(unit="s")
        stamp = f"{topic.name}/header/stamp"
        whole, seconds, rest = (self._columns.get(stamp + end) for end in ("", "/sec", "/nanosec"))
        if seconds and rest:
            return {"t": seconds, "t_nanosec": rest, "t_received": exported}
        return {"t": whole._replace(unit="s"), "t_received": exported} if whole else {"t": exported}
