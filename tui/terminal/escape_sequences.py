"""The escape sequences that terminals send, and the keys that they stand for.

These are the sequences of xterm and its relatives, which are understood whatever TERM says.
"""

import re

from tui.terminal import mouse

ESC = "\x1b"

# One whole sequence, whether or not it is a key.
WHOLE = re.compile(
    r"""
    \x1b
    (?:
        \[\[ [A-E]                          # ESC [[A is F1 on the Linux console.
      | \[ [0-9]+ \$                        # ESC [2$ is a key with Shift on rxvt.
      | \[ (?!M) [0-?]* [ -/]* [@-Z\\-~]    # The usual form: ESC [A is Up, and ESC [15~ is F5.
      | O [0-9]? [@-~]                      # ESC OP is F1.
      | \[M [ -\uffff]{3}                   # A click in the old form: button, column and row.
      | (?: \][0-9] | P[0-9!>$+] )          # An answer to a query, such as ESC ]11;rgb:0/0/0,
        [^\x07\x1b\r]{0,200}
        (?: \x07 | \x1b\\ )                 # which ends with BEL, or with ESC and a backslash.
    )
    """,
    re.VERBOSE,
)

# The start of a sequence, at the very end of what has arrived. ESC alone is one too.
UNFINISHED = re.compile(
    r"""
    \x1b
    (?:
        \[\[                                # ESC [[
      | \[ [0-?]{0,40} [ -/]?               # ESC [15
      | O [0-9]?                            # ESC O
      | \[M [ -\uffff]{0,2}                 # A click that lacks its row.
      | \]                                  # ESC ]
      | \] [0-9]+                           # ESC ]11, or ESC ]11;rgb:0
        (?: ; [^\x07\x1b\r]{0,200} \x1b? )?
    )?
    \Z
    """,
    re.VERBOSE,
)

# The two patterns below match what follows the ESC. A number after a semicolon tells of Shift,
# Ctrl or Alt, and is ignored.
_KEY_WITH_NUMBER = re.compile(
    r"\[ (?P<number>[0-9]+) (?:;[0-9]+)? ~  # [15~ or [15;2~",
    re.VERBOSE,
)
_KEY_WITH_LETTER = re.compile(
    r"""
      O [0-9]? .            # OP or O2P
    | \[ (?:1;[0-9]+)? .    # [A or [1;2A
    """,
    re.VERBOSE,
)

_KEYPAD_ENTER = "OM"
_LINUX_CONSOLE_KEYS = {"[[A": "f1", "[[B": "f2", "[[C": "f3", "[[D": "f4", "[[E": "f5"}
_KEYS_BY_LETTER = {
    "A": "up",
    "B": "down",
    "C": "right",
    "D": "left",
    "H": "home",
    "F": "end",
    "P": "f1",
    "Q": "f2",
    "R": "f3",
    "S": "f4",
    "Z": "shift+tab",
}
# Terminals differ over the numbers for Home, End and F1, so those keys are here more than once.
_KEYS_BY_NUMBER = {
    1: "home",
    3: "delete",
    4: "end",
    5: "pageup",
    6: "pagedown",
    7: "home",
    8: "end",
    11: "f1",
    12: "f2",
    13: "f3",
    14: "f4",
    15: "f5",
    17: "f6",
    18: "f7",
    19: "f8",
    20: "f9",
    21: "f10",
    23: "f11",
    24: "f12",
    # The Help key of a VT220.
    28: "f1",
}
# No key has a longer number, and `int` refuses one of thousands of digits.
_MOST_DIGITS = 4


def key_name(after_escape: str) -> str | None:
    """Return the name of the key that a whole sequence stands for, given what follows its ESC.

    Return None for a sequence that is no key of ours, such as the marks around a paste.
    """
    if after_escape == _KEYPAD_ENTER:
        return "enter"
    if click := mouse.key_name(after_escape):
        return click
    if after_escape in _LINUX_CONSOLE_KEYS:
        return _LINUX_CONSOLE_KEYS[after_escape]
    if numbered := _KEY_WITH_NUMBER.fullmatch(after_escape):
        return _KEYS_BY_NUMBER.get(int(numbered["number"][:_MOST_DIGITS]))
    if _KEY_WITH_LETTER.fullmatch(after_escape):
        return _KEYS_BY_LETTER.get(after_escape[-1])
    return None
