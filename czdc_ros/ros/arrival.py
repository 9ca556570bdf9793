"""When a message arrived, on any middleware.

Only some middlewares say so: Cyclone DDS gives the time at which a message is taken. All say when
it was sent, but by the publisher's clock, which may be another machine's. A message arrived after
its queue was last seen empty and before it was taken, and that gives the offset of the two clocks.
"""

CLOSE = 50_000_000  # ns; clocks this close count as one, and a message may be this long on its way
_PATIENCE = 1_000_000_000  # ns; what a stall of the process has held up comes out sooner


class SenderClock:
    """Turns one topic's times of sending into times of arrival. All are system times in ns."""

    def __init__(self) -> None:
        self._offset = 0
        self._last_sent: int | None = None
        self._late_since: int | None = None

    def arrival(self, sent: int, empty: int, taken: int) -> int:
        """The time of arrival of a message whose queue was empty at `empty`."""
        last, self._last_sent, arrival = self._last_sent, sent, sent + self._offset
        if empty - CLOSE <= arrival <= taken:
            self._late_since = None
            return arrival
        if arrival < taken and last is not None and sent >= last:
            # Held up on its way, or the clock has fallen behind: only the latter lasts.
            if self._late_since is None:
                self._late_since = taken
            if 0 <= taken - self._late_since < _PATIENCE:
                return arrival
        # Too large by this message's wait, until one that has waited less corrects it.
        self._offset, self._late_since = taken - sent, None
        return taken
