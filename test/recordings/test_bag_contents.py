"""Every form of MCAP, and sensors inside other messages."""

import struct
import subprocess
import sys

import numpy as np
import pytest
from bag_files import (
    CHANNEL,
    JAZZY,
    SCHEMA,
    chunk,
    imu_data,
    mcap,
    message,
    record,
    write_ros1,
    write_ros2,
)
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from czdc_ros.errors import InputError
from czdc_ros.recordings import BagWriter, ReadOptions, Sample, open_recording

RATE, UP = (0.1, 0.2, 0.3), (0.0, 0.0, 9.8)


def stretch(*times, start=b"", indexed=True):
    content = start + b"".join(message(time, imu_data(time)) for time in times)
    index = record(7, struct.pack("<HI", 1, 16 * len(times)), bytes(16 * len(times)))
    return chunk(content, earliest=min(times)) + index * indexed


DECLARED = SCHEMA + CHANNEL
NO_COUNTS = record(11, struct.pack("<QHIIIIQQI", 4, 1, 1, 0, 0, 2, 1, 4, 0))
OVERLAPPING = stretch(2, 4, start=DECLARED) + stretch(3, 1)
LOOSE = b"".join(message(time, imu_data(time)) for time in (3, 1))
FORMS = {
    "no summary": mcap(OVERLAPPING),
    "no counts": mcap(OVERLAPPING, DECLARED + NO_COUNTS),
    "no channels": mcap(OVERLAPPING, NO_COUNTS),
    "no schemas": mcap(OVERLAPPING, CHANNEL),
    "no index": mcap(stretch(2, 4, start=DECLARED, indexed=False) + stretch(3, 1, indexed=False)),
    "declared apart": mcap(chunk(SCHEMA) + CHANNEL + stretch(2, 4) + chunk(b"") + stretch(3, 1)),
    "outside chunks": mcap(DECLARED + LOOSE + stretch(2, 4), DECLARED),
    "other records": mcap(record(9, b"attachment") + OVERLAPPING + record(0x80, b"private")),
}


@pytest.mark.parametrize("name", FORMS)
def test_mcap_is_read_whatever_it_leaves_out(tmp_path, name):
    (tmp_path / "log.mcap").write_bytes(FORMS[name])
    recording = open_recording(tmp_path / "log.mcap")
    assert list(recording) == [Sample(time, time, RATE, UP) for time in (1, 2, 3, 4)]
    assert recording.warnings == []


def test_a_damaged_chunk_costs_only_itself(tmp_path):
    damaged = chunk(b"rubbish", "zstd", declared=99)
    (tmp_path / "log.mcap").write_bytes(mcap(stretch(1, start=DECLARED) + damaged + stretch(2)))
    recording = open_recording(tmp_path / "log.mcap")
    assert [sample.stamp_ns for sample in recording] == [1, 2]
    assert "damaged" in recording.warnings[0]


def test_only_a_compressed_bag_needs_a_package(tmp_path):
    messages = [("/imu", "sensor_msgs/msg/Imu", 1, imu_data(1))]
    paths = [write_ros2(tmp_path / kind, messages, kind).parent for kind in ("MCAP", "SQLITE3")]
    paths += [write_ros1(tmp_path / f"{kind}.bag", messages, kind) for kind in (None, "BZ2", "LZ4")]
    (tmp_path / "log.csv").write_text("t,gx,gy,gz,ax,ay,az\n0,0,0,0,0,0,1\n")
    program = """import sys
sys.modules.update(dict.fromkeys(["rosbags", "lz4", "backports.zstd", "orjson"]))
from czdc_ros.recordings import open_recording
for path in sys.argv[1:]:
    print(len(list(open_recording(path))))"""
    command = [sys.executable, "-c", program, tmp_path / "log.csv", *paths]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.stdout.split() == ["1"] * 5
    assert "ModuleNotFoundError: No module named 'lz4" in result.stderr


STATE = """std_msgs/Header header
uint8 MODE = 3  # a constant takes no room
bool on
string[] names
float64[] nothing
int16[3] joints
Foot[] feet
sensor_msgs/Imu[] imu
uint8 between
sensor_msgs/MagneticField field
"""


@pytest.fixture(scope="module")
def stores():
    noetic = get_typestore(Stores.ROS1_NOETIC)
    for store in (JAZZY, noetic):
        store.register(get_types_from_msg("string name\nfloat64 load\nbool down", "dog/msg/Foot"))
        store.register(get_types_from_msg(STATE, "dog/msg/State"))
    return noetic


@pytest.mark.parametrize("form", ["MCAP", "SQLITE3", "big endian", "ros1"])
def test_sensors_inside_a_custom_message(tmp_path, stores, form):
    kind, make = "dog/msg/State", BagWriter(tmp_path / "unused")
    parts = make.header(0, ""), make.vector(RATE), np.zeros(9)
    messages = []
    for size in range(8):
        state = JAZZY.types[kind](
            make.header(50, "x" * size), True, ["a" * size] * size, np.zeros(0),
            np.ones(3, np.int16), [JAZZY.types["dog/msg/Foot"]("left", 1.0, True)] * (size % 3),
            [make.imu(make.header(stamp, "imu"), RATE, UP) for stamp in (1, 2)], 7,
            make.message("sensor_msgs/msg/MagneticField", *parts),
        )  # fmt: skip
        data = JAZZY.serialize_cdr(state, kind, little_endian=form != "big endian")
        messages.append(("/state", kind, 9, data))
    path = tmp_path / "log.bag"
    if form == "ros1":
        with rosbag1.Writer(path) as writer:
            connection = writer.add_connection("/state", kind, typestore=stores)
            for *_, data in messages:
                writer.write(connection, 9, JAZZY.cdr_to_ros1(data, kind))
    else:
        write_ros2(path, messages, "SQLITE3" if form == "SQLITE3" else "MCAP")
    expected = [Sample(50, 9, field=RATE), Sample(1, 9, RATE, UP), Sample(2, 9, RATE, UP)] * 8
    for topic in (None, "/state", "/state/imu"):
        assert list(open_recording(path, ReadOptions(imu_topic=topic))) == expected
    with pytest.raises(InputError, match=r"/state/imu \(Imu\)"):
        open_recording(path, ReadOptions(imu_topic="/other"))
