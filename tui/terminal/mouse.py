"""Clicks and the wheel, which wait their turn among the keys.

Each is given a key name of the form "mouse BUTTON COLUMN ROW ACTION". For example,
"mouse 0 12 5 M" is the left button going down in column 12 of row 5.
"""

import re

from textual import events

_LEFT_BUTTON = "0"
_WHEEL_UP = "64"
_WHEEL_DOWN = "65"
_PRESSED = "M"
_RELEASED = "m"
_EVENT_CLASSES = {
    (_LEFT_BUTTON, _PRESSED): events.MouseDown,
    (_LEFT_BUTTON, _RELEASED): events.MouseUp,
    (_WHEEL_UP, _PRESSED): events.MouseScrollUp,
    (_WHEEL_DOWN, _PRESSED): events.MouseScrollDown,
}

# What most terminals send after the ESC, such as [<0;12;5M.
_REPORT = re.compile(
    r"""
    \[<
    ([0-9]{1,3}) ;  # The button.
    ([0-9]{1,4}) ;  # The column.
    ([0-9]{1,4})    # The row.
    ([Mm])          # Pressed or released.
    """,
    re.VERBOSE,
)

# Older terminals send [M, and then a character each for the button, column and row.
_OLD_REPORT_START = "[M"
_OLD_REPORT_LENGTH = 5
# This is added to each number, to make it a character that prints.
_OLD_REPORT_OFFSET = 32
# The old form does not say which button was released.
_OLD_REPORT_RELEASE = 3


def key_name(after_escape: str) -> str | None:
    """Return the key name for what followed an ESC, or None if it is no report of the mouse."""
    if report := _REPORT.fullmatch(after_escape):
        return f"mouse {' '.join(report.groups())}"
    if len(after_escape) == _OLD_REPORT_LENGTH and after_escape.startswith(_OLD_REPORT_START):
        characters = after_escape.removeprefix(_OLD_REPORT_START)
        button, column, row = (ord(char) - _OLD_REPORT_OFFSET for char in characters)
        if button == _OLD_REPORT_RELEASE:
            return f"mouse {_LEFT_BUTTON} {column} {row} {_RELEASED}"
        return f"mouse {button} {column} {row} {_PRESSED}"
    return None


def is_mouse(key: object) -> bool:
    """Return whether an input is a click or a turn of the wheel."""
    return isinstance(key, str) and key.startswith("mouse ")


def event(key: str) -> events.MouseEvent | None:
    """Return Textual's event for a mouse key name, or None for a button that we do not use."""
    _, button, column, row, action = key.split()
    event_class = _EVENT_CLASSES.get((button, action))
    if event_class is None:
        return None
    # The terminal counts from 1, and Textual from 0.
    x = int(column) - 1
    y = int(row) - 1
    return event_class(
        widget=None,
        x=x,
        y=y,
        delta_x=0,
        delta_y=0,
        # To Textual, 1 is the left button and 0 is none.
        button=1 if button == _LEFT_BUTTON else 0,
        shift=False,
        meta=False,
        ctrl=False,
        screen_x=x,
        screen_y=y,
    )
