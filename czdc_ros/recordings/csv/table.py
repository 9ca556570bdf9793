"""Delimited text as a header and blocks of columns."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple, TextIO

from czdc_ros.errors import InputError
from czdc_ros.recordings.csv.columns import candidates
from czdc_ros.recordings.csv.values import is_number

_DELIMITERS = ",;\t| "
_TITLE_LINES = 200
_BLOCK_CHARACTERS = 1 << 16
_LONGEST_LINE = 1 << 17
# A spreadsheet's errors, such as #DIV/0!, are not comments.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")
_REQUIRED = {"t", "gx", "gy", "gz", "ax", "ay", "az"}


class Header(NamedTuple):
    """The table's delimiter and names, and how many lines precede its rows."""

    delimiter: str
    cells: list[str]
    lines: int


class Block(NamedTuple):
    """Consecutive rows by column, and each row's line number."""

    columns: Sequence[Sequence[str]]
    lines: Sequence[int]


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE and line.strip("\0"):
            raise InputError(f"a line is over {_LONGEST_LINE} characters long: this is not a table")
        yield line


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.sub(r"\s+(?=[(\[])", "", line.lstrip("#% \t")).split()
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def find_header(text: TextIO, mapping: Mapping[str, str]) -> Header:
    """The first line that names every needed column, or else the one that comes nearest."""
    best, most = None, 0
    for number, line in enumerate(islice(_lines(text), _TITLE_LINES), 1):
        if number == 1 and "\0" in line:
            break
        for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in line):
            cells = _split(line, delimiter)[:4096]
            filled = [cell for cell in cells if cell.strip()]
            is_data = len(filled) >= len(_REQUIRED) and sum(map(is_number, filled)) * 2 > len(
                filled
            )
            if is_data and best and most > 1:
                return best
            if is_data and not mapping:
                raise InputError(
                    f"line {number} holds numbers, but no line above it names known columns such as"
                    " t,gx,gy,gz,ax,ay,az; give names or numbers with --column, as in"
                    " --column t,gx,gy,gz,ax,ay,az=1,2,3,4,5,6,7"
                )
            if is_data:
                return best or Header(delimiter, [""] * len(cells), number - 1)
            found = candidates(cells, mapping)
            if found.keys() >= _REQUIRED:
                return Header(delimiter, cells, number)
            if len(found) > most:
                best, most = Header(delimiter, cells, number), len(found)
    if best and most > 2:
        return best
    raise InputError(
        "not a recording: expected a bag, a ULog, or CSV with columns such as t,gx,gy,gz,ax,ay,az"
    )


def _regular(chunk: str, header: Header) -> list[list[str]] | None:
    """The columns of lines that are all unquoted and as wide as the header, else None."""
    delimiter, stride = header.delimiter, len(header.cells) + 1
    if delimiter == " " or not chunk.endswith("\n") or any(c in chunk for c in '"#\0'):
        return None
    # Each line end becomes a cell, which shows in one comparison that no row is out of step.
    cells = chunk.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
    rows = chunk.count("\n")
    if len(cells) != rows * stride + 1 or cells[stride - 1 :: stride].count("\n") != rows:
        return None
    return [cells[place:-1:stride] for place in range(stride - 1)]


def _rows(lines: Iterator[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its last line; `first` lines came before."""
    # A card that lost power leaves zeros at the end, and a comment may hold a lone quote.
    cleaned = ("\n" if _COMMENT.match(line) else line.strip("\0\x1a") for line in lines)
    if delimiter == " ":
        yield from enumerate((line.split() for line in cleaned), first + 1)
        return
    reader = csv.reader(cleaned, delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for row in reader:
            if any(cell.count(delimiter) > 5 and "\n" in cell for cell in row):
                raise csv.Error
            number = first + reader.line_num
            yield number, row
    except csv.Error:
        raise InputError(f"line {number + 1}: a quote is opened and not closed") from None


def blocks(
    text: TextIO, header: Header, needed: int, warn: Callable[[str], None]
) -> Iterator[Block]:
    """The rows after the header, of which the first `needed` cells are of use."""
    width, lines = len(header.cells), _lines(text)
    number = sum(1 for _ in islice(lines, header.lines))
    while chunk := text.read(_BLOCK_CHARACTERS):
        chunk += next(lines, "")
        if columns := _regular(chunk, header):
            yield Block(columns, range(number + 1, number + 1 + len(columns[0])))
            number += len(columns[0])
            continue
        own = re.findall(r"[^\n]*\n|[^\n]+", chunk)
        last, kept = number + len(own), {}
        # A quoted cell may run on beyond the chunk.
        rows = _rows(chain(own, lines), header.delimiter, number)
        for number, row in rows:
            if any(cell.strip() for cell in row[width:]) and any(map(is_number, row[:width])):
                raise InputError(
                    f"line {number} has {len(row)} cells under a header of {width}; decimal commas"
                    " need semicolons or tabs between the cells"
                )
            unfinished = number == last and not chunk.endswith("\n")
            if unfinished and (len(row) < needed or re.search(r"\d[eE][+-]?$", row[needed - 1])):
                if any(map(is_number, row)):
                    warn(f"the file is cut short within line {number}, which is left out")
            elif any(row):
                kept[number] = row[:width] + [""] * (width - len(row))
            if number >= last:
                break
        if kept:
            yield Block(list(zip(*kept.values(), strict=True)), list(kept))
