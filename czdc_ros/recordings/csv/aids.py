"""A table's odometry and satellite receiver: whether to believe the names, and the rows' values."""

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

from czdc_ros.recordings import names
from czdc_ros.recordings.csv.columns import Column, candidates, is_standard
from czdc_ros.recordings.options import AID_OF, COLUMNS
from czdc_ros.recordings.recording import Warn
from czdc_ros.recordings.rotations import usable_pose
from czdc_ros.recordings.sample import Sample

_LIKELY = re.compile(
    r"speed|spd|(?<!le)(?<!tra)vel|twist|linear[\W_]?[xyz]|surge|sway|km/?h|m/s[)\]]"
    r"|(?<![a-z])(v_?[xyzf]?|mph|kph|knots)(?![a-z])",
    re.IGNORECASE,
)
_UNLIKELY = re.compile("ang|rot|acc|cov|volt|batt|[(\\[]v[)\\]]", re.IGNORECASE)
_BODYS = re.compile("odom|wheel|body|base|twist|dvl|vehicle|car|can|obd|forward|longi", re.I)
BESIDE_FIXES = "it stands beside a satellite receiver's columns, and may be the receiver's"


def doubt_in_columns(columns: Mapping[str, Column]) -> str:
    """Why the velocity among these may be a receiver's, if it may."""
    if "vx" not in columns or "odom_yaw_rate" in columns or not columns.keys() & {"lat", "ve"}:
        return ""
    velocity = columns["vx"]
    own = is_standard(velocity) and bool(columns.keys() & {"gx", "ve"})
    return "" if own or _BODYS.search(velocity.name) else BESIDE_FIXES


def frame_column(cells: Sequence[str], velocity: Column) -> int | None:
    """The place of the frame of an exported twist."""
    if "twist" not in velocity.name or "/" in velocity.name:
        return None
    wanted = "child_frame_id" if any("child_frame_id" in cell for cell in cells) else "frame_id"
    places = [place for place, cell in enumerate(cells) if cell.strip().endswith(wanted)]
    return places[0] if len(places) == 1 else None


def not_taken(columns: Mapping[str, Column], doubt: str) -> str:
    """The warning for a velocity among these columns that is left out."""
    roles = [role for role in COLUMNS["velocity"] if role in columns]
    numbers = ",".join(str(columns[role].place + 1) for role in roles)
    return (
        f"column {columns['vx'].name!r} is not used as velocity: {doubt}; if it is the body's own,"
        f" --column {','.join(roles)}={numbers} takes it"
    )


def warn_of_velocity(cells: Sequence[str], mapping: Mapping[str, str], warn: Warn) -> None:
    """Name the columns that look like a velocity and are not taken, if there are any."""
    found = candidates(cells, mapping)
    loose = () if "vx" in found else COLUMNS["velocity"]
    taken = {column.place for role in found if role not in loose for column in found[role]}
    rest = [cell.strip()[:100] for place, cell in enumerate(cells) if place not in taken]
    likely = [cell for cell in rest if _LIKELY.search(cell) and not _UNLIKELY.search(cell)]
    if not likely:
        return
    fitting = [cell for cell in likely if not names.doubt_in_label(cell)]
    unused = f"no velocity is taken from {', '.join(map(repr, (fitting or likely)[:6]))}"
    if fitting:
        # Of several, or beside a u, the first need not be the forward one.
        sole = len(fitting) == 1 and not found.keys() & loose and "u" not in map(str.lower, rest)
        how = shlex.quote(f"vx={fitting[0]}") if sole else "vx=NAME, and likewise vy and vz"
        warn(f"{unused}; if it is the body's own, give --column {how}")
    else:
        warn(f"{unused}: {names.doubt_in_label(likely[0])}")


class AidRows:
    """Gives one pass's samples their aids. In a table with the gyro, `polled` is true."""

    def __init__(self, polled: bool, warn: Warn) -> None:
        self._polled, self._warn = polled, warn
        self._last: dict[str, Any] = {}

    def give(self, samples: list[Sample], groups: dict[str, list[Any]]) -> list[Sample]:
        """Add each group's rows to these new samples."""
        for aid in groups.keys() & {"fix", "gnss_velocity"} if self._polled else ():
            groups[aid] = self._fresh(aid, groups[aid])
        for group, rows in groups.items():
            single = len(COLUMNS[group]) == 1
            for sample, row in compress(zip(samples, rows, strict=True), groups[AID_OF[group]]):
                if row := row and usable_pose(row) if group == "pose" else row:
                    vars(sample)[group] = row[0] if single else row
        for sample in compress(samples, groups.get("fix", ())):
            self._judge_fix(vars(sample))
        return samples

    def _fresh(self, aid: str, rows: list[Any]) -> list[Any]:
        """Loggers write the latest fix on each row, where it is older than the row's stamp."""
        levels = [row and row[:2] for row in rows]
        # The first row may hold an old one too, as the second shows.
        before = [self._last.get(aid, levels[1] if len(levels) > 1 else None), *levels[:-1]]
        self._last[aid] = levels[-1]
        held = [bool(now) and now == then for now, then in zip(levels, before, strict=True)]
        if any(held):
            self._warn("the receiver's values are repeated from row to row; only new ones are used")
        return [None if old else row for row, old in zip(rows, held, strict=True)]

    def _judge_fix(self, values: dict[str, Any]) -> None:
        latitude, longitude, _ = values["fix"]
        if (variance := values.pop("gnss_variance", 0.0)) > 0:
            values.setdefault("gnss_accuracy", math.sqrt(variance))
        # Many receivers write zeros until they have a fix.
        if values.pop("gnss_status", 0) < 0 or latitude == longitude == 0:
            values["gnss_accuracy"] = math.inf
        if abs(latitude) > 90 or abs(longitude) > 360:
            self._warn("some fixes are out of range; lat and lon must be in decimal degrees")
