import shutil
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from bag_files import JAZZY, serialised_in, write_ros1, write_ros2
from rosbags.highlevel import AnyReader
from rosbags.typesys import get_types_from_msg

from czdc_ros.errors import InputError
from czdc_ros.recordings import (
    BagWriter,
    ReadOptions,
    Sample,
    Scenario,
    open_recording,
    simulate,
    write_recording,
)

ROWS = list(simulate(Scenario(duration=8, start_time=1.7e9)))
Q = (0.0, 0.6, 0.0, 0.8)
RATE, UP = (0.1, 0.2, 0.3), (0.0, 0.0, 9.8)
FORMATS = {"log.mcap": None, "log.db3": None, "folder": "mcap", "database": "sqlite3"}


def as_messages(rows):
    for row in rows:
        yield Sample(*row[:2], truth=row.truth)
        if row.field:
            yield Sample(*row[:2], field=row.field)
        yield Sample(*row[:4], recorded=row.recorded)


MESSAGES = list(as_messages(ROWS))


@pytest.fixture(scope="module")
def serialised(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "bag"
    write_recording(path, ROWS)
    return serialised_in(path)


@pytest.mark.parametrize("name", FORMATS)
def test_a_bag_gives_back_its_samples_in_the_order_of_a_row(tmp_path, name):
    rows = [row._replace(recorded=Q) for row in ROWS[:300]]
    assert write_recording(tmp_path / name, rows, FORMATS[name], frame_id="gyro") == 300
    recording = open_recording(tmp_path / name)
    assert list(recording) == list(as_messages(rows)) == list(recording)
    assert (recording.has_field, recording.has_truth, recording.has_recorded) == (True, True, True)
    assert (recording.frame_id, recording.warnings, recording.progress) == ("gyro", [], 1)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["log.mcap", "log.db3"])
def test_faulty_streams_keep_their_order_and_values(tmp_path, name):
    samples = [
        Sample(0, 7, (np.nan, np.inf, 1e296), (0.0, 0.0, 0.0)),
        Sample(9, 9, RATE),
        Sample(2, 2, acceleration=UP),
    ]
    write_recording(tmp_path / name, samples)
    samples[2] = samples[2]._replace(received_ns=9)
    assert repr(list(open_recording(tmp_path / name))) == repr(samples)


@pytest.mark.parametrize("filling", [0.0, np.nan])
def test_a_vector_marked_absent_is_disregarded(tmp_path, filling):
    with BagWriter(tmp_path / "bag") as bag:
        imu = bag.imu(bag.header(4, ""), None, UP)
        imu.angular_velocity = bag.vector([filling] * 3)
        imu.linear_acceleration_covariance = absent = imu.angular_velocity_covariance
        parts = imu.header, imu.angular_velocity, absent
        bag.write("/mag", bag.message("sensor_msgs/msg/MagneticField", *parts), 4)
        bag.write("/imu", imu, 4)
    assert list(open_recording(tmp_path / "bag")) == [Sample(4, 4), Sample(4, 4, acceleration=UP)]


def test_ros_itself_reads_the_messages(serialised):
    serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is absent")
    from sensor_msgs.msg import Imu

    imu = serialization.deserialize_message(serialised[2][3], Imu)
    assert (imu.header.stamp.sec, imu.orientation_covariance[0]) == (1_700_000_000, -1)
    assert (imu.angular_velocity.x, imu.linear_acceleration.z) == (ROWS[0][2][0], ROWS[0][3][2])


@pytest.mark.parametrize(
    "how", [("MCAP", "STORAGE"), ("MCAP", "FILE"), ("SQLITE3", "FILE"), ("SQLITE3", "MESSAGE")]
)
def test_compressed_bags(tmp_path, serialised, how):
    file = write_ros2(tmp_path / "bag", serialised, *how)
    assert list(open_recording(tmp_path / "bag")) == MESSAGES == list(open_recording(file))


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros1_bag_written_topic_by_topic_is_read_by_time(tmp_path, serialised, compression):
    order = ["/ground_truth", "/imu/mag", "/imu/data_raw"]
    by_topic = sorted(serialised, key=lambda message: order.index(message[0]))
    path = write_ros1(tmp_path / "log.bag", by_topic, compression)
    assert list(open_recording(path)) == MESSAGES


def test_a_split_bag_with_and_without_its_metadata(tmp_path, serialised):
    (bag := tmp_path / "bag").mkdir()
    for part in range(11):
        file = write_ros2(tmp_path / str(part), serialised[part * 20 : part * 20 + 20])
        file.rename(bag / f"run_{part}.mcap")
    recording = open_recording(bag)
    assert list(recording) == MESSAGES[:220]
    assert "metadata.yaml is missing" in recording.warnings[0]
    listed = "[bag/run_0.mcap, run_1.mcap, run_77.mcap]"
    text = f"rosbag2_bagfile_information:\n  relative_file_paths: {listed}\n"
    (bag / "metadata.yaml").write_text(text)
    recording = open_recording(bag / "metadata.yaml")
    assert list(recording) == MESSAGES[:40]
    assert "run_77.mcap is missing" in recording.warnings[0]
    (bag / "metadata.yaml").unlink()
    (bag / "run_3.mcap").rename(bag / "other.mcap")
    with pytest.raises(InputError, match="several recordings"):
        open_recording(bag)


WRITERS = {
    "mcap": write_ros2,
    "zstd chunks": lambda path, messages: write_ros2(path, messages, "MCAP", "STORAGE"),
    "zstd file": lambda path, messages: write_ros2(path, messages, "SQLITE3", "FILE"),
    "sqlite3": lambda path, messages: write_ros2(path, messages, "SQLITE3"),
    "ros1": write_ros1,
    "ros1 lz4": lambda path, messages: write_ros1(path, messages, "LZ4"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_bag_gives_what_can_be_read(tmp_path, serialised, name):
    file = WRITERS[name](tmp_path / "bag", serialised)
    content = file.read_bytes()
    for share in (0.9, 0.5):
        file.write_bytes(content[: int(len(content) * share)])
        recording = open_recording(tmp_path / "bag")
        samples = list(recording)
        assert samples == MESSAGES[: len(samples)]
        assert len(samples) > (share - 0.25) * len(MESSAGES)
        assert any("truncated" in warning for warning in recording.warnings)
    for size in (3, 20, 100):
        file.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"truncated|not a recording"):
            open_recording(tmp_path / "bag")


def test_a_ros1_bag_whose_index_points_nowhere(tmp_path, serialised):
    path = write_ros1(tmp_path / "log.bag", serialised[:50])
    before, name, after = path.read_bytes().partition(b"index_pos=")
    for position in (bytes(8), b"\xff" * 8):
        path.write_bytes(before + name + position + after[8:])
        assert list(open_recording(path)) == MESSAGES[:50]


def test_messages_left_in_a_write_ahead_log(tmp_path, serialised):
    file = write_ros2(tmp_path / "bag", serialised[:3], "SQLITE3")
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages VALUES (4, 3, ?, ?)", serialised[4][2:])
        database.commit()
        killed = shutil.copytree(tmp_path / "bag", tmp_path / "killed #1?")
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert list(open_recording(killed)) == [*MESSAGES[:3], MESSAGES[4]]
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


def test_unknown_types_and_malformed_messages_are_passed_over(tmp_path, serialised):
    JAZZY.register(get_types_from_msg("int8 x", "custom/msg/Thing"))
    topic, kind, time, data = serialised[2]
    extra = [("/thing", "custom/msg/Thing", time, b"?"), (topic, kind, time, data[:50])]
    big_endian = JAZZY.serialize_cdr(JAZZY.deserialize_cdr(data, kind), kind, little_endian=False)
    write_ros2(tmp_path / "bag", [*extra, (topic, kind, time, big_endian)])
    recording = open_recording(tmp_path / "bag")
    assert list(recording) == [MESSAGES[2]]
    assert recording.warnings == ["malformed messages on /imu/data_raw are left out"]


def orientation(bag, kind, child="imu_link"):
    def make(name, *values):
        return bag.message(f"geometry_msgs/msg/{name}", *values)

    header, q, zero = bag.header(5, "world"), bag.quaternion(Q), bag.vector((0.0, 0.0, 0.0))
    pose, transform = make("Pose", make("Point", 1.0, 2.0, 3.0), q), make("Transform", zero, q)
    uncertain = make("PoseWithCovariance", pose, np.ones(36))
    twist = make("TwistWithCovariance", make("Twist", zero, zero), np.ones(36))
    wheel = make(
        "TransformStamped", header, "wheel", make("Transform", zero, bag.quaternion(Q[::-1]))
    )
    stamped = make("TransformStamped", header, child, transform)
    return {
        "Quaternion": q,
        "QuaternionStamped": make("QuaternionStamped", header, q),
        "Pose": pose,
        "PoseStamped": make("PoseStamped", header, pose),
        "PoseWithCovarianceStamped": make("PoseWithCovarianceStamped", header, uncertain),
        "Transform": transform,
        "TransformStamped": stamped,
        "Odometry": bag.message("nav_msgs/msg/Odometry", header, child, uncertain, twist),
        "TFMessage": bag.message("tf2_msgs/msg/TFMessage", [wheel, stamped]),
        "Imu": bag.imu(header, RATE, UP, Q),
    }[kind]


@pytest.fixture
def bag_of(tmp_path):
    def write(*topics, imu=("/imu",), **options):
        with BagWriter(tmp_path / "bag") as bag:
            for number, name in enumerate(imu):
                bag.write(name, bag.imu(bag.header(4, "imu_link"), (number, 0, 0), UP), 100)
            for name, *kind in topics:
                if kind:
                    bag.write(name, orientation(bag, *kind), 101)
                else:
                    parts = bag.header(5, ""), bag.vector(RATE)
                    bag.write(name, bag.message("geometry_msgs/msg/Vector3Stamped", *parts), 101)
        return open_recording(tmp_path / "bag", ReadOptions(**options))

    return write


@pytest.mark.parametrize(
    "kind",
    ["Quaternion", "QuaternionStamped", "Pose", "PoseStamped", "PoseWithCovarianceStamped",
     "Transform", "TransformStamped", "Odometry", "TFMessage", "Imu"],
)  # fmt: skip
def test_truth_from_each_type_on_the_imus_clock(bag_of, kind):
    frame = "imu_link" if kind == "TFMessage" else None
    recording = bag_of(("/reference", kind), truth_topic="reference", truth_frame=frame)
    assert list(recording)[1:] == [Sample(5, 101, truth=Q)]


def test_truth_is_taken_unasked_only_where_it_is_named_so_and_follows_the_imu(bag_of):
    assert bag_of(("/ground_truth", "Odometry"), ("/odom", "Odometry")).has_truth
    assert bag_of(("/imu_truth", "Imu")).has_truth
    assert not bag_of(("/odom", "Odometry"), ("/pose", "PoseStamped")).has_truth
    assert not bag_of(("/ground_truth", "Odometry"), use_truth=False).has_truth
    for topics in (
        [("/ground_truth", "Odometry", "base_footprint")],
        [("/vicon/rig", "PoseStamped")],
        [("/a/truth", "PoseStamped"), ("/b/truth", "PoseStamped")],
    ):
        recording = bag_of(*topics)
        assert not recording.has_truth
        assert "--truth-topic" in recording.warnings[0]
    with pytest.raises(InputError, match=r"--truth-frame .* imu_link, wheel"):
        bag_of(("/tf", "TFMessage"), truth_topic="/tf")


def test_choosing_among_imus(bag_of):
    with pytest.raises(InputError, match=r"/a \(Imu\), /b \(Imu\); choose with --imu-topic"):
        bag_of(imu=["/a", "/b"])
    with pytest.raises(InputError, match=r"--imu-topic /c: .* /a \(Imu\)"):
        bag_of(imu=["/a", "/b"], imu_topic="/c")
    assert [sample.rate for sample in bag_of(imu=["/a", "/b"], imu_topic="b")] == [(1, 0, 0)]
    pair = bag_of(("/imu/data", "Imu"), imu=["/imu/data_raw"])
    assert list(pair) == [Sample(4, 100, (0, 0, 0), UP), Sample(5, 101, recorded=Q)]


def test_vector_topics(bag_of):
    with pytest.raises(InputError, match=r"--gyro-topic.*/w \(Vector3Stamped\)"):
        bag_of(["/w"], ["/a"], imu=[])
    options = {"gyro_topic": "/w", "accel_topic": "/a", "mag_topic": "/m", "mag_unit": "gauss"}
    rate, acceleration, field = bag_of(["/w"], ["/a"], ["/m"], imu=[], **options)
    assert (rate, acceleration) == (Sample(5, 101, RATE), Sample(5, 101, acceleration=RATE))
    assert field.field == pytest.approx((1e-5, 2e-5, 3e-5))
    assert bag_of(["/imu/gyro"], ["/imu/accel"], ["/imu/mag_vector"], imu=[]).has_field


@pytest.mark.parametrize("name", ["csv", "mcap", "sqlite3", "ros1"])
def test_memory_does_not_grow_with_length(tmp_path, serialised, name):
    # The smaller mcap file must hold several whole chunks.
    count = {"csv": 500, "mcap": 3500, "sqlite3": 1200, "ros1": 1200}[name]
    topic, kind, time, data = serialised[2]
    peaks = []
    for size in (count, 10 * count):
        path = tmp_path / str(size)
        if name == "csv":
            write_recording(path, [ROWS[0]] * size, "csv")
        else:
            WRITERS[name](path, [(topic, kind, time + k, data) for k in range(size)])
        open_recording(path)
        tracemalloc.start()
        assert sum(1 for _ in open_recording(path)) == size
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0] + 50_000


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("phidgets_imu_upside_down.bag", (True, False)),
        ("sparkfun_razor.bag", (True, False)),
        ("cabrillo_bno085", (False, True)),
        ("turtlebot3_SIMULATED", (False, True)),
    ],
)
def test_real_bags_open_with_no_option_and_agree_with_rosbags(shared_data, name, flags):
    path, expected = shared_data / "bags" / name, []
    with AnyReader([path], default_typestore=JAZZY) as reader:
        wanted = [c for c in reader.connections if c.msgtype.endswith(("Imu", "MagneticField"))]
        for connection, time, data in reader.messages(wanted):
            message = reader.deserialize(data, connection.msgtype)
            stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
            parts = ("angular_velocity", "linear_acceleration", "magnetic_field")
            vectors = (getattr(message, part, None) for part in parts)
            expected.append((stamp, time, *(v and (v.x, v.y, v.z) for v in vectors)))
    recording = open_recording(path)
    assert [repr(sample[:5]) for sample in recording] == list(map(repr, expected))
    assert (recording.has_field, recording.has_recorded, recording.has_truth) == (*flags, False)


def test_half_of_a_real_database(shared_data, tmp_path):
    (file,) = (shared_data / "bags" / "turtlebot3_SIMULATED").glob("*.db3")
    (tmp_path / "half.db3").write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    samples = list(open_recording(tmp_path / "half.db3"))
    assert len(samples) > 1400
    assert samples == list(open_recording(file))[: len(samples)]
