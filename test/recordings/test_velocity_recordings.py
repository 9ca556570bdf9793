"""The odometry's velocity, in every format."""

import copy
import pickle

import pytest

from czdc_ros.recordings import ReadOptions, Sample, open_recording, write_recording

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
