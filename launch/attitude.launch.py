"""Start the attitude node."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

ARGUMENTS = (
    ("params_file", "attitude", "A parameter file, or the name of a shipped one"),
    ("imu_topic", "imu/data_raw", "The sensor_msgs/Imu input"),
    ("mag_topic", "imu/mag", "The sensor_msgs/MagneticField input"),
    ("namespace", "", "The namespace of the node and its topics"),
    ("use_sim_time", "false", "Whether to follow /clock"),
)


def generate_launch_description():
    node = Node(
        package="czdc_ros",
        executable="attitude_node",
        name="czdc_attitude",
        namespace=LaunchConfiguration("namespace"),
        # Among `parameters`, a misspelt path would only be warned of, and the defaults used.
        ros_arguments=["--params-file", LaunchConfiguration("params_file")],
        parameters=[{"use_sim_time": LaunchConfiguration("use_sim_time")}],
        remappings=[
            ("imu/data_raw", LaunchConfiguration("imu_topic")),
            ("imu/mag", LaunchConfiguration("mag_topic")),
        ],
        output="screen",
    )
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    return LaunchDescription([*arguments, node])
