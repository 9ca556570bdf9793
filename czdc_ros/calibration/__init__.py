"""Derives the estimator's parameters from recordings."""

from czdc_ros.calibration.findings import Calibration, Margins
from czdc_ros.calibration.procedure import calibrate

__all__ = ["Calibration", "Margins", "calibrate"]
