"""An rclpy node for a tool, and other nodes as processes on a private part of the loopback."""

import os
import re
import secrets
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, TypeVar

import rclpy
from rclpy.context import Context
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from czdc_ros.errors import ConfigError, InputError
from czdc_ros.ros.distributions import HUMBLE

NODE_MODULE = "czdc_ros.ros.main"
_Node = TypeVar("_Node", bound=Node)


def one_line(error: Exception) -> str:
    """An error of rclpy's, without its places in ROS's source."""
    return " ".join(re.sub(r", at \S+:\d+", "", str(error)).split())


def start_context(arguments: Sequence[str], context: Context | None = None) -> None:
    """Start rclpy, leaving signals to Python. Raises InputError."""
    try:
        rclpy.init(
            args=list(arguments),
            context=context,
            signal_handler_options=rclpy.SignalHandlerOptions.NO,
        )
    except RuntimeError as error:
        raise InputError(one_line(error)) from None


@contextmanager
def own_node(make: Callable[[], _Node], stray: Sequence[str]) -> Iterator[_Node]:
    """The node of a process whose context has started, and left `stray`. Raises ConfigError."""
    try:
        if stray:
            raise ConfigError(f"{stray[0]} is not understood; ROS's arguments follow --ros-args")
        try:
            node = make()
        except (ParameterException, RuntimeError) as error:
            raise ConfigError(f"ROS refuses the node's arguments: {one_line(error)}") from None
        try:
            yield node
        finally:
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


@contextmanager
def tool_node(name: str, ros_arguments: Sequence[str] = ()) -> Iterator[Node]:
    """A node in a context of its own. Raises InputError."""
    context = Context()
    start_context([name, "--ros-args", *ros_arguments], context)
    try:
        node = Node(name, context=context, start_parameter_services=False)
        try:
            yield node
        finally:
            node.destroy_node()
    finally:
        context.try_shutdown()


def isolate() -> None:
    """Keep this process and its children on the loopback, in a domain drawn at random."""
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(variable, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if HUMBLE:
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    # The ports of domains above 101 are among those that Linux hands out to anyone.
    os.environ["ROS_DOMAIN_ID"] = str(10 + secrets.randbelow(92))


def private_namespace() -> list[str]:
    """The ROS arguments of a new namespace, in case another run has drawn the same domain."""
    return ["-r", f"__ns:=/czdc_{secrets.token_hex(4)}"]


@contextmanager
def node_process(
    ros_arguments: Sequence[str], module: str = NODE_MODULE, output: IO[str] | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a node as its own process, and end it with SIGINT."""
    command = [sys.executable, "-m", module, "--ros-args", *ros_arguments]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
