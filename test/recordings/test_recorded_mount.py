"""A replay takes the mount from a bag's static transforms."""

import json
import math

import pytest
from scipy.spatial.transform import Rotation

from czdc_ros.cli.main import main
from czdc_ros.recordings import BagWriter, Scenario, simulate

ON_PLATE = Rotation.from_euler("x", math.pi)
PLATE = Rotation.from_euler("z", math.pi / 2)


def write(path, transforms=True):
    def link(parent, child, rotation):
        parts = bag.vector((0.0, 0.0, 0.0)), bag.quaternion(rotation.as_quat())
        transform = bag.message("geometry_msgs/msg/Transform", *parts)
        kind = "geometry_msgs/msg/TransformStamped"
        message = bag.message(kind, bag.header(0, parent), child, transform)
        bag.write("/tf_static", bag.message("tf2_msgs/msg/TFMessage", [message]), 0)

    to_imu = (PLATE * ON_PLATE).inv()
    scenario = Scenario(motion="patrol", duration=10, imu_rate=50, field_rate=0, velocity_rate=10)
    with BagWriter(path) as bag:
        for s in simulate(scenario):
            rate, force = map(tuple, to_imu.apply([s.rate, s.acceleration]))
            bag.write_sample(s._replace(rate=rate, acceleration=force))
        if transforms:
            link("base_link", "plate", PLATE)
            link("/plate", "imu_link", ON_PLATE)
    return path


@pytest.fixture
def replay(capsys):
    def run(path, *words):
        main(
            ["replay", str(path), "--params", "ground_robot", "-puse_mag:=false", "--json", *words]
        )
        return json.loads(capsys.readouterr().out)["recordings"][0]

    return run


def test_the_recorded_mount_is_suggested_and_then_gives_true_bounds(tmp_path, replay):
    path = write(tmp_path / "run.mcap")
    without = replay(path)
    assert without["missed_ticks"]
    assert "mount.from_tf:=true" in without["suggested"]
    mounted = replay(path, *without["suggested"])
    assert (mounted["verdict"], mounted["missed_ticks"]) == ("held", 0)


def test_a_mount_that_is_not_recorded_is_named(tmp_path, replay):
    notes = replay(write(tmp_path / "run.mcap", False), "-p", "mount.from_tf:=true")["notes"]
    assert any("no recorded /tf_static joins" in note for note in notes)
