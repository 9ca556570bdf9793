"""Calls in processes of their own, which never outlive the caller's interest in them."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from czdc_ros.errors import CzdcError
from czdc_ros.support.process import CLEAN_UP_SECONDS, SIGNALS, stopping_on_signals

Result = TypeVar("Result")


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    calls: Sequence[Callable[[], Result]], workers: int
) -> Generator[tuple[int, Result | CzdcError], None, None]:
    """Yield each call's index and result as it ends, or an error if its process died.

    Closing the generator stops the calls that still run, and waits for them to clean up.
    """
    if workers == 1 or not hasattr(os, "fork"):
        yield from ((index, call()) for index, call in enumerate(calls))
        return
    # A forked worker need not import anything again, so one for each call costs little.
    context = multiprocessing.get_context("fork")
    waiting = list(enumerate(calls))
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                index, call = waiting.pop(0)
                receiver, sender = context.Pipe(duplex=False)
                # Signals wait until the worker is on the list here, and ready for them itself.
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
                try:
                    process = context.Process(target=_work, args=(call, sender, mask))
                    process.start()
                    running[receiver] = index, process
                finally:
                    sender.close()
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            for ready in wait(list(running)):
                yield _collect(ready, *running[ready])
                del running[ready]
    finally:
        for _, process in running.values():
            process.terminate()
        for _, process in running.values():
            process.join(CLEAN_UP_SECONDS)
            process.kill()
            process.join()


def _work(call: Callable[[], object], sender: Connection, mask: set[int]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with suppress(KeyboardInterrupt, BrokenPipeError), stopping_on_signals():
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        sender.send(call())


def _collect(receiver: Any, index: int, process: Any) -> tuple[int, Any]:
    with receiver:
        try:
            return index, receiver.recv()
        except (EOFError, OSError):
            process.join()
            return index, CzdcError(f"its process was stopped, with exit code {process.exitcode}")
        finally:
            process.join()
