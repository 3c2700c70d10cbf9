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
    """Drop the lines that are waiting, if they are a flood. Return whether they were.

    This is called when Esc is pressed by itself.
    """
    # A string of one character is text, and a longer one is the name of a key, such as "enter".
    named_keys = [
        given for given in input_queue.waiting if isinstance(given, str) and len(given) > 1
    ]
    # A key that does not end a line shows that a person is typing ahead, and wants all of it done.
    if any(key not in ENDS_A_SCAN for key in named_keys):
        return False
    scans = [given for given in input_queue.waiting if isinstance(given, Scan)]
    unread_lines = len(named_keys) + len(scans)
    if unread_lines + desk_queue.waiting < _FLOOD_LINES:
        return False
    input_queue.waiting.clear()
    # Ctrl+U clears the field, which may already hold the start of a line that has been dropped.
    input_queue.feed_next("ctrl+u")
    desk_queue.drop_waiting(unread_lines)
    return True
