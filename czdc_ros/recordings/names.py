"""What the name of a topic, a file or a frame says of the velocity in it."""

import re


def _words(anywhere: str, alone: str) -> re.Pattern[str]:
    return re.compile(f"{anywhere}|(?<![a-z])({alone})(?![a-z])", re.IGNORECASE)


TRUTH = _words("truth", "gt")
TRACKER = _words("mocap|vicon|optitrack|qualisys", "vrpn")
COMMAND = _words("cmd|command|setpoint|desired|target|goal|reference|teleop|joy", "plan[a-z]*")
RECEIVER = _words("gps|gnss|navsat|ublox|nmea|fixposition", "fix|rtk|ubx")
BODY = _words("body", "flu")
NOT_ENU = _words("ecef", "ned")
_WORLD = _words("world|global|ecef", "enu|ned|utm|map|earth")
_WORLD_FRAMES = ("map", "odom", "world", "earth", "enu", "ned", "utm", "ecef")


def is_receivers(name: str, frame: str = "") -> bool:
    """Whether a twist of this name and frame is a satellite receiver's, and so the world's."""
    return bool(RECEIVER.search(f"{name} {frame}")) and not BODY.search(name)


def doubt_in_name(name: str) -> str:
    """Why a velocity of this name is not one that the body's odometry measured, if it is not."""
    kinds = (
        (COMMAND, "a command, which is no measurement"),
        (TRUTH, "the truth, on which an estimate must not rest"),
        (TRACKER, "motion capture, which has a frame of its own"),
        (RECEIVER, "a satellite receiver, whose velocity is in the world's axes"),
    )
    return next((f"it is named like {kind}" for words, kind in kinds if words.search(name)), "")


def doubt_in_label(name: str) -> str:
    """The same for a file or a column, which has no frame but what its name says."""
    in_world = _WORLD.search(name) and not BODY.search(name)
    return doubt_in_name(name) or "it is named like a velocity in the world's axes" * bool(in_world)


def doubt_in_frame(frame: str) -> str:
    """Why a velocity in this frame is not the body's, if it is not."""
    in_world = frame.rpartition("/")[2].lower() in _WORLD_FRAMES or is_receivers("", frame)
    return f"its frame is {frame}, not the body's" * in_world
