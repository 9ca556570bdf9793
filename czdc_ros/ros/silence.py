"""Notices an input on which nothing arrives, and finds the likely cause in the ROS graph."""

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible

from czdc_ros.ros.any_type import AnyType
from czdc_ros.ros.inbox import Input
from czdc_ros.ros.messages import type_name

_PATIENCE = 2.0  # s
_DISCOVERY = 4.0  # s; DDS may take three of them to find a publisher
_REPEAT = 4.0  # s
_BY_INPUT = ("/Imu", "/MagneticField", "/Vector3Stamped")


class SilenceWatch:
    """Warns again and again while its topic is silent."""

    def __init__(self, node: Node, source: Input | AnyType, now: float, advice: str = "") -> None:
        self.source = source
        self.silent = False
        self._node, self._advice = node, advice
        self._count, self._heard, self._warn_at = 0, now, now
        self._unreadable = 0

    def update(self, now: float) -> None:
        """Look whether anything has arrived; `now` is a steady time in s."""
        if (source := self.input) and source.count != self._count:
            self._count, self._heard, self._unreadable = source.count, now, source.unreadable
        self.silent = now - self._heard > (_PATIENCE if self._count else _DISCOVERY)
        if self.silent and now >= self._warn_at:
            self._warn_at = now + _REPEAT
            self._node.get_logger().warning(
                f"no message on {self.source.topic} for {now - self._heard:.0f} s:"
                f" {self._cause()}{self._advice}"
            )

    @property
    def input(self) -> Input | None:
        """The subscription, once there is one."""
        return self.source.input if isinstance(self.source, AnyType) else self.source

    def _cause(self) -> str:
        node, source, watched = self._node, self.input, self.source
        wanted = [*watched.types] if isinstance(watched, AnyType) else [type_name(watched.kind)]
        publishers = node.get_publishers_info_by_topic(watched.topic)
        offered = {info.topic_type for info in publishers}
        if source and source.unreadable > self._unreadable:
            return f"messages arrive, but ROS cannot read them as {type_name(source.kind)}"
        if source and type_name(source.kind) in offered:
            qos = source.subscription.qos_profile
            if any(
                info.topic_type == type_name(source.kind)
                and qos_check_compatible(info.qos_profile, qos)[0] != QoSCompatibility.ERROR
                for info in publishers
            ):
                return "its publisher is silent"
            return "its publisher's QoS does not match; see the qos_overrides parameters"
        if offered:
            needed = type_name(source.kind) if source else " or ".join(wanted)
            hint = "; see the parameter input" * any(name.endswith(_BY_INPUT) for name in wanted)
            return f"it carries {', '.join(sorted(offered))}, not {needed}{hint}"
        own = {publisher.topic_name for publisher in node.publishers}
        own |= {subscription.topic_name for subscription in node.subscriptions}
        others = [
            topic
            for topic, types in node.get_topic_names_and_types()
            if {*wanted} & {*types} and topic not in own and node.count_publishers(topic)
        ]
        hint = f", but {', '.join(sorted(others)[:5])} has the right type, so remap to it"
        return "it has no publisher" + (hint if others else "")
