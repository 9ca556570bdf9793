"""The prepared command line, as rclpy itself then reads it."""

import pytest
from node_rig import tool_node

from czdc_ros.attitude import AttitudeConfig, load_config
from czdc_ros.attitude.config_file import own_values
from czdc_ros.ros.arguments import node_name, prepare
from czdc_ros.ros.internals import given_parameters

FLEET = """\
/**:
  ros__parameters:
    use_sim_time: true
    fixed_frame: "y"
/r1/czdc_attitude:
  ros__parameters:
    gyro: {bias: [0, 1e-5, 0], noise_bound: 1e-5}
/r2/czdc_attitude:
  ros__parameters:
    world_frame: ned
/elsewhere:
  ros__parameters:
    mixed: [1, a, {b: 2}]
"""


def given(tmp_path, *arguments):
    prepared, notices = prepare(["node", *map(str, arguments)], tmp_path)
    with tool_node("czdc_attitude", prepared[1:]) as node:
        return given_parameters(node), notices


@pytest.mark.parametrize(
    "rules",
    [
        ["__ns:=/a/b", "__node:=first", "__name:=second"],
        ["other:__ns:=/no", "czdc_attitude:__name:=new", "czdc_attitude:__ns:=/old", "new:__ns:=/"],
        [],
    ],
)
def test_the_nodes_name_is_foreseen(rules):
    arguments = [part for rule in rules for part in ("-r", rule)]
    with tool_node("czdc_attitude", arguments) as node:
        assert node_name(arguments) == node.get_fully_qualified_name()


@pytest.mark.parametrize("robot", ["/r1", "/r2"])
def test_the_node_gets_what_a_replay_gets(tmp_path, robot):
    file = tmp_path / "fleet.yaml"
    file.write_text(FLEET)
    values, _ = given(tmp_path, "--params-file", file, "-r", f"__ns:={robot}")
    config = AttitudeConfig().updated(own_values(values))
    assert config == load_config(file, node=f"{robot}/czdc_attitude")
    assert (config.world_frame == "ned", config.fixed_frame) == (robot == "/r2", "y")
    assert values["use_sim_time"] is True


def test_what_comes_later_wins(tmp_path):
    file = tmp_path / "a.yaml"
    file.write_text("czdc_attitude: {ros__parameters: {yaw_offset: 1, declination: 1}}")
    values, _ = given(
        tmp_path, "-p", "yaw_offset:=2", "--params-file", file, "-p", "declination:=2"
    )
    assert values == {"yaw_offset": 1, "declination": 2}


def test_madgwicks_section_beside_a_wildcard_applies(tmp_path):
    file = tmp_path / "a.yaml"
    file.write_text(
        "/**: {ros__parameters: {use_sim_time: true}}\n"
        "imu_filter: {ros__parameters: {use_mag: false}}"
    )
    assert given(tmp_path, "--params-file", file) == ({"use_sim_time": True, "use_mag": False}, [])
