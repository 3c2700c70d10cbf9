"""Fitting people's text into a number of cells."""

from rich.cells import cell_len, chop_cells, set_cell_size

from services.basics.text import printable


def clip(text: str, width: int) -> str:
    text = printable(text)
    if cell_len(text) <= width:
        return text
    return set_cell_size(text, width - 1).rstrip() + "…" if width > 0 else ""


def fit(text: str, width: int, *, right: bool = False) -> str:
    text = clip(text, width)
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding


def wrap(text: str, width: int, most: int) -> list[str]:
    """Into at most so many lines, of which the last may end in an ellipsis."""
    width, lines = max(width, 2), [""]
    for word in printable(text).split():
        for piece in chop_cells(word, width):
            if lines[-1] and cell_len(lines[-1]) + 1 + cell_len(piece) > width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {piece}".lstrip()
    return [*lines[: most - 1], clip(" ".join(lines[most - 1 :]), width)][: len(lines)]
