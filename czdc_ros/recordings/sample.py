"""The unit that every recording is read as."""

from typing import NamedTuple

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


class Sample(NamedTuple):
    """One message or one row; what it does not carry is None.

    `stamp_ns` is the sensor's stamp, which may be zero, and `received_ns` the time of recording.
    Vectors are in the body frame: `rate` in rad/s, `acceleration` in m/s^2, `field` in tesla.
    Quaternions are (x, y, z, w), body to world: `truth` from a reference system, `recorded` from
    the filter that ran when the recording was made.
    """

    stamp_ns: int
    received_ns: int
    rate: Vector | None = None
    acceleration: Vector | None = None
    field: Vector | None = None
    truth: Quaternion | None = None
    recorded: Quaternion | None = None
