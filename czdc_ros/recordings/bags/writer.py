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

    def _odometry(self, stamp_ns: int, velocity: Vector, yaw_rate: float | None) -> Any:
        """A twist alone. A yaw rate that is not known is NaN, since zero may mean a standstill."""

        def geometry(name: str, *values: Any) -> Any:
            return self.message(f"geometry_msgs/msg/{name}", *values)

        pose = geometry("Pose", geometry("Point", *_ZERO), self.quaternion(IDENTITY))
        turning = self.vector((0.0, 0.0, math.nan if yaw_rate is None else yaw_rate))
        twist = geometry("Twist", self.vector(velocity), turning)
        no_pose = np.r_[-1.0, np.zeros(35)]
        return self.message(
            "nav_msgs/msg/Odometry",
            self.header(stamp_ns, "odom"),
            "base_link",
            geometry("PoseWithCovariance", pose, no_pose),
            geometry("TwistWithCovariance", twist, np.zeros(36)),
        )

    def write_sample(self, sample: Sample, frame_id: str = "imu_link") -> None:
        """Append /ground_truth, /odom, /imu/mag and /imu/data_raw, in a row's order of use."""
        stamp, received, rate, acceleration, field, truth, recorded = sample
        header = self.header(stamp, frame_id)
        if truth:
            origin = self.message("geometry_msgs/msg/Point", *_ZERO)
            pose = self.message("geometry_msgs/msg/Pose", origin, self.quaternion(truth))
            stamped = self.message("geometry_msgs/msg/PoseStamped", self.header(stamp, "map"), pose)
            self.write("/ground_truth", stamped, received)
        if sample.velocity:
            self.write("/odom", self._odometry(stamp, sample.velocity, sample.yaw_rate), received)
        if field:
            kind = "sensor_msgs/msg/MagneticField"
            self.write(
                "/imu/mag", self.message(kind, header, self.vector(field), _UNKNOWN), received
            )
        if rate or acceleration or recorded:
            self.write("/imu/data_raw", self.imu(header, rate, acceleration, recorded), received)
