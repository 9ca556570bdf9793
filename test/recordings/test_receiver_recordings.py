"""A satellite receiver, in every format."""

import math

import numpy as np
import pytest
from bag_files import serialised_in, write_ros1

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.evaluation.replay import feed
from czdc_ros.recordings import BagWriter, ReadOptions, Sample, open_recording, write_recording

RATE, UP, PLACE, ENU = (0.1, 0.2, 0.3), (0.0, 0.0, 9.8), (48.1, -11.5, 520.0), (1.0, 2.0, 3.0)
IMU, VALUES = "t,gx,gy,gz,ax,ay,az", "0.1,0.2,0.3,0,0,9.8"
USED = ReadOptions(use_velocity=True, use_gnss=True, spare=frozenset())
UNUSED = ReadOptions(use_velocity=True, use_gnss=False, spare=frozenset())
SAMPLES = [
    Sample(1, 1, gnss_velocity=ENU, gnss_velocity_accuracy=0.3),
    Sample(2, 2, fix=PLACE, gnss_accuracy=1.7),
    Sample(3, 3, RATE, UP),
    Sample(4, 4, fix=PLACE, gnss_accuracy=math.inf),
    Sample(5, 5, RATE, UP),
    Sample(6, 6, fix=PLACE),
    Sample(7, 7, gnss_velocity=ENU),
]


def table(tmp_path, names, *cells, options=USED):
    rows = (f"{k / 100},{VALUES},{row}\n" for k, row in enumerate(cells))
    (tmp_path / "run.csv").write_text(f"{IMU},{names}\n{''.join(rows)}")
    return open_recording(tmp_path / "run.csv", options)


@pytest.mark.parametrize("name", ["run.csv", "run.mcap", "run.db3"])
def test_what_is_written_is_read_and_offered_where_it_is_not_used(tmp_path, name):
    write_recording(tmp_path / name, SAMPLES)
    recording = open_recording(tmp_path / name, USED)
    assert list(recording) == SAMPLES
    assert (recording.has_fix, recording.has_gnss_velocity, recording.warnings) == (True, True, [])
    unused = open_recording(tmp_path / name, UNUSED)
    assert not any(map(vars, unused))
    assert "use_gnss:=true" in unused.warnings[0]
    assert [*unused.suggested.values()] == [("-p", "use_gnss:=true")]


@pytest.mark.parametrize("frame", ["", "a", "ab", "abc", "abcd", "abcde", "abcdef", "abcdefg"])
def test_a_fix_at_every_alignment_in_ros_1_and_2(tmp_path, frame):
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_sample(SAMPLES[2])
        for status, kind in ((2, 2), (0, 0), (-1, 2)):
            state = bag.message("sensor_msgs/msg/NavSatStatus", status=status, service=15)
            fields = bag.header(5, frame), state, *PLACE, np.diag([4.0, 9.0, 100.0]).ravel(), kind
            bag.write("/fix", bag.message("sensor_msgs/msg/NavSatFix", *fields), 5)
    old = write_ros1(tmp_path / "old.bag", serialised_in(tmp_path / "bag"))
    for path in (tmp_path / "bag", old):
        fixes = [(sample.fix, sample.gnss_accuracy) for sample in open_recording(path, USED)][1:]
        assert fixes == [(PLACE, 3.0), (PLACE, None), (PLACE, math.inf)]


def bag_with(path, fixes, *twists):
    with BagWriter(path) as bag:
        bag.write_sample(SAMPLES[2])
        for k, name in enumerate(fixes):
            bag.write(name, bag._fix(bag.header(5, "gps"), (float(k), 1.0, 1.0), None), 5)
        for name, frame in twists:
            twist = bag.message("geometry_msgs/msg/Twist", bag.vector(ENU), bag.vector(RATE))
            kind = "geometry_msgs/msg/TwistStamped"
            bag.write(name, bag.message(kind, bag.header(5, frame), twist), 5)
    return path


@pytest.mark.parametrize(
    "twist", [("/ublox/fix_velocity", "base_link"), ("/v", "gps"), ("/vel", ""), ("/gnss/v", "map")]
)
def test_a_receivers_twist_is_never_the_bodys(tmp_path, twist):
    path = bag_with(tmp_path / "bag", ["/fix"], twist)
    for asked in (None, twist[0]):
        for use_gnss in (False, True):
            options = ReadOptions(use_velocity=True, velocity_topic=asked, use_gnss=use_gnss)
            recording = open_recording(path, options)
            assert not any(sample.velocity for sample in recording)
            assert [s.gnss_velocity for s in recording if s.gnss_velocity] == [ENU] * use_gnss
            assert ("is refused" in " ".join(recording.warnings)) == bool(asked)


def test_of_several_topics_only_a_clear_one_is_taken(tmp_path):
    def opened(name, *topics, **options):
        path = bag_with(tmp_path / name, *topics)
        recording = open_recording(path, ReadOptions(use_gnss=True, **options))
        return [s.fix[0] for s in recording if s.fix], " ".join(recording.warnings)

    assert opened("a", ["/gps/filtered", "/gps/fix"]) == ([1.0], "")
    assert "give --fix-topic" in opened("b", ["/left/fix", "/right/fix"])[1]
    assert opened("c", ["/left/fix", "/right/fix"], fix_topic="right/fix") == ([1.0], "")
    _, warnings = opened("d", [], ("/gps/vel_ned", "gps"))
    assert "must be east, north and up" in warnings
    assert "no satellite receiver is found" in warnings


def test_the_vertical_may_lack_and_a_height_alone_is_nothing(tmp_path):
    first, second = table(tmp_path, "ve,vn,lat,lon,alt", "1,2,48,11,", ",,,,5")
    assert (first.gnss_velocity[:2], first.fix[:2]) == ((1, 2), (48, 11))
    assert math.isnan(first.gnss_velocity[2])
    assert math.isnan(first.fix[2])
    assert not vars(second)
    assert not table(tmp_path, "alt,Altitude", "1,2", options=UNUSED).warnings


def test_other_names_and_units(tmp_path):
    names = "vel_n (cm/s),vel_e,vel_d,Latitude (°),GPS Longitude,altitude_ft,hAcc (mm)"
    (sample,) = table(tmp_path, names, "200,100,-300,48,11,1000,1500")
    assert (sample.gnss_velocity, sample.gnss_accuracy) == (ENU, 1.5)
    assert sample.fix == pytest.approx((48, 11, 304.8))


def test_what_is_no_fix_costs_only_itself(tmp_path):
    recording = table(tmp_path, "lat,lon", "no fix,no fix", "0,0", "48,11", "4807.038,1131.0")
    assert [s.fix and s.gnss_accuracy for s in recording][:2] == [None, math.inf]
    assert "no numbers" in recording.warnings[0]
    assert "decimal degrees" in recording.warnings[-1]


def test_a_fix_that_a_logger_holds_counts_once_and_not_at_an_unknown_age(tmp_path):
    recording = table(tmp_path, "lat,lon", *(f"48.{k // 3},11" for k in range(9000)))
    stamps = [sample.stamp_ns // 10**7 for sample in recording if sample.fix]
    latitudes = [float(f"48.{k // 3}") for k in range(9000)]
    assert stamps == [k for k in range(1, 9000) if latitudes[k] != latitudes[k - 1]]


FIX = "2,1,48.1,-11.5,520.0,4.0,0.0,0.0,0.0,4.0,0.0,0.0,0.0,9.0,2"
FIELDS = "status.status,status.service,latitude,longitude,altitude," + ",".join(
    f"position_covariance{name}" for name in (*range(9), "_type")
)


@pytest.mark.parametrize(
    "text",
    [
        f"0,5,gps,{FIX}\n0,6,gps,-1{FIX[1:]}\n",
        f"%time,field.{FIELDS.replace(',', ',field.')}\n5,{FIX}\n6,-1{FIX[1:]}\n",
    ],
)
def test_an_echoed_fix_in_a_folder(tmp_path, text):
    (tmp_path / "imu.csv").write_text(f"{IMU}\n0,{VALUES}\n0.01,{VALUES}\n")
    (tmp_path / "fix.csv").write_text(text.replace("%time", "%time (ns)"))
    (tmp_path / "gps_vel.csv").write_text("0,7,gps,1.0,2.0,3.0,0.0,0.0,0.0\n")
    assert [sample for sample in open_recording(tmp_path, USED) if not sample.rate] == [
        Sample(5, 5, fix=PLACE, gnss_accuracy=2.0),
        Sample(6, 6, fix=PLACE, gnss_accuracy=math.inf),
        Sample(7, 7, gnss_velocity=ENU),
    ]
    assert not any(map(vars, open_recording(tmp_path, UNUSED)))


def test_plotjugglers_export(tmp_path):
    imu = [
        f"/imu/{v}/{axis}" for v in ("angular_velocity", "linear_acceleration") for axis in "xyz"
    ]
    fix = ("latitude", "longitude", "altitude", "status/status", "position_covariance[0]")
    gps = [*(f"/gps/fix/{name}" for name in fix), *(f"/gps/vel/twist/linear/{a}" for a in "xyz")]
    text = f"__time,{','.join(imu + gps)}\n1,{VALUES},48.1,-11.5,520,0,4,1,2,3\n"
    (tmp_path / "run.csv").write_text(text)
    velocity, place, _ = open_recording(tmp_path / "run.csv", USED)
    assert (velocity.gnss_velocity, place.fix, place.gnss_accuracy) == (ENU, PLACE, 2.0)


@pytest.mark.parametrize("use_gnss", [False, True])
def test_a_replay_feeds_the_receiver_only_with_use_gnss(use_gnss):
    calls = []

    class Estimator:
        config = AttitudeConfig(measurement="inertial", use_gnss=use_gnss)
        add_fix = add_gnss_velocity = add_velocity = staticmethod(
            lambda *given: calls.append(given)
        )

    pose = (*ENU, 0.0, 0.0, 0.0, 1.0)
    for sample in (Sample(8, 9, velocity=UP, pose=pose), *SAMPLES[:2]):
        feed(Estimator, sample)
    expected = [(8, UP, None, 9, pose), (1, ENU, 0.3, 1), (2, *PLACE, 1.7, 2)]
    assert calls == expected[: 3 if use_gnss else 1]


def test_a_real_receiver_moves_as_its_fixes_do(shared_data):
    recording = open_recording(shared_data / "vehicles" / "car_comma_gnss.csv", USED)
    got = np.array([(s.stamp_ns / 1e9, s.fix[0], s.gnss_velocity[1]) for s in recording if s.fix])
    north = np.sum(np.diff(got[:, 0]) * got[1:, 2])
    assert north == pytest.approx((got[-1, 1] - got[0, 1]) * 111_000, rel=0.01)
    assert recording.has_velocity
    assert not recording.warnings
