"""Notices an input on which nothing arrives, and finds the likely cause in the ROS graph."""

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible

from czdc_ros.ros.inbox import Input
from czdc_ros.ros.messages import type_name

_PATIENCE = 2.0  # s
_DISCOVERY = 4.0  # s; DDS may take three of them to find a publisher
_REPEAT = 4.0  # s


class SilenceWatch:
    """Warns again and again while its topic is silent."""

    def __init__(self, node: Node, source: Input, now: float, advice: str = "") -> None:
        self.source = source
        self.silent = False
        self._node, self._advice = node, advice
        self._count, self._heard, self._warn_at = 0, now, now

    def update(self, now: float) -> None:
        """Look whether anything has arrived; `now` is a steady time in s."""
        if self.source.count != self._count:
            self._count, self._heard = self.source.count, now
        self.silent = now - self._heard > (_PATIENCE if self._count else _DISCOVERY)
        if self.silent and now >= self._warn_at:
            self._warn_at = now + _REPEAT
            self._node.get_logger().warning(
                f"no message on {self.source.topic} for {now - self._heard:.0f} s:"
                f" {self._cause()}{self._advice}"
            )

    def _cause(self) -> str:
        node, source = self._node, self.source
        wanted, qos = type_name(source.kind), source.subscription.qos_profile
        publishers = node.get_publishers_info_by_topic(source.topic)
        offered = {info.topic_type for info in publishers}
        if any(
            info.topic_type == wanted
            and qos_check_compatible(info.qos_profile, qos)[0] != QoSCompatibility.ERROR
            for info in publishers
        ):
            return "its publisher is silent"
        if wanted in offered:
            return "its publisher's QoS does not match; see the qos_overrides parameters"
        if offered:
            return f"it carries {', '.join(sorted(offered))}, not {wanted}; see the parameter input"
        own = {publisher.topic_name for publisher in node.publishers}
        own |= {subscription.topic_name for subscription in node.subscriptions}
        others = [
            topic
            for topic, types in node.get_topic_names_and_types()
            if wanted in types and topic not in own and node.count_publishers(topic)
        ]
        hint = f", but {', '.join(sorted(others)[:5])} has the right type, so remap to it"
        return "it has no publisher" + (hint if others else "")
