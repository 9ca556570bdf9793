"""Which column of a table holds what, and in which unit."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from czdc_ros.errors import InputError
from czdc_ros.recordings.options import AID_OF, COLUMNS, FILLED, ROLES, WITHOUT
from czdc_ros.recordings.recording import Warn
from czdc_ros.recordings.units import FACTORS, UNITS, unit_named

# Names are matched in lower case, with nothing but letters and digits. Earlier times win.
_TIMES = (
    "t",
    "(field|imu)?(header)?stamp(secs?)?",
    "(sample|sensor|imu)?(time|timestamp|ts)",
    "(seconds?|time)?elapsed(time|seconds)?|secs?|seconds|(unix|epoch)(time(stamp)?)?|epoch",
    "datetime|zeit|temps|tiempo|tempo",
)
_TIMES_IN = {"millis": "ms", "micros": "us", "nanos": "ns", "secondselapsed": "s", "seconds": "s"}
_NANOSECONDS = "(field|imu)?(header)?(stamp|t)?(nanosecs?|nsecs?)"
_COUNTER = re.compile(
    "(field|imu)?(header)?seq(uence)?(number|num|no|id)?|index|idx|i|n|no|nr|id|row|line"
    "|(packet|pkt|sample|frame|message|msg|record)s?(counter|count|cnt|number|num|no|nr|id|index|idx)?"
    "|counter|count|cnt"
)
_QUATERNION = "(q|quat|quaternion|orientation)"
_TRUE = "(true|truth|groundtruth|gt|ref|reference|mocap|opt|vicon)"
_GROUPS = {
    "gyro": "g|w|omega|gyr|gyro|gyros|gyroscope|gyrorad|rate|rotationrate"
    "|ang(ular)?(vel|velocity|rate|speed)|wrss",
    "accel": "a|acc|accl|accel|acceleration|accelerometer|accelerometerms2"
    "|lin(ear)?(acc|accel|acceleration)|arss",
    "mag": "m|b|mag|magn|magnet|magnetic|magnetometer|mag(netic)?field|field|compass",
    "truth": f"q|qrs|{_TRUE}{_QUATERNION}?|{_QUATERNION}{_TRUE}",
    "recorded": f"quat|quaternion|orientation|recorded{_QUATERNION}?",
    "velocity": "(?:odom|odometry|body|base|wheel|dvl)?(?:lin(?:ear)?)?(?:v|vel|velocity|speed)"
    "(?:body)?|(?:odom)?(?:twist){1,2}linear",
}
_AXES = [
    (group, re.compile(form.format(names)))
    for group, names in _GROUPS.items()
    for form in (
        "(?:field|imu|raw)?(?:{})(?P<axis>[xyzw])(?:axis|value|element)?",
        "(?P<axis>[xyzw])(?:axis)?(?=...)(?:{})",
    )
]
_RECEIVER = "(field)?(gps|gnss|fix|location)?"
_WORLD_VELOCITY = (
    f"{_RECEIVER}((v|vel|velocity|speed)(ned|enu)?({{0}})|({{1}})(vel|velocity|speed))"
)
DOWNWARD = re.compile(_WORLD_VELOCITY.format("d|down", "down"))
_POSE = "(field|odom)?posepose"
_AIDS = {
    "vx": "(odom|odometry|wheels?|vehicle|car|can|obd|forward|longitudinal|linear)?"
    "(speed|vel|velocity)",
    "odom_yaw_rate": "(field|odom)?(twist){1,2}angularz",
    **{f"odom_{axis}": f"{_POSE}position{axis}" for axis in "xyz"},
    **{f"odom_q{axis}": f"{_POSE}orientation{axis}" for axis in "xyzw"},
    "ve": _WORLD_VELOCITY.format("e|east", "east"),
    "vn": _WORLD_VELOCITY.format("n|north", "north"),
    "vu": f"{_WORLD_VELOCITY.format('u|up', 'up')}|{DOWNWARD.pattern}",
    "lat": f"{_RECEIVER}(lat|latitude)",
    "lon": f"{_RECEIVER}(lon|lng|long|longitude)",
    "alt": f"{_RECEIVER}(alt|altitude|height)",
    "gnss_accuracy": f"{_RECEIVER}(hacc|eph|horizontalaccuracy)|gpsaccuracy",
    "gnss_velocity_accuracy": f"{_RECEIVER}(sacc|speedaccuracy)",
    "gnss_variance": "(field)?positioncovariance00?",
    "gnss_status": "(field)?statusstatus",
}
QUANTITIES = {
    **{role: group for group in FACTORS for role in COLUMNS.get(group, ())},
    **dict.fromkeys(("t", "t_received"), "time"),
    **dict.fromkeys(("ve", "vn", "vu", "gnss_velocity_accuracy"), "velocity"),
    **dict.fromkeys(("lat", "lon"), "angle"),
    **dict.fromkeys(("alt", "gnss_accuracy", *COLUMNS["pose"][:3]), "length"),
    "odom_yaw_rate": "gyro",
}
GROUP_OF = {role: group for group, roles in COLUMNS.items() for role in roles}
_STANDARD = {role.replace("_", ""): role for role in ROLES}
_BRACKETED = re.compile(r"(.*?)[(\[{]([^()\[\]{}]*)[)\]}]\W*", re.DOTALL)
_BEFORE_UNIT = re.compile(r"[\s_/,.-]+(?:in\s+)?|(?<=[a-zXYZ])(?=[A-Z])|(?=[mun]s$)")
_SPEED = 3
_LONGEST_NAME, _LONGEST_UNIT = 100, 30
_AXIS = re.compile(
    r"\s*[xyzw](?:[ _-]?(?:axis|value|element))?\s*(?:[(\[\uff08].*)?", re.IGNORECASE
)
_PREFIXED = re.compile(r"(.*[\W_])gyr[a-z]*[\W_]?x(?![a-z])", re.IGNORECASE)
SENSOR_ROLES = (*COLUMNS["gyro"], *COLUMNS["accel"])


class Column(NamedTuple):
    """A column's place from 0, its header, and its unit as the file spells it."""

    place: int
    name: str
    unit: str = ""


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())


@lru_cache(maxsize=256)
def _role(name: str) -> tuple[str, int] | None:
    """The role of a name without a unit, and its rank among others for that role."""
    plain = _plain(name)
    if plain in _STANDARD:
        return _STANDARD[plain], 0
    for rank, pattern in enumerate(_TIMES):
        if re.fullmatch(pattern, plain):
            return "t", rank
    if plain in _TIMES_IN:
        return "t", len(_TIMES)
    if re.fullmatch(_NANOSECONDS, plain):
        return "t_nanosec", 1
    if _COUNTER.fullmatch(plain):
        return "counter", 1
    for group, form in _AXES:
        match = form.fullmatch(plain)
        if match and (axis := "xyzw".index(match["axis"])) < len(COLUMNS[group]):
            # Phones call the acceleration without gravity "linear", and log it beside the whole.
            return COLUMNS[group][axis], 2 if plain.startswith("lin") else 1
    # A speed gives way to axes, and a bare one to one that says whose it is.
    rank = _SPEED + plain.startswith(("speed", "vel"))
    return next(((role, rank) for role, text in _AIDS.items() if re.fullmatch(text, plain)), None)


def _recognise(cell: str) -> tuple[str, int, str] | None:
    """The role, rank and unit that a header states."""
    cell = cell.strip().replace("\uff08", "(").replace("\uff09", ")")
    if len(cell) > _LONGEST_NAME:
        return None
    if (match := _BRACKETED.fullmatch(cell)) and (found := _role(match[1])):
        return *found, match[2].strip()
    if found := _role(cell):
        return *found, _TIMES_IN.get(_plain(cell), "")
    for gap in _BEFORE_UNIT.finditer(cell, max(0, len(cell) - _LONGEST_UNIT)):
        found, unit = _role(cell[: gap.start()]), cell[gap.end() :]
        if (
            found
            and (quantity := QUANTITIES.get(found[0], "")) in UNITS
            and unit_named(quantity, unit)
        ):
            return *found, unit
    return None


def _chosen(cells: Sequence[str], wanted: str) -> Column | None:
    for fold in (str.strip, _plain):
        for place, cell in enumerate(cells):
            if fold(cell) == fold(wanted) != "":
                found = _recognise(cell)
                match = _BRACKETED.fullmatch(cell[:_LONGEST_NAME])
                return Column(place, cell.strip(), found[2] if found else match[2] if match else "")
    if re.fullmatch("[0-9]{1,6}", wanted) and 0 < int(wanted) <= len(cells):
        cell = cells[int(wanted) - 1]
        found = _recognise(cell)
        return Column(int(wanted) - 1, f"number {wanted}", found[2] if found else "")
    return None


def is_axis(cell: str) -> bool:
    """Whether a name states an axis and no sensor, as "X Axis (g)" does."""
    return bool(_AXIS.fullmatch(cell[:_LONGEST_NAME]))


def names_time(cell: str) -> bool:
    """Whether a name is one of those known for the time."""
    return (_recognise(cell) or ("",))[0] == "t"


def names_counter(cell: str) -> bool:
    """Whether a name says that its column counts, and not that it is a time."""
    plain = _plain(cell)
    counts = _COUNTER.fullmatch(plain) or re.search("count|packet|seq|index|number", plain)
    return bool(counts) and "time" not in plain


def candidates(cells: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[Column]]:
    """For each role, the columns of a would-be header that fit it best."""
    found = _candidates(cells, mapping)
    if "gx" not in found and "gx" not in mapping:
        # A device's name may stand before each column's, as in S1_Gyroscope.x.
        matches = (_PREFIXED.match(cell.strip()[:_LONGEST_NAME]) for cell in cells)
        if len(prefixes := {match[1] for match in matches if match}) == 1 and "ax" not in found:
            bare = [cell.strip().removeprefix(*prefixes) for cell in cells]
            return _candidates(bare, mapping) | found
    return found


def _candidates(cells: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[Column]]:
    found = {role: [c] for role, name in mapping.items() if (c := _chosen(cells, str(name)))}
    taken = {columns[0].place for columns in found.values()}
    ranks: dict[str, int] = {}
    for place, cell in enumerate(cells):
        if place in taken or not (known := _recognise(cell)) or known[0] in mapping:
            continue
        role, rank, unit = known
        if rank < ranks.get(role, rank + 1):
            ranks[role], found[role] = rank, []
        if rank == ranks[role]:
            found[role].append(Column(place, cell.strip(), unit))
    return found


def required(group: str) -> list[str]:
    """The roles without which a group cannot be read."""
    return [role for role in COLUMNS[group] if role not in FILLED]


def is_spare(role: str, column: Column, mapping: Mapping[str, str], spare: Collection[str]) -> bool:
    """Whether a fault of this column costs only itself. An aid must be asked for by its name."""
    group = GROUP_OF.get(role)
    if group == "velocity" and group not in spare:
        return role not in mapping and not is_standard(column)
    return group in (*spare, *AID_OF)


def without(role: str) -> tuple[str, ...]:
    """The command line's words that do without this role's columns, if any can."""
    return WITHOUT.get(GROUP_OF.get(role, ""), ())


def is_standard(column: Column) -> bool:
    """Whether the column has a role's own name."""
    return (_recognise(column.name) or ("", 1))[1] == 0


def is_speed(column: Column) -> bool:
    """Whether a column for vx names no axis."""
    return (_recognise(column.name) or ("", 0))[1] >= _SPEED


def whole(columns: Mapping[str, Column]) -> dict[str, Column]:
    """The columns without those of groups that lack a part, or lack the aid that they belong to."""
    complete = {group for group in COLUMNS if columns.keys() >= set(required(group))}
    kept = {None, *(group for group in complete if AID_OF.get(group, group) in complete)}
    return {role: column for role, column in columns.items() if GROUP_OF.get(role) in kept}


def points_down(cell: str) -> bool:
    """Whether a name is that of a velocity downwards."""
    return bool(DOWNWARD.match(_plain(cell)))


def settle(
    cells: Sequence[str],
    mapping: Mapping[str, str],
    warn: Warn,
    needed: Sequence[str] = ("gyro", "accel"),
    spare: Collection[str] = (),
) -> dict[str, Column]:
    """The one column of each role in a header. Raises InputError where that is not clear."""
    found = candidates(cells, mapping)
    listed = ", ".join(repr(cell.strip()[:40]) for cell in cells[:30])
    for role, name in mapping.items():
        if role not in found and name != "none":
            raise InputError(f"--column {role}={name}: no such column among {listed}")
    for role, columns in list(found.items()):
        if len(columns) > 1 and role != "counter" and role in found:
            rivals = " and ".join(f"{c.name!r} (number {c.place + 1})" for c in columns[:4])
            problem = f"{rivals} each fit {role}; choose with --column {role}=NUMBER"
            if not is_spare(role, columns[0], mapping, spare):
                raise InputError(problem, suggested=without(role))
            aid = AID_OF.get(GROUP_OF[role], GROUP_OF[role])
            if COLUMNS[aid][0] in found:
                warn(f"{problem}; until then they are not used")
            for lost in (role,) if role in ("vu", "alt") else COLUMNS[GROUP_OF[role]]:
                found.pop(lost, None)
    for group in COLUMNS:
        roles = required(group)
        missing = [role for role in roles if role not in found]
        if group in AID_OF and AID_OF[group] != group:
            continue
        if not missing or (len(missing) == len(roles) and group not in needed):
            continue
        problem = f"no column for {', '.join(missing)}"
        remedy = f"name it with --column {missing[0]}=NAME_OR_NUMBER"
        if group in needed:
            if len(missing) == len(roles):
                remedy += ", or give the folder if each sensor has a file of its own"
            raise InputError(f"{problem} among {listed}; {remedy}")
        warn(f"{problem}, so the other {group} columns are not used; {remedy}")
    return whole({role: columns[0] for role, columns in found.items()})


def unit_of(quantity: str, column: Column, given: str | None) -> str | None:
    """The column's unit: the option's, else the header's, else None."""
    if given or not column.unit:
        return given
    unit = unit_named(quantity, column.unit)
    # Only the field's direction and relative strength matter, so any unit will do for it.
    if unit or quantity == "mag" or (quantity == "time" and _plain(column.unit) in ("utc", "unix")):
        return unit
    how = f"with --{quantity}-unit" if quantity in FACTORS else "in the header"
    raise InputError(
        f"column {column.name!r} has the unknown unit {column.unit!r};"
        f" state it {how} ({', '.join(UNITS[quantity])})"
    )
