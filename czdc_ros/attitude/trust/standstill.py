"""Decides which blocks count as a standstill."""

import math
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence._inertial import end_of_block, readings
from czdc_ros.attitude.evidence.inertial import Box, bias_at_rest, stated_box
from czdc_ros.attitude.geometry.types import ZERO
from czdc_ros.attitude.health import Fault
from czdc_ros.support.arrays import Array

_SETTLING = 0.15  # seconds for which a body may rock after its wheels have stopped
_SHORTEST = 1.0  # seconds; over less, the noise may not have averaged out

_TURNS = Fault(
    "velocity",
    "standstill",
    "the gyro turns while the odometry reports a standstill, so that is not used; the body is being"
    " moved, or the bias exceeds gyro.bias_bound or gyro.bias_drift",
)
_TURNS_AT_START = Fault("gyro", "not_still", "the sensor turned during gyro.still_at_start")


class StandstillVerdict(NamedTuple):
    """`bias` is what the standstill so far says. `doubts_bias` voids what was learnt before."""

    is_still: bool = False
    bias: Box | None = None
    fault: Fault | None = None
    doubts_bias: bool = False


_MOVING = StandstillVerdict()


class Standstill:
    """Judges a block once the next has ended too, since odometry reports a start late."""

    def __init__(self, config: AttitudeConfig, at_start: bool) -> None:
        self._config = config
        self._promised = config.gyro.still_at_start if at_start else 0.0
        self._refused: Fault | None = None
        self._length = self._travel = 0.0
        self._turn = ZERO

    def judge(self, block: Array, stood_since: float, known: Box) -> StandstillVerdict:
        """Take a block with the row before it, since when the odometry stands, and the bias."""
        config, gyro, end = self._config, self._config.gyro, end_of_block(block)[0]
        promised = end <= self._promised
        if not (promised or (config.velocity.standstill and stood_since < end)):
            self._length, self._refused = 0.0, None
            return _MOVING
        length, turn, travel, lost = readings(block)
        settled = promised or end - length - stood_since >= _SETTLING + config.velocity.delay_bound
        if lost or self._refused or not settled:
            self._length = 0.0
            return StandstillVerdict(fault=self._refused)
        if not self._length:
            self._turn, self._travel = ZERO, 0.0
        (a, b, c), (x, y, z) = self._turn, turn
        self._turn, self._travel = (a + x, b + y, c + z), self._travel + travel
        self._length += length
        known = known.at(end, gyro.bias_drift)
        # One block's noise may be several times its long-run bound.
        brief = bias_at_rest(gyro, length, turn, travel, end).at(end + 1, 3 * gyro.noise_bound)
        whole = bias_at_rest(gyro, self._length, self._turn, self._travel, end)
        is_long = self._length >= _SHORTEST
        if known.shared(brief) and (not is_long or known.shared(whole)):
            return StandstillVerdict(True, whole if is_long else None)
        self._refused = _TURNS_AT_START if promised else _TURNS
        could_be_bias = math.hypot(*turn) < length * gyro.bias_bound
        doubts = could_be_bias and stated_box(gyro, end).shared(whole) is not None
        return StandstillVerdict(fault=self._refused, doubts_bias=doubts)
