"""ROS 1 bags and rosbag2, as sqlite3 and mcap."""
