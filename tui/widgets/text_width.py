"""Fitting text into a number of terminal cells.

A wide character, such as a Chinese one, takes two cells, so `len` will not do. Each function
also makes its text printable, because names and titles may hold control characters.
"""

from rich.cells import cell_len, chop_cells, set_cell_size

from services.basics.text import printable

_WIDEST_CHARACTER = 2


def clip(text: str, width: int) -> str:
    """Return the text, cut short with an ellipsis if it is wider than `width`."""
    text = printable(text)
    if cell_len(text) <= width:
        return text
    if width <= 0:
        return ""
    return set_cell_size(text, width - 1).rstrip() + "…"


def fit(text: str, width: int, *, right: bool = False) -> str:
    """Return the text clipped or padded to exactly `width`, and aligned left unless `right`."""
    text = clip(text, width)
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding


def wrap(text: str, width: int, most: int) -> list[str]:
    """Break the text into at most `most` lines. If more is left, the last ends in an ellipsis."""
    width = max(width, _WIDEST_CHARACTER)
    lines = [""]
    for word in printable(text).split():
        # A word is in several pieces only if it is wider than a whole line.
        for piece in chop_cells(word, width):
            if lines[-1] and cell_len(lines[-1]) + 1 + cell_len(piece) > width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {piece}".lstrip()
    if len(lines) < most:
        return lines
    remainder = " ".join(lines[most - 1 :])
    return [*lines[: most - 1], clip(remainder, width)]
