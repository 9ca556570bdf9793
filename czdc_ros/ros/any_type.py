"""An input that may come in one of several types."""

from collections.abc import Iterable
from typing import Any

from rclpy.node import Node

from czdc_ros.ros.inbox import Handler, Inbox, Input
from czdc_ros.ros.messages import type_name


class AnyType:
    """Subscribes in the type of the first publisher: a node can take a topic as one type only."""

    def __init__(
        self, node: Node, inbox: Inbox, kinds: Iterable[Any], topic: str, handler: Handler
    ) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self.types = {type_name(kind): kind for kind in kinds}
        self.input: Input | None = None
        self._node, self._inbox, self._name, self._handler = node, inbox, topic, handler

    def discover(self) -> None:
        """Subscribe if there is a publisher by now."""
        if self.input:
            return
        offered = [i.topic_type for i in self._node.get_publishers_info_by_topic(self.topic)]
        if kind := next((self.types[name] for name in offered if name in self.types), None):
            self.input = self._inbox.follow(kind, self._name, self._handler)
        elif offered:
            self._node.get_logger().warning(
                f"{self.topic} carries {offered[0]}, but needs one of {', '.join(self.types)}",
                once=True,
            )
