"""Stopping a flood of input, such as a page of text that was pasted by mistake."""

from typing import TYPE_CHECKING

from tui.terminal.input_queue import Gate
from tui.terminal.keys import ENDS_A_SCAN
from tui.terminal.swipes import Scan

if TYPE_CHECKING:
    from tui.station.desk_queue import Counter

# With this many lines waiting, a lone Esc is meant to stop them.
_FLOOD_LINES = 10


def drop_flood(gate: Gate, counter: "Counter") -> bool:
    """Drop the lines that are waiting, if they are a flood. Return whether they were."""
    named_keys = [given for given in gate.waiting if isinstance(given, str) and len(given) > 1]
    # Any other key shows that a person is typing ahead, and means all of it.
    if any(key not in ENDS_A_SCAN for key in named_keys):
        return False
    scans = [given for given in gate.waiting if isinstance(given, Scan)]
    unread_lines = len(named_keys) + len(scans)
    if unread_lines + counter.waiting < _FLOOD_LINES:
        return False
    gate.waiting.clear()
    gate.feed_next("ctrl+u")  # The start of the next line may be in the field already.
    counter.drop_waiting(unread_lines)
    return True
