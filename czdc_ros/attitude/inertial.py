"""The inertial measurement: the tilt, the gyro's bias and the heading, from the aids' windows."""

import math

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence import aids
from czdc_ros.attitude.evidence.cones import WIDEST, Cone
from czdc_ros.attitude.evidence.limits import LONGEST, Limits
from czdc_ros.attitude.evidence.pairs import Known, Tilted
from czdc_ros.attitude.evidence.search import Baselines, Search, angle_of
from czdc_ros.attitude.evidence.sightings import Sightings
from czdc_ros.attitude.evidence.stamps import bound_accelerations
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams.blocks import Blocks
from czdc_ros.attitude.streams.gnss import GnssStream
from czdc_ros.attitude.streams.gyro import Gyro
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.streams.velocity import VelocitySample, VelocityStream
from czdc_ros.attitude.tracking.bias import BiasSet
from czdc_ros.attitude.tracking.dead_reckoning import DeadReckoning
from czdc_ros.attitude.tracking.tilt import Tilt
from czdc_ros.attitude.trust.allowance import warning
from czdc_ros.attitude.trust.gravity import State
from czdc_ros.attitude.trust.inertial import InertialTrust
from czdc_ros.attitude.trust.standstill import Judged
from czdc_ros.errors import EmptySetError

_LEARNING = 0.95  # s between two steps of the bias' set
_FRESH = 2.0  # s for which a window counts as the accelerometer's present word
_FOLLOW = 0.02  # s in which the centre follows the narrowest cone's axis
_RECENT = LONGEST + 3  # s in which a new cone still serves the windows' ends
_ANYWHERE = Cone((0.0, 0.0, 1.0), math.pi, 0.0)


class InertialTilt(Tilt):
    """`_take` shows the order of the stages. `earlier` is from before lost rotation."""

    def __init__(
        self,
        config: AttitudeConfig,
        gyro: Gyro,
        streams: tuple[VectorStream, VelocityStream, GnssStream],
        log: FaultLog,
        earlier: "InertialTilt | None",
        at_start: bool,
    ) -> None:
        accel, velocity, self._gnss = streams
        self._limits, elapsed = Limits(config), gyro.restarted_after
        self._trust: InertialTrust
        self._trust = InertialTrust(
            config, self._limits, streams, earlier._trust if earlier else None, elapsed
        )
        super().__init__(config, gyro.frame, accel, log, self._trust.gravity.verdict)
        self._gyro, self._blocks = gyro, Blocks(config, gyro.frame, velocity, self._gnss, at_start)
        accel.average.feed(self._blocks.integrals)
        self.reckoning = self._reckoning = DeadReckoning(self._limits)
        box = earlier.bias.at(elapsed)._replace(time=0.0) if earlier else None
        self.bias: BiasSet = BiasSet(self._trust.bias.limit, config.gyro.bias_drift, box)
        self._heard_at = self._followed_at = self._learnt_at = -math.inf
        self._begin_epoch()

    def update(self, centre: Vector) -> float:
        """Return the bound on the angle between up and `centre`; pi with no guarantee."""
        now, self.correction = self._frame.time_ns * 1e-9, None
        latest = self._latest if now - self._heard_at < _FRESH else None
        is_news = not self.cone or not latest
        for sample in self._blocks.cuts():
            self._take(sample, centre, now)
            latest, is_news = self._latest if now - self._heard_at < _FRESH else None, True
        if is_news:
            self._trust.gravity.wait(now)
            self._report(latest)
        bound = self._bound(latest, centre)
        return bound if bound < WIDEST else math.pi

    def _take(self, sample: VelocitySample | None, centre: Vector, now: float) -> None:
        """One block. After a verdict that withdraws something, its work is done again."""
        blocks, trust = self._blocks.list, self._trust
        self._gnss.attach(blocks)
        bound_accelerations(blocks, self._narrowest or _ANYWHERE, _RECENT, self._limits)
        trust.hear(blocks, sample, self.bias.box, now)
        for piece in self._blocks.pieces():
            self._track_piece(trust.judge_piece(piece, now))
        self._withdraws(now)
        for _ in range(4):
            found = self._cones()
            trust.judge_cones(blocks, found, now)
            if self._withdraws(now):
                continue
            self._track_cones(found, centre)
            if seen := self._sightings():
                trust.judge_headings(blocks, seen, now)
                if self._withdraws(now):
                    continue
                self._track_headings(seen)
            try:
                self._learn_bias()
                break
            except EmptySetError:
                trust.no_bias_fits(now)
                self._withdraws(now)
        self._reckoning.advance(self._believed_up(), self.bias)

    def _withdraws(self, now: float) -> bool:
        """Drop all that has been tracked, if the verdict asks for it."""
        trust = self._trust
        self.follow(trust.gravity.verdict)
        if trust.verdict.epoch == self._epoch:
            return False
        limit, rest, before = trust.bias.limit, trust.standstill.bias, self.bias
        self.bias = BiasSet(limit, self._config.gyro.bias_drift, rest and rest.within(limit))
        # By this rate the frame's drift so far may be too small.
        old, new = before.about(now), self.bias.about(now)
        short_by = max(math.dist(old.middle, new.middle) + new.radius - old.radius, 0.0)
        if self._config.use_gnss and trust.verdict.refusals != self._refusals:
            self._reckoning.start(None)
        self._reckoning.withdraw(self.bias, before.limit, short_by, now)
        for block in self._blocks.list:
            block.acceleration = math.inf
        bound_accelerations(self._blocks.list, _ANYWHERE, _RECENT, self._limits)
        self.withdrawals += 1
        self.gyro_withdrawals += short_by > 1e-6
        self._begin_epoch()
        return True

    def _begin_epoch(self) -> None:
        self._epoch, self._refusals = self._trust.verdict.epoch, self._trust.verdict.refusals
        self._searches = [Search(self._blocks.list, aid, self._limits) for aid in range(5)]
        self._baselines = Baselines()
        self._narrowest: Cone | None = None  # of any one window, by now
        self._latest: Cone | None = None  # the narrowest of the last reading's windows
        self._covered: Cone | None = None
        self._best_aid = self._unheard = -1
        self._remove_bias()

    def _remove_bias(self) -> None:
        """The frame integrates with the middle of the bias, which keeps its drift small."""
        middle, _, radius = self.bias.about(self.bias.box.time)
        self._gyro.remove_bias(middle, radius, self.bias.box.time, self.bias.limit)

    def _believed_up(self) -> Cone | None:
        believed = self.verdict.state is State.TRUSTED and not self._covered
        return self._narrowest if believed else None

    def _known(self) -> Known:
        end, best = self._blocks.list[-1], self._reckoning.best if self._config.use_gnss else None
        bias = self.bias.about(end.time)
        return Known.of(bias, self._narrowest, best and best.anchor, end.drift)

    def _cones(self) -> dict[int, list[Tilted]]:
        verdict, known = self._trust.verdict, self._known()
        # A mere limit seldom beats an aid that measures, so then it is heard once a second.
        self._unheard = (self._unheard + 1) % 10
        skips = self._unheard and self._best_aid in verdict.believed and self._best_aid > aids.REACH
        return {
            aid: self._searches[aid].cones(since, known, aid == self._best_aid > aids.REACH)
            for aid, since in verdict.since.items()
            if aid > aids.REACH or aid in verdict.covered or not skips
        }

    def _track_cones(self, found: dict[int, list[Tilted]], centre: Vector) -> None:
        verdict, time = self._trust.verdict, self._blocks.list[-1].time
        self._covered = None
        for aid in verdict.covered:
            self._covered = min(found[aid], key=angle_of).cone if found[aid] else _ANYWHERE
        cones = [(tilted, aid) for aid in verdict.believed for tilted in found.get(aid, ())]
        if not cones:
            return
        (best, aid), one = min(cones, key=lambda entry: angle_of(entry[0])), self._narrowest
        self._latest, self._heard_at = best.cone, time
        if one is None or best.cone.angle - best.cone.drift <= one.angle - one.drift:
            self._narrowest, self._best_aid, self.budget = best.cone, aid, best.budget()
        # The bound is the cone's angle plus the centre's distance from its axis.
        axis = (self._narrowest or best.cone).axis
        elapsed, self._followed_at = min(time - self._followed_at, 10.0), time
        step = rot.angle(centre, axis) * elapsed / (elapsed + _FOLLOW)
        self.correction = rot.rotate(rot.about(rot.normal(centre, axis), step), centre)

    def _track_piece(self, judged: Judged) -> None:
        if judged.turn:
            self._reckoning.charge(judged.turn)
            self.withdrawals += 1
        for piece, is_still in judged.pieces:
            self._reckoning.add(piece, is_still)

    def _sightings(self) -> Sightings | None:
        """Of the receiver's new readings, if there are any."""
        verdict, best = self._trust.verdict, self._reckoning.best
        ends = {aid: self._searches[aid].take_end() for aid in (aids.GNSS_VELOCITY, aids.FIXES)}
        if max(ends.values()) < 0 or not self._believed_up():
            return None
        known = self._known()
        seen = Sightings(
            self._blocks.list, self._limits, known, known.up or _ANYWHERE, best and best.anchor
        )
        wheels = verdict.since[aids.ODOMETRY] if aids.ODOMETRY in verdict.believed else math.inf
        for aid, end in ends.items():
            if end >= 0:
                seen.take(aid, end, verdict.since[aid], wheels)
        return seen

    def _track_headings(self, seen: Sightings) -> None:
        if seen.found and self._trust.believes_receiver:
            self._reckoning.sight(min(seen.found, key=lambda sighting: sighting.anchor.angle))

    def _learn_bias(self) -> None:
        """Raises EmptySetError."""
        time, trust = self._blocks.list[-1].time, self._trust
        rest = trust.standstill.bias
        is_due, sifted = time - self._learnt_at >= _LEARNING, self._baselines.sifted()
        if sifted:
            self.bias.narrow(sifted)
        elif not (is_due or (rest and rest.time > self.bias.box.time)):
            return
        if rest and rest.within(self.bias.limit):
            self.bias.narrow(rest)
        if is_due and self._believed_up():
            verdict, known = trust.verdict, self._known()
            since = {
                aid: max(verdict.since[aid], verdict.learns_since)
                for aid in verdict.believed
                if aid > aids.REACH or aid == self._best_aid
            }
            strips = self._baselines.strips(
                self._searches, since, known, self.bias.at(time), self.bias.limit
            )
            if self._config.use_gnss:
                strips = strips.joined(self._reckoning.strip(self.bias, verdict.learns_since, time))
            self.bias.cut(self._config, time, strips)
        if is_due:
            self._learnt_at = time
            self._log.state("bias", trust.bias_fault(self.bias.box))
        self._remove_bias()

    def _report(self, latest: Cone | None) -> None:
        trust, log, verdict = self._trust, self._log, self.follow(self._trust.gravity.verdict)
        wheels = trust.odometry.verdict.fault
        sky = trust.receiver.verdict.fault or trust.checks.fault
        self.cone = self._believed_up() if latest else None
        self.guides_centre = latest is not None and not verdict.refused
        self.up_is_good = latest is not None and not verdict.fault
        self.degraded = wheels is not None or sky is not None
        self.allowance_used = trust.allowance_used
        log.state("accel", verdict.fault or (None if latest else self._stream.absence()))
        # A biased gyro contradicts any aid.
        log.state("velocity", None if verdict.state is State.BIASED else wheels)
        log.state("gnss", None if verdict.state is State.BIASED else sky)
        log.state("standstill", trust.standstill.fault)
        log.state(
            "allowance", warning(self.allowance_used) if verdict.state is State.TRUSTED else None
        )

    def _bound(self, latest: Cone | None, centre: Vector) -> float:
        verdict, drift, one = self.verdict, self._frame.drift, self._narrowest
        self.narrowest = one.angle + drift - one.drift if one else 0.0
        if verdict.state is State.TRUSTED and one:
            bound = one.around(centre, drift)
            covered = self._covered.around(centre, drift) if self._covered else 0.0
            return max(bound, self.narrowest, covered)
        if verdict.fallback is None or (verdict.state is State.CONTRADICTED and not latest):
            return math.pi
        bound = verdict.fallback.around(centre, drift)
        return max(bound, latest.around(centre, drift)) if latest else bound
