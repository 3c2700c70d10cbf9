"""Measuring idle time and short windows on a machine whose clock can be set."""

import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta


class SteadyClock:
    """A clock that never runs back or stands still. Only its differences mean anything.

    `wall` is the ordinary clock, which tells the date and time and which somebody may set.
    """

    def __init__(self, wall: Callable[[], datetime]) -> None:
        self._wall_clock = wall
        self._lock = threading.Lock()
        self._now = wall()
        self._last_wall_time = self._now
        self._last_monotonic_time = time.monotonic()

    def __call__(self) -> datetime:
        """Move on by the time that has passed since the last call, and return the new reading."""
        with self._lock:
            wall_time = self._wall_clock()
            monotonic_time = time.monotonic()
            # The wall clock can be set back, and the monotonic clock stops while the machine
            # sleeps. So whichever has moved further is believed.
            by_wall_clock = wall_time - self._last_wall_time
            by_monotonic_clock = timedelta(seconds=monotonic_time - self._last_monotonic_time)
            self._now += max(by_wall_clock, by_monotonic_clock)
            self._last_wall_time = wall_time
            self._last_monotonic_time = monotonic_time
            return self._now
