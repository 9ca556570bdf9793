"""Chooses the windows to try. Every window holds, so a poor choice only costs width."""

import math
from collections.abc import Iterator
from itertools import islice

from czdc_ros.attitude.evidence import aids
from czdc_ros.attitude.evidence.aids import FIXES, ODOMETRY, SHORTEST
from czdc_ros.attitude.evidence.baseline import Baseline
from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.evidence.cones import WIDEST
from czdc_ros.attitude.evidence.lemma import Weights
from czdc_ros.attitude.evidence.limits import LONGEST, Limits
from czdc_ros.attitude.evidence.pairs import Known, Tilted, cone_of
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.attitude.streams.block import Block

_LADDER = [SHORTEST * 1.35**k for k in range(12)]
_PROBES = (1.15, 0.87, 1.4, 0.72, 1.9, 0.55)  # times the best length so far
_DRIFTS = (0.3, 0.8, 0.5)  # rad over a baseline; with more, the remainder swallows its strips
_LONGEST_BASELINE = 76.0  # s
_WIDE = 0.025  # rad/s, the radius from which a box of biases is sifted
_SIFTED = (7.0, 11.8, 11.8, 16.0, 19.0, 22.0, 25.0, 27.0, 30.0, 33.0)  # s of baseline, in turn
_CELLS_AT_ONCE = 50
_WORTH = (ODOMETRY, aids.GNSS_VELOCITY, FIXES, aids.REACH, aids.TOP_SPEED)  # for the bias


class Search:
    """Follows one aid's best length, by trying a neighbour of it at each new reading."""

    def __init__(self, blocks: list[Block], aid: int, limits: Limits) -> None:
        self._blocks, self._aid, self._limits = blocks, aid, limits
        self._length, self._ended, self._end = 0.0, -math.inf, -1
        self._probes = self._baselines = 0

    def cones(self, since: float, known: Known, leads: bool) -> list[Tilted]:
        """Those of a new reading, if there is one. The first is short, and shows a step soonest.

        An aid that `leads` the others, with fewer readings than blocks, tries all neighbours.
        """
        blocks, aid, best = self._blocks, self._aid, self._length
        end = aids.end_of(blocks, aid, blocks[-1].time, since)
        if end < 0 or blocks[end].time == self._ended:
            return []
        is_rare = aid > aids.REACH and blocks[end].time - self._ended > (0.17 if leads else 0.7)
        self._ended, self._end, self._probes = blocks[end].time, end, self._probes + 1
        short = SHORTEST if aid == ODOMETRY else best / 3
        probes = _PROBES if is_rare else (_PROBES[self._probes % len(_PROBES)],)
        lengths = [short, best, *(best * probe for probe in probes)] if best else _LADDER
        found = []
        for start in sorted({aids.start_of(blocks, aid, end, t, since) for t in lengths})[::-1]:
            weights = Weights([])
            if start >= 0 and aids.add_mean(weights, blocks, aid, start, end, 1.0, self._limits):
                found.append(cone_of(blocks, weights, self._limits, known))
        cones = [tilted for tilted in found if tilted]
        self._length = min(cones, key=angle_of).length if cones else 0.0
        return cones

    def take_end(self) -> int:
        """The block of the reading that `cones` has just found; else -1."""
        end, self._end = self._end, -1
        return end

    def strips(self, since: float, known: Known) -> Strips:
        """On the bias, over the next of a few baselines."""
        self._baselines = turn = (self._baselines + 1) % (len(_DRIFTS) + 1)
        # Within the shorter span the accelerometer's offset is constant, and cancels.
        longest = _LONGEST_BASELINE if turn else LONGEST - 0.5
        span = min(_DRIFTS[turn - 1] / (known.bias.radius + 1e-9), longest)
        baseline = self.baseline(span, since, known)
        return baseline.strips(known.bias) if baseline else Strips([], [], [])

    def baseline(self, span: float, since: float, known: Known) -> Baseline | None:
        """The newest window, less one that begins this long ago, or as long as there are."""
        blocks, aid, limits, now = self._blocks, self._aid, self._limits, self._blocks[-1].time
        # The first readings lack the blocks and the fixes before them that their stamps need.
        span = min(span, now - max(since, blocks[0].time) - (1.8 if aid == FIXES else 0.3))
        weights = Weights([])
        length = min(span / (2.1 if aid in (aids.REACH, FIXES) else 4), LONGEST)
        for until, sign in ((now - span + length, -1.0), (now, 1.0)):
            end = aids.end_of(blocks, aid, until, since)
            floor = blocks[weights.ramps[-1][1]].time if weights.ramps else since
            start = aids.start_of(blocks, aid, end, length, floor) if end > 0 else -1
            if start < 0 or not aids.add_mean(weights, blocks, aid, start, end, sign, limits):
                return None
        up = known.up
        return Baseline(blocks, weights, limits, known, up) if up and up.angle < WIDEST else None


class Baselines:
    """Takes one aid's strips at each turn, and now and then sifts a box that is wide."""

    def __init__(self) -> None:
        self._turn = self._siftings = 0
        self._due = 0.0
        self._sifting: Iterator[Box | None] = iter(())

    def strips(
        self, searches: list[Search], since: dict[int, float], known: Known, box: Box, limit: float
    ) -> Strips:
        """From the aids in `since`, each from that time on."""
        order, self._turn = sorted(since, key=_WORTH.index), self._turn + 1
        self._due = self._due or box.time + _SIFTED[0] - 1
        if known.bias.radius > _WIDE and box.time >= self._due:
            span = _SIFTED[min(self._siftings, len(_SIFTED) - 1 - self._siftings % 2 * 5)]
            found = (searches[aid].baseline(span, since[aid], known) for aid in order)
            if baseline := next(filter(None, found), None):
                self._sifting = baseline.sifted(box, limit)
            # It is costly, and what can be learnt mostly is in the first minute.
            self._siftings += 1
            self._due = box.time + min(max(2.5, 4 * (self._siftings - 12)), 60)
        aid = order[self._turn // (len(_DRIFTS) + 1) % len(order)] if order else -1
        return searches[aid].strips(since[aid], known) if order else Strips([], [], [])

    def sifted(self) -> Box | None:
        """Go on for a few cells, so that no tick takes long. Raises EmptySetError."""
        return next(filter(None, islice(self._sifting, _CELLS_AT_ONCE)), None)


def angle_of(tilted: Tilted) -> float:
    """To find the narrowest."""
    return tilted.cone.angle
