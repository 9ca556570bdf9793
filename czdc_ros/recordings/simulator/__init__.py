"""Recordings made up from exact motions."""
