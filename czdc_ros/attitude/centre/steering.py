"""Moves the centre back into the set when it has left it."""

import math

from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Z_AXIS, Quaternion, Vector


def level(centre: CentreFilter, frame: Quaternion, up: Vector) -> None:
    """Tilt it until `up`, given in the gyro's frame of this orientation, is its up."""
    orientation = centre.orientation()
    axis = rot.rotate(rot.divide(orientation, frame), up)
    centre.move_to(*rot.multiply(rot.align(axis, Z_AXIS), orientation))


def turn(centre: CentreFilter, angle: float) -> None:
    """Turn it about the vertical."""
    centre.move_to(*rot.multiply(rot.about(Z_AXIS, angle), centre.orientation()))


def head(centre: CentreFilter, attitude: Quaternion, beyond: float) -> None:
    """Turn it to the heading of `attitude`, if it is further from that than `beyond`."""
    _, _, z, w = rot.divide(attitude, centre.orientation())
    if 2 * math.atan2(abs(z), abs(w)) > beyond:
        turn(centre, 2 * math.atan2(z, w))
