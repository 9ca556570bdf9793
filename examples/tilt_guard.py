"""The installed tilt_guard as a script. Its source is in czdc_ros/ros/guard/.

python3 tilt_guard.py --ros-args -p max_tilt:=0.35 -p max_age:=0.2
"""

import sys

from czdc_ros.ros.guard.main import main
from czdc_ros.ros.guard.node import TiltGuard

__all__ = ["TiltGuard"]

if __name__ == "__main__":
    sys.exit(main())
