"""Stopping a flood of input, such as a page of text that was pasted by mistake."""

from typing import TYPE_CHECKING

from tui.terminal.input_queue import InputQueue
from tui.terminal.keys import ENDS_A_SCAN
from tui.terminal.swipes import Scan

if TYPE_CHECKING:
    from tui.station.desk_queue import DeskQueue

# With this many lines waiting, a lone Esc is meant to stop them.
_FLOOD_LINES = 10


def drop_flood(input_queue: InputQueue, desk_queue: "DeskQueue") -> bool:
    """Drop the lines that are waiting, if they are a flood. Return whether they were."""
    named_keys = [
        given for given in input_queue.waiting if isinstance(given, str) and len(given) > 1
    ]
    # Any other key shows that a person is typing ahead, and means all of it.
    if any(key not in ENDS_A_SCAN for key in named_keys):
        return False
    scans = [given for given in input_queue.waiting if isinstance(given, Scan)]
    unread_lines = len(named_keys) + len(scans)
    if unread_lines + desk_queue.waiting < _FLOOD_LINES:
        return False
    input_queue.waiting.clear()
    input_queue.feed_next("ctrl+u")  # The start of the next line may be in the field already.
    desk_queue.drop_waiting(unread_lines)
    return True
