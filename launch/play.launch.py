"""Play a recording into the attitude node, and end when it is over."""

import shlex

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

SWITCHES = ("use_mag", "use_gnss", "publish_tf")


def start_nodes(context):
    namespace, mode = LaunchConfiguration("namespace"), LaunchConfiguration("input")
    values = {name: LaunchConfiguration(name) for name in SWITCHES}
    given = {name: value for name, value in values.items() if value.perform(context)}
    node = Node(
        package="czdc_ros",
        executable="attitude_node",
        name="czdc_attitude",
        namespace=namespace,
        ros_arguments=["--params-file", LaunchConfiguration("params_file")],
        parameters=[{"use_sim_time": True, "input": mode, **given}],
        output="screen",
        on_exit=Shutdown(),
    )
    player = Node(
        package="czdc_ros",
        executable="czdc",
        namespace=namespace,
        arguments=[
            "play",
            LaunchConfiguration("recording"),
            ["--rate=", LaunchConfiguration("rate")],
            ["--input=", mode],
            "--clock",
            "--wait=60",
            *shlex.split(LaunchConfiguration("options").perform(context)),
        ],
        output="screen",
        # The node gets time for its backlog and a last report.
        on_exit=[TimerAction(period=2.0, actions=[Shutdown(reason="the recording is over")])],
    )
    return [node, player]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("recording", description="CSV, rosbag2, a ROS 1 bag or a ULog"),
            DeclareLaunchArgument("rate", default_value="1", description="Times the recorded pace"),
            DeclareLaunchArgument(
                "params_file",
                default_value="attitude",
                description="A parameter file, or the name of a shipped one",
            ),
            DeclareLaunchArgument(
                "input", default_value="imu", choices=["imu", "vectors"], description="The topics"
            ),
            DeclareLaunchArgument("namespace", default_value="", description="For both nodes"),
            DeclareLaunchArgument(
                "options", default_value="", description="More for czdc play, such as --no-velocity"
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description="Overrides the file's")
                for name in SWITCHES
            ),
            OpaqueFunction(function=start_nodes),
        ]
    )
