"""Compares the receiver's new readings with its earlier ones, and with the IMU, at any heading."""

import cmath
import math
from itertools import pairwise

from czdc_ros.attitude.evidence import aids
from czdc_ros.attitude.evidence.aids import FIXES, GNSS_VELOCITY
from czdc_ros.attitude.evidence.cones import Anchor
from czdc_ros.attitude.evidence.limits import LONGEST, Limits
from czdc_ros.attitude.evidence.pairs import Sighting
from czdc_ros.attitude.evidence.stamps import around
from czdc_ros.attitude.geometry.vectors import applied, dot, norm, plus
from czdc_ros.attitude.health import Fault, rounded_up
from czdc_ros.attitude.streams.block import Block
from czdc_ros.attitude.streams.vectors import Mean
from czdc_ros.attitude.trust.receiver import AXES, CONTRADICTION, JUMP

_STRAINED = 0.8  # of the allowed step; with more, a contradiction is put down to a jump


class ReceiverChecks:
    """`fault` is set while it has lately been above the top speed; `excesses` counts that."""

    def __init__(self, limits: Limits) -> None:
        self.fault: Fault | None = None
        self.excesses = 0
        self._limits, self._too_fast_at = limits, -math.inf
        self._checked = {GNSS_VELOCITY: -math.inf, FIXES: -math.inf}
        self._strained_at = -math.inf
        self._heading: Anchor | None = None

    def misfit(self, blocks: list[Block], since: float) -> Fault | None:
        """The fault that the readings show which have become usable, if any."""
        fault, now = None, blocks[-1].time
        for aid, checked in self._checked.items():
            until = now
            while (n := aids.end_of(blocks, aid, until, max(checked + 1e-6, since))) >= 0:
                until, self._checked[aid] = (
                    blocks[n].time - 1e-6,
                    max(self._checked[aid], blocks[n].time),
                )
                strain = _strain(blocks, aid, n, since, self._limits)
                self._strained_at = now if strain > _STRAINED else self._strained_at
                if strain > 1:
                    fault = JUMP
                elif aid == FIXES:
                    fault = fault or _against_velocities(blocks, n, since, self._limits)
                if not fault:
                    self._check_speed(blocks, aid, n, since)
        if now - self._too_fast_at > LONGEST:
            self.fault = None
        return fault

    def headings_meet(self, found: list[Sighting], known: Anchor | None) -> bool:
        """Whether they meet the heading that is known, or else the narrowest since `forget`."""
        for anchor, _ in found:
            one = self._heading
            if not all(other.meets(anchor) for other in (known, one) if other):
                return False
            if one is None or anchor.angle - anchor.drift < one.angle - one.drift:
                self._heading = anchor
        return True

    def forget_headings(self) -> None:
        """They, or the frame's drift, were wrong."""
        self._heading = None

    def cause(self, blocks: list[Block], fault: Fault, up: Mean | None) -> Fault:
        """Of a contradiction, which may show before the checks here are sure."""
        now = blocks[-1].time
        n = aids.end_of(blocks, FIXES, now, now - 2)
        is_swapped = n > 0 and _against_velocities(blocks, n, -math.inf, self._limits) is AXES
        if is_swapped or (fault is CONTRADICTION and self._is_mirrored(blocks, up)):
            return AXES
        return JUMP if now - self._strained_at < 1 and fault is not AXES else fault

    def _is_mirrored(self, blocks: list[Block], up: Mean | None) -> bool:
        """Whether the course has lately turned against the gyro, as with NED taken for ENU."""
        seen, turn, last = [], 0.0, -math.inf
        for b in blocks[-200:] if up else ():
            turn += dot(applied(b.ends, b.angle), up.direction) if up else 0.0
            if b.gnss_velocity and b.time - last >= 0.9:
                seen.append((_level(b, GNSS_VELOCITY), turn))
                last = b.time
        steps = [
            (cmath.phase(v / u), later - earlier)
            for (u, earlier), (v, later) in pairwise(seen)
            if min(abs(u), abs(v)) > 2 * self._limits.gnss_velocity
        ]
        opposite, alike = (math.hypot(*(a + sign * b for a, b in steps)) for sign in (1, -1))
        return opposite < 0.4 * alike and abs(sum(a - b for a, b in steps)) > 0.15

    def _check_speed(self, blocks: list[Block], aid: int, n: int, since: float) -> None:
        limits, b = self._limits, blocks[n]
        speed, error = abs(_level(b, aid)), limits.gnss_velocity
        if aid == FIXES and limits.max_speed:
            if (k := aids.start_of(blocks, aid, n, 4.0, since)) < 0:
                return
            time = b.time - blocks[k].time + 2 * aids.reading_of(b, aid).doubt
            speed, error = (
                abs(_level(b, aid) - _level(blocks[k], aid)) / time,
                2 * limits.gnss_position / time,
            )
        error += (norm(b.rate) + b.rate_stray) * norm(plus(limits.arm, limits.antenna_arm, -1.0))
        if 0 < limits.max_speed < speed - error:
            what = f"the receiver's speed is {speed:.3g} m/s, above motion.max_speed"
            remedy = (("motion.max_speed", rounded_up(1.2 * speed)),)
            self.excesses, self._too_fast_at = self.excesses + (self.fault is None), b.time
            self.fault = Fault(
                "gnss", "speed", f"{what}, so that is not used; raise it", speed, remedy
            )


def _strain(blocks: list[Block], aid: int, n: int, since: float, limits: Limits) -> float:
    """The step to the reading at block n, as a share of what the limits and the IMU allow."""
    before = aids.end_of(blocks, aid, blocks[n].time - 1e-6, since)
    if before < 0:
        return 0.0
    if aid == GNSS_VELOCITY:
        step = abs(_level(blocks[n], aid) - _level(blocks[before], aid))
        return step / (2 * limits.gnss_velocity + _change(blocks, aid, before, n, limits))
    firsts = {aids.start_of(blocks, aid, before, length, since) for length in (0.5, 1.5)} - {-1}
    return max((_fix_strain(blocks, i, before, n, limits) for i in firsts), default=0.0)


def _fix_strain(blocks: list[Block], i: int, j: int, n: int, limits: Limits) -> float:
    """By how far the last fix is from the line of two earlier ones."""
    first, second, third = (_level(blocks[k], FIXES) for k in (i, j, n))
    step, length = blocks[n].time - blocks[j].time, blocks[j].time - blocks[i].time
    velocity, growth = (second - first) / length, 2 * (1 + step / length)
    off, doubt = third - second - velocity * step, aids.reading_of(blocks[n], FIXES).doubt
    change = _change(blocks, FIXES, i, n, limits)
    # The two mean velocities differ by the mean change from the middle, either way.
    bend = sum(sum(around(blocks, j, k * length / 3, k * step / 3, limits)[:2]) for k in (1, 2))
    room = growth * (limits.gnss_position + doubt * (change + 2 * limits.gnss_position / length))
    # A stamp's error moves a fix along the track, but for the change and the error of the velocity.
    along = growth * doubt * abs(velocity) * (1 + 2 * doubt / length)
    off = off * abs(velocity) / velocity if velocity else off
    excess = math.hypot(max(abs(off.real) - along, 0.0), off.imag)
    return excess / (room + (bend + change) * step / 3)


def _against_velocities(blocks: list[Block], n: int, since: float, limits: Limits) -> Fault | None:
    """The way between two fixes is the integral of the velocities in between."""
    i = aids.start_of(blocks, FIXES, n, max(1.0, min(limits.gnss_position, 4.0)), since)
    inside = [k for k in range(i, n + 1) if blocks[k].gnss_velocity] if i >= 0 else []
    if not inside:
        return None
    length, doubt = blocks[n].time - blocks[i].time, aids.reading_of(blocks[n], FIXES).doubt
    mean = sum(_level(blocks[k], GNSS_VELOCITY) for k in inside) / len(inside)
    made = (_level(blocks[n], FIXES) - _level(blocks[i], FIXES)) / length
    room = limits.gnss_velocity + _change(blocks, FIXES, i, n, limits)
    room += 2 * (limits.gnss_position + doubt * (max(abs(made), abs(mean)) + room)) / length
    if not abs(made - mean) > room:
        return None
    return (
        AXES if abs(made - complex(mean.imag, mean.real)) < abs(made - mean) / 3 else CONTRADICTION
    )


def _level(block: Block, aid: int) -> complex:
    return complex(*aids.reading_of(block, aid).vector[:2])


def _change(blocks: list[Block], aid: int, i: int, n: int, limits: Limits) -> float:
    """Bound the change of the antenna's velocity from one reading to a later one."""
    first, last = aids.reading_of(blocks[i], aid), aids.reading_of(blocks[n], aid)
    back = blocks[n].time - blocks[i].time + first.before + first.doubt
    earlier, later, rate_error = around(blocks, n, back, last.after + last.doubt, limits)
    return earlier + later + 2 * (norm(blocks[n].rate) + rate_error) * norm(limits.antenna_arm)
