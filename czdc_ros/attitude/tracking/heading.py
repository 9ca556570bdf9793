"""What is known of the heading: the field's word, or else a memory carried by the gyro."""

import math
from collections import deque
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import MARGIN, Z_AXIS, Quaternion, Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import Mean, VectorStream
from czdc_ros.attitude.tracking import model
from czdc_ros.attitude.tracking.tilt import Cone
from czdc_ros.attitude.trust.field import TURNS_WRONG, FieldWatch
from czdc_ros.attitude.trust.follower import Leash

_SNAPSHOT_PERIOD = 0.25


class Anchor(NamedTuple):
    """States |z of q (`attitude` F)^-1| <= sin((`angle` + drift since) / 2), in ENU.

    F is the gyro frame's orientation, so `attitude` is that frame's. The left side is the sine of
    q's distance from a plane, which the gyro's error raises by at most half its angle.
    """

    attitude: Quaternion
    angle: float
    drift: float

    def at(self, frame: GyroFrame) -> tuple[Quaternion, float]:
        """The body's attitude and the angle now."""
        angle = self.angle + (frame.drift - self.drift) + MARGIN
        return rot.multiply(self.attitude, frame.orientation), angle


class Heading:
    """After `update`, `anchor` is the best statement about the heading, or None.

    `withdrawn` says that earlier statements no longer count; the caller clears it.
    """

    def __init__(
        self, config: AttitudeConfig, frame: GyroFrame, stream: VectorStream, log: FaultLog
    ) -> None:
        self.watch = FieldWatch(config, frame)
        self.anchor: Anchor | None = None
        self.magnetic = self.withdrawn = self.uses_field = False
        self.start_known = True  # whether the gyro has followed the heading since the first sample
        self._config, self._frame, self._stream, self._log = config, frame, stream, log
        self._memory: Anchor | None = None
        self._past: deque[tuple[float, Anchor, Leash | None]] = deque()

    def hear_field(self) -> None:
        """From the first field on, the heading is magnetic, and unknown until that is trusted."""
        self.magnetic = True
        self.forget()

    def forget(self) -> None:
        """Drop all that the gyro has carried."""
        self._memory, self.withdrawn, self.start_known = None, True, False
        self._past.clear()

    def update(self, centre: Quaternion, up: Vector | None, cone: Cone | None) -> None:
        """Take the centre in ENU, its up in the gyro's frame if that is good, and a cone of up."""
        frame, watch = self._frame, self.watch
        now, was_trusted = frame.time_ns * 1e-9, watch.trusted
        mean = self._stream.mean() if self._config.use_mag else None
        if mean and up and mean.filled == 1 and mean.stray <= self._config.mag.dip_tolerance:
            watch.update(now, mean, up)
            self._log.state("mag", watch.fault)
        elif self._config.use_mag:
            self._log.state("mag", self._stream.absence() or watch.fault)
            mean = None
        if was_trusted and not watch.trusted:
            self.withdraw()
        if watch.restarted:
            watch.restarted = False
            self._log.event("mag", "restart", "the heading restarted from the present field")
            self.forget()
        if self.start_known and self._memory is None and cone is not None:
            # This defines the world: carried back to the first sample, the centre heads true.
            self._memory = Anchor(rot.divide(centre, frame.orientation), 0.0, 0.0)
        self.anchor, self.uses_field = self._memory, False
        if watch.gyro_in_doubt:
            self.anchor = None
        elif watch.trusted and mean is not None and cone is not None:
            measured = self._measure(centre, mean, cone)
            self.anchor, self.uses_field = measured or self._memory, measured is not None

    def contradicted(self) -> None:
        """The set is empty, and the field is the likeliest cause."""
        if self.watch.trusted:
            self.watch.refuse(self._frame.time_ns * 1e-9, TURNS_WRONG)
            self._log.state("mag", TURNS_WRONG)
            self.withdraw()
        else:
            self.forget()
        self.anchor, self.uses_field = None, False

    def remember(self, centre: Quaternion, angle: float) -> None:
        """Keep the set's own bound on z around the centre, for when the field fails."""
        frame = self._frame
        now, past = frame.time_ns * 1e-9, self._past
        self._memory = Anchor(rot.divide(centre, frame.orientation), angle, frame.drift)
        if not past or now - past[-1][0] >= _SNAPSHOT_PERIOD:
            past.append((now, self._memory, self.watch.leash))
            while len(past) > 1 and past[1][0] <= now - self._config.mag.lookback:
                past.popleft()

    def withdraw(self) -> None:
        """Go back to before the disturbance can have begun to drag the set."""
        watch, past = self.watch, self._past
        young = not past or self._frame.time_ns * 1e-9 - past[0][0] < self._config.mag.lookback
        # A field that fails again before it has built up a past was trusted too soon.
        if watch.discredited or not past or (young and watch.failures > 1):
            self.forget()
            return
        _, self._memory, watch.leash = oldest = past[0]
        past.clear()
        past.append(oldest)
        self.withdrawn = True

    def _measure(self, centre: Quaternion, mean: Mean, cone: Cone) -> Anchor | None:
        """The cone around field x up, of which only the strip across the heading can cut."""
        frame, watch = self._frame, self.watch
        up_angle = cone.angle + frame.drift - cone.drift
        field_angle = watch.angle_bound(mean) + frame.drift - mean.drift
        between = rot.angle(mean.direction, cone.axis)
        angle = model.east_angle(between, up_angle, field_angle)
        if watch.reference is not None:
            # A disturbance that flattens the field must not also narrow its cone.
            expected = math.pi / 2 + watch.reference.dip
            angle = max(angle, model.east_angle(expected, up_angle, field_angle))
        angle += watch.heading_margin()
        if angle >= math.pi / 2:
            return None
        held = rot.divide(centre, frame.orientation)
        level = rot.multiply(rot.align(rot.rotate(held, cone.axis), Z_AXIS), held)
        east = rot.rotate(level, rot.normal(mean.direction, cone.axis))
        turn = rot.about(Z_AXIS, -math.atan2(east[1], east[0]))
        return Anchor(rot.multiply(turn, level), angle, frame.drift)
