"""A block's cells as stamps, vectors and quaternions."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import repeat, starmap
from typing import Any, TypeVar

from czdc_ros.errors import InputError
from czdc_ros.recordings.csv import values
from czdc_ros.recordings.csv.columns import Column, without
from czdc_ros.recordings.csv.table import Block
from czdc_ros.recordings.options import COLUMNS, FILLED, TIME_ROLES
from czdc_ros.recordings.recording import Warn
from czdc_ros.recordings.rotations import usable

T = TypeVar("T")


class Cells:
    """Converts columns whole, and cell by cell only if that fails.

    `marks` has each column's decimal mark, as `head` shows it. `factors` takes a role to SI units,
    or a time to nanoseconds. In the columns of `spare` roles, what is no number is a blank.
    """

    def __init__(self, columns: Mapping[str, Column], head: Block, warn: Warn) -> None:
        self._columns, self._warn = columns, warn
        self.factors: dict[str, float] = {}
        self.spare: set[str] = set()
        # Times may have thousands separators; sensor values hardly do.
        readings = (head.columns[c.place] for r, c in self._columns.items() if r not in TIME_ROLES)
        usual = values.decimal_mark(cell for cells in readings for cell in cells[:200])
        self.marks = {
            column.place: values.decimal_mark(head.columns[column.place][:200], certain=True)
            or usual
            for column in self._columns.values()
        }

    def _plain(self, block: Block, column: Column) -> Sequence[str]:
        """The cells with decimal points. Raises ValueError if they need a closer look."""
        cells = block.columns[column.place]
        if self.marks[column.place] != ",":
            return cells
        text = "\0".join(cells)
        if "." in text or text.count("\0") >= len(cells):
            raise ValueError
        return text.replace(",", ".").split("\0")

    def _each(self, block: Block, role: str, parse: Callable[[str, str], T]) -> list[T]:
        column, parsed = self._columns[role], []
        for line, cell in zip(block.lines, block.columns[column.place], strict=True):
            try:
                parsed.append(parse(cell, self.marks[column.place]))
            except ValueError as error:
                where = f"line {line}, column {column.name}"
                problem = f"{where}: {cell.strip()[:40]!r} {error}"
                raise InputError(problem, suggested=without(role)) from None
        return parsed

    def stamps(self, block: Block, role: str) -> list[int]:
        """A time column in nanoseconds. Raises InputError."""
        column, factor = self._columns[role], int(self.factors[role])
        try:
            return values.plain_stamps_ns(self._plain(block, column), factor)
        except ValueError:
            return self._each(block, role, partial(values.stamp_ns, factor=factor))

    def _or_blank(self, column: Column, cell: str, mark: str) -> str | None:
        try:
            return values.plain_number(cell, mark)
        except ValueError:
            self._warn(f"column {column.name!r} has cells that are no numbers; they are left out")
            return None

    def _numbers(self, block: Block, role: str) -> tuple[list[Any], bool]:
        """A column's values in SI units, None where blank, and whether any may be."""
        column, factor = self._columns[role], self.factors.get(role, 1.0)
        numbers: list[Any]
        try:
            cells = self._plain(block, column)
            if gaps := not all(cells):
                numbers = [float(cell) if cell else None for cell in cells]
            else:
                numbers = values.floats(cells)
        except ValueError:
            parse = partial(self._or_blank, column) if role in self.spare else values.plain_number
            texts = self._each(block, role, parse)
            numbers, gaps = [float(text) if text else None for text in texts], True
        if factor != 1:
            numbers = [number and number * factor for number in numbers]
        return numbers, gaps

    def group(self, block: Block, group: str) -> Iterator[Any] | list[Any]:
        """Each row's value of one of COLUMNS, or None; endless if the table lacks the group."""
        roles = COLUMNS[group]
        if roles[0] not in self._columns:
            return repeat(None)
        given = [role for role in roles if role in self._columns]
        axes, gaps = zip(*(self._numbers(block, role) for role in given), strict=True)
        rows: list[Any] = list(zip(*axes, strict=True))
        if any(gaps):
            # A receiver may lack the vertical on any row, and a height alone is no fix.
            level = 2 if group in ("fix", "gnss_velocity") else len(given)
            blank = (None,) * level
            rows = [None if row[:level] == blank else row for row in rows]
            if any(None in row for row in rows if row):
                if any(None in row[:level] for row in rows if row):
                    names = ", ".join(given)
                    self._warn(f"some rows hold only a part of {names}, which is unusable")
                rows = [row and _filled(row) for row in rows]
        for place, role in enumerate(roles):
            if role not in given:
                rows = [row and (*row[:place], FILLED[role], *row[place:]) for row in rows]
        if group not in ("truth", "recorded"):
            return rows
        norms = list(starmap(math.hypot, filter(None, rows))) or [1.0]
        if math.isfinite(sum(norms)) and 1 - 1e-6 < min(norms) <= max(norms) < 1 + 1e-6:
            return rows
        return [row and usable(row) for row in rows]


def _filled(row: tuple[float | None, ...]) -> tuple[float, ...]:
    return tuple(math.nan if value is None else value for value in row)
