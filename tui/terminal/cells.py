"""Sends the terminal only the cells that have changed.

Textual writes whole lines, which is slow over SSH or a serial line. So its output is played onto a
grid of cells in memory. That is compared with a grid of what the terminal already shows. A pen is
a style: the colours, and attributes such as bold.

Every scan is drawn through here. For speed a cell is a plain tuple, and the loops over the cells
of a row make as few calls as they can.
"""

import re
from collections import defaultdict

from rich.cells import cell_len, split_graphemes

from tui.terminal import ansi_styles
from tui.terminal.ansi_styles import PLAIN, Pen
from tui.terminal.capabilities import Display

# One piece of Textual's output. The groups are the row, column, style, text and other control.
_TOKEN = re.compile(
    r"""
      \x1b\[ ([0-9]+) ; ([0-9]+) H          # A move of the cursor: ESC [5;12H
    | \x1b\[ ([0-9;]*) m                    # A style: ESC [1;31m
    | ([^\x00-\x1f\x7f-\x9f]+)              # Text, with no control in it.
    | (
          \x1b\[ [0-?]* [ -/]* [@-~]        # Any other command, such as ESC [?25l
        | \x1b\] .*? (?: \x07 | \x1b\\ )    # A command that carries text, such as a window title.
        | .                                 # One control character, such as a newline.
      )
    """,
    re.DOTALL | re.VERBOSE,
)
# The modes that Textual may switch. It is not allowed reports of motion or of focus, or new ways
# to send keys.
_ALLOWED_MODE = re.compile(
    r"""
    \x1b\[\?
    (?:
        1049    # The alternate screen.
      | 25      # Showing the cursor.
      | 7       # Wrapping at the end of a line.
      | 1000    # Reporting clicks.
      | 1006    # The newer form of those reports.
    )
    [hl]        # On or off.
    """,
    re.VERBOSE,
)
# Text in which every terminal gives each character exactly one cell.
_ONE_CELL_EACH = re.compile(
    "["
    " -\xac\xae-\u02ff"  # Latin letters and signs, without the soft hyphen.
    "\u2022\u2026"  # The bullet and the ellipsis.
    "\u2500-\u259f"  # Box drawing and blocks.
    "]*"
)
_BELL = "\x07"
_RESET_STYLE_AND_CLEAR_SCREEN = "\x1b[m\x1b[2J"

# A cell's text and its pen. A wide letter takes two cells, and the text of the right one is empty.
_Cell = tuple[str, Pen]
_BLANK: _Cell = (" ", PLAIN)

# Moving the cursor forward takes as many bytes as this many letters.
_COST_OF_MOVING = 4
# Erasing a run of cells takes as many bytes as this many spaces.
_COST_OF_ERASING = 10


class CellGrid:
    """What Textual wants on the screen, what the terminal shows, and the bytes between the two.

    Textual's output goes into `write`, and what to send the terminal comes out of `changes`.
    Columns (x) and rows (y) count from 0 here, and from 1 in the terminal's commands.
    """

    def __init__(self, display: Display) -> None:
        self._display = display
        self._width = 0
        self._height = 0

        # The screen, the cursor and the pen as Textual believes them to be.
        self._wanted_rows: defaultdict[int, list[_Cell]] = defaultdict(list)
        self._textual_x = 0
        self._textual_y = 0
        self._textual_pen = PLAIN
        # The rows that Textual has written to since they were last drawn.
        self._stale_rows: set[int] = set()

        # The same as they really are on the terminal. The cursor is (x, y), or None if unknown.
        self._shown_rows: dict[int, list[_Cell]] = {}
        self._terminal_cursor: tuple[int, int] | None = None
        self._terminal_pen = PLAIN

        self._output: list[str] = []

    def write(self, data: str) -> None:
        """Play Textual's output onto the grid. A command that we do not know is dropped."""
        for row, column, style, text, control in _TOKEN.findall(data):
            if text:
                self._put_text(text)
            elif row:
                self._textual_x = int(column) - 1
                self._textual_y = int(row) - 1
            elif not control:
                # The token is a style. Testing `style` would miss ESC [m, which has no codes.
                self._textual_pen = ansi_styles.parse_pen(style, self._display.colours)
            elif control == "\n":
                self._textual_x = 0
                self._textual_y += 1
            elif control == _BELL:
                self._output.append(control)
            elif _ALLOWED_MODE.fullmatch(control):
                # This may leave the alternate screen. So first finish drawing there, and reset the
                # style so that the shell does not inherit it.
                self._draw_stale_rows()
                self._use_pen(PLAIN)
                self._output.append(control)

    def start_afresh(self, width: int, height: int) -> None:
        """Clear the terminal, and have everything drawn again at this size.

        After a resize or a suspension, nothing is known of what the terminal shows.
        """
        self._width = width
        self._height = height
        self._terminal_cursor = None
        self._terminal_pen = PLAIN
        self._shown_rows = {}
        self._stale_rows = set(self._wanted_rows)
        self._output.append(_RESET_STYLE_AND_CLEAR_SCREEN)

    def changes(self) -> str:
        """Return what must be sent to bring the terminal up to date, and count it as sent.

        If Textual has drawn several frames since the last call, all but the last are skipped.
        """
        self._draw_stale_rows()
        output = "".join(self._output)
        self._output = []
        return output

    def _put_text(self, text: str) -> None:
        """Put text in the wanted grid at Textual's cursor, and move that cursor past it."""
        pen = self._textual_pen
        blank = (" ", ansi_styles.for_blanks(pen))
        letters = text if _ONE_CELL_EACH.fullmatch(text) else _split_into_cells(text)
        row = self._wanted_rows[self._textual_y]
        start = self._textual_x
        end = start + len(letters)
        row += [_BLANK] * (end - len(row))
        row[start:end] = [blank if letter == " " else (letter, pen) for letter in letters]
        self._textual_x = end
        self._stale_rows.add(self._textual_y)

    def _draw_stale_rows(self) -> None:
        visible_rows = sorted(y for y in self._stale_rows if y < self._height)
        self._stale_rows = set()
        blank_row = [_BLANK] * self._width
        for y in visible_rows:
            # This pads or cuts the row to the width of the screen.
            wanted = (self._wanted_rows[y] + blank_row)[: self._width]
            shown = self._shown_rows.get(y, blank_row)
            self._shown_rows[y] = wanted
            if wanted != shown:
                self._draw_row(y, wanted, shown)

    def _draw_row(self, y: int, wanted: list[_Cell], shown: list[_Cell]) -> None:
        """Add to the output what turns the `shown` row into the `wanted` one."""
        first_undrawn = 0
        for x in _columns_to_draw(wanted, shown):
            if x < first_undrawn:
                # It was covered by an erased run, or by a wide letter.
                continue
            self._move_cursor(x, y, wanted)
            text, pen = wanted[x]
            is_blank = text == " "
            self._use_pen(pen, is_blank=is_blank)

            erase_count = self._count_worth_erasing(x, wanted, shown) if is_blank else 0
            if erase_count:
                # This command blanks the cells, and leaves the cursor where it is.
                self._output.append(f"\x1b[{erase_count}X")
                first_undrawn = x + erase_count
                continue

            letter_width = cell_len(text) if text else 1
            first_undrawn = x + letter_width
            # Half of a wide letter cannot be drawn, so a space stands in for it.
            is_whole_letter = text and first_undrawn <= self._width
            self._output.append(text if is_whole_letter else " ")
            # Terminals disagree on the width of unusual letters, and on the last column.
            is_cursor_known = first_undrawn < self._width and _ONE_CELL_EACH.fullmatch(text)
            self._terminal_cursor = (first_undrawn, y) if is_cursor_known else None

    def _count_worth_erasing(self, x: int, wanted: list[_Cell], shown: list[_Cell]) -> int:
        """Return how many cells to erase, from the blank at `x`, or 0 if spaces are to be sent.

        Spaces are sent for a short run, and where erasing would not give the right style.
        """
        blank = wanted[x]
        _, pen = blank
        can_erase = self._display.erases_in_colour if pen.paper else self._display.erases
        if pen.attributes or not can_erase:
            return 0
        last_changed = x
        column = x
        while column < self._width and wanted[column] == blank:
            if shown[column] != blank:
                last_changed = column
            column += 1
        if last_changed - x < _COST_OF_ERASING:
            return 0
        return last_changed + 1 - x

    def _move_cursor(self, x: int, y: int, row: list[_Cell]) -> None:
        """Move the terminal's cursor to a cell of this row, in the fewest bytes."""
        cursor = self._terminal_cursor
        self._terminal_cursor = (x, y)
        if cursor is not None:
            cursor_x, cursor_y = cursor
            if cursor_y == y and cursor_x == x:
                return
            if cursor_y == y and cursor_x < x:
                self._output.append(self._sequence_to_pass(row[cursor_x:x]))
                return
        self._output.append(f"\x1b[{y + 1};{x + 1}H")

    def _sequence_to_pass(self, cells: list[_Cell]) -> str:
        """Return what moves the cursor forward over these unchanged cells.

        A few plain letters in the present pen are written again, as that is the shortest way.
        """
        move_forward = f"\x1b[{len(cells)}C"
        if len(cells) > _COST_OF_MOVING:
            return move_forward
        blank = (" ", ansi_styles.for_blanks(self._terminal_pen))
        letters = ""
        for cell in cells:
            text, pen = cell
            is_ascii_in_present_pen = " " < text <= "~" and pen == self._terminal_pen
            if cell != blank and not is_ascii_in_present_pen:
                return move_forward
            letters += text
        return letters

    def _use_pen(self, pen: Pen, *, is_blank: bool = False) -> None:
        """Change the terminal's pen, unless it is for a space that would look the same anyway."""
        if is_blank and ansi_styles.for_blanks(self._terminal_pen) == pen:
            return
        self._output.append(ansi_styles.sequence_to_change(self._terminal_pen, pen))
        self._terminal_pen = pen


def _columns_to_draw(wanted: list[_Cell], shown: list[_Cell]) -> list[int]:
    """Return, in order, the columns that differ and the left halves of the wide letters among them.

    Writing over either half of a wide letter rubs out the other.
    """
    changed = [x for x in range(len(wanted)) if wanted[x] != shown[x]]
    # A cell whose text is empty is a right half.
    left_halves = {x - 1 for x in changed if x > 0 and not (wanted[x][0] and shown[x][0])}
    if not left_halves:
        return changed
    return sorted({*changed, *left_halves})


def _split_into_cells(text: str) -> list[str]:
    """Return the text of each cell that this text takes. A wide letter is followed by ""."""
    cells = []
    graphemes, _ = split_graphemes(text)
    for start, end, width in graphemes:
        if width > 0:
            cells.append(text[start:end])
        if width > 1:
            cells.append("")
    return cells
