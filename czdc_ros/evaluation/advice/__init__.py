"""What to try after a replay that went badly."""
