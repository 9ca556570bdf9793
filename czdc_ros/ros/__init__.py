"""The ROS 2 node and the player. Only they and the live benchmark import rclpy."""
