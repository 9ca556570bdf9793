"""Headings from true north, by the receiver's course, its way made and changes of acceleration."""

import math
from itertools import product

from czdc_ros.attitude.evidence import aids
from czdc_ros.attitude.evidence.aids import FIXES, GNSS_VELOCITY, ODOMETRY, SIDESLIP
from czdc_ros.attitude.evidence.cones import Anchor, Cone
from czdc_ros.attitude.evidence.lemma import Pair, Weights, pair
from czdc_ros.attitude.evidence.limits import LONGEST, Limits
from czdc_ros.attitude.evidence.pairs import Known, Sighting, same_length, sighting_of
from czdc_ros.attitude.geometry.vectors import norm
from czdc_ros.attitude.streams.block import Block

_WAYS = (1.0, 2.0, 4.0, 8.0)  # s between two fixes
_HALVES = {GNSS_VELOCITY: (0.8, 1.4, 2.2, 3.4, 5.0), FIXES: (2.0, 3.2, 5.0)}  # s
_NARROW = 0.2  # rad; no change of acceleration improves on such a heading


class Sightings:
    """`agrees` is False if the receiver's speed is not the odometry's. `anchor` is from before."""

    def __init__(
        self, blocks: list[Block], limits: Limits, known: Known, up: Cone, anchor: Anchor | None
    ) -> None:
        self.found: list[Sighting] = []
        self.agrees = True
        self._blocks, self._limits, self._known, self._up = blocks, limits, known, up
        self.anchor = anchor

    def take(self, aid: int, end: int, since: float, odometry_since: float) -> None:
        """Try each kind of pair. Readings count from these times on."""
        for body, body_since in ((ODOMETRY, odometry_since), (SIDESLIP, since)):
            if body_since < math.inf and (body == ODOMETRY or self._limits.sideslip):
                for m, weights in self._courses(aid, end, since, body, body_since):
                    found = pair(self._blocks, weights, self._limits, self._known.bias)
                    if body == SIDESLIP:
                        self._take_direction(m, weights, found)
                    else:
                        self.agrees &= same_length(found, weights.world, self._up)
                        self._take_pair(weights, found)
        if self._known.heading > _NARROW:
            for weights in self._changes(aid, end, since):
                self._take_pair(
                    weights, pair(self._blocks, weights, self._limits, self._known.bias)
                )

    def _courses(
        self, aid: int, end: int, since: float, body: int, body_since: float
    ) -> list[tuple[int, Weights]]:
        blocks, limits, found = self._blocks, self._limits, []
        if aid == GNSS_VELOCITY:
            m = aids.end_of(blocks, body, blocks[end].time, max(body_since, blocks[end].time - 1))
            return [(m, aids.course(blocks, body, m, end, limits))] if m >= 0 else []
        for start in {aids.start_of(blocks, aid, end, length, since) for length in _WAYS} - {-1}:
            m = aids.middle_of(blocks, body, start, end)
            if m >= 0 and blocks[m].time >= body_since:
                found.append((m, aids.way_made(blocks, body, start, m, end, limits)))
        return found

    def _changes(self, aid: int, end: int, since: float) -> list[Weights]:
        """The two most promising differences of one window from the one before."""
        blocks, limits, scored = self._blocks, self._limits, []
        per_second = limits.gravity * (self._known.bias.radius + limits.noise_bound) / 2
        for first, second in product(_HALVES[aid], repeat=2):
            m, weights = aids.start_of(blocks, aid, end, second, since), Weights([])
            start = aids.start_of(blocks, aid, m, first, since) if m > 0 else -1
            if (
                start >= 0
                and (span := blocks[end].time - blocks[start].time) < LONGEST
                and aids.add_mean(weights, blocks, aid, start, m, -1.0, limits)
                and aids.add_mean(weights, blocks, aid, m, end, 1.0, limits)
            ):
                error = weights.world_error + per_second * span + 2 * limits.scale * limits.gravity
                if error < (level := math.hypot(*weights.world[:2])):
                    scored.append((error / level, weights))
        return [weights for _, weights in sorted(scored, key=lambda entry: entry[0])[:2]]

    def _take_pair(self, weights: Weights, found: Pair) -> None:
        terms = found.terms
        in_world = {name: terms.pop(name) for name in weights.errors if name.startswith("gnss.")}
        if sighting := sighting_of(found, weights.world, in_world, terms, self._up):
            self.found.append(sighting)

    def _take_direction(self, m: int, weights: Weights, rest: Pair) -> None:
        """The body's velocity at block m is the receiver's, but for all of the pair `rest`."""
        limits, in_world = self._limits, rest.terms
        in_world["changes of speed"] = norm(rest.seen) + rest.along
        is_fast = math.hypot(*weights.world[:2]) - sum(in_world.values()) > limits.reverse_speed
        both = []
        for sign in (1.0,) if is_fast else (1.0, -1.0) if self.anchor else ():
            found = pair(self._blocks, aids.ahead(m, sign, limits), limits, self._known.bias)
            both.append(sighting_of(found, weights.world, in_world, found.terms, self._up))
        either = [sighting for sighting in both if sighting]
        if len(either) == 2 and self.anchor:
            # The heading so far must rule one out. If it rules out both, trust is to see that.
            either = [s for s in either if self.anchor.meets(s.anchor)] or either[:1]
        elif not is_fast:
            return
        if len(either) == 1:
            self.found += either
