"""Measurements of speed and endurance. Times are in seconds."""
