"""Turns the bytes from the terminal into keys. A key is one character, or a name such as "f2".

Textual's own parser will not do. It takes an Esc that comes just before a scan for Alt, and it
stops at a byte that is not UTF-8.
"""

import codecs
from collections.abc import Mapping
from typing import NamedTuple

from tui.terminal import escape_sequences
from tui.terminal.escape_sequences import ESC

# The keys that a wand (a barcode scanner) can send after a code: CR, LF, Tab, ETX and EOT.
ENDS_A_SCAN = ("enter", "ctrl+j", "tab", "ctrl+c", "ctrl+d")
ENTER = ("enter", "ctrl+j")
# STX, which a wand can be set to send before each code.
STARTS_A_SCAN = "ctrl+b"
# A person sends these while correcting a line, and a wand never does.
EDITING_KEYS = ("backspace", "delete", "left", "right", "home", "end")
# This stands in for a byte that could not be read. If the byte were just dropped, the rest of a
# damaged code could be taken for a whole one.
UNREADABLE = "\ufffd"

_NAMED_CONTROLS = {"\r": "enter", "\t": "tab", "\x08": "backspace", "\x7f": "backspace"}
# A VT220 in its eight-bit mode sends one byte in place of ESC [, and another in place of ESC O.
_EXPAND_EIGHT_BIT_CONTROLS = str.maketrans({"\x9b": "\x1b[", "\x8f": "\x1bO"})
_SHORT_LABELS = {"escape": "Esc", "pageup": "PgUp", "pagedown": "PgDn"}

# One character that may begin a sequence is most likely a key by itself, such as Esc, so the wait
# is short. After that, the rest of a sequence is given time to cross a slow line.
_LONE_KEY_SECONDS = 0.05
_SEQUENCE_SECONDS = 1.0
# The sequences in a terminfo entry are taken to be no longer than this.
_LONGEST_OWN_SEQUENCE = 12


class _KeySequence(NamedTuple):
    # None if the sequence stands for no key.
    key: str | None
    length: int


class KeyDecoder:
    """Decodes a stream of bytes into keys. How it is divided into reads makes no difference.

    What may be the start of a sequence is held back until the rest comes, or `pause` is called.
    """

    def __init__(self, encoding: str = "utf-8", own_keys: Mapping[str, str] | None = None) -> None:
        """`own_keys` maps this terminal's sequences to keys. Those of xterm are always known."""
        self._text_decoder = codecs.getincrementaldecoder(encoding)("replace")
        self._own_keys = dict(own_keys or {})
        self._sequence_starts = {ESC, *(sequence[0] for sequence in self._own_keys)}
        self._held_text = ""
        # The held text begins with an Esc that `pause` has already returned as a key.
        self._is_escape_reported = False
        self._previous_char = ""

    @property
    def patience(self) -> float | None:
        """The seconds of silence after which to call `pause`, or None if nothing is held back."""
        if not self._held_text:
            return None
        if len(self._held_text) == 1 and not self._is_escape_reported:
            return _LONE_KEY_SECONDS
        return _SEQUENCE_SECONDS

    def feed(self, data: bytes) -> list[str]:
        """Return the keys that these bytes complete."""
        new_text = self._text_decoder.decode(data).translate(_EXPAND_EIGHT_BIT_CONTROLS)
        text = self._held_text + new_text
        self._held_text = ""
        keys: list[str] = []
        position = 0
        # Every character of every scan goes round this loop, so an ordinary one costs one call.
        while position < len(text):
            char = text[position]
            sequence = None
            if char in self._sequence_starts:
                if self._is_unfinished_sequence(text, position):
                    self._held_text = text[position:]
                    break
                sequence = self._sequence_at(text, position)

            length = 1
            if sequence is not None:
                key, length = sequence
            elif char == ESC:
                key = None if self._is_escape_reported else "escape"
            elif char == "\n" and self._previous_char == "\r":
                # CRLF is one ending, and the CR has been reported.
                key = None
            else:
                key = _key_of_character(char)

            if key is not None:
                keys.append(key)
            self._previous_char = char
            self._is_escape_reported = False
            position += length
        return keys

    def pause(self) -> list[str]:
        """Return what the held text means, now that nothing has followed it for `patience`."""
        if self._held_text == ESC and not self._is_escape_reported:
            # The Esc stays held, as on a slow line the rest of a function key may yet come.
            self._is_escape_reported = True
            return ["escape"]
        held_text = self._held_text
        self._held_text = ""
        self._is_escape_reported = False
        if len(held_text) > 1:
            # It was either part of a key, or Esc and the start of a scan. We cannot tell which.
            return [UNREADABLE]
        key = _key_of_character(held_text) if held_text else None
        return [] if key is None else [key]

    def _is_unfinished_sequence(self, text: str, position: int) -> bool:
        """Return whether all the text from this position on is only the start of a sequence."""
        if text.startswith(tuple(self._own_keys), position):
            # One of this terminal's own sequences is already complete.
            return False
        if len(text) - position < _LONGEST_OWN_SEQUENCE:
            rest = text[position:]
            if any(sequence.startswith(rest) for sequence in self._own_keys):
                return True
        if not escape_sequences.UNFINISHED.match(text, position):
            return False
        return not escape_sequences.WHOLE.match(text, position)

    def _sequence_at(self, text: str, position: int) -> _KeySequence | None:
        """Return the whole sequence that begins at this position, if one does."""
        for own_sequence, own_key in self._own_keys.items():
            if text.startswith(own_sequence, position):
                return _KeySequence(own_key, len(own_sequence))
        match = escape_sequences.WHOLE.match(text, position)
        if match is None:
            return None
        after_escape = match[0][1:]
        key = escape_sequences.key_name(after_escape)
        # Somebody pressed Esc and then scanned OX12, say. ESC OX has the shape of a sequence, but
        # to drop it as an unknown key would cut two letters off the code.
        is_start_of_scan = (
            self._is_escape_reported and key is None and not after_escape.startswith("[")
        )
        if is_start_of_scan:
            return None
        return _KeySequence(key, len(match[0]))


def _key_of_character(char: str) -> str | None:
    """Return the key for a character that is no part of a sequence, or None to ignore it."""
    if char in _NAMED_CONTROLS:
        return _NAMED_CONTROLS[char]
    if "\x01" <= char <= "\x1a":
        # Ctrl+A is 1, and Ctrl+Z is 26.
        letter = chr(ord("a") + ord(char) - 1)
        return f"ctrl+{letter}"
    if "\x80" <= char <= "\x9f":
        # These are the eight-bit control characters, which are neither text nor a key of ours.
        return UNREADABLE
    if char < " ":
        return None
    return char


def label(key: str) -> str:
    """Return a key's name as it is shown to people, such as "Ctrl+O" for "ctrl+o"."""
    return "+".join(part.capitalize() for part in key.split("+"))


def short_label(key: str) -> str:
    """Return a key's name as the footer shows it, such as "^O" or "Esc".

    A typed command such as "/pay" can stand in for a key there, and is returned as it is.
    """
    if key.startswith("/"):
        return key
    if key in _SHORT_LABELS:
        return _SHORT_LABELS[key]
    return label(key).replace("Ctrl+", "^")


def is_second_half_of_ending(previous_key: str, key: str) -> bool:
    """Return whether a key only completes a wand's ending of two keys, as the LF of CRLF does."""
    return previous_key in ENDS_A_SCAN and key in ENDS_A_SCAN and key != previous_key
