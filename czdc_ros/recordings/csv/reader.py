"""CSV files as recordings."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress, repeat, starmap
from pathlib import Path
from typing import Any, TypeVar

from czdc_ros.errors import InputError
from czdc_ros.recordings.csv import values
from czdc_ros.recordings.csv.columns import Column, settle, unit_of
from czdc_ros.recordings.csv.table import Block, blocks, find_header
from czdc_ros.recordings.options import COLUMNS, ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.rotations import usable
from czdc_ros.recordings.sample import Sample
from czdc_ros.recordings.units import FACTORS
from czdc_ros.text import decoded

T = TypeVar("T")
_SENSORS = ("gyro", "accel", "mag")
_SUMMARY = re.compile(r"\W*(total|sum|mean|average|min|max|std)", re.IGNORECASE)


class CsvRecording(Recording):
    """One sample a row. Columns are converted whole, and cell by cell only if that fails."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with decoded(path.open("rb")) as text:
            self._header = find_header(text, options.columns)
            self._columns = settle(self._header.cells, options.columns, self._warn)
            if not options.use_truth:
                self._columns = {r: c for r, c in self._columns.items() if r[0] != "q"}
            if options.use_velocity is False or "vx" not in self._columns:
                for role in (*COLUMNS["velocity"], *COLUMNS["yaw_rate"]):
                    self._columns.pop(role, None)
            self._needed = max(column.place for column in self._columns.values()) + 1
            text.seek(0)
            head = self._head(blocks(text, self._header, self._needed, self._warn))
        self.has_field = "mx" in self._columns
        self.has_truth = "qx" in self._columns
        self.has_recorded = "recorded_qx" in self._columns
        self.has_velocity = "vx" in self._columns
        # Times may have thousands separators; sensor values hardly do.
        readings = (head.columns[c.place] for role, c in self._columns.items() if role[0] != "t")
        usual = values.decimal_mark(cell for cells in readings for cell in cells[:200])
        self._marks = {
            column.place: values.decimal_mark(head.columns[column.place][:200], certain=True)
            or usual
            for column in self._columns.values()
        }
        self._factors = {
            role: FACTORS[group].get(self._unit(group, role) or "", 1.0)
            for group in _SENSORS
            for role in COLUMNS[group]
            if role in self._columns
        }
        time = self._columns["t"]
        unit = self._unit("time", "t") or ("s" if "t_nanosec" in self._columns else None)
        cells, mark = head.columns[time.place], self._marks[time.place]
        unit = unit or values.time_unit(time.name, cells, mark, self._warn)
        self._factors.update(t=FACTORS["time"][unit], t_nanosec=1)
        if "t_received" in self._columns:
            self._factors["t_received"] = FACTORS["time"][self._unit("time", "t_received") or unit]

    def _unit(self, quantity: str, role: str) -> str | None:
        """A unit that is stated on one axis only holds for the others too."""
        group = [self._columns[r] for r in (role, *COLUMNS.get(quantity, ()))]
        column = next((column for column in group if column.unit), group[0])
        return unit_of(quantity, column, getattr(self.options, f"{quantity}_unit"))

    def _head(self, table: Iterator[Block]) -> Block:
        """The first block of samples. Takes up a row of units just under the header."""
        for count, block in enumerate(table):
            row = [cells[0].strip(" ()[]") for cells in block.columns]
            if not count and row[self._columns["gx"].place] and not self._is_data(row):
                units = {role: c._replace(unit=row[c.place]) for role, c in self._columns.items()}
                if row[self._columns["gx"].place] != self._columns["gx"].name.strip(" ()[]"):
                    self._columns |= {r: c for r, c in units.items() if c.unit not in ("", "-")}
                self._header = self._header._replace(lines=block.lines[0])
                block = Block([cells[1:] for cells in block.columns], block.lines[1:])
            if (block := self._only_data(block)).lines:
                return block
        raise InputError("the file has a header but no samples")

    def _is_data(self, row: Sequence[str]) -> bool:
        if _SUMMARY.match(row[self._columns["t"].place]):
            return False
        return any(values.is_number(row[column.place]) for column in self._columns.values())

    def _only_data(self, block: Block) -> Block:
        """The block without empty rows, repeated headers and notes."""
        keep = []
        for line, row in zip(block.lines, zip(*block.columns, strict=True), strict=True):
            keep.append(self._is_data(row))
            if not keep[-1] and (text := " ".join(row).strip()):
                self._warn(f"line {line} holds no sample and is left out: {text[:40]!r}")
        columns = [list(compress(cells, keep)) for cells in block.columns]
        return Block(columns, list(compress(block.lines, keep)))

    def _samples(self) -> Iterator[Sample]:
        size = max(1, self.path.stat().st_size)
        with self.path.open("rb") as stream, decoded(stream) as text:
            for block in blocks(text, self._header, self._needed, self._warn):
                try:
                    samples = self._convert(block)
                except InputError:
                    block = self._only_data(block)
                    samples = self._convert(block) if block.lines else iter(())
                yield from samples
                self.progress = min(1.0, stream.tell() / size)

    def _convert(self, block: Block) -> Iterator[Sample]:
        stamps = self._stamps(block, "t")
        if "t_nanosec" in self._columns:
            stamps = list(map(int.__add__, stamps, self._stamps(block, "t_nanosec")))
        received = self._stamps(block, "t_received") if "t_received" in self._columns else stamps
        *groups, velocities, yaw_rates = (self._group(block, group) for group in COLUMNS)
        rows = zip(stamps, received, *groups, strict=False)
        if self.has_velocity:
            return (
                Sample(*row, velocity=velocity, yaw_rate=yaw_rate and yaw_rate[0])
                if velocity
                else tuple.__new__(Sample, row)
                for row, velocity, yaw_rate in zip(rows, velocities, yaw_rates, strict=False)
            )
        # Sample's own constructor is a Python function, and would take a fifth of the time.
        return map(tuple.__new__, repeat(Sample), rows)

    def _plain(self, block: Block, column: Column) -> Sequence[str]:
        """The cells with decimal points. Raises ValueError if they need a closer look."""
        cells = block.columns[column.place]
        if self._marks[column.place] != ",":
            return cells
        text = "\0".join(cells)
        if "." in text or text.count("\0") >= len(cells):
            raise ValueError
        return text.replace(",", ".").split("\0")

    def _each(self, block: Block, column: Column, parse: Callable[[str, str], T]) -> list[T]:
        parsed = []
        for line, cell in zip(block.lines, block.columns[column.place], strict=True):
            try:
                parsed.append(parse(cell, self._marks[column.place]))
            except ValueError as error:
                where = f"line {line}, column {column.name}"
                raise InputError(f"{where}: {cell.strip()[:40]!r} {error}") from None
        return parsed

    def _stamps(self, block: Block, role: str) -> list[int]:
        column, factor = self._columns[role], int(self._factors[role])
        try:
            return values.plain_stamps_ns(self._plain(block, column), factor)
        except ValueError:
            return self._each(block, column, partial(values.stamp_ns, factor=factor))

    def _numbers(self, block: Block, role: str) -> tuple[list[Any], bool]:
        """A column's values in SI units, None where blank, and whether any may be."""
        column, factor = self._columns[role], self._factors.get(role, 1.0)
        numbers: list[Any]
        try:
            cells = self._plain(block, column)
            if gaps := not all(cells):
                numbers = [float(cell) if cell else None for cell in cells]
            else:
                numbers = values.floats(cells)
        except ValueError:
            texts = self._each(block, column, values.plain_number)
            numbers, gaps = [float(text) if text else None for text in texts], True
        if factor != 1:
            numbers = [number and number * factor for number in numbers]
        return numbers, gaps

    def _group(self, block: Block, group: str) -> Iterator[Any] | list[Any]:
        roles = COLUMNS[group]
        if roles[0] not in self._columns:
            return repeat(None)
        axes, gaps = zip(*(self._numbers(block, role) for role in roles), strict=True)
        rows: list[Any] = list(zip(*axes, strict=True))
        if any(gaps):
            blank = (None,) * len(roles)
            rows = [None if row == blank else row for row in rows]
            if any(None in row for row in rows if row):
                self._warn(f"some rows hold only a part of {', '.join(roles)}, which is unusable")
                rows = [row and _filled(row) for row in rows]
        if group not in ("truth", "recorded"):
            return rows
        norms = list(starmap(math.hypot, filter(None, rows))) or [1.0]
        if math.isfinite(sum(norms)) and 1 - 1e-6 < min(norms) <= max(norms) < 1 + 1e-6:
            return rows
        return [row and usable(row) for row in rows]


def _filled(row: tuple[float | None, ...]) -> tuple[float, ...]:
    return tuple(math.nan if value is None else value for value in row)
