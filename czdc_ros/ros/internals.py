"""All that reaches below rclpy's public interface, and the check that it works here.

rclpy's executor builds a wait set, a task and a coroutine for each message, which costs several
times what the estimator does. Where `works` says no, the node runs on that executor all the same.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription

from czdc_ros.ros.wire import Format, Record, message_of, record_of

_PATIENCE = 1.0  # s for a message to come back within the process
_SERVICE_INTERVAL = 0.05  # s; waiting for the services each time would add a tenth to the CPU time


def given_parameters(node: Node) -> dict[str, Any]:
    """What the node was started with, declared or not."""
    return {name: given.value for name, given in node._parameter_overrides.items()}


def take(subscription: Subscription, raw: bool) -> tuple[Any, dict[str, Any]] | None:
    """The oldest waiting message with what the middleware knows of it, if there is one."""
    handle: Any = subscription.handle
    return handle.take_message(subscription.msg_type, raw)


def byte_taker(subscription: Subscription) -> Callable[[], tuple[bytes, dict[str, Any]] | None]:
    """The same for serialized messages. It must not outlive the subscription."""
    handle: Any = subscription.handle
    return partial(handle.take_message, subscription.msg_type, True)


def byte_sender(publisher: Publisher) -> Callable[[bytes], None]:
    """Publishes serialized messages. It must not outlive the publisher."""
    handle: Any = publisher.handle
    return handle.publish_raw


class WaitSet:
    """Waits for one subscription, and for the services that the node has now."""

    def __init__(self, node: Node, subscription: Subscription) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._subscription = subscription.handle
        self._services = [service.handle for service in node.services]
        sizes = 1, 0, 0, 0, len(self._services), 0
        self._set: Any = rclpy_implementation.WaitSet(*sizes, node.context.handle)

    def wait(self, seconds: float, services: bool) -> bool:
        """True if a service is ready, which is left to the executor."""
        waiting = self._set
        waiting.clear_entities()
        waiting.add_subscription(self._subscription)
        for service in self._services if services else ():
            waiting.add_service(service)
        waiting.wait(max(int(seconds * 1e9), 0))
        return services and bool(waiting.get_ready_entities("service"))

    def close(self) -> None:
        """Free it while the node lives."""
        self._set.destroy_when_not_in_use()


class Spinner:
    """Calls `woken` whenever `leader` may have messages, and leaves requests to the executor.

    The other subscriptions that the executor would serve, such as /clock, wake nothing. They are
    read first, each time.
    """

    def __init__(self, node: Node, leader: Subscription, woken: Callable[[], None]) -> None:
        self._node, self._leader, self._woken = node, leader, woken
        self._waiting = WaitSet(node, leader)
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._others = self._find_others()

    def spin_for(self, seconds: float) -> None:
        """Return when they have passed, with the next message or within a service interval."""
        now = services_due = time.monotonic()
        end = now + seconds
        while now < end:
            # No wait is cut short for a deadline: waking costs as much as a message does.
            if now < services_due:
                self._waiting.wait(_SERVICE_INTERVAL, False)
            elif self._waiting.wait(max(end - now, _SERVICE_INTERVAL), True):
                self._executor.spin_once(0)
                # Setting use_sim_time adds or removes one.
                self._others = self._find_others()
            else:
                services_due = now + _SERVICE_INTERVAL
            for subscription in self._others:
                while taken := take(subscription, subscription.raw):
                    subscription.callback(taken[0])
            self._woken()
            now = time.monotonic()

    def _find_others(self) -> list[Any]:
        group, leader = self._node.default_callback_group, self._leader
        return [s for s in self._node.subscriptions if s.callback_group is group and s != leader]

    def close(self) -> None:
        """Free what it holds while the node lives."""
        self._waiting.close()
        self._executor.remove_node(self._node)


def works(node: Node) -> bool:
    """Whether our bytes and rclpy's messages turn into each other, on a hidden topic."""
    kind, topic, sent = Vector3Stamped, "~/_check", Record(1_000_000_002, "check", (3.0, 4.0, 5.0))
    wire = Format(kind)
    trials: list[tuple[Any, bool, Callable[[Any], Record | None]]] = [
        (wire.encode(*sent), False, record_of),
        (message_of(kind, *sent), True, wire.decode),
    ]
    try:
        with ExitStack() as stack:
            subscription = node.create_subscription(kind, topic, lambda message: None, 1)
            stack.callback(node.destroy_subscription, subscription)
            publisher = node.create_publisher(kind, topic, 1)
            stack.callback(node.destroy_publisher, publisher)
            waiting = WaitSet(node, subscription)
            stack.callback(waiting.close)
            for message, raw, read in trials:
                (publisher.publish if raw else byte_sender(publisher))(message)
                waiting.wait(_PATIENCE, services=True)
                taken = take(subscription, raw)
                if not taken or read(taken[0]) != sent or taken[1]["source_timestamp"] < 0:
                    return False
    except Exception:  # a change in rclpy can raise anything
        return False
    return True
