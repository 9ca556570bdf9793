"""Where Humble's rclpy differs from the later ones'."""

from collections.abc import Callable, Mapping
from typing import Any

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks

    HUMBLE = False
except ModuleNotFoundError as error:
    if error.name != "rclpy.event_handler":
        raise
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

    HUMBLE = True

__all__ = ["HUMBLE", "PublisherEventCallbacks", "SubscriptionEventCallbacks", "with_info"]


def with_info(callback: Callable[[Any, Mapping[str, Any]], None]) -> Any:
    """A subscription's callback that also gets the message's info, which is empty on Humble."""
    return (lambda message: callback(message, {})) if HUMBLE else callback
