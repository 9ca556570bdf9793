"""What the launch_testing tests share. Importing it skips them where they cannot run."""

import pytest

# The folder launch/ imports as an empty namespace package, so launch itself proves nothing.
pytest.importorskip("launch_ros", reason="launch_ros is absent; there is no wheel of it")
pytest.importorskip("launch_testing", reason="launch_testing is absent")

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

try:
    FOLDER = get_package_share_path("czdc_ros") / "launch"
except (PackageNotFoundError, OSError):
    pytest.skip("czdc_ros is not built and sourced as a ROS package", allow_module_level=True)


def including(name, **arguments):
    """The description of a test that runs a shipped launch file."""
    included = IncludeLaunchDescription(str(FOLDER / name), launch_arguments=arguments.items())
    return LaunchDescription([included, ReadyToTest()])
