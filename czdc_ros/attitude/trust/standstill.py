"""Decides in which stops the body stands, from whether the gyro's mean stays put."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.bias import Box, error_at_rest, noise_at_rest, stated_box
from czdc_ros.attitude.evidence.limits import LONGEST, SIGMAS
from czdc_ros.attitude.geometry.vectors import norm, plus, scaled
from czdc_ros.attitude.health import Fault
from czdc_ros.attitude.streams.blocks import PROMISED, Piece

_SHORTEST = 0.9  # s; over less, the noise may not have averaged out
_TELLING = 1.9  # s of rest that a later stop must agree with
_PIECES = 128  # only the last minute of a stop says much of the bias now

_TURNS = Fault(
    "velocity",
    "standstill",
    "the gyro turns while the odometry stands, so that stop is not used; the body is being moved,"
    " or stands on something that turns, or the bias changes faster than gyro.bias_drift",
)
_TURNS_AT_START = Fault("gyro", "not_still", "the sensor turned during gyro.still_at_start")


class Judged(NamedTuple):
    """The pieces that are now decided, each with whether the body stood in it.

    Those before may have hidden a `turn` after all. `doubts_bias` voids what was learnt of that.
    """

    pieces: list[tuple[Piece, bool]]
    turn: float = 0.0
    doubts_bias: bool = False


class Standstill:
    """`bias` is what the stops have said. A piece counts once the next agrees with it."""

    def __init__(self, config: AttitudeConfig, most: float, bias: Box | None) -> None:
        self.bias, self._expected = bias, bias  # the latter outlasts a doubt
        self.fault: Fault | None = None
        self._gyro, self._recovery, self._most = config.gyro, config.recovery_time, most
        self._stop: float | None = None
        self._refused_at = math.inf  # in this stop
        self._held: list[Piece] = []
        # The time of each step of late, with the bias and what was expected before it.
        self._past: deque[tuple[float, Box | None, Box | None]] = deque()
        self._now = self._stood_until = self._owed = 0.0
        self._begin_run()

    def judge(self, piece: Piece, believed: bool) -> Judged:
        """Take the next piece, and whether the odometry is believed."""
        judged, owed, self._owed = self._judge(piece, believed), self._owed, 0.0
        self._now = piece.blocks[-1].time
        while self._past and self._past[0][0] < self._now - LONGEST:
            self._past.popleft()
        return judged._replace(turn=judged.turn + owed) if owed else judged

    def withdraw(self) -> None:
        """The odometry is refused, so the end of its last stop may have been a slow turn."""
        if self._past and self._now - self._stood_until < _TELLING:
            taken, (time, self.bias, self._expected) = self.bias, self._past[0]
            drift = self._gyro.bias_drift
            known = (
                self.bias.at(self._now, drift)
                if self.bias
                else stated_box(self._gyro.bias_bound, time)
            )
            read = taken or known
            rate = math.dist(read.middle(), known.middle()) + math.dist(known.low, known.high) / 2
            self._owed = (rate + math.dist(read.low, read.high) / 2) * (self._stood_until - time)
            self._past.clear()

    def _judge(self, piece: Piece, believed: bool) -> Judged:
        stop = piece.stop if believed or piece.stop == PROMISED else None
        passed = self._end_stop(believed or self._stop == PROMISED) if stop != self._stop else []
        self._stop = stop
        if stop is None:
            return Judged([*passed, (piece, False)])
        before, counted, now = self._run, self._counts(), piece.blocks[-1].time
        turn = self._extend(piece)
        if turn is None and self._fits():
            if counted:
                passed += self._accept(before)
            self._held.append(piece)
            return Judged(passed)
        self._refused_at = min(self._refused_at, now)
        if counted or stop == PROMISED or now - self._refused_at > _SHORTEST:
            self.fault = _TURNS_AT_START if stop == PROMISED else _TURNS
        passed += [(held, False) for held in (*self._held, piece)]
        self._held = []
        if turn is not None:
            self._begin_run()
            self._extend(piece)
        doubts = counted and self._run is not None and self._run.within(self._most) is not None
        self.bias = None if doubts else self.bias
        return Judged(passed, (turn or 0.0) * counted, doubts)

    def _begin_run(self) -> None:
        """A run is the part of a stop in which all means of the gyro share the box `_run`."""
        self._run: Box | None = None
        self._length = 0.0
        self._sums: deque[tuple[float, ...]] = deque([(0.0,) * 6], maxlen=_PIECES + 1)
        self._means: deque[tuple[float, float, float]] = deque(maxlen=48)

    def _extend(self, piece: Piece) -> float | None:
        """Returns the turn that shows, if the piece does not belong to the run."""
        gyro, sums, now = self._gyro, self._sums, piece.blocks[-1].time
        length, x, y, z, travel, lost = sums[-1]
        for b in piece.blocks:
            self._means.append(mean := plus(scaled(b.angle, 1 / b.length), b.offset, 1.0))
            x, y, z = plus((x, y, z), mean, b.length)
            length, lost = length + b.length, lost + b.lost
            travel += b.travel + norm(b.offset) * b.length
        sums.append((length, x, y, z, travel, lost))
        shaking, run = self._shaking(), self._run and self._run.at(now, gyro.bias_drift)
        for count in sorted({min(2**k, len(sums) - 1) for k in range(8)}):
            time, x, y, z, travel, lost = (
                a - b for a, b in zip(sums[-1], sums[-1 - count], strict=True)
            )
            noise, seen = noise_at_rest(gyro, time), shaking / math.sqrt(time)
            # A vibrating gyro has more noise than its data sheet, and a short mean may have.
            noise = max(noise * (1 + (time < _SHORTEST)), seen * SIGMAS * (4 * seen > noise))
            error = noise + error_at_rest(gyro, time, travel, lost + piece.hidden)
            box = Box.around((x / time, y / time, z / time), error, now)
            if run is not None and run.shared(box) is None:
                return time * (math.dist(run.middle(), box.middle()) + math.dist(run.low, run.high))
            run = run.shared(box) if run else box
        self._run, self._length = run, length
        return None

    def _shaking(self) -> float:
        """The noise's density on the worst axis, from the usual step between two blocks' means."""
        if len(self._means) < 3:
            return 0.0
        steps = np.sort(np.abs(np.diff(self._means, axis=0)), axis=0)
        return float(steps[len(steps) // 2].max()) / 0.95 * math.sqrt(0.1)

    def _fits(self) -> bool:
        """Whether the run can be a bias, and the one that earlier stops have shown."""
        run, expected = self._run, self._expected
        if run is None or run.within(self._most) is None:
            return False
        return not expected or expected.at(run.time, self._gyro.bias_drift).shared(run) is not None

    def _counts(self) -> bool:
        needed = _SHORTEST if self.fault is None else max(self._recovery, _SHORTEST)
        return bool(self._held) and self._length >= needed

    def _accept(self, run: Box | None) -> list[tuple[Piece, bool]]:
        held, self._held, self._refused_at, self.fault = self._held, [], math.inf, None
        if run is not None:
            if self._stop != PROMISED:
                self._past.append((held[0].start.time, self.bias, self._expected))
                self._stood_until = held[-1].blocks[-1].time
            earlier = self.bias and self.bias.at(run.time, self._gyro.bias_drift).shared(run)
            self.bias = earlier or run
            if self._expected or self._length >= _TELLING + 0.5:
                self._expected = self.bias
        return [(piece, True) for piece in held]

    def _end_stop(self, believed: bool) -> list[tuple[Piece, bool]]:
        if believed and self._counts():
            passed = self._accept(self._run)
        else:
            run, limit = self._run, self._gyro.bias_bound
            stood = (
                believed
                and self.fault is None
                and bool(run and (self._expected or run.within(limit)))
            )
            passed = [(piece, stood) for piece in self._held]
            if self.fault and self._length >= _TELLING:
                self._expected = None  # if the bias has changed, the next stop will say so
        self._held, self._refused_at, self.fault = [], math.inf, None
        self._begin_run()
        return passed
