"""Start the attitude node, and the tilt guard if asked."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

ARGUMENTS = (
    ("params_file", "attitude", "A parameter file, or the name of a shipped one"),
    ("namespace", "", "The namespace of the nodes and their topics"),
    ("tilt_guard", "false", "Whether to start tilt_guard too"),
)
# Each argument, with the topic that it renames.
TOPICS = (
    ("imu_topic", "imu/data_raw", "The sensor_msgs/Imu input"),
    ("mag_topic", "imu/mag", "The sensor_msgs/MagneticField input"),
    ("odom_topic", "odom", "The nav_msgs/Odometry input, for a vehicle's profile"),
    ("velocity_topic", "velocity", "Instead: a TwistStamped or TwistWithCovarianceStamped"),
    ("fix_topic", "gnss/fix", "With use_gnss: the sensor_msgs/NavSatFix input"),
    ("gnss_velocity_topic", "gnss/velocity", "With use_gnss: the receiver's twist, in ENU"),
)
GUARD_TOPICS = (
    ("cmd_vel_in_topic", "cmd_vel_in", "The guard's input"),
    ("cmd_vel_topic", "cmd_vel", "The guard's output"),
)
# Parameters, which are set only if they are given.
PARAMETERS = {
    "use_mag": "Whether to use the magnetometer; by default as the parameter file says",
    "use_gnss": "Whether to use a satellite receiver; by default as the parameter file says",
    "publish_tf": "Whether to publish on /tf; by default as the parameter file says",
    "use_sim_time": "Whether to follow /clock; by default as the parameter file says",
}
GUARD_PARAMETERS = {
    "max_tilt": "The most tilt that the guard lets the robot drive at, in rad",
    "max_age": "The oldest attitude that the guard acts on, in s",
    "stamped": "Whether the guard takes and sends TwistStamped in place of Twist",
    "escape_speed": "The most speed on the guard's cmd_vel_escape, in m/s",
    "escape_turn_rate": "The most turn rate there, in rad/s",
}


def start_nodes(context):
    def node(executable, name, parameters, topics, **more):
        values = {key: LaunchConfiguration(key) for key in parameters}
        return Node(
            package="czdc_ros",
            executable=executable,
            name=name,
            namespace=LaunchConfiguration("namespace"),
            parameters=[{key: value} for key, value in values.items() if value.perform(context)],
            remappings=[(topic, LaunchConfiguration(key)) for key, topic, _ in topics],
            output="screen",
            **more,
        )

    # Among `parameters`, a misspelt path would only be warned of, and the defaults used.
    file = ["--params-file", LaunchConfiguration("params_file")]
    asked = IfCondition(LaunchConfiguration("tilt_guard"))
    guards = [*GUARD_PARAMETERS, "use_sim_time"]
    return [
        node("attitude_node", "czdc_attitude", PARAMETERS, TOPICS, ros_arguments=file),
        node("tilt_guard", "tilt_guard", guards, GUARD_TOPICS, condition=asked),
    ]


def generate_launch_description():
    optional = [(name, "", text) for name, text in (PARAMETERS | GUARD_PARAMETERS).items()]
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (*ARGUMENTS, *TOPICS, *optional, *GUARD_TOPICS)
    ]
    # A scope of its own, or the empty default would reach the files that are included after it.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=start_nodes)])])
