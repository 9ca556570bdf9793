"""Chooses a tick rate that the processor can keep up with."""

_LATE = 0.1  # s that a sample may wait in the queue
_WINDOW = 0.25  # s over which the backlog's trend is judged
_LEAST_SAMPLES = 20
_CLEARS_WITHIN = 1.0  # s; a backlog that shrinks this fast is the end of a stall, not an overload
_LOWEST_RATE = 1.0
_SHORTEST_CALM, _LONGEST_CALM = 1.0, 16.0


class TickPacer:
    """Halves the rate while samples wait too long, and doubles it again after a calm.

    Each rise that brings the overload back doubles the calm that the next one needs.
    """

    def __init__(self, limit: float) -> None:
        self.limit = self.rate = limit
        self._calm_needed = _SHORTEST_CALM
        self._calm_since = self._late_since = self._first_wait = 0.0
        self._late_samples = 0
        self._rose = False

    @property
    def overloaded(self) -> bool:
        """Whether the rate is below its limit."""
        return self.rate < self.limit

    def set_limit(self, limit: float) -> None:
        """Start again from the rate that the user asks for."""
        self.limit = self.rate = limit

    def observe(self, now: float, waited: float, tick_interval: float) -> bool:
        """Take note of how long a gyro sample has waited, in s. True if the rate has changed.

        `tick_interval` lies between the last two ticks: a slow gyro ticks below the rate anyway.
        """
        before = self.rate
        if waited > _LATE:
            self._calm_since = now
            self._fall(now, waited, tick_interval)
        else:
            self._late_samples = 0
            self._rise(now)
        return self.rate != before

    def _fall(self, now: float, waited: float, tick_interval: float) -> None:
        if not self._late_samples:
            self._late_since, self._first_wait = now, waited
        self._late_samples += 1
        span = now - self._late_since
        if span < _WINDOW or self._late_samples < _LEAST_SAMPLES:
            return
        self._late_samples = 0
        if waited + (waited - self._first_wait) / span * _CLEARS_WITHIN > _LATE:
            actual = min(self.rate, 1 / tick_interval) if tick_interval > 0 else self.rate
            self.rate = max(actual / 2, min(_LOWEST_RATE, self.limit))
            if self._rose:
                self._calm_needed = min(2 * self._calm_needed, _LONGEST_CALM)
            self._rose = False

    def _rise(self, now: float) -> None:
        if now - self._calm_since < self._calm_needed:
            return
        if self._rose:
            self._calm_needed = _SHORTEST_CALM
        self._rose = self.overloaded
        self.rate = min(2 * self.rate, self.limit)
        self._calm_since = now
