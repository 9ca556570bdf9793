"""The shapes on attitude/markers, a metre in size and free of any message type."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from czdc_ros.attitude.estimate import DEGRADED, INITIALIZING, OK, Estimate
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import IDENTITY, X_AXIS, Y_AXIS, Z_AXIS, Quaternion, Vector

LIFETIME = 2  # seconds: a bound must not stay on the screen after the node has fallen silent
_ARROW, _LINE_STRIP, _TEXT = 0, 4, 9  # visualization_msgs/msg/Marker's types
_ORIGIN = (0.0, 0.0, 0.0)
_COLOURS = {OK: (0.2, 0.8, 0.9), DEGRADED: (1.0, 0.65, 0.0), INITIALIZING: (0.6, 0.6, 0.6)}
_SEGMENTS = 24


class Shape(NamedTuple):
    """The fields of a Marker that differ from one to the next."""

    ns: str
    id: int
    type: int
    colour: Vector
    points: Sequence[Vector]
    orientation: Quaternion = IDENTITY
    scale: Vector = (0.008, 0.0, 0.0)
    position: Vector = _ORIGIN
    text: str = ""


def shapes(estimate: Estimate, up: float) -> Iterator[Shape]:
    """Draw an estimate; `up` is the sign of the world's z that points up."""
    centre, colour = estimate.orientation, _COLOURS[estimate.status]
    for index, axis in enumerate((X_AXIS, Y_AXIS, Z_AXIS)):
        yield Shape("centre", index, _ARROW, axis, [_ORIGIN, axis], centre, (0.02, 0.05, 0.1))
        # A rotation by the total bound moves no axis further than that angle.
        ring = _ring(index, estimate.angle_bound, 1.0)
        yield Shape("angle_bound", index, _LINE_STRIP, axis, ring, centre)
    rim = _ring(2, estimate.tilt_bound, 0.8 * up)
    spokes = [end for point in rim[: -1 : _SEGMENTS // 4] for end in (point, _ORIGIN)]
    yield Shape("tilt_bound", 0, _LINE_STRIP, colour, rim + spokes)
    x, y, _ = rot.rotate(centre, X_AXIS)
    offsets = ((2 * k / _SEGMENTS - 1) * estimate.heading_bound for k in range(_SEGMENTS + 1))
    bearings = (math.atan2(y, x) + offset for offset in offsets)
    arc = [(0.8 * math.cos(bearing), 0.8 * math.sin(bearing), 0.0) for bearing in bearings]
    yield Shape("heading_bound", 0, _LINE_STRIP, colour, [_ORIGIN, *arc, _ORIGIN])
    tilt, heading = math.degrees(estimate.tilt_bound), math.degrees(estimate.heading_bound)
    text = f"{estimate.status}\ntilt {tilt:.1f} deg\nheading {heading:.1f} deg"
    above = (0.0, 0.0, 1.3 * up)
    yield Shape("status", 0, _TEXT, colour, [], IDENTITY, (0.0, 0.0, 0.08), above, text)


def _ring(axis: int, angle: float, radius: float) -> list[Vector]:
    """The closed circle of points at `angle` from one of the three axes."""
    along, across = radius * math.cos(angle), radius * math.sin(angle)
    turns = (math.tau * k / _SEGMENTS for k in range(_SEGMENTS + 1))
    points = ((along, across * math.cos(turn), across * math.sin(turn)) for turn in turns)
    return [(p[-axis], p[1 - axis], p[2 - axis]) for p in points]
