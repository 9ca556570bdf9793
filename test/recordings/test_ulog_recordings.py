import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions, Sample, open_recording

RECEIVER = (
    "float eph;float s_variance_m_s;float vel_n_m_s;float vel_e_m_s;float vel_d_m_s;"
    "uint8_t fix_type;bool vel_ned_valid;"
)
TOPICS = {
    "sensor_combined": "uint64_t timestamp;pair[2] other;float[3] gyro_rad;"
    "float[3] accelerometer_m_s2;uint8_t[4] _padding0;",
    "vehicle_magnetometer": "uint64_t timestamp;uint64_t timestamp_sample;"
    "float[3] magnetometer_ga;",
    "vehicle_attitude_groundtruth": "uint64_t timestamp;float[4] q;",
    "vehicle_attitude": "uint64_t timestamp;float[4] q;",
    "vehicle_local_position": "uint64_t timestamp;float vx;float vy;float vz;"
    "bool v_xy_valid;bool v_z_valid;",
    "vehicle_gps_position": "uint64_t timestamp;int32_t lat;int32_t lon;int32_t alt;" + RECEIVER,
    "sensor_gps": "uint64_t timestamp;double latitude_deg;double longitude_deg;"
    "double altitude_msl_m;" + RECEIVER,
}


def record(code, data):
    return struct.pack("<Hc", len(data), code) + data


def imu(time):
    return record(b"D", struct.pack("<HQ6x6f", 0, time, 1, 2, 3, 0, 0, -9.75))


def read(tmp_path, body, appended=0, **options):
    head = b"ULog\x01\x12\x35\x01" + bytes(8)
    definitions = record(b"F", b"pair:uint8_t a;int16_t b;")
    for key, (name, fields) in enumerate(TOPICS.items()):
        definitions += record(b"F", f"{name}:{fields}".encode())
        definitions += record(b"A", struct.pack("<BH", 0, key) + name.encode())
    offset = appended and len(head) + 43 + len(definitions) + appended
    flags = record(b"B", struct.pack("<8xB7x3Q", bool(appended), offset, 0, 0))
    (tmp_path / "log.ulg").write_bytes(head + flags + definitions + body)
    return open_recording(tmp_path / "log.ulg", ReadOptions(**options))


def test_level_and_heading_north_in_px4_is_level_with_a_yaw_of_90_degrees(tmp_path):
    field = record(b"D", struct.pack("<HQQ3f", 1, 9, 8, 0.25, 0, 0.5))
    recording = read(
        tmp_path, imu(7) + field + record(b"D", struct.pack("<HQ4f", 2, 10, 1, 0, 0, 0))
    )
    first, second, third = recording
    assert first == Sample(7000, 7000, (1, -2, -3), (0, 0, 9.75))
    assert second == Sample(8000, 9000, field=(2.5e-5, 0, -5e-5))
    assert Rotation.from_quat(third.truth).as_rotvec() == pytest.approx([0, 0, np.pi / 2])
    assert (recording.has_field, recording.has_truth, recording.has_recorded) == (True, True, False)


def test_the_truth_is_turned_to_magnetic_north(tmp_path):
    east = np.radians(10)
    field = record(b"D", struct.pack("<HQQ3f", 1, 9, 8, np.cos(east), np.sin(east), 0))
    body = imu(7) + field + record(b"D", struct.pack("<HQ4f", 2, 10, 1, 0, 0, 0))
    declination = record(b"P", b"\x13float EKF2_MAG_DECL" + struct.pack("<f", 10))
    assert "--truth-world-offset 0 0 DECLINATION" in read(tmp_path, body).warnings[0]
    offset = {"truth_world_offset": Rotation.from_rotvec([0, 0, east]).as_quat()}
    for stated, options in ((declination, {}), (b"", offset), (declination, offset)):
        _, second, third = read(tmp_path, stated + body, **options)
        seen = Rotation.from_quat(third.truth).apply(second.field)
        assert seen == pytest.approx((0, 1e-4, 0), abs=1e-10)


def test_a_valid_velocity_is_turned_into_the_body(tmp_path):
    def position(time, valid=True):
        return record(b"D", struct.pack("<HQ3f??", 4, time, 1, 2, 3, valid, True))

    def turning(rate):
        return record(b"D", struct.pack("<HQ6x6f", 0, 1, 0, 0, rate, 0, 0, -9.75))

    facing_east = record(b"D", struct.pack("<HQ4f", 3, 10, 0.5**0.5, 0, 0, 0.5**0.5))
    body = position(5) + turning(0) + facing_east + position(10) + position(20, False)
    body += turning(1) + position(50_010) + position(200_000)
    recording = read(tmp_path, body, use_velocity=True)
    first, later = (sample.velocity for sample in recording if sample.velocity)
    assert first == pytest.approx((2, 1, -3))
    assert later == pytest.approx(Rotation.from_rotvec([0, 0, 0.05]).apply(first), abs=1e-4)
    assert not read(tmp_path, body).has_velocity
    with pytest.raises(InputError, match="--velocity-topic wheels"):
        read(tmp_path, body, velocity_topic="wheels")


def gps(kind=3, valid=True, new=False):
    place = (
        struct.pack("<3d", 48.5, -11, 520)
        if new
        else struct.pack("<3i", 485 * 10**6, -11 * 10**7, 520_000)
    )
    rest = struct.pack("<5fB?", 1.5, 0.25, 1, 2, 3, kind, valid)
    return record(b"D", struct.pack("<HQ", 5 + new, 20) + place + rest)


@pytest.mark.parametrize("new", [False, True])
def test_the_receivers_own_topic_is_turned_to_enu(tmp_path, new):
    body = imu(1) + gps(new=new) + gps(2, new=new) + gps(0, False, new)
    _, good, level, lost = read(tmp_path, body, use_gnss=True)
    assert (good.fix, good.gnss_velocity) == ((48.5, -11, 520), (2, 1, -3))
    assert (good.gnss_accuracy, good.gnss_velocity_accuracy) == (1.5, 0.25)
    assert np.isnan([level.fix[2], level.gnss_velocity[2]]).all()
    assert (lost.gnss_accuracy, lost.gnss_velocity) == (np.inf, None)
    assert len(list(read(tmp_path, body))) == 1
    assert "use_gnss:=true" in read(tmp_path, body, use_gnss=False).warnings[0]


def test_with_use_gnss_nothing_rests_on_px4s_filter_and_north_stays_true(tmp_path):
    level = struct.pack("<Q4f", 10, 1, 0, 0, 0)
    body = record(b"P", b"\x13float EKF2_MAG_DECL" + struct.pack("<f", 10)) + imu(1) + gps()
    body += record(b"D", struct.pack("<HQQ3f", 1, 9, 8, 1, 0, 0))
    body += record(b"D", b"\2\0" + level) + record(b"D", b"\3\0" + level)
    body += record(b"D", struct.pack("<HQ3f??", 4, 10, 1, 2, 3, True, True))
    *_, truth, recorded = read(tmp_path, body, use_gnss=True, use_velocity=True)
    assert truth.truth == recorded.recorded
    assert read(tmp_path, body, use_gnss=True, velocity_topic="vehicle_local_position").has_velocity


def test_damage_is_skipped_up_to_the_next_mark(tmp_path):
    mark = record(b"S", bytes.fromhex("2f731320250cbb12"))
    recording = read(tmp_path, imu(1) + b"\xff" * 50 + mark + imu(2) + imu(3)[:20])
    assert [sample.stamp_ns for sample in recording] == [1000, 2000]
    assert "truncated or damaged" in recording.warnings[0]


def test_a_crash_report_is_not_read_as_the_rest_of_a_message(tmp_path):
    cut = imu(1) + imu(2)[:20]
    recording = read(tmp_path, cut + record(b"M", bytes(60)), appended=len(cut))
    assert [sample.stamp_ns for sample in recording] == [1000]


def test_missing_topics_are_named(tmp_path):
    with pytest.raises(InputError, match="no sensor_combined"):
        read(tmp_path, b"")
    with pytest.raises(InputError, match="--truth-topic mocap"):
        read(tmp_path, imu(1), truth_topic="mocap")


def test_a_real_log_agrees_with_pyulog_and_with_itself(shared_data):
    pyulog = pytest.importorskip("pyulog", reason="pyulog is absent")
    path = shared_data / "bags" / "px4_sample.ulg"
    table = pyulog.ULog(str(path), ["sensor_combined"]).get_dataset("sensor_combined").data
    samples = list(open_recording(path))
    imus = [sample for sample in samples if sample.rate]
    assert [sample.stamp_ns for sample in imus] == (table["timestamp"] * 1000).tolist()
    rates = np.column_stack([table[f"gyro_rad[{axis}]"] for axis in range(3)])
    np.testing.assert_array_equal([sample.rate for sample in imus], rates * (1, -1, -1))
    fields = [sample for sample in samples if sample.field]
    assert len({sample.stamp_ns for sample in fields}) == len(fields) > 1000

    attitude = Rotation.from_quat(next(sample.recorded for sample in samples if sample.recorded))
    assert attitude.apply(imus[0].acceleration) == pytest.approx((0, 0, 9.7), abs=0.3)
    assert attitude.apply(fields[0].field) == pytest.approx((0, 2.1e-5, -4.3e-5), abs=3e-6)
