"""Bytes from the terminal, into keys. A key is one character, or a name such as "f2".

Textual's own parser takes Esc before a scan for Alt, and stops at a byte that is not UTF-8.
"""

import codecs
import re
from collections.abc import Mapping

from tui.terminal import mouse

_SEQUENCE = re.compile(
    r"\x1b(?:\[\[[A-E]|\[[0-9]+\$|\[(?!M)[0-?]*[ -/]*[@-Z\\-~]|O[0-9]?[@-~]|\[M[ -\uffff]{3}"
    r"|(?:\][0-9]|P[0-9!>$+])[^\x07\x1b\r]{0,200}(?:\x07|\x1b\\))"
)
_UNFINISHED = re.compile(
    r"\x1b(?:\[\[|\[[0-?]{0,40}[ -/]?|O[0-9]?|\[M[ -\uffff]{0,2}"
    r"|\]|\][0-9]+(?:;[^\x07\x1b\r]{0,200}\x1b?)?)?\Z"
)
_NUMBERED = re.compile(r"\[([0-9]+)(?:;[0-9]+)?~")
_BY_LETTER = {
    **{"A": "up", "B": "down", "C": "right", "D": "left", "H": "home", "F": "end"},
    **{"P": "f1", "Q": "f2", "R": "f3", "S": "f4", "Z": "shift+tab"},
}
_BY_NUMBER = {
    **{1: "home", 3: "delete", 4: "end", 5: "pageup", 6: "pagedown", 7: "home", 8: "end"},
    **{n: f"f{at}" for at, n in enumerate((11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24), 1)},
    28: "f1",  # The Help key of a VT220.
}
_CONTROLS = {"\r": "enter", "\t": "tab", "\x08": "backspace", "\x7f": "backspace"}
# As a VT220 sends them in its eight-bit mode.
_EIGHT_BIT = str.maketrans({"\x9b": "\x1b[", "\x8f": "\x1bO"})

# CR, LF, Tab, ETX and EOT.
ENDS_A_SCAN = ("enter", "ctrl+j", "tab", "ctrl+c", "ctrl+d")
ENTER = ("enter", "ctrl+j")
# STX, which a wand can be set to send before each code.
STARTS_A_SCAN = "ctrl+b"
# A person sends these while correcting a line, and a wand never does.
EDITING_KEYS = ("backspace", "delete", "left", "right", "home", "end")
# Stands for a byte that was no character, so that what is left is never taken for the whole.
UNREADABLE = "\ufffd"


class KeyDecoder:
    def __init__(self, encoding: str = "utf-8", own: Mapping[str, str] | None = None) -> None:
        """`own` names this terminal's sequences. Those of xterm are understood anywhere."""
        self._text = codecs.getincrementaldecoder(encoding)("replace")
        self._own = dict(own or {})
        self._starts = {"\x1b", *(each[0] for each in self._own)}
        self._held = ""
        self._escape_sent = False
        self._last = ""

    @property
    def patience(self) -> float | None:
        """Seconds of silence after which to call `pause`."""
        if not self._held:
            return None
        return 0.05 if len(self._held) == 1 and not self._escape_sent else 1.0

    def feed(self, data: bytes) -> list[str]:
        text, self._held = self._held + self._text.decode(data).translate(_EIGHT_BIT), ""
        keys: list[str] = []
        at = 0
        while at < len(text):
            char, size = text[at], 1
            if char in self._starts and self._is_unfinished(text, at):
                self._held = text[at:]
                break
            if char in self._starts and (found := self._sequence(text, at)):
                keys, size = keys + found[0], found[1]
            elif char != "\x1b":
                # CRLF is one ending.
                keys += [] if self._last + char == "\r\n" else _plain(char)
            elif not self._escape_sent:
                keys.append("escape")
            self._last, self._escape_sent = char, False
            at += size
        return keys

    def pause(self) -> list[str]:
        if self._held == "\x1b" and not self._escape_sent:
            # Still held: on a slow line the rest of a function key may yet come.
            self._escape_sent = True
            return ["escape"]
        held, self._held, self._escape_sent = self._held, "", False
        if len(held) == 1:
            return _plain(held)
        # What was begun and never ended was a key, or Esc and the start of a scan.
        return [UNREADABLE] if held else []

    def _is_unfinished(self, text: str, at: int) -> bool:
        rest = text[at : at + 12]
        if text.startswith(tuple(self._own), at):
            return False
        is_own = len(text) - at < 12 and any(s != rest and s.startswith(rest) for s in self._own)
        return is_own or bool(_UNFINISHED.match(text, at) and not _SEQUENCE.match(text, at))

    def _sequence(self, text: str, at: int) -> tuple[list[str], int] | None:
        """Its key, or none if it is unknown, and its length."""
        if own := next((each for each in self._own if text.startswith(each, at)), None):
            return [self._own[own]], len(own)
        if not (sequence := _SEQUENCE.match(text, at)):
            return None
        named = _named(sequence[0][1:])
        # After an Esc that stood alone, such as the O and X of a barcode are no sequence.
        is_scan = self._escape_sent and not named and sequence[0][1] != "["
        return None if is_scan else (named, len(sequence[0]))


def _plain(char: str) -> list[str]:
    if char in _CONTROLS:
        return [_CONTROLS[char]]
    if "\x01" <= char <= "\x1a":
        return [f"ctrl+{chr(ord(char) + 96)}"]
    if "\x80" <= char <= "\x9f":
        return [UNREADABLE]
    return [] if char < " " else [char]


def _named(sequence: str) -> list[str]:
    """Anything else, such as the marks around a paste, is no key at all."""
    if sequence == "OM":
        return ["enter"]
    if click := mouse.named(sequence):
        return [click]
    if sequence.startswith("[["):  # The Linux console.
        return [f"f{'ABCDE'.index(sequence[2]) + 1}"]
    if numbered := _NUMBERED.fullmatch(sequence):
        name = _BY_NUMBER.get(int(numbered[1][:4]))
    elif re.fullmatch(r"O[0-9]?.|\[(?:1;[0-9]+)?.", sequence):
        name = _BY_LETTER.get(sequence[-1])
    else:
        name = None
    return [name] if name else []


def label(key: str) -> str:
    return "+".join(part.capitalize() for part in key.split("+"))


def short_label(key: str) -> str:
    """For the footer, where a typed command can stand in for a key."""
    names = {"escape": "Esc", "pageup": "PgUp", "pagedown": "PgDn"}
    return key if key.startswith("/") else names.get(key) or label(key).replace("Ctrl+", "^")


def is_tail(last: str, key: str) -> bool:
    """The second half of a wand's ending, such as the LF of CRLF."""
    return last in ENDS_A_SCAN and key in ENDS_A_SCAN and key != last
