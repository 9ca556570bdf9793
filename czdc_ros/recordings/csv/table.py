"""The rows of delimited text, as blocks of columns."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, islice
from typing import NamedTuple, TextIO

from czdc_ros.errors import InputError
from czdc_ros.recordings.csv.values import is_number
from czdc_ros.recordings.recording import Warn
from czdc_ros.support import limits

_BLOCK_CHARACTERS = 1 << 16
# A spreadsheet's errors, such as #DIV/0!, are not comments.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")


class Header(NamedTuple):
    """The table's delimiter and names, and how many lines precede its rows.

    `rate` is the sample rate that a title states. `exported` marks a table of ROS messages.
    """

    delimiter: str
    cells: list[str]
    lines: int
    rate: float | None = None
    exported: bool = False


class Block(NamedTuple):
    """Consecutive rows by the place of their columns, and each row's line number."""

    columns: Mapping[int, Sequence[str]]
    lines: Sequence[int]

    def only(self, keep: Iterable[object]) -> "Block":
        """The rows for which `keep` is true."""
        keep = list(keep)
        columns = {place: list(compress(cells, keep)) for place, cells in self.columns.items()}
        return Block(columns, list(compress(self.lines, keep)))


def lines_of(text: TextIO) -> Iterator[str]:
    """The lines, within the limit on their length."""
    while line := text.readline(limits.LINE.most + 1):
        if len(line) > limits.LINE.most and line.strip("\0"):
            limits.LINE.check(len(line), "this is not a table")
        yield line


def _regular(chunk: str, header: Header, places: Iterable[int]) -> dict[int, list[str]] | None:
    """The columns of lines that are all unquoted and as wide as the header, else None."""
    delimiter, stride = header.delimiter, len(header.cells) + 1
    if delimiter == " " or not chunk.endswith("\n") or any(c in chunk for c in '"#\0'):
        return None
    # Each line end becomes a cell, which shows in one comparison that no row is out of step.
    cells = chunk.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
    rows = chunk.count("\n")
    if len(cells) != rows * stride + 1 or cells[stride - 1 :: stride].count("\n") != rows:
        return None
    return {place: cells[place:-1:stride] for place in places}


def _rows(lines: Iterator[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its last line; `first` lines came before."""
    number, length = first, 0  # of the last whole row, and of the row that is being read
    unclosed = "a quote is opened and not closed, or a cell is over the limit of 131,072 characters"

    def cleaned() -> Iterator[str]:
        nonlocal length
        count = first
        for line in lines:
            # A card that lost power leaves zeros at the end, and a comment may hold a lone quote.
            line = "\n" if not length and _COMMENT.match(line) else line.strip("\0\x1a")
            length, count = length + len(line), count + 1
            limits.LINE.check(length)
            yield line.replace("\0", "\ufffd")
        if count > number + 1:
            raise csv.Error

    source = cleaned()
    rows: Iterable[list[str]] = map(str.split, source)
    if delimiter != " ":
        rows = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in rows:
            number, length = first + getattr(rows, "line_num", number - first + 1), 0
            yield number, row
    except csv.Error:
        raise InputError(f"line {number + 1}: {unclosed}") from None


def _holds_rows(cell: str, header: Header) -> bool:
    inner = (line.split(header.delimiter) for line in cell.split("\n")[1:])
    return any(len(cells) >= len(header.cells) and is_number(cells[0]) for cells in inner)


def blocks(text: TextIO, header: Header, used: Collection[int], warn: Warn) -> Iterator[Block]:
    """The rows after the header: the `used` columns, and the first, where notes stand."""
    width, lines, places, needed = len(header.cells), lines_of(text), {0, *used}, max(used) + 1
    number = sum(1 for _ in islice(lines, header.lines))
    while chunk := text.read(_BLOCK_CHARACTERS):
        chunk += next(lines, "")
        if columns := _regular(chunk, header, places):
            yield Block(columns, range(number + 1, number + 1 + len(columns[0])))
            number += len(columns[0])
            continue
        own = re.findall(r"[^\n]*\n|[^\n]+", chunk)
        last, previous, kept = number + len(own), number, {}
        # A quoted cell may run on beyond the chunk.
        rows = _rows(chain(own, lines), header.delimiter, number)
        for number, row in rows:
            if any(cell.strip() for cell in row[width:]) and any(map(is_number, row[:width])):
                raise InputError(
                    f"line {number} has {len(row)} cells under a header of {width}; decimal commas"
                    " need semicolons or tabs between the cells"
                )
            if number > previous + 1 and any(_holds_rows(cell, header) for cell in row):
                warn(f"lines {previous + 1} to {number} are read as one row, as quotes join them")
            unfinished = number == last and not chunk.endswith("\n")
            if unfinished and (len(row) < needed or re.search(r"\d[eE][+-]?$", row[needed - 1])):
                if any(map(is_number, row)):
                    warn(f"the file is cut short within line {number}, which is left out")
            elif any(row):
                kept[number] = [row[place] if place < len(row) else "" for place in places]
            previous = number
            if number >= last:
                break
        if kept:
            by_place = zip(places, zip(*kept.values(), strict=True), strict=True)
            yield Block(dict(by_place), list(kept))
