"""Subscriptions whose messages are handed over in the order in which they arrived.

rclpy's executor takes one message a topic in turn. After a stall that would let a slow sensor run
ahead of the gyro, and it costs more for each message than a tick does. So only the leading topic
wakes the executor, and the others are read along with it.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

# A message and the system time of its arrival in ns.
Arrived = tuple[Any, int]
Handler = Callable[[Any, int], None]

DEPTH = 2000  # ten seconds at 200 Hz: a stall must not cost a gyro sample
_BATCH = 64  # then the executor has its turn, for services and timers


class _Passive(ReentrantCallbackGroup):
    """Keeps its members out of the executor's wait set."""

    def can_execute(self, entity: Any) -> bool:
        return False


def _ignore(message: Any) -> None:
    """The callback of a passive subscription, which is never called."""


class Input:
    """One subscription. Best effort, the default, matches reliable publishers too."""

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        *,
        reliable: bool = False,
        wake: Callable[[Any, Mapping[str, Any]], None] | None = None,
    ) -> None:
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        self.kind = kind
        self.count = 0
        callback: Any = wake or _ignore
        self.subscription = node.create_subscription(
            kind,
            topic,
            callback,
            QoSProfile(depth=DEPTH, reliability=reliability),
            callback_group=None if wake else _Passive(),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            qos_overriding_options=QoSOverridingOptions.with_default_policies(),
        )
        self.topic: str = self.subscription.topic_name

    def arrived(self, message: Any, info: Mapping[str, Any]) -> Arrived:
        """Count a message, and pair it with its time of arrival."""
        self.count += 1
        return message, info["received_timestamp"] or time.time_ns()

    def take(self) -> Arrived | None:
        """The oldest waiting message, if there is one."""
        with self.subscription.handle:
            taken = self.subscription.handle.take_message(self.kind, False)
        return None if taken is None else self.arrived(*taken)


class Inbox:
    """A leading topic and its followers."""

    def __init__(self, node: Node, kind: Any, topic: str, handler: Handler) -> None:
        self._node = node
        self._handler = handler
        self._followers: list[tuple[Input, Handler, deque[Arrived]]] = []
        self.leader = Input(node, kind, topic, wake=self._wake)

    def follow(self, kind: Any, topic: str, handler: Handler) -> Input:
        """Add a topic that is read whenever the leading one is, and by `poll`."""
        follower = Input(self._node, kind, topic)
        self._followers.append((follower, handler, deque()))
        return follower

    def poll(self) -> None:
        """Hand over the followers' messages even though the leading topic is silent."""
        self._collect()
        if first := self.leader.take():
            self._deliver(first)
            return
        for _, handler, held in self._followers:
            while held:
                handler(*held.popleft())

    def _wake(self, message: Any, info: Mapping[str, Any]) -> None:
        self._deliver(self.leader.arrived(message, info))

    def _collect(self) -> None:
        for follower, _, held in self._followers:
            held.extend(islice(iter(follower.take, None), DEPTH))

    def _deliver(self, first: Arrived) -> None:
        batch = [first, *islice(iter(self.leader.take, None), _BATCH)]
        self._collect()
        now = time.time_ns()
        for message, arrival in batch:
            for _, handler, held in self._followers:
                # An arrival in the future means that the system clock was set back.
                while held and not arrival < held[0][1] <= now:
                    handler(*held.popleft())
            self._handler(message, arrival)
