"""How a command ends: on a mistake, on a signal, or with nobody reading its output."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from czdc_ros.errors import CzdcError, missing_package
from czdc_ros.support.files import PipeSafeStream

USAGE_ERROR = 2
CLEAN_UP_SECONDS = 5.0
SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Stopped(KeyboardInterrupt):
    """A signal asks the process to end. Its number is the only argument."""


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise Stopped on a signal, so that every `finally` runs. Under nohup SIGHUP stays ignored."""
    quiet_until = 0.0

    def stop(number: int, _: object) -> None:
        nonlocal quiet_until
        # A terminal and a parent both send one, and the second must not cut the clean-up short.
        if time.monotonic() >= quiet_until:
            quiet_until = time.monotonic() + CLEAN_UP_SECONDS
            raise Stopped(number)

    ours = SIGNALS if threading.current_thread() is threading.main_thread() else []
    heeded = [n for n in ours if signal.getsignal(n) not in (signal.SIG_IGN, None)]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) is stop and not quiet_until:
                signal.signal(number, handler)


def describe(error: Exception) -> str:
    """One line for the user."""
    if isinstance(error, ModuleNotFoundError):
        return missing_package(error.name)
    expected = isinstance(error, CzdcError | OSError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


def run_command(name: str, command: Callable[[], int]) -> int:
    """Return the command's exit code: 2 after one line on a mistake, or 128 plus a signal's."""
    with open(os.devnull, "w") as nowhere:
        output = PipeSafeStream(sys.stdout or nowhere, "the standard output")
        errors = PipeSafeStream(sys.stderr or nowhere, None)
        with redirect_stdout(output), redirect_stderr(errors):
            try:
                with stopping_on_signals():
                    try:
                        return command()
                    finally:
                        output.flush()
            except (CzdcError, OSError, ModuleNotFoundError) as error:
                print(f"{name}: {describe(error)}", file=sys.stderr)
                return USAGE_ERROR
            except KeyboardInterrupt as stop:
                return 128 + int(stop.args[0] if isinstance(stop, Stopped) else signal.SIGINT)
