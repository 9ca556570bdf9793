"""Bags as rosbags writes them, and MCAP files record by record."""

import struct

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

JAZZY = get_typestore(Stores.ROS2_JAZZY)


def serialised_in(path):
    with rosbag2.Reader(path) as reader:
        return [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def write_ros2(path, messages, storage="MCAP", compression="NONE"):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        kinds = dict.fromkeys(message[:2] for message in messages)
        topics = {name: writer.add_connection(name, kind, typestore=JAZZY) for name, kind in kinds}
        for topic, _, time, data in messages:
            writer.write(topics[topic], time, data)
    return next(file for file in path.iterdir() if file.suffix != ".yaml")


def write_ros1(path, messages, compression=None):
    noetic, writer = get_typestore(Stores.ROS1_NOETIC), rosbag1.Writer(path)
    writer.chunk_threshold = 1 << 16
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        kinds = dict.fromkeys(message[:2] for message in messages)
        topics = {name: writer.add_connection(name, kind, typestore=noetic) for name, kind in kinds}
        for topic, kind, time, data in messages:
            writer.write(topics[topic], time, JAZZY.cdr_to_ros1(data, kind))
    return path


def record(code, *parts):
    content = b"".join(parts)
    return struct.pack("<BQ", code, len(content)) + content


def text(value):
    return struct.pack("<I", len(value)) + value.encode()


def chunk(content, method="", earliest=0, declared=0):
    head = struct.pack("<QQQI", earliest, 2**63, declared, 0)
    return record(6, head, text(method), struct.pack("<Q", len(content)), content)


def message(time, data, channel=1):
    return record(5, struct.pack("<HIQQ", channel, 0, time, time), data)


SCHEMA = record(3, b"\1\0", text("sensor_msgs/msg/Imu"), text("ros2msg"), text(""))
CHANNEL = record(4, b"\1\0\1\0", text("/imu"), text("cdr"), bytes(4))


def mcap(data, summary=b""):
    magic = b"\x89MCAP0\r\n"
    start = magic + record(1, text("ros2"), text("")) + data + record(15, bytes(4))
    return (
        start + summary + record(2, struct.pack("<QQI", len(start) * bool(summary), 0, 0)) + magic
    )


def imu_data(stamp_ns):
    """An Imu at 0.1, 0.2, 0.3 rad/s and 9.8 m/s^2, in CDR."""
    floats = [0] * 13 + [0.1, 0.2, 0.3] + [0] * 11 + [9.8] + [0] * 9
    return struct.pack("<4siII4s37d", b"\0\1\0\0", 0, stamp_ns, 4, b"imu", *floats)
