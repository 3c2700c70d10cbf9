"""Timing what a program draws on a real pty, and starting the stock app that is the baseline."""

import queue
import re
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tests.support.terminal import PATIENCE, Terminal

_STOCK_APP = Path(__file__).with_name("stock_app.py")


class Arrival(NamedTuple):
    """When some output came, and how many bytes had come in all by then."""

    moment: float
    total_bytes: int


class TimedTerminal(Terminal):
    """A terminal that notes when bytes come, and only afterwards works out what they showed.

    So the time that the emulator takes is no part of what is measured.
    """

    def __init__(self, *arguments, **options):
        self._arrivals = queue.SimpleQueue()
        super().__init__(*arguments, **options)

    def heard(self, data):
        moment = time.perf_counter()
        super().heard(data)
        self._arrivals.put(Arrival(moment, len(self.output)))

    def time_until(self, pattern, *, keys="", quiet_seconds=0.0):
        """Send some keys, and return the seconds until the screen matched a pattern.

        With `quiet_seconds`, time on to the last byte that came before a pause of that length.
        """
        if keys:
            # What came before the keys is no answer to them.
            while not self._arrivals.empty():
                self.text_to(self._arrivals.get().total_bytes)
        began = time.perf_counter()
        self.send(keys)
        arrival = self._first_arrival_showing(pattern)
        if quiet_seconds:
            with suppress(queue.Empty):
                while True:
                    arrival = self._arrivals.get(timeout=quiet_seconds)
        return arrival.moment - began

    def _first_arrival_showing(self, pattern):
        while True:
            try:
                arrival = self._arrivals.get(timeout=PATIENCE)
            except queue.Empty:
                raise AssertionError(f"{pattern}\n{self.text}") from None
            # The app may still be drawing, and emulating must not take the processor from it.
            time.sleep(0.02 if self._arrivals.empty() else 0)
            if re.search(pattern, self.text_to(arrival.total_bytes)):
                return arrival

    def bytes_sent_while_idle(self, seconds=5):
        """Let the program finish drawing, and then count what it writes while left alone."""
        time.sleep(0.5)
        bytes_before = len(self.output)
        time.sleep(seconds)
        return len(self.output) - bytes_before


class StockTerminal(TimedTerminal):
    """The baseline: `stock_app.py`, which is plain Textual with no database, on a terminal."""

    def __init__(self, *arguments):
        super().__init__(_STOCK_APP, *arguments, command=sys.executable)

    def time_scan(self, code):
        """Scan a code, and return the seconds until its row appeared. This is a *stock scan*."""
        return self.time_until(f"Volume {code[-7:]}", keys=f"{code}\r")
