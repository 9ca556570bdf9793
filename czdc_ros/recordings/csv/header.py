"""Finding a table's header among the title lines, and what those say."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import TextIO

from czdc_ros.errors import InputError
from czdc_ros.recordings.csv.columns import SENSOR_ROLES, candidates, is_axis
from czdc_ros.recordings.csv.table import Header, lines_of
from czdc_ros.recordings.csv.values import is_number
from czdc_ros.recordings.options import COLUMNS, ReadOptions
from czdc_ros.support import limits
from czdc_ros.support.text import decoded

EXPORT_TIMES = ("__time", "time")  # PlotJuggler's, in older and newer versions
_DELIMITERS = ",;\t| "
_TITLE_LINES = 200
_RATE = re.compile(
    r"(?:sampl(?:e|ing)|update|output|data)[ _]?(?:rate|frequency)\W{0,5}(?P<before>k?hz)?\W{0,5}"
    r"(?P<number>\d{1,6}(?:\.\d{1,9}|,\d{1,2}(?!\d))?)(?![.,]?\d)[\s,;]{0,3}(?P<after>k?hz)?",
    re.IGNORECASE,
)
_FRAME = "frame_id"
_TWIST = "twist.linear.x,twist.linear.y,twist.linear.z,,,twist.angular.z"
_WRAPPED = re.compile(r'(?:^|[,;\t])"[^"]{1,100}$')


def _echoed(parts: Sequence[str | int], shortened: bool) -> list[str]:
    """The names of a message's cells. --no-arr shortens each covariance to one cell."""
    names = ["t", "t_nanosec", _FRAME]
    for part in parts:
        if isinstance(part, str):
            names += part.split(",")
        else:
            # Only a fix's covariance is read; its type follows it.
            first = "gnss_variance" if "lat" in names else ""
            names += [""] if shortened else [first, *[""] * (part - 1)]
    return names


# `ros2 topic echo --csv` prints no header, only each field in the order of its definition.
_MESSAGES: tuple[tuple[str | int, ...], ...] = (
    (",".join(COLUMNS["recorded"]), 9, "gx,gy,gz", 9, "ax,ay,az", 9),
    ("mx,my,mz", 9),
    (f"child_{_FRAME}", ",".join(COLUMNS["pose"]), 36, _TWIST, 36),
    (_TWIST, 36),
    (_TWIST,),
    ("gnss_status,,lat,lon,alt", 9, ""),
)
_ECHOES = [(_echoed(parts, short), short) for parts in _MESSAGES for short in (False, True)]


def names_series(cells: Sequence[str]) -> bool:
    """Whether this is the header of a PlotJuggler export with a gyro."""
    names = {cell.strip() for cell in cells}
    ends = "/angular_velocity/x", "/vector/x"
    return not names.isdisjoint(EXPORT_TIMES) and any(name.endswith(ends) for name in names)


def _echo(cells: list[str]) -> list[str] | None:
    """The names for a row that `ros2 topic echo --csv` printed, if this is one."""
    cells = [cell.strip() for cell in (cells if "".join(cells[-1:]).strip() else cells[:-1])]
    # --include-message-info puts two or four cells in front.
    for extra, (names, shortened) in product((0, 2, 4), _ECHOES):
        if len(cells) != extra + len(names):
            continue
        seconds, nanoseconds, frame, *_ = own = cells[extra:]
        numbers = zip(own, names, strict=True)
        if (
            is_number(seconds)
            and is_number(nanoseconds)
            and not is_number(frame)
            and all(is_number(cell) for cell, name in numbers if name and _FRAME not in name)
            and any(cell.startswith("<array") for cell in own) == shortened
        ):
            return [""] * extra + names
    return None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.sub(r" (?=[(\[])", "", " ".join(line.lstrip("#% \t").split())).split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _numbered(text: TextIO) -> Iterator[tuple[int, str]]:
    """The lines that may be the header. A spreadsheet's wrapped cell continues on the next."""
    start, total = "", 0
    for number, line in enumerate(islice(lines_of(text), _TITLE_LINES), 1):
        if (number == 1 and "\0" in line) or total > limits.LINE.most:
            return
        total += len(line)
        if start:
            yield number, start + line
        yield number, line
        line = start + line
        start = line[:-1] + " " if line.count('"') % 2 and _WRAPPED.search(line[-103:]) else ""


def _stated_rate(line: str) -> float | None:
    match = _RATE.search(line)
    if not match or not (unit := match["before"] or match["after"]):
        return None
    rate = float(match["number"].replace(",", ".")) * (1000 if unit[0] in "kK" else 1)
    return rate if 0 < rate <= limits.SAMPLE_RATE.most else None


def _above(data: Header, earlier: list[Header]) -> Header:
    """The first line with a name for each of the cells of `data`, or else no header."""
    width = sum(bool(cell.strip()) for cell in data.cells)
    for header in earlier:
        names = sum(bool(cell.strip()) for cell in header.cells)
        if header.delimiter == data.delimiter and width <= names <= len(data.cells):
            return header
    return data._replace(cells=[""] * len(data.cells), lines=data.lines - 1)


def read_header(path: Path, options: ReadOptions, in_folder: bool = False) -> Header:
    """The first line that names the sensors' columns, or else the one that comes nearest.

    A folder's file may have as little as a time and a speed.
    """
    with decoded(path.open("rb")) as text:
        return _find(text, options.columns, in_folder)


def _find(text: TextIO, mapping: Mapping[str, str], in_folder: bool) -> Header:
    # A column's number fits any line, so only names tell the header from a title.
    named = {role: name for role, name in mapping.items() if not str(name).isdigit()}
    best, most, rate = None, 0, None
    earlier: list[Header] = []
    for number, line in _numbered(text):
        for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in line):
            cells = _split(line, delimiter)
            header = Header(delimiter, cells, number, rate)
            if len(cells) > limits.COLUMNS.most and delimiter == " ":
                continue
            limits.COLUMNS.check(len(cells))
            if "gx" not in mapping and most < 3 and (names := _echo(cells)):
                return Header(delimiter, names, number - 1, exported=True)
            filled = [cell for cell in cells if cell.strip()]
            numbers = sum(map(is_number, filled))
            if numbers * 2 > len(filled) >= 7 or numbers == len(filled) == 6:
                if best and most > 1:
                    return best
                if mapping:
                    return _above(header, earlier)
                roles = SENSOR_ROLES if len(filled) == 6 else ("t", *SENSOR_ROLES)
                places = ",".join(map(str, range(1, len(roles) + 1)))
                raise InputError(
                    f"line {number} holds numbers, but no line above it names known columns such as"
                    " t,gx,gy,gz,ax,ay,az; give names or numbers with --column, as in"
                    f" --column {','.join(roles)}={places}"
                )
            found = candidates(cells, named)
            if found.keys() >= set(SENSOR_ROLES) or names_series(cells):
                return header
            if (count := len(found) + sum(map(is_axis, cells))) > most:
                best, most = header, count
            earlier.append(header)
        rate = rate or _stated_rate(line)
    if best and (most > 2 or in_folder):
        return best
    if len(named) < len(mapping) and earlier:
        return max(earlier, key=lambda header: len(header.cells))
    raise InputError(
        "not a recording: expected a bag, a ULog, or CSV with columns such as t,gx,gy,gz,ax,ay,az"
    )
