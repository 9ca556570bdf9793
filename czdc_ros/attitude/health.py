"""What the estimator tells the user about its inputs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """Something that is wrong now.

    `sensor` is gyro, accel, mag or clock. `kind` is a short, stable name for programs.
    `message` is one line for people, with the likely cause and what to do.
    """

    sensor: str
    kind: str
    message: str
