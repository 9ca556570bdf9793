"""A table's odometry and satellite receiver."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

from czdc_ros.recordings.options import COLUMNS
from czdc_ros.recordings.rotations import usable_pose
from czdc_ros.recordings.sample import Sample

# These mean nothing on a row that lacks the group that they belong to.
_BELONGS = {
    "yaw_rate": "velocity",
    "pose": "velocity",
    "gnss_accuracy": "fix",
    "gnss_velocity_accuracy": "gnss_velocity",
}


def with_aids(samples: list[Sample], aids: Mapping[str, Sequence[Any]]) -> list[Sample]:
    """Give new samples their rows' values of these groups."""
    for group, rows in aids.items():
        owners, single = aids.get(_BELONGS.get(group, group), ()), len(COLUMNS[group]) == 1
        for sample, row in compress(zip(samples, rows, strict=True), owners):
            if row := row and usable_pose(row) if group == "pose" else row:
                vars(sample)[group] = row[0] if single else row
    return samples
