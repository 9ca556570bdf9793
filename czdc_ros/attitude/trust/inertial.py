"""Decides which aids are believed, and how large the gyro's bias may be."""

import math
from itertools import combinations
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.aids import FIXES, GNSS_VELOCITY, ODOMETRY, REACH, TOP_SPEED
from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.evidence.limits import Limits
from czdc_ros.attitude.evidence.pairs import Tilted
from czdc_ros.attitude.evidence.search import angle_of
from czdc_ros.attitude.evidence.sightings import Sightings
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams.block import Block
from czdc_ros.attitude.streams.blocks import Piece
from czdc_ros.attitude.streams.gnss import GnssStream
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.streams.velocity import VelocitySample, VelocityStream
from czdc_ros.attitude.trust import receiver, velocity
from czdc_ros.attitude.trust.allowance import Allowance
from czdc_ros.attitude.trust.bias import BiasWatch
from czdc_ros.attitude.trust.bias_limit import BiasLimit
from czdc_ros.attitude.trust.gravity import GravityTrust, norm_fault
from czdc_ros.attitude.trust.receiver_checks import ReceiverChecks
from czdc_ros.attitude.trust.spans import Spans
from czdc_ros.attitude.trust.standstill import Judged, Standstill

# Of two sources that contradict each other, the later one is blamed.
_SOURCES: list[tuple[int, ...]] = [(TOP_SPEED, REACH), (ODOMETRY,), (GNSS_VELOCITY, FIXES)]
_LIMITS, _WHEELS, _RECEIVER = _SOURCES
_AIDED = (velocity.State.TRUSTED, velocity.State.TOO_FAST)


class Verdict(NamedTuple):
    """`since` has the aids to hear, and from what time on. Those not `believed` are on trial.

    A bound must also hold what an aid in `covered` says. The bias is learnt from `learns_since`
    on. Cones of an earlier `epoch` no longer count, nor what they said of the bias. Nor do the
    receiver's headings from before the last of the `refusals`, which is of any sensor or limit.
    """

    since: dict[int, float]
    believed: tuple[int, ...]
    covered: tuple[int, ...]
    learns_since: float
    epoch: int
    refusals: int


class InertialTrust:
    """Owns each sensor's machine. `earlier` is from before lost rotation, `elapsed` s long."""

    def __init__(
        self,
        config: AttitudeConfig,
        limits: Limits,
        streams: tuple[VectorStream, VelocityStream, GnssStream],
        earlier: "InertialTrust | None",
        elapsed: float,
    ) -> None:
        self._config, (self._accel, self._velocity, gnss) = config, streams
        self.gravity = GravityTrust(config)
        self.odometry: velocity.VelocityTrust
        self.odometry = velocity.VelocityTrust(config, earlier.odometry if earlier else None)
        lasting = earlier.receiver.verdict.fault if earlier else None
        self.receiver: receiver.ReceiverTrust = receiver.ReceiverTrust(config, gnss, lasting)
        self.bias: BiasLimit = BiasLimit(config.gyro, earlier.bias if earlier else None)
        rest = earlier.standstill.bias if earlier else None
        rest = rest and rest.at(elapsed, config.gyro.bias_drift)._replace(time=0.0)
        self.standstill: Standstill = Standstill(config, self.bias.most, rest)
        self.checks, self._spans = ReceiverChecks(limits), Spans(limits)
        self._watch = BiasWatch(config)
        self._since = self._learns_since = self._known_at = -math.inf
        self._heard: dict[tuple[int, ...], Cone] = {}  # the last of each source, on trial too
        self._doubts = self._pardons = self._wheels_epoch = 0
        self._concluded: object = None  # from what
        self.verdict = Verdict({}, (), (), -math.inf, -1, 0)
        self._conclude()

    @property
    def allowance_used(self) -> float:
        """The largest share that a believed source proves."""
        return max((self._allowances[source].used for source in self._latest), default=0.0)

    def bias_fault(self, box: Box) -> Fault | None:
        """For a bias that has been learnt to lie in this box."""
        return self.bias.fault(box, _WHEELS in self._latest or _RECEIVER in self._latest)

    @property
    def believes_receiver(self) -> bool:
        """Whether what it has said counts."""
        return self.receiver.verdict.state is not receiver.State.REFUSED

    def hear(
        self, blocks: list[Block], sample: VelocitySample | None, bias: Box, now: float
    ) -> None:
        """Judge the streams at a block's end. `now` is the gyro's time, which is ahead."""
        time = blocks[-1].time
        if sample:
            self.odometry.hear(blocks[-1], sample)
        else:
            self.odometry.hear_none(blocks[-1], self._velocity.is_overdue, self._velocity.heard)
        if self._config.use_gnss:
            self.receiver.hear(time)
            if fault := self.checks.misfit(blocks, max(self.receiver.verdict.since, self._since)):
                self._refuse_receiver(blocks, fault, now)
        self._look_at_span(blocks, bias, now)
        self._conclude()

    def judge_cones(self, blocks: list[Block], found: dict[int, list[Tilted]], now: float) -> None:
        """Each source's cones must meet its earlier ones, and those of the others."""
        time, believed, wrong = blocks[-1].time, self.verdict.believed, None
        for source in _SOURCES:
            cones = [
                t for aid in source if aid not in self.verdict.covered for t in found.get(aid, ())
            ]
            if cones:
                best, allowance = min(cones, key=angle_of), self._allowances[source]
                allowance.add(time, best.cone, cones[0].cone)
                self._heard[source] = best.cone
                room = self.odometry.room if source is _WHEELS else 1.0
                if not (allowance.used < room and best.fits and cones[0].fits):
                    wrong = source
                elif any(aid in believed for aid in source):
                    self._latest[source] = best.cone
        for first, second in combinations([s for s in _SOURCES if s in self._latest], 2):
            one, other = sorted((self._latest[first], self._latest[second]), key=lambda c: c.drift)
            wrong = wrong if one.meets(other) else second
        if wrong is not None:
            self._blame(wrong, blocks, now)
        elif self._latest and any(found.get(aid) for aid in believed):
            self._agree(time, min(self._latest.values(), key=lambda cone: cone.angle - cone.drift))
        self._conclude()

    def judge_headings(self, blocks: list[Block], seen: Sightings, now: float) -> None:
        """Each must meet the heading that is known, or on trial the earlier ones."""
        if not seen.agrees:
            self._refuse_receiver(blocks, receiver.ODOMETRY, now)
        elif not self.checks.headings_meet(seen.found, seen.anchor):
            self._refuse_receiver(blocks, receiver.CONTRADICTION, now)
        self._conclude()

    def judge_piece(self, piece: Piece, now: float) -> Judged:
        """Decide whether the body stood."""
        judged = self.standstill.judge(piece, self.odometry.verdict.state in _AIDED)
        self._doubts += judged.doubts_bias
        rest = self.standstill.bias
        if rest and not rest.within(self.bias.limit) and self.bias.exceeded():
            self._pardon(now)
        self._conclude()
        return judged

    def no_bias_fits(self, now: float) -> None:
        """Some aid was wrong at some time, or else the bias is beyond its limit."""
        self._doubts, self._learns_since = self._doubts + 1, now
        if self.bias.suspected(now):
            self._pardon(now)
        self._conclude()

    def _agree(self, time: float, cone: Cone) -> None:
        self.gravity.hear(time, cone)
        if self._known_at == -math.inf:
            self.gravity.set_started(time, cone, suspicious=False)
        if time - self._known_at >= 0.95:
            self.gravity.set_updated(time, cone)
            self._known_at = time

    def _blame(self, source: tuple[int, ...], blocks: list[Block], now: float) -> None:
        time, self._allowances[source] = blocks[-1].time, Allowance()
        if source is _RECEIVER:
            self._refuse_receiver(blocks, receiver.CONTRADICTION, now)
        elif source is _WHEELS:
            self.odometry.contradicted(time)
        else:
            self.gravity.set_emptied(time)
            self._since = time

    def _refuse_receiver(self, blocks: list[Block], fault: Fault, now: float) -> None:
        fault = self.checks.cause(blocks, fault, self._accel.mean())
        self.receiver.contradicted(blocks[-1].time, fault)
        self._allowances[_RECEIVER] = Allowance()
        self.checks.forget_headings()
        if self.receiver.verdict.fault is receiver.CONTRADICTION and self.bias.suspected(now):
            self._pardon(now)

    def _look_at_span(self, blocks: list[Block], bias: Box, now: float) -> None:
        """Look for a wrong unit and a bias beyond its limit."""
        span = self._spans.add(blocks, self._velocity.is_expected)
        if span is None:
            return
        time, gravity, mean = blocks[-1].time, self._config.accel.gravity, self._accel.mean()
        if mean and mean.filled > 0.1 and mean.sample_norm < gravity / 2:
            self.gravity.refuse(time, norm_fault(mean, gravity))
            return
        fault = self.odometry.verdict.fault
        aided = span.change is not None and (
            not fault or fault.kind in ("slip", "speed", "carried")
        )
        cone = self._heard.get(_WHEELS if aided else _LIMITS)
        if cone is None or not span.follows:
            self._watch.interrupt()  # with no limit on the motion, any drift may be an acceleration
            return
        block = span.for_watch(aided, bias, self.bias.limit)
        self._watch.add(block, cone.axis, blocks[-1].drift, cone.angle, aided)
        # Without a velocity, a top speed that is too low makes gravity drift as well.
        is_sure = aided or self._watch.is_unmistakable
        if self._watch.fault and (self.bias.exceeded() if is_sure else self.bias.doubted()):
            self._pardon(now)
        elif is_sure or not self._watch.fault:
            self.gravity.judge_bias(time, self._watch.fault)

    def _pardon(self, now: float) -> None:
        """The bias' limit has grown. Up to now the frame's drift was too small."""
        self._since, self._pardons = now, self._pardons + 1 + self.gravity.verdict.epoch
        self.gravity, self._watch = GravityTrust(self._config), BiasWatch(self._config)
        self.odometry.pardon(now)
        self.receiver.pardon(now)

    def _conclude(self) -> None:
        motion, gnss = self._config.motion, self._config.gnss
        wheels, sky = self.odometry.verdict, self.receiver.verdict
        doubts = self._doubts, self._pardons, self.gravity.verdict.epoch, self.checks.fault
        if self._concluded == (wheels, sky, doubts):
            return
        self._concluded = wheels, sky, doubts
        since, believed, covered = {}, [], []
        if motion.max_speed and wheels.state is velocity.State.TOO_FAST:
            since[TOP_SPEED], covered = self._since, [TOP_SPEED]
        holds = wheels.limits_hold and not self.checks.fault
        uses, is_there = self._config.use_gnss, wheels.state is not velocity.State.ABSENT
        for aid, is_heard, is_believed, start in (
            (TOP_SPEED, motion.max_speed and holds, True, -math.inf),
            (REACH, motion.reach, True, -math.inf),
            (ODOMETRY, is_there, wheels.state in _AIDED, wheels.since),
            (GNSS_VELOCITY, uses and gnss.velocity_bound, self.believes_receiver, sky.since),
            (FIXES, uses and gnss.position_bound, self.believes_receiver, sky.since),
        ):
            if is_heard:
                since[aid] = max(start, self._since)
                believed += [aid] * is_believed
        refusals = self.gravity.verdict.epoch + wheels.epoch + sky.epoch
        refusals += self._pardons + self.checks.excesses
        if wheels.epoch != self._wheels_epoch:
            self._wheels_epoch = wheels.epoch
            self.standstill.withdraw()
        if refusals + self._doubts != self.verdict.epoch:
            self._allowances = {source: Allowance() for source in _SOURCES}
            self._latest: dict[tuple[int, ...], Cone] = {}  # of each believed source
            self._known_at = -math.inf
            self.checks.forget_headings()
        self.verdict = Verdict(
            since, (*believed,), (*covered,), self._learns_since, refusals + self._doubts, refusals
        )
