"""The centre and its bounds as RViz markers."""

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from czdc_ros.attitude import Estimate
from czdc_ros.attitude.shapes import LIFETIME, Shape, shapes
from czdc_ros.ros.messages import set_quaternion, set_stamp, set_vector


def markers_of(estimate: Estimate, frame: str, up: float) -> MarkerArray:
    """Draw an estimate; `up` is 1 where the world's z points up and -1 where it points down."""
    return MarkerArray(markers=[_marker(s, estimate.stamp_ns, frame) for s in shapes(estimate, up)])


def _marker(shape: Shape, stamp_ns: int, frame: str) -> Marker:
    marker = Marker(ns=shape.ns, id=shape.id, type=shape.type, action=Marker.ADD, text=shape.text)
    marker.header.frame_id = frame
    set_stamp(marker.header.stamp, stamp_ns)
    red, green, blue = shape.colour
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in shape.points]
    marker.lifetime.sec = LIFETIME
    set_vector(marker.scale, shape.scale)
    set_vector(marker.pose.position, shape.position)
    set_quaternion(marker.pose.orientation, shape.orientation)
    return marker
