"""ROS 1 and ROS 2 bags as recordings."""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from czdc_ros.attitude.frames import Pose, StaticTree
from czdc_ros.attitude.geometry.types import IDENTITY, Quaternion
from czdc_ros.errors import InputError
from czdc_ros.recordings import names
from czdc_ros.recordings.bags.files import BagFiles
from czdc_ros.recordings.bags.messages import (
    FIELD,
    IMU,
    ODOMETRY,
    TRANSFORMS,
    Parsed,
    Parser,
    frame_name,
    level_accuracy,
)
from czdc_ros.recordings.bags.nested import NestedParser, inner_topics
from czdc_ros.recordings.bags.storage import Topic
from czdc_ros.recordings.bags.topics import Parts, choose
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.rotations import usable, usable_pose
from czdc_ros.recordings.sample import Sample
from czdc_ros.recordings.units import FACTORS

_PREVIEW = 1000
_MOVED = 0.5  # m
# Where an Imu's floats begin; each vector is followed by its covariance.
_IMU_OFFSETS = {"gyro": 13, "accel": 25}

Floats = tuple[float, ...]
Getter = Callable[[Floats], Any]


def _nothing(floats: Floats) -> None:
    return None


def _imu_orientation(floats: Floats) -> Quaternion | None:
    return None if floats[4] == -1 else usable(floats[:4])


def _pose_orientation(floats: Floats) -> Quaternion | None:
    return usable(floats[3:7] if len(floats) > 4 else floats)


def _twist(factor: float, floats: Floats) -> dict[str, Any]:
    x, y, z, _, _, yaw_rate = floats[:6]
    velocity = factor * x, factor * y, factor * z
    return {"velocity": velocity, "yaw_rate": None if math.isnan(yaw_rate) else yaw_rate}


def _odometry(factor: float, floats: Floats) -> dict[str, Any]:
    return _twist(factor, floats[-6:]) | {"pose": None if floats[7] == -1 else usable_pose(floats)}


def _gnss_velocity(floats: Floats) -> dict[str, Any]:
    return {"gnss_velocity": floats[:3], "gnss_velocity_accuracy": level_accuracy(floats[6::7])}


def _fix(floats: Floats) -> dict[str, Any]:
    status, known = floats[12:]
    accuracy = math.inf if status < 0 else level_accuracy(floats[3:8:4]) if known else None
    return {"fix": floats[:3], "gnss_accuracy": accuracy}


def _parser(topic: Topic) -> Callable[[bytes], list[Parsed]]:
    return NestedParser(topic, topic.outer) if topic.outer else Parser(topic)


def _vector_getter(start: int | None, factor: float) -> Getter:
    def marked(floats: Floats, start: int = start or 0) -> Floats | None:
        # Some drivers mark a vector as absent and fill it in all the same.
        vector = floats[start : start + 3]
        absent = floats[start + 3] == -1 and not (any(vector) and math.isfinite(sum(vector)))
        return None if absent else vector

    get: Getter = tuple if start is None else marked
    if factor == 1:
        return get
    return lambda floats: (vector := get(floats)) and tuple(factor * value for value in vector)


class BagRecording(Recording):
    """One sample a message."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._files = BagFiles(path, self._warn)
        with self._files.surveyed():
            self._choose_topics()
        self.has_field = self._parts.mag is not None
        self.has_truth = self._parts.truth is not None
        self.has_recorded = self._parts.recorded is not None
        self.has_velocity = self._parts.velocity is not None
        self.has_fix = self._parts.fix is not None
        self.has_gnss_velocity = self._parts.gnss_velocity is not None

    def _choose_topics(self) -> None:
        options = self.options
        topics = [topic for topic, count in self._files.counts.items() if count]
        if not topics:
            raise InputError("; ".join(["the bag holds no readable message", *self.warnings[:2]]))
        topics += [inner for topic in topics for inner in inner_topics(topic)]
        self._parts = choose(topics, self, self._frame_of)
        self._clock_offset = 0
        self._truth_frame = options.truth_frame and options.truth_frame.lstrip("/")
        for received, (stamp, frame, _, _) in self._preview(self._parts.gyro, 1):
            self.frame_id = frame_name(frame) or self.frame_id
            self._clock_offset = stamp - received if stamp else 0
        self._check_truth()
        self._check_recorded()
        self._check_velocity()

    def _frame_of(self, topic: Topic) -> str:
        return "".join(frame_name(parsed[1]) for _, parsed in self._preview(topic, 1))

    def _imu_pose(self, body: str) -> Pose | None:
        tree = StaticTree()
        for topic in self._files.counts:
            if topic.kind in TRANSFORMS and topic.name.rpartition("/")[2] == "tf_static":
                for _, (_, parent, child, floats) in self._preview(topic):
                    x, y, z, a, b, c, w = floats
                    tree.add(frame_name(parent), frame_name(child), (a, b, c, w), (x, y, z))
        return tree.pose(self.frame_id, body)

    def _preview(self, topic: Topic, count: int | None = _PREVIEW) -> Iterator[tuple[int, Parsed]]:
        parse = _parser(topic)
        with closing(self._files.messages({topic.outer or topic})) as messages:
            for _, received, data in islice(messages, count):
                with suppress(struct.error):
                    yield from ((received, parsed) for parsed in parse(data))

    def _check_truth(self) -> None:
        topic = self._parts.truth
        if topic is None:
            return
        if topic.kind in TRANSFORMS or self._truth_frame:
            self._truth_frame = self._child_frame(topic)
            return
        for _, (stamp, _, child, _) in list(self._preview(topic, 1)):
            if stamp is None:
                self._warn(f"{topic.name} has no stamps, so its record times are used")
            if not self.options.truth_topic and frame_name(child) not in ("", self.frame_id):
                self._warn(
                    f"{topic.name} is not used as truth, as it follows {frame_name(child)} and the"
                    f" IMU is {self.frame_id}; --truth-topic takes it, with --truth-body-offset"
                    " if the two differ"
                )
                self._parts = self._parts._replace(truth=None)

    def _child_frame(self, topic: Topic) -> str:
        children = set()
        for _, (_, _, child, _) in self._preview(topic, None if self._truth_frame else _PREVIEW):
            if (name := frame_name(child)) == self._truth_frame:
                return name
            children.add(name)
        if len(children) == 1 and not self._truth_frame:
            return children.pop()
        names = ", ".join(sorted(children)[:30]) or "none"
        raise InputError(f"--truth-frame must be one of the child frames on {topic.name}: {names}")

    def _check_recorded(self) -> None:
        """Drivers with no filter leave zeros or the identity there, often without saying so."""
        topic = self._parts.recorded
        if topic is None or topic.kind != IMU or self.options.recorded_topic:
            return
        orientations = (_imu_orientation(parsed[3]) for _, parsed in self._preview(topic))
        if all(orientation in (None, IDENTITY) for orientation in orientations):
            self._parts = self._parts._replace(recorded=None)

    def _check_velocity(self) -> None:
        topic = self._parts.velocity
        if topic is None:
            return
        doubt = self._doubt_in_velocity(topic)
        if topic.name.lstrip("/") == (self.options.velocity_topic or "").lstrip("/"):
            if doubt := doubt or names.doubt_in_name(topic.name):
                self._warn(f"{topic.name} is used as asked, but may give false bounds: {doubt}")
        elif doubt:
            self._warn(f"{topic.name} is not used as velocity: {doubt}; --velocity-topic takes it")
            self._parts = self._parts._replace(velocity=None)

    def _doubt_in_velocity(self, topic: Topic) -> str:
        """Why a topic may not hold the body's velocity, if it may not."""
        start = None
        for _, (_, frame, child, floats) in self._preview(topic, None):
            if doubt := names.doubt_in_frame(
                frame_name(child if topic.kind == ODOMETRY else frame)
            ):
                return doubt
            if topic.kind != ODOMETRY or any(floats[-6:-3]):
                break
            # Many mapping programs publish a pose alone.
            start = start or floats[:3]
            if math.dist(start, floats[:3]) > _MOVED:
                return "its pose moves while its twist stays zero"
        return ""

    def _getters(self, topic: Topic) -> list[Getter]:
        """For each of a Sample's values, how it is had from this topic's floats."""
        getters: list[Getter] = []
        for part, owner in zip(Parts._fields[:5], self._parts, strict=False):
            if owner != topic:
                getters.append(_nothing)
            elif part in FACTORS:
                factor = FACTORS[part].get(getattr(self.options, f"{part}_unit"), 1.0)
                start = (
                    _IMU_OFFSETS[part] if topic.kind == IMU else 0 if topic.kind == FIELD else None
                )
                getters.append(_vector_getter(start, factor))
            else:
                getters.append(_imu_orientation if topic.kind == IMU else _pose_orientation)
        return [*getters, self._aid_getter(topic)]

    def _aid_getter(self, topic: Topic) -> Getter:
        parts = self._parts
        if topic == parts.velocity:
            factor = FACTORS["velocity"][self.options.velocity_unit or "m/s"]
            return partial(_odometry if topic.kind == ODOMETRY else _twist, factor)
        return {parts.fix: _fix, parts.gnss_velocity: _gnss_velocity}.get(topic, _nothing)

    def _samples(self) -> Iterator[Sample]:
        parts = self._parts
        readers: dict[Topic, list[Any]] = {}
        # A field that shares its message with the rate must come before it.
        for topic in filter(None, dict.fromkeys((parts.mag, *reversed(parts)))):
            reader = topic, _parser(topic), *self._getters(topic)
            readers.setdefault(topic.outer or topic, []).append(reader)
        total = sum(self._files.counts[topic] for topic in readers)
        followed = parts.truth if self._truth_frame else None
        offset = self._clock_offset
        for count, (outer, received, data) in enumerate(self._files.messages(readers)):
            if not count % 256:
                self.progress = min(1.0, count / total)
            for topic, parse, gyro, accel, mag, truth, recorded, aid in readers[outer]:
                try:
                    messages = parse(data)
                except struct.error:
                    self._warn(f"malformed messages on {topic.name} are left out")
                    continue
                for stamp, frame, child, floats in messages:
                    if topic == followed and frame_name(child) != self._truth_frame:
                        continue
                    if topic.outer and frame != messages[0][1]:
                        self._warn(f"{topic.name} lists several frames; only the first is read")
                        continue
                    if stamp is None:
                        # The IMU's clock need not be the recorder's, as in a simulation.
                        stamp = received + offset
                    elif topic == parts.gyro:
                        offset = stamp - received if stamp else 0
                    vectors = gyro(floats), accel(floats), mag(floats)
                    row = stamp, received, *vectors, truth(floats), recorded(floats)
                    named = aid(floats)
                    yield Sample(*row, **named) if named else tuple.__new__(Sample, row)
