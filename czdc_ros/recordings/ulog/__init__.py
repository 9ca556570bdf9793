"""PX4 logs."""
