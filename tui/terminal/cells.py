"""What Textual wants on the screen, what the terminal shows, and the bytes between the two."""

import re
from collections import defaultdict

from rich.cells import cell_len, split_graphemes

from tui.terminal import ansi_styles
from tui.terminal.ansi_styles import PLAIN, Pen
from tui.terminal.capabilities import Display

_TOKEN = re.compile(
    r"\x1b\[([0-9]+);([0-9]+)H|\x1b\[([0-9;]*)m|([^\x00-\x1f\x7f-\x9f]+)"
    r"|(\x1b\[[0-?]*[ -/]*[@-~]|\x1b\].*?(?:\x07|\x1b\\)|.)",
    re.DOTALL,
)
# The other screen, the cursor, wrapping and clicks. Not motion, focus, or new ways to send keys.
_WANTED_MODE = re.compile(r"\x1b\[\?(?:1049|25|7|1000|1006)[hl]")
_ONE_CELL_EACH = re.compile("[ -\xac\xae-\u02ff\u2022\u2026\u2500-\u259f]*")
# Text, which is empty in the right half of a wide letter.
_Cell = tuple[str, Pen]
_BLANK: _Cell = (" ", PLAIN)
# Moving the cursor costs as much as this many letters, and erasing as much as this many spaces.
_HOP, _ERASE = 4, 10


class Cells:
    def __init__(self, display: Display) -> None:
        self._display = display
        self._wanted: defaultdict[int, list[_Cell]] = defaultdict(list)
        self._shown: dict[int, list[_Cell]] = {}
        self._stale: set[int] = set()
        self._width = self._height = 0
        # Where Textual believes the cursor is, and its style.
        self._x, self._y, self._style = 0, 0, PLAIN
        # Where it really is, if that is known.
        self._at: tuple[int, int] | None = None
        self._pen = PLAIN
        self._out: list[str] = []

    def write(self, data: str) -> None:
        for row, column, style, text, other in _TOKEN.findall(data):
            if text:
                self._put(text)
            elif row:
                self._x, self._y = int(column) - 1, int(row) - 1
            elif not other:
                self._style = ansi_styles.read(style, self._display.colours)
            elif other == "\n":
                self._x, self._y = 0, self._y + 1
            elif other == "\x07":
                self._out.append(other)
            elif _WANTED_MODE.fullmatch(other):
                self._draw()
                self._use(PLAIN)
                self._out.append(other)

    def start_afresh(self, width: int, height: int) -> None:
        """After a resize or a suspension, nothing is known of what the terminal shows."""
        self._width, self._height, self._at, self._pen = width, height, None, PLAIN
        self._shown, self._stale = {}, set(self._wanted)
        self._out.append("\x1b[m\x1b[2J")

    def changes(self) -> str:
        """What brings the terminal up to date. Frames that nobody asked for are skipped."""
        self._draw()
        out, self._out = self._out, []
        return "".join(out)

    def _put(self, text: str) -> None:
        pen, blank = self._style, (" ", ansi_styles.for_blanks(self._style))
        letters = text if _ONE_CELL_EACH.fullmatch(text) else _letters(text)
        row, end = self._wanted[self._y], self._x + len(letters)
        row += [_BLANK] * (end - len(row))
        row[self._x : end] = [blank if each == " " else (each, pen) for each in letters]
        self._x = end
        self._stale.add(self._y)

    def _draw(self) -> None:
        stale, self._stale = self._stale, set()
        for y in sorted(each for each in stale if each < self._height):
            wanted = (self._wanted[y] + [_BLANK] * self._width)[: self._width]
            shown, self._shown[y] = self._shown.get(y) or [_BLANK] * self._width, wanted
            if wanted != shown:
                self._draw_row(y, wanted, shown)

    def _draw_row(self, y: int, wanted: list[_Cell], shown: list[_Cell]) -> None:
        changed = [x for x in range(self._width) if wanted[x] != shown[x]]
        # Writing over either half of a wide letter rubs out the other.
        halves = {x - 1 for x in changed if x and not (wanted[x][0] and shown[x][0])}
        done = 0
        for x in sorted({*changed, *halves}) if halves else changed:
            if x < done:
                continue
            self._move(x, y, wanted)
            text, pen = wanted[x]
            self._use(pen, is_blank=text == " ")
            if text == " " and (run := self._erasable(x, wanted, shown)):
                self._out.append(f"\x1b[{run}X")
                done = x + run
                continue
            size = cell_len(text) if text else 1
            self._out.append(text if text and x + size <= self._width else " ")
            done = x + size
            # Terminals disagree on the width of unusual letters, and on the last column.
            is_sure = done < self._width and _ONE_CELL_EACH.fullmatch(text)
            self._at = (done, y) if is_sure else None

    def _erasable(self, x: int, wanted: list[_Cell], shown: list[_Cell]) -> int:
        pen, display = wanted[x][1], self._display
        if pen.attributes or not (display.erases_in_colour if pen.paper else display.erases):
            return 0
        end, last = x, x
        while end < self._width and wanted[end] == wanted[x]:
            end, last = end + 1, last if shown[end] == wanted[x] else end
        return last + 1 - x if last - x >= _ERASE else 0

    def _move(self, x: int, y: int, row: list[_Cell]) -> None:
        if self._at is None or self._at[1] != y or self._at[0] > x:
            self._out.append(f"\x1b[{y + 1};{x + 1}H")
        elif between := row[self._at[0] : x]:
            blank = (" ", ansi_styles.for_blanks(self._pen))
            is_cheap = len(between) <= _HOP and all(
                each == blank or (" " < each[0] <= "~" and each[1] == self._pen) for each in between
            )
            text = "".join(each[0] for each in between)
            self._out.append(text if is_cheap else f"\x1b[{len(between)}C")
        self._at = (x, y)

    def _use(self, pen: Pen, *, is_blank: bool = False) -> None:
        if is_blank and ansi_styles.for_blanks(self._pen) == pen:
            return
        self._out.append(ansi_styles.change(self._pen, pen))
        self._pen = pen


def _letters(text: str) -> list[str]:
    """One entry for each cell."""
    spans, _ = split_graphemes(text)
    return [cell for start, end, size in spans for cell in (text[start:end], "")[:size]]
