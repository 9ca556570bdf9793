"""Which of a bag's topics plays which part."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from czdc_ros.errors import InputError
from czdc_ros.recordings import names
from czdc_ros.recordings.bags.messages import (
    FIELD,
    FIX,
    IMU,
    ODOMETRY,
    ORIENTATIONS,
    TRANSFORMS,
    TWISTS,
    VECTOR,
)
from czdc_ros.recordings.bags.storage import Topic
from czdc_ros.recordings.recording import Recording, Warn

# A filter's position rests on the IMU; MAVROS calls it `global`.
_FILTERED = re.compile("filter|fused|ekf|origin|/global$", re.IGNORECASE)
# The node's own inputs with `input: vectors`.
_VECTOR_NAMES = {"gyro": "imu/gyro", "accel": "imu/accel", "mag": "imu/mag_vector"}


class Parts(NamedTuple):
    """The topic of each of a Sample's values."""

    gyro: Topic
    accel: Topic
    mag: Topic | None
    truth: Topic | None
    recorded: Topic | None
    velocity: Topic | None
    fix: Topic | None
    gnss_velocity: Topic | None


def _names(topics: Iterable[Topic]) -> str:
    each = sorted(f"{topic.name} ({topic.kind.rpartition('/')[2]})" for topic in topics)
    listed = ", ".join(each[:30] + ["..."] * (len(each) > 30)) or "none"
    return " ".join(listed[:4000].split())


def _named(
    topics: list[Topic], name: str | None, part: str, kinds: Collection[str]
) -> Topic | None:
    if name is None:
        return None
    fitting = [topic for topic in topics if topic.kind in kinds]
    for topic in fitting:
        if topic.name.lstrip("/") == name.lstrip("/"):
            return topic
    within = [t for t in fitting if t.outer and t.outer.name.lstrip("/") == name.lstrip("/")]
    if within:
        return _only(within, part)
    raise InputError(
        f"--{part}-topic {name}: the bag has no messages of a suitable type there;"
        f" topics that fit: {_names(fitting)}"
    )


def _only(topics: list[Topic], part: str) -> Topic | None:
    if len(topics) > 1:
        # Of a driver's and a filter's, the driver's is the one that the limits are stated for.
        first = min(topics, key=lambda topic: ("raw" not in topic.name, topic.name))
        raise InputError(
            f"several topics fit: {_names(topics)}; choose with --{part}-topic",
            suggested=(f"--{part}-topic", first.name),
        )
    return topics[0] if topics else None


def _vector(topics: list[Topic], part: str) -> Topic | None:
    ending = _VECTOR_NAMES[part]
    return _only([t for t in topics if t.kind == VECTOR and t.name.endswith(ending)], part)


def _imu(imus: list[Topic], warn: Warn) -> tuple[Topic | None, Topic | None]:
    """The only Imu topic, or the usual pair of a driver's and a filter's."""
    if len(imus) == 2 and max(imus).name == min(imus).name + "_raw":
        filtered, raw = sorted(imus)
        warn(
            f"{raw.name} is read as the IMU and {filtered.name} as its filter's output;"
            " --imu-topic chooses otherwise"
        )
        return raw, filtered
    return _only(imus, "imu"), None


def _field(topics: list[Topic], gyro: Topic, warn: Warn) -> Topic | None:
    fields = [topic for topic in topics if topic.kind == FIELD]
    beside = [topic for topic in fields if topic.outer == gyro.outer]
    if likely := beside or [topic for topic in fields if not topic.outer]:
        return _only(likely, "mag")
    # ROS 1 drivers sent the field as a plain vector before MagneticField existed.
    legacy = Topic(gyro.name.rpartition("/")[0] + "/mag", VECTOR, gyro.ros1)
    if vector := legacy if legacy in topics else _vector(topics, "mag"):
        return vector
    if len(fields) > 1:
        warn(f"no field is used; to take one of {_names(fields)}, give --mag-topic")
    return fields[0] if len(fields) == 1 else None


def _likely(topics: list[Topic], usual: Collection[str], part: str, warn: Warn) -> Topic | None:
    """The only topic; of several, the one that the node would subscribe to."""
    likely = [topic for topic in topics if topic.name.lstrip("/") in usual] or topics
    if len(likely) > 1:
        warn(f"no {part} is used; to take one of {_names(topics)}, give --{part}-topic")
    return likely[0] if len(likely) == 1 else None


def _velocity(topics: list[Topic], warn: Warn) -> Topic | None:
    moving = [topic for topic in topics if topic.kind in (ODOMETRY, *TWISTS)]
    measured = [topic for topic in moving if not names.doubt_in_name(topic.name)]
    for topic in () if measured else moving[:3]:
        warn(f"{topic.name} is not used as velocity: {names.doubt_in_name(topic.name)}")
    return _likely(measured, ("odom", "velocity"), "velocity", warn)


def _receivers_twists(topics: list[Topic], frame_of: Callable[[Topic], str]) -> list[Topic]:
    """Those named as a receiver's. NMEA drivers call theirs just `vel`, beside the fixes."""
    beside = {f"{t.name.rpartition('/')[0]}/vel" for t in topics if t.kind == FIX}
    frames = {topic: frame_of(topic) for topic in topics if topic.kind in TWISTS}
    return [
        topic
        for topic, frame in frames.items()
        if names.is_receivers(topic.name, frame) or (topic.name in beside and "base" not in frame)
    ]


def _receiver(
    topics: list[Topic], twists: list[Topic], recording: Recording, frame_of: Callable[[Topic], str]
) -> tuple[Topic | None, Topic | None]:
    """The topics of the fixes and of the velocity in ENU; `twists` are the receiver's."""
    options, warn = recording.options, recording._warn
    fix = _named(topics, options.fix_topic, "fix", [FIX])
    velocity = _named(topics, options.gnss_velocity_topic, "gnss-velocity", TWISTS)
    fixes = [topic for topic in topics if topic.kind == FIX]
    unfit = names.TRUTH, names.COMMAND, _FILTERED
    fixes, twists = (
        [topic for topic in some if not any(words.search(topic.name) for words in unfit)]
        for some in (fixes, twists)
    )
    if options.use_gnss is False:
        if unused := [*filter(None, (fix, velocity))] or fixes + twists:
            recording._offer_receiver(_names(unused))
        return None, None
    if options.finds_gnss and not fix:
        fix = _likely(fixes, ["gnss/fix"], "fix", warn)
    if options.finds_gnss and not velocity:
        in_enu = [t for t in twists if not names.NOT_ENU.search(f"{t.name} {frame_of(t)}")]
        if twists and not in_enu:
            warn(f"{_names(twists)} is not used: a receiver's velocity must be east, north and up")
        velocity = _likely(in_enu, ["gnss/velocity"], "gnss-velocity", warn)
    return fix, velocity


def _truth(topics: list[Topic], warn: Warn) -> Topic | None:
    """Only a topic that is named as truth: odometry and trackers have frames of their own."""
    poses = [t for t in topics if t.kind in ORIENTATIONS and t.kind not in TRANSFORMS]
    named = [topic for topic in poses if names.TRUTH.search(topic.name)]
    if len(named) == 1:
        return named[0]
    if likely := named or [topic for topic in poses if names.TRACKER.search(topic.name)]:
        warn(f"no truth is used; to take one of {_names(likely)}, give --truth-topic")
    return None


def choose(topics: list[Topic], recording: Recording, frame_of: Callable[[Topic], str]) -> Parts:
    """Give out the parts among topics that have messages. Raises InputError."""
    options, warn = recording.options, recording._warn
    imu = _named(topics, options.imu_topic, "imu", [IMU])
    gyro = _named(topics, options.gyro_topic, "gyro", [VECTOR, IMU]) or imu
    accel = _named(topics, options.accel_topic, "accel", [VECTOR, IMU]) or imu
    mag = _named(topics, options.mag_topic, "mag", [FIELD, VECTOR])
    singles = [kind for kind in ORIENTATIONS if kind not in TRANSFORMS]
    recorded = _named(topics, options.recorded_topic, "recorded", singles)
    truth = _named(topics, options.truth_topic, "truth", ORIENTATIONS)
    if options.truth_frame and not truth:
        truth = _named(topics, "/tf", "truth", TRANSFORMS)
    if not (gyro and accel):
        imus = [topic for topic in topics if topic.kind == IMU]
        imus = [
            t for t in imus if t not in (truth, recorded) and not names.TRUTH.search(t.name)
        ] or imus
        imu, filtered = _imu([topic for topic in imus if not topic.outer] or imus, warn)
        gyro = gyro or imu or _vector(topics, "gyro")
        accel = accel or imu or _vector(topics, "accel")
        recorded = recorded or filtered
    if not (gyro and accel):
        raise InputError(
            "the bag has no Imu messages; for Vector3Stamped topics give --gyro-topic and"
            f" --accel-topic. Topics with messages: {_names(topics)}"
        )
    if not options.use_truth:
        truth = None
    elif not truth:
        truth = _truth([topic for topic in topics if topic not in (gyro, accel, recorded)], warn)
    if not recorded and gyro.kind == IMU and gyro != truth:
        recorded = gyro
    twists = _receivers_twists(topics, frame_of)
    fix, gnss_velocity = _receiver(topics, twists, recording, frame_of)
    velocity = None
    if options.use_velocity is not False:
        velocity = _named(topics, options.velocity_topic, "velocity", (ODOMETRY, *TWISTS))
    if velocity and velocity in (*twists, gnss_velocity):
        warn(
            f"--velocity-topic {velocity.name} is refused: a satellite receiver's velocity is in"
            " the world's axes, not the body's; use_gnss takes it as that"
        )
        velocity = None
    if options.use_velocity and not velocity:
        # An estimate must not rest on what it is scored against.
        velocity = _velocity([t for t in topics if t not in (truth, gnss_velocity, *twists)], warn)
    mag = mag or _field(topics, gyro, warn)
    return Parts(gyro, accel, mag, truth, recorded, velocity, fix, gnss_velocity)
