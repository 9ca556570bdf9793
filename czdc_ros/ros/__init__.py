"""The ROS 2 node and the player. Nothing else imports rclpy."""
