"""A progress bar, where there is a terminal to show it and tqdm to draw it."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar() -> Iterator[Callable[[float], object] | None]:
    """Yield a function that takes the share done, or None."""
    if not sys.stderr.isatty() or importlib.util.find_spec("tqdm") is None:
        yield None
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread, which a fork would leave holding its locks

    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with Bar(total=1.0, leave=False, delay=1, miniters=0, bar_format=layout) as bar:
        yield lambda share: bar.update(max(share - bar.n, 0))
