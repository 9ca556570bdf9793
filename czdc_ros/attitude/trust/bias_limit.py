"""Decides which limit the gyro's bias has, and says what is known of it beyond the stated one."""

import math
from enum import Enum

import numpy as np

from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.health import Fault, rounded_up
from czdc_ros.attitude.trust.machine import Machine


class State(Enum):
    STATED = "The bias is within `gyro.bias_bound`."
    SUSPECT = "What rested on that is withdrawn. The bias is learnt anew, from `gyro.max_bias`."
    EXCEEDED = "The same, and `gyro.bias` names what is known of it."


class Event(Enum):
    MISFITS = "it could explain a drift, or two contradictions within two minutes"
    EXCEEDS = "gravity, a standstill or the headings show a larger one"


TRANSITIONS = {
    State.STATED: {Event.MISFITS: State.SUSPECT, Event.EXCEEDS: State.EXCEEDED},
    State.SUSPECT: {Event.EXCEEDS: State.EXCEEDED},
    State.EXCEEDED: {},
}

_MEMORY = 120.0  # s
_LASTING = 10.0  # s for which the learnt bias must exceed the stated limit, to be named

_WIDENED = Fault(
    "gyro",
    "widened",
    "the sensors contradict each other, so the bounds now allow for gyro.max_bias; a speed above"
    " motion.max_speed, or an aid beyond its limits, is as likely a cause as the gyro",
)


class BiasLimit:
    """`limit` holds the norm of the bias less gyro.bias, and is never more than `most`."""

    def __init__(self, config: GyroConfig, earlier: "BiasLimit | None") -> None:
        self._config, gain = config, np.reshape(config.gain, (3, 3))
        self._stretch = float(np.linalg.norm(gain, 2))
        widest = self._stretch * (config.max_bias + math.hypot(*config.bias))
        self.most = widest if config.max_bias > config.bias_bound else config.bias_bound
        self._machine: Machine[State, Event]
        self._machine = Machine(earlier._machine.state if earlier else State.STATED, TRANSITIONS)
        self._suspected_at, self._beyond_since = -math.inf, math.inf

    @property
    def limit(self) -> float:
        """In rad/s."""
        return self._config.bias_bound if self._machine.state is State.STATED else self.most

    def exceeded(self) -> bool:
        """Take a bias beyond the limit. Returns whether that has grown."""
        return self._fire(Event.EXCEEDS)

    def doubted(self) -> bool:
        """Take a drift that such a bias, or else the motion, explains. Returns the same."""
        return self._fire(Event.MISFITS)

    def suspected(self, now: float) -> bool:
        """Take a contradiction that such a bias could explain. Returns the same."""
        again, self._suspected_at = now - self._suspected_at < _MEMORY, now
        self._beyond_since = math.inf
        return again and self._fire(Event.MISFITS)

    def fault(self, box: Box, is_measured: bool) -> Fault | None:
        """The advice covers all of the box, which names no bias if only a top speed gave it."""
        config, (least, largest) = self._config, box.norms()
        if self._machine.state is State.STATED or largest <= config.bias_bound:
            return None
        self._beyond_since = (
            min(self._beyond_since, box.time)
            if is_measured and least > config.bias_bound
            else math.inf
        )
        if box.time - self._beyond_since >= _LASTING:
            self._machine.fire(Event.EXCEEDS)
        if self._machine.state is State.SUSPECT:
            return _WIDENED
        middle, _, radius = box.bias(self.limit)
        # gyro.bias comes off before gyro.gain is applied.
        whole = config.bias + np.linalg.solve(np.reshape(config.gain, (3, 3)), middle)
        value = tuple(round(part, 4) for part in whole.tolist())
        radius += config.bias_drift * box.time + 1e-4 * self._stretch
        bound = rounded_up(max(radius, config.bias_bound))
        message = (
            "the gyro's bias is beyond gyro.bias_bound, so the bounds went on from gyro.max_bias"
            f" and learn it; to have true bounds from the start, set gyro.bias to {list(value)}"
            f" together with gyro.bias_bound {bound:g}, or measure it at rest with czdc calibrate"
        )
        remedy = ("gyro.bias", value), ("gyro.bias_bound", bound)
        return Fault("gyro", "bias", message, box.time, remedy)

    def _fire(self, event: Event) -> bool:
        before = self.limit
        if self.most > self._config.bias_bound:
            self._machine.fire(event)
        return self.limit > before
