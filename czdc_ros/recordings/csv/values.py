"""Numbers and times as people and spreadsheets spell them."""

import math
import re
import statistics
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from itertools import compress, pairwise

from czdc_ros.errors import InputError
from czdc_ros.recordings.sample import LATEST_NS
from czdc_ros.recordings.units import FACTORS

_parse_json: Callable[[bytes], list[float]] | None
try:
    from orjson import loads as _parse_json
except ImportError:
    _parse_json = None

_ABSENT = frozenset(("", "-", "na", "n/a", "#n/a", "null", "none"))
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/]\d\d[-/]\d\d|\d\d\.\d\d\.\d{4})[T_ ]\s*)?"
    r"(?P<h>\d{1,2}):(?P<m>\d\d):(?P<s>\d\d)"
    r"(?:[.,](?P<fraction>\d+))?\s*(?P<zone>Z|[+-]\d\d:?\d\d)?"
)
TELLING_ROWS = 100
# An IMU is taken to run at 1 Hz to 8 kHz, and a calendar stamp to lie in the years 2001 to 2096.
_INTERVALS_NS = (120_000, 10**9)
_CALENDAR_NS = (10**18, 4 * 10**18)


def decimal_mark(cells: Iterable[str], *, certain: bool = False) -> str:
    """The mark that most of these numbers use, or "" where none shows it.

    With `certain`, a mark that might separate thousands, as in 1.234, does not count.
    """
    if certain:
        cells = (cell for cell in cells if not _THOUSANDS.fullmatch(cell.strip()))
    marks = [match[1] for cell in cells if (match := re.search(r"([.,])\d[^.,]*$", cell[-40:]))]
    return max(".,", key=marks.count) if marks else ""


def is_blank(cell: str) -> bool:
    """Whether the cell states no value."""
    return cell.strip().lower() in _ABSENT


def plain_number(cell: str, mark: str) -> str | None:
    """The cell as Python spells numbers, or None if it is blank. Raises ValueError."""
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("\u2212", "-")
    if text.lower() in _ABSENT:
        return None
    if (match := _GROUPED.fullmatch(text)) and match[1] not in (mark or ".,"):
        text = text.replace(match[1], "")
    if mark and ("," if mark == "." else ".") in text:
        raise ValueError(f"is not a number with the column's decimal mark {mark!r}")
    text = text.replace(",", ".")
    try:
        float(text)
    except ValueError:
        raise ValueError("is not a number") from None
    return text


def is_number(cell: str) -> bool:
    """Whether the cell holds a number with either decimal mark."""
    try:
        return plain_number(cell, "") is not None
    except ValueError:
        return False


@lru_cache(maxsize=4)
def _midnight(date_and_zone: str) -> int:
    return round(datetime.strptime(date_and_zone, "%Y-%m-%d%z").timestamp())


def _clock_ns(match: re.Match[str]) -> int:
    seconds = int(match["h"]) * 3600 + int(match["m"]) * 60 + int(match["s"])
    if match["date"]:
        date = "-".join(reversed(match["date"].replace("/", "-").split(".")))
        seconds += _midnight(date + (match["zone"] or "Z"))
    return seconds * 10**9 + int((match["fraction"] or "")[:9].ljust(9, "0"))


def stamp_ns(cell: str, mark: str, factor: int) -> int:
    """The time in a cell, with `factor` nanoseconds to its unit, exactly. Raises ValueError."""
    try:
        if match := _CLOCK.fullmatch(cell.strip()):
            stamp = _clock_ns(match)
        elif (text := plain_number(cell, mark)) and abs(float(text)) <= LATEST_NS:
            # Decimal has a limit on exponents, which a float turns to zero.
            stamp = round(Decimal(text) * factor) if float(text) else 0
        else:
            raise ValueError
    except ValueError:
        raise ValueError("is not a time: a number, or like 2025-01-31 12:00:00.005") from None
    if abs(stamp) > LATEST_NS:
        raise ValueError("is beyond the year 2262; check --time-unit")
    return stamp


def plain_stamps_ns(cells: Sequence[str], factor: int) -> list[int]:
    """`stamp_ns` for a column of plain numbers, quickly. Raises ValueError on any other."""
    values = list(map(float, cells))
    largest = max(max(values), -min(values)) * factor
    if not math.isfinite(sum(values)) or largest > 9e18:
        raise ValueError
    if largest < 1e15:
        # Two roundings of 1.1e-16 each leave the product within a quarter of a nanosecond.
        return [round(value * factor) for value in values]
    try:
        return [round(Decimal(cell) * factor) for cell in cells]
    except ArithmeticError:
        raise ValueError from None


def telling_times(times: Sequence[str], rates: Iterable[object]) -> Sequence[str]:
    """Of a table's first times, those of the gyro's rows: another sensor may have another clock."""
    own = list(compress(times[:TELLING_ROWS], rates))
    return own if len(own) > 1 else times


def time_unit(name: str, cells: Sequence[str], mark: str, warn: Callable[[str], None]) -> str:
    """The unit of a time column that states none, from its first cells."""
    times = []
    for cell in cells[:TELLING_ROWS]:
        try:
            times.append(float(plain_number(cell, mark) or "nan"))
        except ValueError:
            continue
    times = [time for time in times if math.isfinite(time)]
    if not times:
        return "s"
    steps = [later - earlier for earlier, later in pairwise(times) if later > earlier]
    step = statistics.median(steps) if steps else 0.0
    units = FACTORS["time"]
    fitting = [u for u in units if _INTERVALS_NS[0] <= step * units[u] <= _INTERVALS_NS[1]]
    dated = [u for u in units if _CALENDAR_NS[0] <= times[-1] * units[u] <= _CALENDAR_NS[1]]
    likely = [unit for unit in dated if unit in fitting or not steps] or fitting
    if likely == ["s"] or (step < 1 and not (dated and len(likely) == 1)):
        return "s"
    if len(likely) != 1:
        raise InputError(
            f"column {name!r} states no unit and advances by {step:g} a row, which could be"
            f" {' or '.join(likely or units)}; choose with --time-unit, or give --sample-rate if it"
            " is a counter"
        )
    warn(f"column {name!r} states no unit and is read as {likely[0]}; --time-unit overrides that")
    return likely[0]


def floats(cells: Sequence[str]) -> list[float]:
    """float() of each cell. Where orjson is installed, JSON numbers take its quicker parser."""
    text = ",".join(cells).encode("ascii", "replace")
    if _parse_json and not text.translate(None, b"0123456789+-.eE,"):
        with suppress(ValueError):
            if len(numbers := _parse_json(b"[%b]" % text)) == len(cells):
                return list(map(float, numbers))
    return list(map(float, cells))
