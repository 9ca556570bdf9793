"""The unit that every recording is read as."""

from typing import Any, NamedTuple

from czdc_ros.attitude.geometry.types import Quaternion, Vector

__all__ = ["LATEST_NS", "Quaternion", "Sample", "Vector"]

LATEST_NS = 2**63 - 1
_BY_NAME = {"pose", "gnss_velocity", "fix", "gnss_accuracy", "gnss_velocity_accuracy"}


class _Items(NamedTuple):
    stamp_ns: int
    received_ns: int
    rate: Vector | None = None
    acceleration: Vector | None = None
    field: Vector | None = None
    truth: Quaternion | None = None
    recorded: Quaternion | None = None


def _measured(sample: object) -> dict[str, Any]:
    """What a sample holds by name. The pose only serves to check the velocity."""
    held = getattr(sample, "__dict__", {})
    return {name: value for name, value in held.items() if value is not None and name != "pose"}


class Sample(_Items):
    """One message or one row; what it does not carry is None.

    `stamp_ns` is the sensor's stamp, which may be zero, and `received_ns` the time of recording.
    Vectors are in the body frame: `rate` in rad/s, `acceleration` in m/s^2, `field` in tesla.
    Quaternions are (x, y, z, w), body to world: `truth` from a reference system, `recorded` from
    the filter that ran when the recording was made.

    Those seven are the tuple's items. The odometry's `velocity` (m/s, body frame) and `yaw_rate`
    (rad/s) are given and read by name only, so a sample always unpacks into seven values. So are
    its `pose` (x, y, z and a quaternion), and a satellite receiver's `gnss_velocity` (m/s east,
    north and up) and `fix` (latitude and longitude in degrees, altitude in m), whose third parts
    may be NaN. `gnss_accuracy` is one standard deviation of the fix's level part, infinite without
    a fix, and `gnss_velocity_accuracy` is that of the velocity's. Equality disregards the pose.
    """

    velocity: Vector | None = None
    yaw_rate: float | None = None
    pose: tuple[float, ...] | None = None
    gnss_velocity: Vector | None = None
    fix: Vector | None = None
    gnss_accuracy: float | None = None
    gnss_velocity_accuracy: float | None = None

    def __new__(
        cls,
        stamp_ns: int,
        received_ns: int,
        rate: Vector | None = None,
        acceleration: Vector | None = None,
        field: Vector | None = None,
        truth: Quaternion | None = None,
        recorded: Quaternion | None = None,
        *,
        velocity: Vector | None = None,
        yaw_rate: float | None = None,
        **others: Any,
    ) -> "Sample":
        items = stamp_ns, received_ns, rate, acceleration, field, truth, recorded
        sample = tuple.__new__(cls, items)
        if velocity is not None or yaw_rate is not None:
            vars(sample).update(velocity=velocity, yaw_rate=yaw_rate)
        if others:
            if unknown := others.keys() - _BY_NAME:
                raise TypeError(f"a Sample has no {', '.join(sorted(unknown))}")
            vars(sample).update({key: value for key, value in others.items() if value is not None})
        return sample

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)

    def _replace(self, **changes: Any) -> "Sample":
        return type(self)(**self._asdict() | changes)

    __replace__ = _replace
    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple):
            return NotImplemented
        return tuple.__eq__(self, other) and _measured(self) == _measured(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Sample cannot be changed; use _replace({name}=...)")

    def __repr__(self) -> str:
        return f"Sample({', '.join(f'{key}={value!r}' for key, value in self._asdict().items())})"
