"""Bytes from the terminal, into keys. A key is one character, or a name such as "f2".

Textual's own parser takes Esc before a scan for Alt, and stops at a byte that is not UTF-8.
"""

import codecs
import re

_SEQUENCE = re.compile(r"\x1b(?:\[\[[A-E]|\[[0-?]*[ -/]*[@-Z\\-~]|O[0-9]?[A-DFHMP-S])")
_UNFINISHED = re.compile(r"\x1b(?:\[\[|\[[0-?]{0,20}[ -/]?|O[0-9]?)?\Z")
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

# CR, LF, Tab, ETX and EOT.
ENDS_A_SCAN = ("enter", "ctrl+j", "tab", "ctrl+c", "ctrl+d")
ENTER = ("enter", "ctrl+j")


class KeyDecoder:
    def __init__(self) -> None:
        self._utf8 = codecs.getincrementaldecoder("utf-8")("ignore")
        self._held = ""
        self._escape_sent = False
        self._last = ""

    @property
    def patience(self) -> float | None:
        """Seconds of silence after which to call `pause`."""
        if not self._held:
            return None
        return 0.05 if self._held == "\x1b" and not self._escape_sent else 1.0

    def feed(self, data: bytes) -> list[str]:
        text, self._held = self._held + self._utf8.decode(data), ""
        keys: list[str] = []
        at = 0
        while at < len(text):
            char = text[at]
            if char != "\x1b":
                # CRLF is one ending.
                keys += [] if self._last + char == "\r\n" else _plain(char)
            elif sequence := _SEQUENCE.match(text, at):
                keys += _named(sequence[0][1:])
                at = sequence.end() - 1
            elif _UNFINISHED.match(text, at):
                self._held = text[at:]
                break
            elif not self._escape_sent:
                keys.append("escape")
            self._last, self._escape_sent = char, False
            at += 1
        return keys

    def pause(self) -> list[str]:
        keys = [] if self._escape_sent else ["escape"]
        if self._held == "\x1b" and not self._escape_sent:
            # Still held: on a slow line the rest of a function key may yet come.
            self._escape_sent = True
            return keys
        rest, self._held, self._escape_sent = self._held[1:], "", False
        return [*keys, *rest]


def _plain(char: str) -> list[str]:
    if char in _CONTROLS:
        return [_CONTROLS[char]]
    if "\x01" <= char <= "\x1a":
        return [f"ctrl+{chr(ord(char) + 96)}"]
    return [] if char < " " or "\x80" <= char <= "\x9f" else [char]


def _named(sequence: str) -> list[str]:
    """Anything else, such as the marks around a paste, is no key at all."""
    if sequence == "OM":
        return ["enter"]
    if sequence.startswith("[["):  # The Linux console.
        return [f"f{'ABCDE'.index(sequence[2]) + 1}"]
    if numbered := _NUMBERED.fullmatch(sequence):
        name = _BY_NUMBER.get(int(numbered[1][:4]))
    else:
        name = _BY_LETTER.get(sequence[-1])
    return [name] if name else []


def label(key: str) -> str:
    return "+".join(part.capitalize() for part in key.split("+"))


def is_tail(last: str, key: str) -> bool:
    """The second half of a wand's ending, such as the LF of CRLF."""
    return last in ENDS_A_SCAN and key in ENDS_A_SCAN and key != last
