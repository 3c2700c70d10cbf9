"""Filters that every widget's lines pass through on their way to the terminal."""

import re
import unicodedata
from functools import lru_cache

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter

from services.basics.text import fold, printable

# Each ASCII character, and the characters that it stands in for.
_ASCII_STAND_INS = {
    "-": "─╸╺▔·–—",
    "=": "━═",
    "_": "▁▄",
    "|": "│┃║▐▊▎",
    ">": "▌›",
    "~": "…",
    "*": "•",
    ":": "░",
    "+": "▒┤╭╮╰╯┌┐└┘┏┓┗┛╔╗╚╝",
    "%": "▓",
    "#": "█",
    "v": "▼",
    "^": "▲",
    "'": "’‘",
    '"': "“”",
}
_TO_STAND_INS = {
    ord(char): stand_in for stand_in, chars in _ASCII_STAND_INS.items() for char in chars
}
_NOT_PRINTABLE_ASCII = re.compile(r"[^ -~]")
_DEFAULT_COLOURS = Style(color="default", bgcolor="default")


class ControlCharacterFilter(LineFilter):
    """Blanks out control characters, so that no text can send the terminal a command."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            segment if segment.text.isprintable() else _without_controls(segment)
            for segment in segments
        ]


class AsciiFilter(LineFilter):
    """Replaces every character with ASCII of the same width, for a terminal that has no more."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(_to_ascii(text), style) for text, style, _ in segments]


class NoColourFilter(LineFilter):
    """Draws everything in the terminal's default colours. Bold, reverse and the like are kept."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(text, _in_default_colours(style)) for text, style, _ in segments]


def _in_default_colours(style: Style | None) -> Style | None:
    if not style:
        return style
    return style.without_color + _DEFAULT_COLOURS


def _without_controls(segment: Segment) -> Segment:
    chars = (char if printable(char) == char else " " * cell_len(char) for char in segment.text)
    return Segment("".join(chars), segment.style)


def _to_ascii(text: str) -> str:
    if text.isascii():
        return text
    # Each letter is first joined with its accents, so that it is replaced as one.
    text = unicodedata.normalize("NFC", text).translate(_TO_STAND_INS)
    return _NOT_PRINTABLE_ASCII.sub(lambda match: _letter_to_ascii(match[0]), text)


@lru_cache(maxsize=1024)
def _letter_to_ascii(char: str) -> str:
    """Return the letter without its accent, or else question marks.

    The result is as wide as the letter was, so that columns stay in line.
    """
    bare_letter = fold(char)[:1]
    if char.isupper():
        bare_letter = bare_letter.upper()
    if not bare_letter.isascii():
        bare_letter = ""
    width = cell_len(char)
    return bare_letter.ljust(width, "?")[:width]
