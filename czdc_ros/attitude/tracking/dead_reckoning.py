"""The heading between the times at which something else tells it, for the inertial measurement."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from czdc_ros.attitude.estimate import NO_BUDGET, heading_bound
from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.evidence.cones import WIDEST, Anchor, Cone
from czdc_ros.attitude.evidence.heading import Turned, relevelling, turned
from czdc_ros.attitude.evidence.limits import LONGEST, Limits
from czdc_ros.attitude.evidence.pairs import Sighting
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import MARGIN, Z_AXIS, Quaternion
from czdc_ros.attitude.streams.blocks import Piece
from czdc_ros.attitude.tracking.bias import BiasSet
from czdc_ros.attitude.tracking.stretches import Stretches

_LEVEL = 0.01  # rad by which the reference may be off the narrowest cone's axis
_MOST_WAITING = 1024


class _End(NamedTuple):
    """Of a stretch. A heading that is taken there may be off by `hidden` more, within a stop."""

    reference: Quaternion
    up: Cone
    hidden: float = 0.0
    budget: Mapping[str, float] = NO_BUDGET


class DeadReckoning:
    """Follows the heading error of a reference attitude. `best` is the narrowest that is known."""

    def __init__(self, limits: Limits) -> None:
        self.best: Sighting | None = None
        self.is_sharp = False  # whether it knows more of the bias than the centre can
        self._limits, self._stretches = limits, Stretches(limits)
        self._ends: list[_End] = []
        self._waiting: deque[tuple[Piece, bool]] = deque(maxlen=_MOST_WAITING)
        self._sightings: list[Sighting] = []  # that no stretch has reached yet
        self._time, self._stop = -math.inf, (math.inf, 0.0)
        self._void = 0.0, 0.0  # up to this time, the frame's drift may be short by this rate

    def start(self, anchor: Anchor | None) -> None:
        """Forget every heading, and go on from this one."""
        self.best, self._sightings = None, []
        if self._ends:
            self._stretches.forget()
        if anchor is not None:
            self.sight(Sighting(anchor, {"the last known heading": anchor.angle}))

    def sight(self, sighting: Sighting) -> None:
        """Take a heading."""
        self._sightings = [*self._sightings[-64:], sighting]
        self.best = min(self.best or sighting, sighting, key=_width)

    def add(self, piece: Piece, is_still: bool) -> None:
        """Take the next piece, which waits for a cone of up."""
        self._waiting.append((piece, is_still))

    def charge(self, angle: float) -> None:
        """The body may have turned by this much while it was taken to stand."""
        if self._ends:
            self._stretches.charge(angle)

    def withdraw(self, bias: BiasSet, old_limit: float, short_by: float, now: float) -> None:
        """Go back to this bias. Up to now the frame's drift may have been short by that rate."""
        self._void = (
            now,
            max(short_by * self._limits.magnified, self._void[1] * (self._time < self._void[0])),
        )
        is_wider = bias.limit > old_limit
        self.is_sharp |= is_wider
        if self._ends:
            self._stretches.revise(bias.box, replace=True)
            if is_wider:
                self._stretches.widen(bias.limit + old_limit, LONGEST)
            self._conclude(bias)
        elif is_wider:
            self.start(None)

    def advance(self, up: Cone | None, bias: BiasSet) -> None:
        """Go through the pieces that wait."""
        if up is None or not self._waiting:
            return
        while self._waiting:
            piece, is_still = self._waiting.popleft()
            if piece.start.time != self._time:
                self._begin(piece, up, bias.at(piece.start.time))
            self._carry(piece, is_still, up, bias.at(piece.blocks[-1].time))
        self._stretches.revise(bias.box)
        self._conclude(bias)

    def strip(self, bias: BiasSet, since: float, now: float) -> Strips:
        """What the headings from a time on say of the bias now."""
        return self._stretches.strip(bias.limit, since, now) if self._ends else Strips([], [], [])

    def _begin(self, piece: Piece, up: Cone, bias: Box) -> None:
        if self._ends and self.best:
            self._sightings.append(self.best)
        self._stretches = Stretches(self._limits)
        self._stretches.add(Turned(), 0.0, 0.0, 0.0, bias)
        then = self._at(up, piece.start.drift, piece.start.time)
        self._ends = [_End(rot.align(up.axis, Z_AXIS), then)]

    def _carry(self, piece: Piece, is_still: bool, up: Cone, bias: Box) -> None:
        start, end, reference = piece.start, piece.blocks[-1], self._ends[-1].reference
        first, last = self._at(up, start.drift, start.time), self._at(up, end.drift, start.time)
        step = rot.angle(rot.unrotate(reference, Z_AXIS), up.axis)
        tilt, hidden = max(first.angle, last.angle) + step + MARGIN, 0.0
        if is_still:
            # The attitude has not changed, so all that the frame has turned is the gyro's error.
            reference = rot.normalize(rot.divide(rot.multiply(reference, start.frame), end.frame))
            charged = self._stop[1] if self._stop[0] == piece.stop else 0.0
            hidden = max(piece.hidden / math.cos(min(tilt + piece.hidden, 3.1) / 2), charged)
            self._stretches.add(Turned(), 0.0, 0.0, hidden - charged + MARGIN, bias)
            self.is_sharp = True
        else:
            turn_cost = 0.0
            if step > max(_LEVEL, up.angle / 4) and tilt < WIDEST:
                level = rot.align(rot.rotate(reference, up.axis), Z_AXIS)
                reference = rot.normalize(rot.multiply(level, reference))
                turn_cost, tilt = relevelling(tilt, step), tilt - step
            turn = turned(piece.blocks, rot.unrotate(reference, Z_AXIS), self._limits)
            turn = turn._replace(free=turn.free + turn_cost + MARGIN)
            self._stretches.add(turn, end.time - start.time, tilt, 0.0, bias)
        self._stop = piece.stop if is_still and piece.stop is not None else math.inf, hidden
        self._ends.append(_End(reference, last, hidden))
        self._time = end.time

    def _at(self, up: Cone, drift: float, time: float) -> Cone:
        return Cone(up.axis, up.angle + abs(drift - up.drift) + self._short_after(time), drift)

    def _short_after(self, time: float) -> float:
        return max(self._void[0] - time, 0.0) * self._void[1]

    def _conclude(self, bias: BiasSet) -> None:
        ends, last = self._ends, self._ends[-1]
        for sighting in self._sightings:
            if sighting.anchor.drift <= last.up.drift:
                self._enter(sighting)
        self._sightings = [s for s in self._sightings if s.anchor.drift > last.up.drift]
        found, carried = [*self._sightings], self._stretches.carried(bias.limit)
        if carried is not None:
            attitude = rot.multiply(rot.about(Z_AXIS, carried.middle), last.reference)
            angle = min(carried.half + self._short_after(self._time), math.pi)
            budget = {**ends[carried.source].budget}
            for name, part in carried.budget.items():
                budget[name] = budget.get(name, 0.0) + part
            found.append(Sighting(Anchor(attitude, angle, last.up.drift), budget))
        self.best = min(found, key=_width, default=None)
        keep_first = carried is not None and carried.source == 0
        while (dropped := self._stretches.settle(keep_first, bias.limit)) is not None:
            del ends[dropped]

    def _enter(self, sighting: Sighting) -> None:
        """At the nearest end, as an interval for the reference's heading error."""
        anchor, ends, k = sighting.anchor, self._ends, len(self._ends) - 1
        while k and anchor.drift < (ends[k - 1].up.drift + ends[k].up.drift) / 2:
            k -= 1
        end = ends[k]
        own, wanted = rot.unrotate(anchor.attitude, Z_AXIS), rot.unrotate(end.reference, Z_AXIS)
        tilt, twist = (
            end.up.around(own, end.up.drift),
            anchor.angle + abs(end.up.drift - anchor.drift),
        )
        half = heading_bound(math.sin(twist / 2), tilt) if max(twist, tilt) < math.pi else math.pi
        half += relevelling(tilt, rot.angle(own, wanted)) + end.hidden
        level = rot.multiply(
            rot.align(rot.rotate(anchor.attitude, wanted), Z_AXIS), anchor.attitude
        )
        _, _, z, w = rot.divide(level, end.reference)
        if self._stretches.know(k, 2 * math.atan2(z, w), half):
            ends[k] = end._replace(budget={**sighting.budget, "remainder": half - anchor.angle})


def _width(sighting: Sighting) -> float:
    return sighting.anchor.angle - sighting.anchor.drift
