"""Subscriptions whose messages are handed over in the order in which they arrived.

rclpy's executor takes one message a topic in turn. After a stall that would let a slow sensor run
ahead of the gyro, and each wake-up costs more than a tick does. So only the leading topic wakes the
node, and the others are read along with it.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from czdc_ros.ros import internals
from czdc_ros.ros.arrival import CLOSE, SenderClock
from czdc_ros.ros.distributions import SubscriptionEventCallbacks, with_info
from czdc_ros.ros.wire import Format, Record, is_plain, record_of

# A message and the system time in ns at which it was sent.
Arrived = tuple[Any, int]
# It takes a message and the system time of its arrival.
Handler = Callable[[Record, int], None]

DEPTH = 2000  # ten seconds at 200 Hz: a stall must not cost a gyro sample
_BATCH = 64  # then services and timers have their turn


class _Passive(ReentrantCallbackGroup):
    """Keeps its members out of the executor's wait set."""

    def can_execute(self, entity: Any) -> bool:
        return False


def _ignore(message: Any) -> None:
    """The callback of a passive subscription, which is never called."""


class Input:
    """One subscription. Best effort, the default, matches reliable publishers too.

    Without `wake`, which the executor calls, it is read by `take` alone.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        *,
        reliable: bool = False,
        wake: Callable[[Any, Mapping[str, Any]], None] | None = None,
        raw: bool = False,
    ) -> None:
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        self.kind = kind
        self.count = self.unreadable = 0
        self._raw = raw
        self.subscription: Subscription = node.create_subscription(
            kind,
            topic,
            with_info(wake) if wake else _ignore,
            QoSProfile(depth=DEPTH, reliability=reliability),
            callback_group=None if wake else _Passive(),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            qos_overriding_options=QoSOverridingOptions.with_default_policies(),
            raw=raw,
        )
        self.topic: str = self.subscription.topic_name

    def arrived(self, message: Any, info: Mapping[str, Any]) -> Arrived:
        """Count a message, and pair it with the time at which it was sent."""
        self.count += 1
        return message, info.get("source_timestamp") or time.time_ns()

    def take(self) -> Arrived | None:
        """The oldest waiting message, if there is one."""
        taken = internals.take(self.subscription, self._raw)
        return None if taken is None else self.arrived(*taken)


class _Queue(Input):
    """An input whose messages wait as Records for their turn.

    `held` has each with the times of its arrival and of its sending. `empty_ns` is when the
    middleware last had none.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        handler: Handler,
        direct: bool,
        woken: Callable[[], None] | None = None,
    ) -> None:
        self.handler = handler
        self.held: deque[tuple[Record, int, int]] = deque(maxlen=DEPTH)
        self.empty_ns = time.time_ns()
        self._read = Format(kind).decode if direct else record_of
        self._clock = SenderClock()
        self._logger, self._woken = node.get_logger(), woken
        wake = self._wake if woken or not direct else None
        super().__init__(node, kind, topic, wake=wake, raw=direct)
        self._take = internals.byte_taker(self.subscription) if direct else None

    def collect(self, most: int, now: int) -> None:
        """Take what the middleware holds, unless the executor brings it."""
        while self._take is not None and len(self.held) < most:
            if (taken := self._take()) is None:
                self.empty_ns = now
                return
            self._hold(taken[0], taken[1]["source_timestamp"])

    def _hold(self, message: Any, sent: int) -> None:
        record = self._read(message) or self._read_otherwise(message)
        if record is None:
            return
        self.count += 1
        now = time.time_ns()
        if sent:
            # The executor does not say when it finds a queue empty.
            empty = self.empty_ns if self._raw else now
            self.held.append((record, self._clock.arrival(sent, empty, now), sent))
        else:
            self.held.append((record, now, now))

    def _read_otherwise(self, data: bytes) -> Record | None:
        if not is_plain(data):
            with suppress(RuntimeError):
                return record_of(deserialize_message(data, self.kind))
        self.unreadable += 1
        self._logger.warning(
            f"skipping a message on {self.topic} that is no {self.kind.__name__} in CDR",
            throttle_duration_sec=10.0,
        )
        return None

    def _wake(self, message: Any, info: Mapping[str, Any]) -> None:
        self._hold(message, info.get("source_timestamp", 0))
        if not info and len(self.held) == 1:
            # Its arrival is unknown, but was no later than the next one's.
            self.collect(2, time.time_ns())
            self.held[0] = self.held[0][0], *self.held[-1][1:]
        if self._woken:
            self._woken()


class Inbox:
    """A leading topic and its followers.

    With `direct` they are taken as bytes past the executor. `ready` may have the messages wait; it
    is asked with the frame of the leader's oldest. The leader keeps its newest DEPTH meanwhile.
    The leader's message that is being handled was not in its queue before `queued_ns`.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        handler: Handler,
        direct: bool = True,
        ready: Callable[[str], bool] | None = None,
    ) -> None:
        self._node, self._direct, self._ready = node, direct, ready
        self._followers: list[_Queue] = []
        self._polled = self.queued_ns = 0
        self.leader = _Queue(node, kind, topic, handler, direct, self.deliver)

    def follow(self, kind: Any, topic: str, handler: Handler) -> Input:
        """Add a topic that is read whenever the leading one is, and by `poll`."""
        self._followers.append(_Queue(self._node, kind, topic, handler, self._direct))
        return self._followers[-1]

    def deliver(self) -> None:
        """Hand over the leader's messages, each after the followers' that came before it."""
        leader, followers, now = self.leader, self._followers, time.time_ns()
        batch, self.queued_ns = leader.held, leader.empty_ns
        leader.collect(len(batch) + _BATCH, now)
        for follower in followers:
            follower.collect(DEPTH, now)
        if not batch or (self._ready and not self._ready(batch[0][0].frame)):
            return
        while batch:
            record, arrival, sent = batch.popleft()
            for follower in followers:
                held = follower.held
                while held and not _is_later(held[0][1], held[0][2], arrival, sent):
                    first = held.popleft()
                    follower.handler(first[0], first[1])
            leader.handler(record, arrival)

    def poll(self) -> None:
        """Hand over the followers' messages if the leader has been silent since the last call."""
        self.deliver()
        before, self._polled = self._polled, self.leader.count
        if before == self._polled and not self.leader.held:
            for follower in self._followers:
                while follower.held:
                    follower.handler(*follower.held.popleft()[:2])


def _is_later(arrival: int, sent: int, other_arrival: int, other_sent: int) -> bool:
    """Two publishers on one clock are ordered by that clock, which is exact."""
    by_arrival, by_sending = arrival - other_arrival, sent - other_sent
    later = by_sending if abs(by_arrival - by_sending) <= CLOSE else by_arrival
    # An arrival in the future means that the system clock was set back.
    return later > 0 and arrival <= time.time_ns()
