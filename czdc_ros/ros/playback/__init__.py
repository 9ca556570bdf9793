"""The player and the demo, which feed a running node."""
