"""Start the attitude node."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

ARGUMENTS = (
    ("params_file", "attitude", "A parameter file, or the name of a shipped one"),
    ("imu_topic", "imu/data_raw", "The sensor_msgs/Imu input"),
    ("mag_topic", "imu/mag", "The sensor_msgs/MagneticField input"),
    ("odom_topic", "odom", "The nav_msgs/Odometry input, for a vehicle's profile"),
    ("velocity_topic", "velocity", "Instead: a TwistStamped or TwistWithCovarianceStamped"),
    ("namespace", "", "The namespace of the node and its topics"),
    ("use_sim_time", "", "Whether to follow /clock; by default as the parameter file says"),
)


def start_node(context):
    sim_time = LaunchConfiguration("use_sim_time")
    node = Node(
        package="czdc_ros",
        executable="attitude_node",
        name="czdc_attitude",
        namespace=LaunchConfiguration("namespace"),
        # Among `parameters`, a misspelt path would only be warned of, and the defaults used.
        ros_arguments=["--params-file", LaunchConfiguration("params_file")],
        parameters=[{"use_sim_time": sim_time}] if sim_time.perform(context) else [],
        remappings=[
            ("imu/data_raw", LaunchConfiguration("imu_topic")),
            ("imu/mag", LaunchConfiguration("mag_topic")),
            ("odom", LaunchConfiguration("odom_topic")),
            ("velocity", LaunchConfiguration("velocity_topic")),
        ],
        output="screen",
    )
    return [node]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    # A scope of its own, or the empty default would reach the files that are included after it.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=start_node)])])
