"""Estimates as CSV, a row for each tick."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

from czdc_ros.attitude import Estimate
from czdc_ros.attitude.health import key_of
from czdc_ros.support.compat import Self
from czdc_ros.support.files import PathLike, PipeSafeStream, output_path

__all__ = ["EstimateWriter"]

HEADER = (
    "t,status,qx,qy,qz,qw,qx_lo,qy_lo,qz_lo,qw_lo,qx_hi,qy_hi,qz_hi,qw_hi,"
    "tilt_bound,heading_bound,angle_bound,heading_reference,faults\n"
)
_ROW = "%s%d.%09d,%s,%s,%s,%s\n"


def _number_writer() -> Callable[[list[float]], str]:
    """Both give the shortest text that reads back exactly; orjson in a fraction of the time."""
    try:
        import orjson
    except ImportError:
        return lambda numbers: ",".join(map(repr, numbers))
    return lambda numbers: orjson.dumps(numbers)[1:-1].decode()


class EstimateWriter:
    """A context manager that writes the file whole or not at all, never over one of `inputs`."""

    def __init__(self, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
        self._path, self._inputs = path, tuple(inputs)
        self._numbers = _number_writer()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            draft = stack.enter_context(output_path(self._path, self._inputs))
            file = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
            self._file = PipeSafeStream(file, self._path)
            stack.callback(self._file.flush)
            self._file.write(HEADER)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stack.__exit__(*exception)

    def write(self, estimate: Estimate) -> None:
        """Append a row."""
        faults = estimate.faults
        bounds = estimate.tilt_bound, estimate.heading_bound, estimate.angle_bound
        numbers = map(float, (*estimate.orientation, *estimate.lower, *estimate.upper, *bounds))
        row = (
            "-" if estimate.stamp_ns < 0 else "",
            *divmod(abs(estimate.stamp_ns), 10**9),
            estimate.status,
            self._numbers(list(numbers)),
            estimate.heading_reference,
            "|".join(map(key_of, faults)),
        )
        self._file.write(_ROW % row)
