"""Styles as a terminal is told them, in the fewest bytes and the colours that it has."""

from functools import lru_cache
from typing import NamedTuple

from rich.color import Color, ColorSystem

TRUE_COLOUR = 1 << 24
_CUBE = (0, 95, 135, 175, 215, 255)
# Underline, reverse and strike show even on a space.
_SEEN_ON_BLANKS = {"4", "7", "9"}


class Pen(NamedTuple):
    attributes: frozenset[str] = frozenset()
    ink: str = ""
    paper: str = ""


PLAIN = Pen()


@lru_cache(maxsize=4096)
def read(parameters: str, colours: int) -> Pen:
    """Textual gives each style whole, so no earlier one matters."""
    attributes, ink, paper, codes = set(), "", "", parameters.split(";")
    while codes:
        code = codes.pop(0)
        if code in ("38", "48"):
            size = 4 if codes[0] == "2" else 2
            colour, codes = _fitted(code, [int(n) for n in codes[1:size]], colours), codes[size:]
            ink, paper = (colour, paper) if code == "38" else (ink, colour)
        elif len(code) == 2 and code[0] in "39":
            ink = "" if code == "39" else code
        elif len(code) > 1 and code.startswith(("4", "10")):
            paper = "" if code == "49" else code
        elif code not in ("", "0"):
            attributes.add(code)
    return Pen(frozenset(attributes), ink, paper)


@lru_cache(maxsize=4096)
def for_blanks(pen: Pen) -> Pen:
    """Without what makes no difference to a space."""
    return pen if pen.attributes & _SEEN_ON_BLANKS else Pen(paper=pen.paper)


@lru_cache(maxsize=4096)
def change(old: Pen, new: Pen) -> str:
    """A VT100 can turn attributes off only all at once."""
    reset = bool(old.attributes - new.attributes or old.ink > new.ink == "")
    reset = reset or old.paper > new.paper == ""
    old = PLAIN if reset else old
    codes = ["0"] * reset + sorted(new.attributes - old.attributes)
    codes += [now for was, now in zip(old[1:], new[1:], strict=True) if was != now]
    return f"\x1b[{';'.join(map(str, codes))}m" if codes else ""


def _fitted(layer: str, given: list[int], colours: int) -> str:
    colour = Color.from_rgb(*given) if given[1:] else Color.from_ansi(given[0])
    if colours < 256:
        return colour.downgrade(ColorSystem.STANDARD).get_ansi_codes(layer == "38")[0]
    error, number = _nearest(*given) if given[1:] else (0, given[0])
    if error and colours >= TRUE_COLOUR:
        return ";".join(colour.get_ansi_codes(layer == "38"))
    return f"{layer};5;{number}"


def _nearest(*rgb: int) -> tuple[int, int]:
    """Of the 256, with how far off it is. Rich's own choice turns dark blues to black."""
    steps = [min(range(6), key=[abs(level - each) for level in _CUBE].__getitem__) for each in rgb]
    grey = min(max(round((sum(rgb) / 3 - 8) / 10), 0), 23)
    candidates = {
        16 + 36 * steps[0] + 6 * steps[1] + steps[2]: [_CUBE[step] for step in steps],
        232 + grey: [8 + 10 * grey] * 3,
    }
    return min(
        (sum((a - b) ** 2 for a, b in zip(rgb, levels, strict=True)), number)
        for number, levels in candidates.items()
    )
