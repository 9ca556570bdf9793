"""Telling an earlier replay's outputs, which may be replaced, from other files."""

import sqlite3
from contextlib import closing
from pathlib import Path

from czdc_ros.evaluation.estimates_csv import HEADER
from czdc_ros.support.files import OutputKind, head_of

# Every report begins so, and the browser itself then keeps the page off the network.
REPORT_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; \
script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
"""


def written_topics(path: Path) -> set[str] | None:
    """The topics of a bag file from the library that we write with, which no recorder uses."""
    head = head_of(path, 64)
    if head.startswith(b"\x89MCAP") and b"rosbags" in head:
        from rosbags.rosbag2 import Reader

        try:
            with Reader(path) as reader:
                return set(reader.topics)
        except Exception:  # a damaged file fails in many ways, and is kept whichever it is
            return None
    if head.startswith(b"SQLite format 3"):
        try:
            with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as bag:
                if bag.execute("SELECT ros_distro FROM schema").fetchone() == ("rosbags",):
                    return {name for (name,) in bag.execute("SELECT name FROM topics")}
        except sqlite3.Error:
            return None
    return None


def _is_estimates(path: Path) -> bool:
    if (topics := written_topics(path)) is None:
        return head_of(path).startswith(HEADER.encode())
    others = {topic for topic in topics if not topic.startswith("/attitude/")}
    ours = "/attitude/hull/lower" in topics and others <= {"/imu/data", "/diagnostics", "/tf"}
    return ours or not topics


ESTIMATES = OutputKind("the estimates of a replay", _is_estimates)
REPORT = OutputKind("a replay's report", lambda p: head_of(p).startswith(REPORT_HEAD.encode()))
