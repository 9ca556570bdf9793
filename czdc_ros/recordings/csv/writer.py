"""Samples as CSV that reads back exactly."""

import tempfile
from collections.abc import Iterable, Sequence
from itertools import compress
from operator import attrgetter
from pathlib import Path

from czdc_ros.errors import InputError
from czdc_ros.recordings.csv.values import TELLING_ROWS, telling_times, time_unit
from czdc_ros.recordings.options import AID_OF, COLUMNS
from czdc_ros.recordings.sample import Sample

_AIDS = attrgetter(*(group for group in COLUMNS if group in AID_OF and hasattr(Sample, group)))


def _seconds(stamp_ns: int) -> str:
    whole, fraction = divmod(abs(stamp_ns), 10**9)
    return f"{'-' * (stamp_ns < 0)}{whole}.{fraction:09d}".rstrip("0").rstrip(".")


def _taken_for_seconds(times: Sequence[str]) -> bool:
    try:
        return time_unit("t", times, ".", lambda warning: None) == "s"
    except InputError:
        return False


def write_csv(path: Path, samples: Iterable[Sample]) -> int:
    """Write a row for each sample, with the optional columns that any needs. Returns the count."""
    names = ["t", *map(",".join, COLUMNS.values()), "t_received"]
    blanks = ["," * (len(roles) - 1) for roles in COLUMNS.values()]
    used = [True] * 3 + [False] * (len(names) - 3)
    count, times, rates = 0, [], []
    # Which columns are needed is known only at the end, so the rows wait on disk.
    with tempfile.TemporaryFile("w+", dir=None if path.exists() else path.parent) as rows:
        for sample in samples:
            parts = [_seconds(sample.stamp_ns), *blanks, _seconds(sample.received_ns)]
            for place, value in enumerate((*sample[2:], *_AIDS(sample)), 1):
                if value is not None:
                    numbers = value if isinstance(value, Iterable) else (value,)
                    parts[place], used[place] = ",".join(map(repr, map(float, numbers))), True
            used[-1] |= sample.received_ns != sample.stamp_ns
            if count < TELLING_ROWS:
                times.append(parts[0])
                rates.append(sample.rate)
            count += 1
            rows.write(";".join(parts) + "\n")
        if not _taken_for_seconds(telling_times(times, rates)):
            names[0] = "t (s)"
        rows.seek(0)
        with path.open("w", encoding="utf-8", newline="") as output:
            output.write(",".join(compress(names, used)) + "\n")
            output.writelines(",".join(compress(row[:-1].split(";"), used)) + "\n" for row in rows)
    return count
