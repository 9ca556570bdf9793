"""What is known of the gyro's bias, and what was known before a fault."""

from collections import deque

from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.evidence.inertial import Box, stated_box
from czdc_ros.attitude.streams.gyro import Gyro

LOOKBACK = 12.0  # seconds: the longest window


class BiasBounds:
    """Keeps the box, and has the gyro's frame integrate with its middle."""

    def __init__(self, config: GyroConfig, gyro: Gyro, earlier: "BiasBounds | None") -> None:
        self._config, self._gyro = config, gyro
        self._past: deque[Box] = deque()
        self.box: Box = stated_box(config, 0.0)
        if earlier is not None:
            self.narrow(earlier.at(gyro.restarted_after)._replace(time=0.0))

    def at(self, time: float) -> Box:
        """The box at a time, within the stated one."""
        stated = stated_box(self._config, time)
        return self.box.at(time, self._config.bias_drift).shared(stated) or stated

    def narrow(self, box: Box) -> None:
        """Take another box that holds the bias."""
        known = self.at(box.time)
        self._use((known.shared(box) or known).within(self._config.bias_bound))
        if not self._past or box.time - self._past[-1].time >= 1:
            self._past.append(self.box)
            while len(self._past) > 1 and self._past[1].time <= box.time - LOOKBACK:
                self._past.popleft()

    def withdraw(self, now: float) -> None:
        """Go back to before any window that is now in doubt."""
        old = self._past and now - self._past[0].time >= LOOKBACK
        self._use(self._past[0] if old else stated_box(self._config, now))
        self._past.clear()

    def forget(self, now: float) -> None:
        """Go back to the stated bound."""
        self._past.clear()
        self.withdraw(now)

    def _use(self, box: Box) -> None:
        self.box = box
        middle, radius = box.ball(self._config.bias_bound)
        self._gyro.remove_bias(middle, radius, box.time)
