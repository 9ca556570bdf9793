"""The attitude estimator: samples in, guaranteed estimates out."""

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.config_file import load_config
from czdc_ros.attitude.estimate import Estimate
from czdc_ros.attitude.estimator import AttitudeEstimator
from czdc_ros.attitude.health import Fault

__all__ = ["AttitudeConfig", "AttitudeEstimator", "Estimate", "Fault", "load_config"]
