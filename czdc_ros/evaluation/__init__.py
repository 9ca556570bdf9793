"""Offline evaluation: replay, calibration and the paper's examples."""
