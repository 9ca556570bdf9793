"""The odometry's velocity, in every format."""

import copy
import pickle

import numpy as np
import pytest
from bag_files import serialised_in, write_ros1

from czdc_ros.cli.main import main
from czdc_ros.recordings import BagWriter, ReadOptions, Sample, open_recording, write_recording

RATE, UP = (0.1, 0.2, 0.3), (0.0, 0.0, 9.8)
MOVING = Sample(10**9, 10**9, RATE, UP, velocity=(1.0, 0.0, -0.5), yaw_rate=0.0)
SAMPLES = [
    MOVING,
    Sample(1_010_000_000, 1_010_000_000, RATE, UP),
    Sample(1_015_000_000, 1_015_000_000, velocity=(0.0, 0.0, 0.0)),
]


def test_a_sample_keeps_its_velocity_and_unpacks_into_seven():
    assert tuple(MOVING) == (10**9, 10**9, RATE, UP, None, None, None) == Sample(*MOVING)
    assert Sample(*MOVING) != MOVING
    assert MOVING._replace(velocity=None, yaw_rate=None) == Sample(*MOVING)
    for same in (pickle.loads(pickle.dumps(MOVING)), copy.copy(MOVING), eval(repr(MOVING))):
        assert same._replace(stamp_ns=10**9) == MOVING
        assert (same.velocity, same.yaw_rate) == ((1.0, 0.0, -0.5), 0.0)
    with pytest.raises(AttributeError):
        MOVING.velocity = None


def test_csv_carries_the_velocity(tmp_path):
    path = tmp_path / "run.csv"
    write_recording(path, SAMPLES)
    assert path.read_text().startswith("t,gx,gy,gz,ax,ay,az,vx,vy,vz,odom_yaw_rate\n")
    recording = open_recording(path)
    assert recording.has_velocity
    assert list(recording) == SAMPLES
    without = open_recording(path, ReadOptions(use_velocity=False))
    assert not without.has_velocity
    assert not any(sample.velocity for sample in without)


SEARCH = ReadOptions(use_velocity=True)


@pytest.mark.parametrize("name", ["run.mcap", "run.db3"])
def test_a_bag_carries_the_velocity_ahead_of_the_rate(tmp_path, name):
    write_recording(tmp_path / name, SAMPLES)
    imu = [Sample(*MOVING), SAMPLES[1]]
    for options in (SEARCH, ReadOptions(velocity_topic="odom")):
        recording = open_recording(tmp_path / name, options)
        assert recording.has_velocity
        assert list(recording) == [MOVING._replace(rate=None, acceleration=None), *imu, SAMPLES[2]]
    assert list(open_recording(tmp_path / name)) == imu


def motion(bag, kind="Odometry", frame="base_link", speed=1.5, x=0.0):
    def make(name, *values):
        return bag.message(f"geometry_msgs/msg/{name}", *values)

    twist = make("Twist", bag.vector((speed, 0.0, 0.0)), bag.vector((0.1, 0.2, 0.3)))
    uncertain = make("TwistWithCovariance", twist, np.ones(36))
    if kind != "Odometry":
        return make(kind, bag.header(5, frame), twist if kind == "TwistStamped" else uncertain)
    pose = make("Pose", make("Point", x, 2.0, 3.0), bag.quaternion((0.0, 0.6, 0.0, 0.8)))
    pose = make("PoseWithCovariance", pose, np.ones(36))
    return bag.message("nav_msgs/msg/Odometry", bag.header(5, "odom"), frame, pose, uncertain)


def bag_with(path, *topics):
    with BagWriter(path) as bag:
        bag.write("/imu", bag.imu(bag.header(4, "imu_link"), RATE, UP), 1)
        for name, *how in topics:
            bag.write(name, motion(bag, *how), 2)
    return path


@pytest.mark.parametrize("kind", ["Odometry", "TwistStamped", "TwistWithCovarianceStamped"])
def test_each_type_in_ros_1_and_2(tmp_path, kind):
    new = bag_with(tmp_path / "bag", ("/wheels", kind))
    for path in (new, write_ros1(tmp_path / "old.bag", serialised_in(new))):
        expected = Sample(5, 2, velocity=(1.5, 0.0, 0.0), yaw_rate=0.3)
        assert list(open_recording(path, SEARCH))[1:] == [expected]


@pytest.mark.parametrize(
    ("topics", "speed", "warning"),
    [
        ([("/cmd_vel", "TwistStamped"), ("/gps/vel", "TwistStamped")], None, ""),
        ([("/vicon/odom",)], None, ""),
        ([("/odometry/filtered",), ("/odom", "Odometry", "base_link", 2.0)], 2.0, ""),
        ([("/a",), ("/b",)], None, "--velocity-topic"),
        ([("/local", "TwistStamped", "map")], None, "its frame is map"),
        ([("/slam", "Odometry", "", 0.0, x) for x in (0.0, 1.0)], None, "twist stays zero"),
    ],
)
def test_only_a_clear_candidate_is_taken_unasked(tmp_path, topics, speed, warning):
    path = bag_with(tmp_path / "bag", *topics)
    recording = open_recording(path, SEARCH)
    assert [sample.velocity[0] for sample in recording if sample.velocity] == [speed] * bool(speed)
    assert warning in " ".join(recording.warnings)
    assert open_recording(path, ReadOptions(velocity_topic=topics[0][0])).has_velocity


@pytest.mark.parametrize("flags", [[], ["--no-velocity"], ["--velocity-topic", "/a"]])
def test_a_command_searches_unless_told(tmp_path, capsys, flags):
    main(["replay", str(bag_with(tmp_path / "bag", ("/a",), ("/b",))), *flags])
    assert ("give --velocity-topic" in "".join(capsys.readouterr())) == (not flags)
