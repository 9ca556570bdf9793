"""An aid's samples wait until the gyro has reached their stamps."""

from collections import deque
from collections.abc import Iterator
from typing import TypeVar

from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams.clock import GyroClock
from czdc_ros.attitude.streams.period import SECOND
from czdc_ros.attitude.streams.vectors import stale

T = TypeVar("T")
LONGEST_WAIT = 3 * SECOND // 2  # an aid may come at 1 Hz, and late
MOST_WAITING = 4096


def due(
    waiting: deque[tuple[int, int, T]],
    clock: GyroClock,
    before: int,
    max_age: int,
    sensor: str,
    log: FaultLog,
) -> Iterator[tuple[int, T]]:
    """Take each sample whose time has come, with its age. `before` is the gyro's earlier stamp."""
    while waiting:
        stamp, received, sample = waiting[0]
        stamp = clock.place(stamp, received)
        age = clock.stamp - stamp
        if clock.stamp - clock.newest - max_age <= age < 0:
            if not clock.uses_receive_time:
                waiting[0] = stamp, received, sample
            return
        waiting.popleft()
        if abs(age) <= max_age:
            yield age, sample
        elif not 0 < age <= clock.stamp - before + max_age:  # else it fell into a gap
            name = "receiver" if sensor == "gnss" else sensor
            log.event(sensor, "stale", stale(name, age), abs(age))
