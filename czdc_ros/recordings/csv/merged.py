"""Several tables, each with some of the sensors at a rate of its own, as one recording."""

import heapq
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path

from czdc_ros.errors import InputError, LimitError
from czdc_ros.recordings.csv.reader import CsvRecording
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.sample import Sample


class MergedRecording(Recording):
    """Samples by their record time, and in the order of the tables where that ties."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._tables: Sequence[Recording] = ()

    def _merge(self, tables: Sequence[Recording]) -> None:
        """The gyro's table comes last, so that the others' samples of its stamps precede it."""
        self._tables = tables
        self.has_field = any(table.has_field for table in tables)
        self.has_truth = any(table.has_truth for table in tables)
        self.has_recorded = any(table.has_recorded for table in tables)
        self.has_velocity = any(table.has_velocity for table in tables)
        self.has_fix = any(table.has_fix for table in tables)
        self.has_gnss_velocity = any(table.has_gnss_velocity for table in tables)
        self._gather_warnings()

    def _where(self, table: Recording) -> str:
        return "" if table.path == self.path else f"{table.name}: "

    def _gather_warnings(self) -> None:
        for table in self._tables:
            self.suggested |= table.suggested
            for warning in table.warnings:
                self._warn(self._where(table) + warning)

    def _from(self, table: Recording) -> Iterator[Sample]:
        try:
            yield from table._samples()
        except InputError as error:
            problem = f"{self._where(table)}{error}"
            spare = isinstance(table, CsvRecording) and table.is_spare
            if not spare or isinstance(error, LimitError):
                raise type(error)(problem, suggested=error.suggested) from None
            self._warn(f"{problem}; the measurement does not use these values, so it goes on")

    def _samples(self) -> Iterator[Sample]:
        gyro = self._tables[-1]
        for sample in heapq.merge(*map(self._from, self._tables), key=attrgetter("received_ns")):
            self.progress = gyro.progress
            yield sample
        self._gather_warnings()
