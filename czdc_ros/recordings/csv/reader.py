"""CSV files as recordings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, islice, repeat
from pathlib import Path
from typing import TextIO

from czdc_ros.attitude.geometry.types import IDENTITY
from czdc_ros.errors import InputError
from czdc_ros.recordings.csv import values
from czdc_ros.recordings.csv.aids import (
    BESIDE_FIXES,
    AidRows,
    doubt_in_columns,
    frame_column,
    not_taken,
    warn_of_velocity,
)
from czdc_ros.recordings.csv.cells import Cells
from czdc_ros.recordings.csv.columns import (
    GROUP_OF,
    QUANTITIES,
    Column,
    is_axis,
    is_spare,
    names_counter,
    names_time,
    points_down,
    settle,
    unit_of,
    without,
)
from czdc_ros.recordings.csv.counter import RowClock, counts_up, usual_step
from czdc_ros.recordings.csv.header import read_header
from czdc_ros.recordings.csv.table import Block, Header, blocks
from czdc_ros.recordings.names import doubt_in_frame
from czdc_ros.recordings.options import (
    AID_OF,
    AIDS,
    COLUMNS,
    TIME_ROLES,
    ReadOptions,
)
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.sample import Sample
from czdc_ros.recordings.units import FACTORS, UNITS, unit_named
from czdc_ros.support.text import decoded

_ITEMS = ("gyro", "accel", "mag", "truth", "recorded")
_SUMMARY = re.compile(r"\W*(total|sum|mean|average|min|max|std)", re.IGNORECASE)


class CsvRecording(Recording):
    """One sample a row.

    With `columns`, the table is a part of a recording, and rows with nothing in them are skipped.
    `time` is the column of the stamps with its unit, or None where the rows are counted.
    """

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        header: Header | None = None,
        columns: Mapping[str, Column] | None = None,
    ) -> None:
        super().__init__(path, options)
        self._header, self._is_part = header or read_header(path, options), columns is not None
        spare = options.unneeded
        self._columns = dict(
            columns or settle(self._header.cells, options.columns, self._warn, spare=spare)
        )
        if not options.use_truth:
            self._drop_groups("truth")
        self._choose_aids()
        self._leading = self._leaders()
        self.time: Column | None = None
        if not self._leading:
            return
        with decoded(path.open("rb")) as text:
            head = self._head(self._blocks(text))
        if head is None:
            if self._columns.keys() & {"gx", "ax"}:
                raise InputError("the file has a header but no samples")
            self._warn(f"{self._header.cells[self._leading[0]].strip()!r} has no samples")
            self._leading = []
            return
        self._cells = Cells(self._columns, head, self._warn)
        self._take_units()
        self._check_velocity(head)
        self._leading = self._leaders()
        if not self._leading:
            return
        self._find_time(head)
        # Drivers with no filter leave zeros or the identity in their messages.
        if self._header.exported and not options.recorded_topic:
            recorded = islice(self._cells.group(head, "recorded"), len(head.lines))
            if set(recorded) <= {None, IDENTITY}:
                self._drop(*COLUMNS["recorded"])
        self.has_field = "mx" in self._columns
        self.has_truth = "qx" in self._columns
        self.has_recorded = "recorded_qx" in self._columns
        self.has_velocity = "vx" in self._columns
        self.has_fix = "lat" in self._columns
        self.has_gnss_velocity = "ve" in self._columns

    @property
    def is_spare(self) -> bool:
        """Whether the measurement uses nothing of this table."""
        groups = (GROUP_OF[role] for role in self._columns if role in GROUP_OF)
        return all(AID_OF.get(group, group) in self.options.spare for group in groups)

    def _choose_aids(self) -> None:
        options, columns = self.options, self._columns
        if options.use_velocity is False:
            self._drop_groups("velocity")
        if "vx" in columns and "vx" not in options.columns and not self._is_part:
            self._doubt_velocity(doubt_in_columns(columns))
        elif options.use_velocity and "vx" not in columns and not self._is_part:
            warn_of_velocity(self._header.cells, options.columns, self._warn)
        # Columns that are only looked at, to tell whose the velocity is.
        self._witnesses: dict[str, int | None] = {}
        if "vx" in columns and "vx" not in options.columns and not options.velocity_topic:
            self._witnesses["frame"] = frame_column(self._header.cells, columns["vx"])
            if "lat" in columns and not columns.keys() & {"ve", "odom_yaw_rate"}:
                self._witnesses["fix"] = columns["lat"].place
        receiver = [columns[role].name for role in ("ve", "vn", "lat", "lon") if role in columns]
        if receiver and options.use_gnss is False:
            self._offer_receiver(f"columns {', '.join(receiver)}")
            self._drop_groups("gnss_velocity", "fix")

    def _doubt_velocity(self, doubt: str) -> None:
        if doubt and "vx" in self._columns:
            self._warn(not_taken(self._columns, doubt))
            self._drop_groups("velocity")

    def _check_velocity(self, head: Block) -> None:
        """By the first rows, which show its frame, and whether it comes with the fixes."""
        if (frame := self._witnesses.get("frame")) is not None:
            self._doubt_velocity(doubt_in_frame(head.columns[frame][0].strip().lstrip("/")))
        if (fix := self._witnesses.get("fix")) is not None and "vx" in self._columns:
            places = fix, self._columns["vx"].place
            fixes, own = ([*map(values.is_blank, head.columns[place])] for place in places)
            if fixes == own and any(own) and not all(own):
                self._doubt_velocity(BESIDE_FIXES)
        lacking = [role for role in COLUMNS["velocity"] if role not in self._columns]
        if lacking and "vx" in self._columns:
            name, unit = self._columns["vx"].name, self._unit("vx") or "m/s"
            self._warn(
                f"column {name!r} is read as the speed along the body's x, in {unit} and"
                f" negative in reverse, with {' and '.join(lacking)}"
                " zero; velocity.noise_bound must cover that"
            )

    def _leaders(self) -> list[int]:
        return [self._columns[r[0]].place for r in COLUMNS.values() if r[0] in self._columns]

    def _take_units(self) -> None:
        options = self.options
        for role, column in list(self._columns.items()):
            if spare := is_spare(role, column, options.columns, options.spare):
                self._cells.spare.add(role)
            if role in TIME_ROLES or role not in QUANTITIES or role not in self._columns:
                continue
            try:
                factor = UNITS[QUANTITIES[role]].get(self._unit(role) or "", 1.0)
            except InputError as error:
                if not spare:
                    raise InputError(str(error), suggested=without(role)) from None
                self._warn(f"{error}; until then it is not used")
                self._drop_groups(GROUP_OF[role])
                continue
            down = role == "vu" and points_down(self._header.cells[column.place])
            self._cells.factors[role] = -factor if down else factor

    def _drop_groups(self, *groups: str) -> None:
        """With all that belongs to them."""
        every = (part for group in groups for part in AIDS.get(group, (group,)))
        self._drop(*(role for group in every for role in COLUMNS[group]))

    def _drop(self, *roles: str) -> None:
        for role in roles:
            self._columns.pop(role, None)

    def _blocks(self, text: TextIO) -> Iterator[Block]:
        used = [*self._leading, *(column.place for column in self._columns.values())]
        used += [place for place in self._witnesses.values() if place is not None]
        for block in blocks(text, self._header, used, self._warn):
            if self._is_part:
                leading = (block.columns[place] for place in self._leading)
                block = block.only(map(any, zip(*leading, strict=True)))
            if block.lines:
                yield block

    def _unit(self, role: str) -> str | None:
        """A unit that is stated on one axis only holds for the others too."""
        quantity, group = QUANTITIES[role], GROUP_OF.get(role, "time")
        roles = (r for r in (role, *COLUMNS.get(group, ())) if QUANTITIES.get(r) == quantity)
        axes = [self._columns[r] for r in roles if r in self._columns]
        column = next((column for column in axes if column.unit), axes[0])
        # An option is for its own sensor; that of a velocity is the receiver's if it is alone.
        alone = group == "gnss_velocity" and not self._is_part and "vx" not in self._columns
        own = group == quantity or alone
        return unit_of(quantity, column, getattr(self.options, f"{quantity}_unit") if own else None)

    def _head(self, table: Iterator[Block]) -> Block | None:
        """The first block of samples. Takes up a row of units just under the header."""
        first = self._leading[0]
        for count, block in enumerate(table):
            row = {place: cells[0].strip(" ()[]") for place, cells in block.columns.items()}
            if not count and row[first] and not self._is_data(row):
                units = {role: c._replace(unit=row[c.place]) for role, c in self._columns.items()}
                if not (
                    is_axis(row[first]) or row[first] == self._header.cells[first].strip(" ()[]")
                ):
                    self._columns |= {r: c for r, c in units.items() if c.unit not in ("", "-")}
                self._header = self._header._replace(lines=block.lines[0])
                block = block.only(range(len(block.lines)))
            if (block := self._only_data(block)).lines:
                return block
        return None

    def _find_time(self, head: Block) -> None:
        """Take the time column as a clock, or else prepare to count the rows."""
        options, time = self.options, self._columns.get("t")
        rates = [cell.strip() for cell in head.columns[self._leading[0]]]
        problem = "no column for t; name it with --column t=NAME_OR_NUMBER, or"
        if time and not all(map(values.is_blank, head.columns[time.place])):
            cells = values.telling_times(head.columns[time.place], rates)
            name = self._header.cells[time.place]
            stated = options.time_unit or unit_named("time", time.unit)
            could_count = counts_up(cells) and (options.sample_rate or not names_time(name))
            if not (stated or "t_nanosec" in self._columns) and (
                names_counter(name) or could_count
            ):
                if options.columns.get("counter") != "none":
                    self._columns["counter"] = time
                problem = (
                    f"column {name.strip() or time.name!r} is a counter, unless --time-unit makes"
                    " it a clock;"
                )
            elif options.sample_rate:
                self._warn(f"--sample-rate counts the rows, and column {time.name!r} is not used")
            else:
                return self._take_clock(time, cells)
        self._drop("t", "t_nanosec", "t_received")
        self._rate = options.sample_rate or self._header.rate or 0.0
        if self._rate and not options.sample_rate:
            self._warn(f"the rows are counted at the title's {self._rate:g} Hz; see --sample-rate")
        if not (self._rate or options.constant_dt):
            raise InputError(f"{problem} give the rate of the samples with --sample-rate HZ")
        self._rate, self._step = self._rate or 1 / options.constant_dt, None
        if counter := self._columns.get("counter"):
            counts = list(compress(head.columns[counter.place], rates))
            self._step = usual_step(self._header.cells[counter.place].strip(), counts, self._warn)
        if not self._step:
            self._drop("counter")
        return None

    def _take_clock(self, time: Column, cells: Sequence[str]) -> None:
        self._drop("counter")
        unit = self._unit("t") or ("s" if "t_nanosec" in self._columns else None)
        unit = unit or values.time_unit(time.name, cells, self._cells.marks[time.place], self._warn)
        self.time = time._replace(unit=unit)
        self._cells.factors.update(t=FACTORS["time"][unit], t_nanosec=1)
        if "t_received" in self._columns:
            self._cells.factors["t_received"] = FACTORS["time"][self._unit("t_received") or unit]

    def _label(self) -> int:
        """The column in which a row of totals says so."""
        column = self._columns.get("t") or self._columns.get("counter")
        return column.place if column else 0

    def _is_data(self, row: Mapping[int, str]) -> bool:
        if _SUMMARY.match(row[self._label()]):
            return False
        return any(values.is_number(row[column.place]) for column in self._columns.values())

    def _may_hold_notes(self, block: Block) -> bool:
        """For a table with no time column, whose cells would give such rows away."""
        labels, leading = block.columns[self._label()], block.columns[self._leading[0]]
        return any(map(_SUMMARY.match, labels)) or any(map(values.is_blank, leading))

    def _only_data(self, block: Block) -> Block:
        """The block without empty rows, repeated headers, notes, and rows with no time."""
        keep, places = [], sorted(block.columns)
        clocks = ("t", "t_nanosec", "t_received") if self.time else ()
        times = [self._columns[role].place for role in clocks if role in self._columns]
        for line, *cells in zip(block.lines, *map(block.columns.__getitem__, places), strict=True):
            row = dict(zip(places, cells, strict=True))
            keep.append(self._is_data(row))
            if not keep[-1] and (text := " ".join(cells).strip()):
                self._warn(f"line {line} holds no sample and is left out: {text[:40]!r}")
            elif keep[-1] and any(values.is_blank(row[place]) for place in times):
                keep[-1] = False
                self._warn(f"line {line} has no time and is left out")
        return block.only(keep)

    def _samples(self) -> Iterator[Sample]:
        if not self._leading:
            return
        size = max(1, self.path.stat().st_size)
        clock = None if self.time else RowClock(self._rate, self._step, self._warn)
        aids = AidRows("gx" in self._columns, self._warn)
        with self.path.open("rb") as stream, decoded(stream) as text:
            for block in self._blocks(text):
                try:
                    if clock and self._may_hold_notes(block):
                        raise InputError
                    samples = self._convert(block, clock, aids)
                except InputError:
                    block = self._only_data(block)
                    samples = self._convert(block, clock, aids) if block.lines else iter(())
                yield from samples
                self.progress = min(1.0, stream.tell() / size)

    def _convert(self, block: Block, clock: RowClock | None, aids: AidRows) -> Iterator[Sample]:
        groups = [self._cells.group(block, group) for group in _ITEMS]
        named = {
            group: list(self._cells.group(block, group))
            for group in AID_OF
            if COLUMNS[group][0] in self._columns
        }
        if clock:
            counter = self._columns.get("counter")
            counts = block.columns[counter.place] if counter else repeat("")
            given = (group for group in (*groups, *named.values()) if isinstance(group, list))
            stamps = clock.stamps(next(given), counts)
        else:
            stamps = self._cells.stamps(block, "t")
        if "t_nanosec" in self._columns:
            stamps = list(map(int.__add__, stamps, self._cells.stamps(block, "t_nanosec")))
        received = (
            self._cells.stamps(block, "t_received") if "t_received" in self._columns else stamps
        )
        rows = zip(stamps, received, *groups, strict=False)
        # Sample's own constructor is a Python function, and would take a fifth of the time.
        samples = map(tuple.__new__, repeat(Sample), rows)
        return iter(aids.give(list(samples), named)) if named else samples
