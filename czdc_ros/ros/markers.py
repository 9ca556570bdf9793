"""The centre and its bounds as RViz markers, a metre in size around the fixed frame's origin."""

import math
from collections.abc import Iterable

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from czdc_ros.attitude import Estimate
from czdc_ros.attitude import _rotation as rot
from czdc_ros.attitude._types import IDENTITY, Quaternion, Vector
from czdc_ros.attitude.estimate import DEGRADED, INITIALIZING, OK
from czdc_ros.ros.messages import ZERO, set_quaternion, set_stamp, set_vector

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))  # their own colours too
_STATUS_COLOURS = {OK: (0.2, 0.8, 0.9), DEGRADED: (1.0, 0.65, 0.0), INITIALIZING: (0.6, 0.6, 0.6)}
_SEGMENTS = 24


def markers_of(estimate: Estimate, frame: str, up: float) -> MarkerArray:
    """Draw an estimate; `up` is 1 where the world's z points up and -1 where it points down."""
    centre, colour = estimate.orientation, _STATUS_COLOURS[estimate.status]
    markers = []
    for index, axis in enumerate(_AXES):
        arrow = _marker("centre", index, Marker.ARROW, axis, [ZERO, axis], centre)
        set_vector(arrow.scale, (0.02, 0.05, 0.1))
        # A rotation by the total bound moves no axis further than that angle.
        ring = _ring(index, estimate.angle_bound, 1.0)
        markers += [arrow, _marker("angle_bound", index, Marker.LINE_STRIP, axis, ring, centre)]

    rim = _ring(2, estimate.tilt_bound, 0.8 * up)
    cone = [*rim, *(end for point in rim[: -1 : _SEGMENTS // 4] for end in (point, ZERO))]
    markers.append(_marker("tilt_bound", 0, Marker.LINE_STRIP, colour, cone))

    x, y, _ = rot.rotate(centre, _AXES[0])
    shares = (2 * k / _SEGMENTS - 1 for k in range(_SEGMENTS + 1))
    bearings = (math.atan2(y, x) + share * estimate.heading_bound for share in shares)
    fan = [ZERO, *((0.8 * math.cos(b), 0.8 * math.sin(b), 0.0) for b in bearings), ZERO]
    markers.append(_marker("heading_bound", 0, Marker.LINE_STRIP, colour, fan))

    label = _marker("status", 0, Marker.TEXT_VIEW_FACING, colour, [])
    label.text = (
        f"{estimate.status}\ntilt {math.degrees(estimate.tilt_bound):.1f} deg"
        f"\nheading {math.degrees(estimate.heading_bound):.1f} deg"
    )
    set_vector(label.scale, (0.0, 0.0, 0.08))
    set_vector(label.pose.position, (0.0, 0.0, 1.3 * up))
    markers.append(label)

    for marker in markers:
        marker.header.frame_id = frame
        set_stamp(marker.header.stamp, estimate.stamp_ns)
    return MarkerArray(markers=markers)


def _ring(axis: int, angle: float, radius: float) -> list[Vector]:
    """The closed circle of points at `angle` from one of the three axes."""
    points = []
    for k in range(_SEGMENTS + 1):
        turn = math.tau * k / _SEGMENTS
        local = math.cos(angle), math.sin(angle) * math.cos(turn), math.sin(angle) * math.sin(turn)
        x, y, z = (radius * local[(i - axis) % 3] for i in range(3))
        points.append((x, y, z))
    return points


def _marker(
    name: str,
    index: int,
    kind: int,
    colour: Vector,
    points: Iterable[Vector],
    orientation: Quaternion = IDENTITY,
) -> Marker:
    marker = Marker(ns=name, id=index, type=kind, action=Marker.ADD)
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in points]
    marker.scale.x = 0.008
    # A bound must not stay on the screen after the node has fallen silent.
    marker.lifetime.sec = 2
    set_quaternion(marker.pose.orientation, orientation)
    return marker
