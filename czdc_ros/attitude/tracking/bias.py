"""The gyro's bias: a three-state CZDC problem."""

import math

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.bias import Box, stated_box
from czdc_ros.attitude.evidence.lemma import Bias
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.attitude.geometry.types import AXES
from czdc_ros.attitude.tracking import model
from czdc_ros.attitude.tracking.up_set import Given
from czdc_ros.dc.linearization import Linearization
from czdc_ros.errors import EmptySetError
from czdc_ros.sets import ConstrainedZonotope

_IDENTITY, _ZERO = np.eye(3), np.zeros(3)


class BiasSet:
    """`box` is its hull. The bias is never beyond `limit` in norm."""

    def __init__(self, limit: float, bias_drift: float, box: Box | None = None) -> None:
        self.limit, self._drift = limit, bias_drift
        self.box = box or stated_box(limit, 0.0)
        self._states: ConstrainedZonotope | None = None
        self._time = 0.0  # of the states
        self._about = self.box, self.box.bias(limit)

    def at(self, time: float) -> Box:
        """The box at a time."""
        stated = stated_box(self.limit, time)
        return self.box.at(time, self._drift).shared(stated) or stated

    def about(self, time: float) -> Bias:
        """The same for the lemma."""
        if self._about[0] is not self.box:
            self._about = self.box, self.box.bias(self.limit)
        middle, (x, y, z), radius = self._about[1]
        drift = self._drift * abs(time - self.box.time)
        most = self.limit + math.hypot(*middle)
        half = min(x + drift, most), min(y + drift, most), min(z + drift, most)
        return Bias(middle, half, min(radius + drift, most))

    def narrow(self, box: Box) -> None:
        """Take another box that holds the bias. Raises EmptySetError."""
        time = max(box.time, self.box.time)
        shared = self.at(time).shared(box.at(time, self._drift))
        if (shared := shared and shared.within(self.limit)) is None:
            raise EmptySetError()
        self.box = shared

    def cut(self, config: AttitudeConfig, time: float, strips: Strips) -> None:
        """Take strips that hold the bias at this time. Raises EmptySetError."""
        box = self.at(time)
        middle, half = np.array(box.middle()), np.subtract(box.high, box.low) / 2
        rows = np.reshape(strips.rows, (-1, 3))
        value, reach = rows @ middle, np.abs(rows) @ half
        if (strips.lower <= value - reach).all() and (value + reach <= strips.upper).all():
            return
        if self._states is None:
            self._states = model.zonotope(np.diag(half), middle).with_backend(config.lp_backend)
            self._time = time
        noise = model.zonotope(_IDENTITY * (self._drift * (time - self._time)), _ZERO)
        step = model.algorithm(
            config.reduction.max_constraints, config.reduction.max_generators
        ).step(
            self._states,
            _IDENTITY,
            Given(Linearization(_IDENTITY, _ZERO, _ZERO, noise)),
            (strips,),
            (Strips([*AXES], [*box.low], [*box.high]),),
        )
        (a, b, c), (x, y, z) = step.bounds.tolist()
        self._states, self._time = step.states, time
        self.narrow(Box((a, b, c), (x, y, z), time))
