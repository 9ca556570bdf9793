"""Writing rosbag2 without ROS."""

import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from czdc_ros.attitude.geometry.types import IDENTITY, Quaternion, Vector
from czdc_ros.errors import InputError
from czdc_ros.recordings.sample import Sample
from czdc_ros.support.compat import Self
from czdc_ros.support.files import PathLike, output_path

SUFFIXES = {".mcap": "mcap", ".db3": "sqlite3"}
_UNKNOWN = np.zeros(9)
_ABSENT = np.array([-1.0] + [0.0] * 8)
_ZERO = (0.0, 0.0, 0.0)


class BagWriter:
    """A context manager that writes a bag of Jazzy's message types, whole or not at all.

    `path` is a bag folder, or a lone file if it ends in .mcap or .db3. `storage` is "mcap" (the
    default) or "sqlite3". None of `inputs` is overwritten. Topics are added on first use.
    """

    def __init__(
        self, path: PathLike, storage: str | None = None, inputs: Iterable[PathLike] = ()
    ) -> None:
        # Loading the types takes longer than reading a short CSV file, so only a writer does it.
        from rosbags.typesys import Stores, get_typestore

        self._path, self._inputs = Path(path), tuple(inputs)
        self._lone = SUFFIXES.get(self._path.suffix.lower())
        self._storage = storage or self._lone or "mcap"
        if self._storage not in SUFFIXES.values():
            raise InputError(f"a bag's storage must be mcap or sqlite3, got {storage!r}")
        if self._lone not in (None, self._storage):
            raise InputError(f"the name {path} does not suit --storage {storage}")
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Any] = {}
        self._latest = 0
        self._stack = ExitStack()

    @contextmanager
    def _open(self) -> Iterator[Any]:
        from rosbags.rosbag2 import StoragePlugin, Writer

        patterns = () if self._lone else ("metadata.yaml", "*.mcap", "*.db3")
        with output_path(self._path, self._inputs, folder_of=patterns) as draft:
            if self._storage == "sqlite3" and set(str(draft)) & set("?#%"):
                # rosbags puts the path into a URI unescaped, and would write somewhere else.
                raise InputError(f"cannot write sqlite3 to a path with ?, # or %: {self._path}")
            folder = draft.with_name(draft.name + ".folder") if self._lone else draft
            plugin = StoragePlugin[self._storage.upper()]
            try:
                with Writer(folder, version=8, storage_plugin=plugin) as writer:
                    yield writer
            except sqlite3.OperationalError as error:
                raise InputError(f"cannot write {self._path}: {error}") from None
            if self._lone:
                next(file for file in folder.iterdir() if file.suffix in SUFFIXES).rename(draft)

    def __enter__(self) -> Self:
        self._writer = self._stack.enter_context(self._open())
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stack.__exit__(*exception)

    def message(self, type_name: str, *values: Any, **fields: Any) -> Any:
        """A message of a type such as "std_msgs/msg/Header". Every field must be given."""
        return self._store.types[type_name](*values, **fields)

    def header(self, stamp_ns: int, frame_id: str) -> Any:
        """A std_msgs/msg/Header."""
        seconds, nanoseconds = divmod(stamp_ns, 10**9)
        if not -(2**31) <= seconds < 2**31:
            raise InputError(f"the stamp {seconds} s does not fit a ROS 2 header")
        stamp = self.message("builtin_interfaces/msg/Time", seconds, nanoseconds)
        return self.message("std_msgs/msg/Header", stamp, frame_id)

    def write(self, topic: str, message: Any, received_ns: int) -> None:
        """Append a `message`.

        Players sort by record time, so that is held back from falling, which keeps the order.
        """
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store
            )
        connection = self._connections[topic]
        if connection.msgtype != kind:
            raise InputError(f"topic {topic} carries {connection.msgtype}, got {kind}")
        self._latest = max(self._latest, received_ns)
        self._writer.write(connection, self._latest, self._store.serialize_cdr(message, kind))

    def vector(self, value: Sequence[float]) -> Any:
        """A geometry_msgs/msg/Vector3."""
        return self.message("geometry_msgs/msg/Vector3", *value)

    def quaternion(self, value: Sequence[float]) -> Any:
        """A geometry_msgs/msg/Quaternion from x, y, z, w."""
        return self.message("geometry_msgs/msg/Quaternion", *value)

    def imu(
        self,
        header: Any,
        rate: Vector | None,
        acceleration: Vector | None,
        orientation: Quaternion | None = None,
        orientation_covariance: Sequence[float] | None = None,
    ) -> Any:
        """A sensor_msgs/msg/Imu, in which what is None is marked as absent."""
        covariance = _UNKNOWN if orientation_covariance is None else orientation_covariance
        return self.message(
            "sensor_msgs/msg/Imu",
            header,
            self.quaternion(orientation or IDENTITY),
            np.asarray(covariance, dtype=float) if orientation else _ABSENT,
            self.vector(rate or _ZERO),
            _UNKNOWN if rate else _ABSENT,
            self.vector(acceleration or _ZERO),
            _UNKNOWN if acceleration else _ABSENT,
        )

    def _geometry(self, name: str, *values: Any) -> Any:
        return self.message(f"geometry_msgs/msg/{name}", *values)

    def _twist(self, linear: Vector, yaw_rate: float, accuracy: float) -> Any:
        twist = self._geometry("Twist", self.vector(linear), self.vector((0.0, 0.0, yaw_rate)))
        covariance = np.diag([accuracy * accuracy] * 2 + [0.0] * 4).ravel()
        return self._geometry("TwistWithCovariance", twist, covariance)

    def _odometry(self, sample: Sample, velocity: Vector) -> Any:
        """A yaw rate that is not known is NaN, since zero may mean a standstill."""
        place = sample.pose or (*_ZERO, *IDENTITY)
        pose = self._geometry(
            "Pose", self._geometry("Point", *place[:3]), self.quaternion(place[3:])
        )
        absent = np.r_[0.0 if sample.pose else -1.0, np.zeros(35)]
        yaw_rate = math.nan if sample.yaw_rate is None else sample.yaw_rate
        return self.message(
            "nav_msgs/msg/Odometry",
            self.header(sample.stamp_ns, "odom"),
            "base_link",
            self._geometry("PoseWithCovariance", pose, absent),
            self._twist(velocity, yaw_rate, 0.0),
        )

    def _fix(self, header: Any, fix: Vector, accuracy: float | None) -> Any:
        lost = accuracy == math.inf
        known = accuracy is not None and not lost
        status = self.message("sensor_msgs/msg/NavSatStatus", status=-int(lost), service=1)
        variance = accuracy * accuracy if accuracy and known else 0.0
        covariance = np.diag([variance, variance, 0.0]).ravel()
        return self.message(
            "sensor_msgs/msg/NavSatFix", header, status, *fix, covariance, int(known)
        )

    def write_sample(self, sample: Sample, frame_id: str = "imu_link") -> None:
        """Append a message for each thing that the sample holds, in a row's order of use."""
        stamp, received, rate, acceleration, field, truth, recorded = sample
        header = self.header(stamp, frame_id)
        if truth:
            origin = self.message("geometry_msgs/msg/Point", *_ZERO)
            pose = self.message("geometry_msgs/msg/Pose", origin, self.quaternion(truth))
            stamped = self.message("geometry_msgs/msg/PoseStamped", self.header(stamp, "map"), pose)
            self.write("/ground_truth", stamped, received)
        if sample.velocity:
            self.write("/odom", self._odometry(sample, sample.velocity), received)
        if sample.gnss_velocity:
            twist = self._twist(sample.gnss_velocity, 0.0, sample.gnss_velocity_accuracy or 0.0)
            stamped = self._geometry(
                "TwistWithCovarianceStamped", self.header(stamp, "gnss"), twist
            )
            self.write("/gnss/velocity", stamped, received)
        if sample.fix:
            fix = self._fix(self.header(stamp, "gnss"), sample.fix, sample.gnss_accuracy)
            self.write("/gnss/fix", fix, received)
        if field:
            kind = "sensor_msgs/msg/MagneticField"
            self.write(
                "/imu/mag", self.message(kind, header, self.vector(field), _UNKNOWN), received
            )
        if rate or acceleration or recorded:
            self.write("/imu/data_raw", self.imu(header, rate, acceleration, recorded), received)
