"""Reads the IMU's file that Kalibr takes, or the one that it writes."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.calibration.findings import Calibration
from czdc_ros.errors import InputError
from czdc_ros.support.arrays import Array
from czdc_ros.support.limited_yaml import load_yaml, read_yaml_text

# A random walk of density s stays within 6 s sqrt(T), which no steady drift covers for every T.
# The drift stated here covers it from this time on.
_WALK_TIME = 60.0  # s
_DENSITIES = {
    "gyroscope_noise_density": "gyro.noise_density",
    "accelerometer_noise_density": "accel.noise_density",
}
_WALKS = {
    "gyroscope_random_walk": ("gyro.bias_drift", 6 / math.sqrt(_WALK_TIME)),
    "accelerometer_random_walk": ("accel.bias_bound", 6 * math.sqrt(_WALK_TIME)),
}


def state_kalibr(result: Calibration, path: str | Path, topic: str | None) -> None:
    """Set what the file says of the IMU; `topic` picks one of several. Raises InputError."""
    # OpenCV's first line, which many of these files carry, is not YAML. Nor are its tags, or tabs.
    text = re.sub(r"\A\s*%YAML:.*|!!opencv-\w+", "", read_yaml_text(path))
    try:
        imu = _section(load_yaml(text.replace("\u00a0", " ").expandtabs(4)), topic)
        for key, name in _DENSITIES.items():
            result.bound(name, _number(imu, key), f"Kalibr's {key}.")
        for key, (name, factor) in _WALKS.items():
            if key in imu:
                reason = f"Six sigma of Kalibr's {key} over {_WALK_TIME:g} s."
                bound = min(factor * _number(imu, key), PARAMETERS[name].high)
                result.widen(name, bound, reason)
        if "gyroscopes" in imu:
            reads = _matrix(imu, "gyroscopes", "M") @ _matrix(imu, "gyroscopes", "C_gyro_i")
            gain = tuple(np.linalg.inv(reads).ravel().tolist())
            result.state("gyro.gain", gain, "The inverse of Kalibr's M C_gyro_i.")
        if "accelerometers" in imu:
            error = float(np.linalg.norm(_matrix(imu, "accelerometers", "M") - np.eye(3), 2))
            reason = f"Kalibr's M is {error:.2%} from the identity; times the margin."
            result.widen("accel.scale_bound", result.margins.factor * error, reason)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _section(document: Any, topic: str | None) -> dict[str, Any]:
    sections = [document, *document.values()] if isinstance(document, dict) else []
    imus = [s for s in sections if isinstance(s, dict) and s.keys() & _DENSITIES.keys()]
    if not imus:
        raise InputError(
            f"this is not Kalibr's file of an IMU, which has {' and '.join(_DENSITIES)}"
        )
    if len(imus) > 1:
        topics = [str(imu.get("rostopic"))[:100] for imu in imus]
        chosen = [k for k, name in enumerate(topics) if name.strip("/") == (topic or "").strip("/")]
        if len(chosen) != 1:
            raise InputError(f"choose one of its IMUs with --imu-topic: {', '.join(topics[:10])}")
        return imus[chosen[0]]
    return imus[0]


def _number(imu: dict[str, Any], key: str) -> float:
    if key not in imu:
        raise InputError(f"{key} is missing")
    try:
        # YAML 1.1 takes 2e-3 for text.
        value = float(str(imu[key]))
    except ValueError:
        value = math.nan
    if not 0 <= value <= 1:
        raise InputError(f"{key} must be from 0 to 1, in SI units, got {str(imu[key])[:50]!r}")
    return value


def _matrix(imu: dict[str, Any], sensor: str, key: str) -> Array:
    try:
        matrix = np.array(imu[sensor][key], dtype=float).reshape(3, 3)
    except (LookupError, TypeError, ValueError, OverflowError):
        matrix = np.zeros((3, 3))
    if not np.abs(matrix - np.eye(3)).max() < 0.25:
        raise InputError(f"{sensor}.{key} must be a 3 by 3 matrix close to the identity")
    return matrix
