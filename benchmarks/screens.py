"""The time to change screen, and to answer a key in a list or form, through a real pty."""

import time
from itertools import count
from statistics import median
from typing import NamedTuple

from benchmarks import sites
from benchmarks.figures import duration, figure, heading, note, ratio
from benchmarks.timed_terminal import StockTerminal, TimedTerminal
from tests.support.terminal import DOWN, ESC, F2, F3, F4, F5, F6, F7, F8, PAGE_DOWN, RIGHT, ctrl

ROUNDS = 9
# This is longer than any gap between the pieces of one answer.
QUIET_SECONDS = 0.35
_ANYTHING = "."
# The key for each screen, and words that show it has arrived.
SCREENS = {
    "Returns": (F3, "Taking items back"),
    "Reserves": (F4, "Pull list"),
    "Catalogue": (F5, "Copies"),
    "Patrons": (F6, "Category"),
    "Reports": (F7, "By weekday and hour"),
    "Admin": (F8, "Login"),
    "Checkout": (F2, "Nobody is open"),
}
# The keys that lead to a place, and then the key to time there.
KEYS = {
    "Down in a list": (F5, DOWN),
    "A page down": (F5, PAGE_DOWN),
    "A letter in a search": (F6, "m"),
    "Another tab": (F8, RIGHT),
    "A letter in a form": (F5 + ctrl("n"), "a"),
    "Tab in a form": (F5 + ctrl("n"), "\t"),
}
# The same, for keys that open a screen which is built afresh each time. These have no target.
OPENING_KEYS = {
    "A record": (F6, "\r"),
    "The longest form": (F5, ctrl("n")),
}


class KeyCost(NamedTuple):
    """What one key cost, and the time of a stock scan that was made just after it."""

    seconds: float
    stock_seconds: float
    bytes_sent: float


def _median_cost(costs):
    return KeyCost(
        seconds=median(cost.seconds for cost in costs),
        stock_seconds=median(cost.stock_seconds for cost in costs),
        bytes_sent=median(cost.bytes_sent for cost in costs),
    )


class KeyTimer:
    """A timer of keys at a console, which follows each one with a scan in the stock app."""

    def __init__(self, desk, stock):
        self._desk = desk
        self._stock = stock
        self._scan_numbers = count(1)

    def time_stock_scan(self):
        return self._stock.time_scan(f"{next(self._scan_numbers):014d}")

    def measure(self, key, pattern=_ANYTHING):
        """Press a key, and return its cost up to the last byte that it causes to be drawn."""
        bytes_before = len(self._desk.output)
        seconds = self._desk.time_until(pattern, keys=key, quiet_seconds=QUIET_SECONDS)
        stock_seconds = self.time_stock_scan()
        time.sleep(0.1)
        return KeyCost(seconds, stock_seconds, len(self._desk.output) - bytes_before)

    def median_cost_after(self, leading_keys, key):
        """Return the median cost of a key, at the place that other keys lead to from Checkout."""
        costs = []
        for _ in range(ROUNDS):
            # Leave whatever the last round opened.
            self._desk.send(ESC + F2 + F2)
            self._desk.time_until(_ANYTHING, keys=F2 + leading_keys, quiet_seconds=QUIET_SECONDS)
            costs.append(self.measure(key))
        return _median_cost(costs)


def run(path):
    """Measure each change of screen, and then each key, beside a stock scan."""
    heading(f"Screens and keys, large site: medians of {ROUNDS}, to the last byte drawn")
    with TimedTerminal("--db", path) as desk, StockTerminal() as stock:
        desk.sign_in(sites.LOGIN, sites.PASSWORD)
        stock.wait_for("Barcode")
        timer = KeyTimer(desk, stock)
        # A stock scan is quicker until its table has filled the screen.
        for _ in range(stock.screen.lines):
            timer.time_stock_scan()
        _measure_screens(timer)
        _measure_keys(timer)


def _measure_screens(timer):
    # The first visit to a screen builds it, and is not counted.
    for key, words in SCREENS.values():
        timer.measure(key, words)
    costs = {name: [] for name in SCREENS}
    for _ in range(ROUNDS):
        for name, (key, words) in SCREENS.items():
            costs[name].append(timer.measure(key, words))
    for name in SCREENS:
        cost = _median_cost(costs[name])
        ratio(f"To {name}, over a stock scan", cost.seconds, cost.stock_seconds, at_most=2)
        figure("  bytes", cost.bytes_sent, at_most=4500)


def _measure_keys(timer):
    for name, (leading_keys, key) in KEYS.items():
        cost = timer.median_cost_after(leading_keys, key)
        label = f"{name}, over a stock scan ({cost.bytes_sent:.0f} bytes)"
        ratio(label, cost.seconds, cost.stock_seconds, at_most=1)
    for name, (leading_keys, key) in OPENING_KEYS.items():
        cost = timer.median_cost_after(leading_keys, key)
        times = f"{duration(cost.seconds)} against {duration(cost.stock_seconds)}"
        note(f"{name}, opened", f"{times}; {cost.bytes_sent:.0f} bytes")
