"""Our bytes against rclpy's own serializer."""

import struct

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from node_rig import big_endian

from czdc_ros.errors import InputError
from czdc_ros.ros.wire import Format, Record, message_of, record_of

# isort: split
from geometry_msgs.msg import (
    QuaternionStamped,
    TwistStamped,
    TwistWithCovarianceStamped,
    Vector3Stamped,
)
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, MagneticField, NavSatFix

KINDS = [
    Imu, MagneticField, QuaternionStamped, TwistStamped, TwistWithCovarianceStamped, Vector3Stamped,
]  # fmt: skip
FRAMES = st.text(st.characters(min_codepoint=1, max_codepoint=0xD7FF), max_size=20)
STAMPS = st.integers(-(2**31) * 10**9, 2**31 * 10**9 - 1)


def numbers(kind):
    return tuple(k / 3 - 1 for k in range(len(record_of(kind()).values)))


def assert_as_rclpy(kind, record):
    wire, message = Format(kind), message_of(kind, *record)
    ours, theirs = wire.encode(*record), serialize_message(message)
    padding = slice(17 + len(record.frame.encode()), len(ours) - 8 * len(record.values))
    assert not any(ours[padding])
    assert ours[: padding.start] + ours[padding.stop :] == (
        theirs[: padding.start] + theirs[padding.stop :]
    )
    assert deserialize_message(ours, kind) == message
    assert wire.decode(theirs) == record_of(message) == record
    assert deserialize_message(big_endian(*record), kind) == message
    assert wire.decode(big_endian(*record)) == record


@pytest.mark.parametrize("kind", KINDS)
def test_every_length_of_the_frame_id(kind):
    for length in (*range(18), 300):
        assert_as_rclpy(kind, Record(1_700_000_000_123_456_789, "f" * length, numbers(kind)))


@given(STAMPS, FRAMES, st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3))
@example(-1, "/räder/🛞", (-0.0, 5e-324, 1.0))
def test_any_stamp_frame_and_numbers(stamp, frame, values):
    assert_as_rclpy(Vector3Stamped, Record(stamp, frame, values))


def test_odometry_with_every_alignment_of_its_two_frames():
    message = Odometry()
    message.header.stamp.sec, message.twist.twist.linear.x = 7, 1.5
    for parent in range(9):
        for child in range(9):
            message.header.frame_id, message.child_frame_id = "p" * parent, "c" * child
            record = Format(Odometry).decode(serialize_message(message))
            assert record == record_of(message)
            assert (record.stamp_ns, record.frame, record.values[43]) == (7e9, "c" * child, 1.5)


def test_a_fix_with_every_alignment():
    wire, numbers = Format(NavSatFix), (-1, 5, 48.1, 11.5, 520.0, *map(float, range(9)), 2)
    for length in (*range(18), 3):
        record = Record(7, "f" * length, numbers)
        message = message_of(NavSatFix, *record)
        assert wire.decode(serialize_message(message)) == record_of(message) == record
        assert deserialize_message(wire.encode(*record), NavSatFix) == message


def test_what_is_no_such_message_is_refused():
    wire = Format(Vector3Stamped)
    whole = wire.encode(1, "imu", (1, 2, 3))
    assert [wire.decode(whole[:length]) for length in range(len(whole))] == [None] * len(whole)
    assert wire.decode(b"\0\7" + whole[2:]) is None
    assert wire.decode(whole[:12] + struct.pack("<I", 2**32 - 1) + whole[16:]) is None
    with pytest.raises(InputError, match="does not fit"):
        wire.encode(2**31 * 10**9, "imu", (1, 2, 3))


def test_what_other_middlewares_may_send_is_read():
    wire = Format(Vector3Stamped)
    whole = wire.encode(1, "imu", (1, 2, 3))
    assert wire.decode(b"\0\1\0\3" + whole[4:] + bytes(3)) == (1, "imu", (1, 2, 3))
    assert wire.decode(whole.replace(b"imu", b"i\xffu")).frame == "i\ufffdu"
    assert wire.decode(whole[:12] + bytes(8) + whole[20:]) == (1, "", (1, 2, 3))
