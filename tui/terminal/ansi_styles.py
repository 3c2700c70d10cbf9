"""Tells a terminal about styles, in the fewest bytes and in the colours that it has.

A style is set by a sequence of codes. For example, ESC [1;31m is bold (1) with red text (31).
"""

from functools import lru_cache
from typing import NamedTuple

from rich.color import Color, ColorSystem

# The number of colours on a terminal that takes any mix of red, green and blue.
TRUE_COLOUR = 1 << 24

_RESET = "0"
_DEFAULT_INK = "39"
_DEFAULT_PAPER = "49"
# Each of these two is followed by 2;RED;GREEN;BLUE, or by 5;NUMBER for one of the 256 colours.
_EXTENDED_INK = "38"
_EXTENDED_PAPER = "48"
_AS_RGB = "2"
_AS_NUMBER = "5"
# Underline, reverse and strike show even on a space.
_SEEN_ON_BLANKS = {"4", "7", "9"}

# Of the 256 colours, those from 16 are a cube with six levels each of red, green and blue.
_FIRST_IN_CUBE = 16
_CUBE_LEVELS = (0, 95, 135, 175, 215, 255)
# Those from 232 are greys, at the levels 8, 18, 28 and so on.
_FIRST_GREY = 232
_GREY_COUNT = 24
_DARKEST_GREY_LEVEL = 8
_GREY_LEVEL_STEP = 10


class Pen(NamedTuple):
    """A style, as the codes that set it. An empty colour is the terminal's default."""

    # Bold, underline and the like.
    attributes: frozenset[str] = frozenset()
    # The colour of the text.
    ink: str = ""
    # The colour of the background.
    paper: str = ""


PLAIN = Pen()


class _PaletteMatch(NamedTuple):
    """One of the 256 colours, and how far it is from the colour that was wanted."""

    distance: int
    number: int


@lru_cache(maxsize=4096)
def parse_pen(parameters: str, colour_count: int) -> Pen:
    """Return the pen that codes such as "1;31" set, on a terminal with this many colours.

    Textual gives each style whole, so no earlier one matters.
    """
    attributes = set()
    ink = ""
    paper = ""
    codes = parameters.split(";")
    while codes:
        code = codes.pop(0)
        if code == _EXTENDED_INK:
            ink = _fit_colour(code, _pop_colour_values(codes), colour_count)
        elif code == _EXTENDED_PAPER:
            paper = _fit_colour(code, _pop_colour_values(codes), colour_count)
        elif code == _DEFAULT_INK:
            ink = ""
        elif code == _DEFAULT_PAPER:
            paper = ""
        elif _is_basic_ink(code):
            ink = code
        elif _is_basic_paper(code):
            paper = code
        elif code not in ("", _RESET):
            attributes.add(code)
    return Pen(frozenset(attributes), ink, paper)


@lru_cache(maxsize=4096)
def for_blanks(pen: Pen) -> Pen:
    """Return the pen with only the parts that show on a space, such as its background.

    Two spaces that look the same then compare as equal, and are not drawn again.
    """
    if pen.attributes & _SEEN_ON_BLANKS:
        return pen
    return Pen(paper=pen.paper)


@lru_cache(maxsize=4096)
def sequence_to_change(old: Pen, new: Pen) -> str:
    """Return the sequence that changes the terminal from one pen to another. It may be empty."""
    loses_attribute = bool(old.attributes - new.attributes)
    loses_ink = bool(old.ink) and not new.ink
    loses_paper = bool(old.paper) and not new.paper
    codes = []
    if loses_attribute or loses_ink or loses_paper:
        # A VT100 can turn things off only all at once.
        codes.append(_RESET)
        old = PLAIN
    codes += sorted(new.attributes - old.attributes)
    if new.ink != old.ink:
        codes.append(new.ink)
    if new.paper != old.paper:
        codes.append(new.paper)
    if not codes:
        return ""
    return f"\x1b[{';'.join(codes)}m"


def _is_basic_ink(code: str) -> bool:
    """The sixteen basic colours of text are 30 to 37, and 90 to 97."""
    return len(code) == 2 and code.startswith(("3", "9"))


def _is_basic_paper(code: str) -> bool:
    """The sixteen basic colours of background are 40 to 47, and 100 to 107."""
    return len(code) > 1 and code.startswith(("4", "10"))


def _pop_colour_values(codes: list[str]) -> list[int]:
    """Take an extended colour off the front of the codes. Return its three levels or its number."""
    form = codes.pop(0)
    value_count = 3 if form == _AS_RGB else 1
    values = [int(code) for code in codes[:value_count]]
    del codes[:value_count]
    return values


def _fit_colour(layer: str, values: list[int], colour_count: int) -> str:
    """Return the shortest codes for the nearest colour that the terminal has.

    `layer` is the code for extended ink or paper. `values` is red, green and blue, or one number.
    """
    is_rgb = len(values) > 1
    is_ink = layer == _EXTENDED_INK
    colour = Color.from_rgb(*values) if is_rgb else Color.from_ansi(values[0])
    if colour_count < 256:
        return colour.downgrade(ColorSystem.STANDARD).get_ansi_codes(foreground=is_ink)[0]
    if not is_rgb:
        return f"{layer};{_AS_NUMBER};{values[0]}"
    nearest = _nearest_in_palette(values)
    if nearest.distance > 0 and colour_count >= TRUE_COLOUR:
        return ";".join(colour.get_ansi_codes(foreground=is_ink))
    return f"{layer};{_AS_NUMBER};{nearest.number}"


def _nearest_in_palette(rgb: list[int]) -> _PaletteMatch:
    """Return the nearest of the 256 colours. Rich's own choice turns dark blues to black."""
    return min(_nearest_in_cube(rgb), _nearest_grey(rgb))


def _nearest_in_cube(rgb: list[int]) -> _PaletteMatch:
    levels = [_nearest_cube_level(level) for level in rgb]
    red, green, blue = (_CUBE_LEVELS.index(level) for level in levels)
    number = _FIRST_IN_CUBE + 36 * red + 6 * green + blue
    return _PaletteMatch(_distance(rgb, levels), number)


def _nearest_cube_level(wanted: int) -> int:
    return min(_CUBE_LEVELS, key=lambda level: abs(level - wanted))


def _nearest_grey(rgb: list[int]) -> _PaletteMatch:
    brightness = sum(rgb) / 3
    step = round((brightness - _DARKEST_GREY_LEVEL) / _GREY_LEVEL_STEP)
    step = min(max(step, 0), _GREY_COUNT - 1)
    level = _DARKEST_GREY_LEVEL + _GREY_LEVEL_STEP * step
    return _PaletteMatch(_distance(rgb, [level, level, level]), _FIRST_GREY + step)


def _distance(rgb: list[int], other_rgb: list[int]) -> int:
    return sum((level - other) ** 2 for level, other in zip(rgb, other_rgb, strict=True))
