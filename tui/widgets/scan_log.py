"""The log at the desk, which has a row for the result of each scan.

A row has a tag such as OUT or STOP, a code and some text, and may take several lines. It may also
have a note, which is set at its right, and remarks, which go underneath.

Rows are added downward, and the view jumps when it is full. Scrolling by the line would send
every row to the terminal again for each scan.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from rich.cells import cell_len
from textual import events, on

from services.basics.text import printable
from services.desk.rows import Row, RowTag
from tui.station.desk_queue import DeskQueue
from tui.widgets.line_view import LEAST_GAP, Line, LineView, Span, spread
from tui.widgets.text_width import clip, fit, wrap
from tui.widgets.tones import Tone

_LINES_KEPT = 1000
_LINES_PER_WHEEL_STEP = 3

# These are widths, in cells.
_MARKER_WIDTH = 1
_TAG_WIDTH = 7
_WIDE_LOG = 70
_CODE_WIDTH_IN_WIDE_LOG = 14
_CODE_WIDTH_IN_NARROW_LOG = 8
_WIDEST_CODE = 24
_WIDEST_NOTE = 24

_MOST_LINES_OF_TEXT = 8
_MOST_LINES_OF_REMARK = 3

_OVERRIDE_HINT = "Ctrl+O override"
_LATEST_MARKER: Span = ("›", Tone.KEY)
_SPACE: Span = (" ", Tone.PLAIN)

_GOOD_TAGS = (
    RowTag.OUT,
    RowTag.IN,
    RowTag.RENEW,
    RowTag.SEEN,
    RowTag.PAID,
    RowTag.FOUND,
    RowTag.ADD,
    RowTag.SERIAL,
    RowTag.SIGNED,
    RowTag.BOOK,
)
_WARNING_TAGS = (
    RowTag.HOLD,
    RowTag.AGAIN,
    RowTag.NOTE,
    RowTag.CHECK,
    RowTag.UNDO,
    RowTag.LOST,
    RowTag.ASK,
)
# A tag that is not here is drawn in `Tone.KEY`.
_TONE_OF_TAG: dict[str, Tone] = {
    **dict.fromkeys(_GOOD_TAGS, Tone.GOOD),
    **dict.fromkeys(_WARNING_TAGS, Tone.WARN),
    # Tips, and what self-service machines have done, are not answers to the clerk's own scans.
    RowTag.TRY: Tone.DIM,
    RowTag.SELF: Tone.DIM,
    RowTag.STOP: Tone.ALERT,
}
# These tags say by themselves why the bell rang: a refusal, or a copy to set aside for somebody.
_TAGS_THAT_EXPLAIN_BELL = (RowTag.STOP, RowTag.HOLD)


class _LogLine(NamedTuple):
    """One line of the log, with the row that it is part of."""

    line: Line
    row: Row
    # It is the row's first line.
    has_tag: bool
    # It is the last line of the row's own text, where the override key is shown.
    ends_text: bool


class ScanLog(LineView):
    """The widget that shows the desk's rows. Each row is laid out once, when it arrives."""

    def __init__(self, desk_queue: DeskQueue) -> None:
        super().__init__()
        self._desk_queue = desk_queue
        self._log_lines: list[_LogLine] = []
        self._laid_out_width = 0
        self._rows_laid_out = 0
        # The place in `_log_lines` of the first line in view.
        self._top = 0
        self._is_scrolled_back = False

    def scroll_lines(self, lines: int) -> None:
        """Scroll down by so many lines, or up if the number is negative."""
        lowest_top = max(len(self._log_lines) - self.size.height, 0)
        self._top = min(max(self._top + lines, 0), lowest_top)
        self._is_scrolled_back = self._top < lowest_top
        self.redraw()

    @on(events.MouseScrollUp)
    def _show_earlier_lines(self) -> None:
        self.scroll_lines(-_LINES_PER_WHEEL_STEP)

    @on(events.MouseScrollDown)
    def _show_later_lines(self) -> None:
        self.scroll_lines(_LINES_PER_WHEEL_STEP)

    def draw(self, width: int, height: int) -> Sequence[Line]:
        new_line_count = self._lay_out_new_rows(width - _MARKER_WIDTH)
        is_overflowing = len(self._log_lines) > self._top + height
        if is_overflowing and not self._is_scrolled_back:
            self._jump_to_latest(new_line_count, height)
        in_view = self._log_lines[self._top : self._top + height]
        return [self._with_markers(log_line) for log_line in in_view]

    def _lay_out_new_rows(self, width: int) -> int:
        """Add the lines of the rows that have come since the last call, and return how many.

        If the width has changed, every row is laid out again.
        """
        if width != self._laid_out_width:
            self._laid_out_width = width
            self._log_lines = []
            self._rows_laid_out = 0
            self._top = 0
        new_row_count = self._desk_queue.row_count - self._rows_laid_out
        if not new_row_count:
            return 0

        rows = self._desk_queue.rows
        # The queue keeps only its latest rows, so some of the new ones may already have gone.
        first_new_row = max(len(rows) - new_row_count, 0)
        new_lines: list[_LogLine] = []
        for row, is_overridable in islice(rows, first_new_row, None):
            new_lines += _lay_out(row, width, is_overridable=is_overridable)
        self._log_lines += new_lines
        self._rows_laid_out = self._desk_queue.row_count
        self._is_scrolled_back = False

        excess = len(self._log_lines) - _LINES_KEPT
        if excess > 0:
            del self._log_lines[:excess]
            self._top = max(self._top - excess, 0)
        return len(new_lines)

    def _jump_to_latest(self, new_line_count: int, height: int) -> None:
        """Move the view so that the latest lines fill half of it, with room below for more.

        If the `new_line_count` lines that have just come need more than half, and fit, all show.
        """
        lines_in_view = max(height // 2, 1)
        if new_line_count <= height:
            lines_in_view = max(lines_in_view, new_line_count)
        line_count = len(self._log_lines)
        self._top = line_count - lines_in_view
        # A row is never shown without its tag, if it fits at all.
        while not self._log_lines[self._top].has_tag and line_count - self._top < height:
            self._top -= 1

    def _with_markers(self, log_line: _LogLine) -> Line:
        """Add to a line what moves from row to row: the override key, and the latest row's mark."""
        line = log_line.line
        row = log_line.row
        refusals = self._desk_queue.view.visit.refusals
        # The override key acts on the last of these refusals, so only that row offers it.
        if refusals and log_line.ends_text and row is refusals[-1].row:
            line = spread(line, [(_OVERRIDE_HINT, Tone.KEY)], self._laid_out_width)
        # A TRY row is only a tip, and not the result of a scan, so it is never marked.
        is_latest = log_line.has_tag and row is self._log_lines[-1].row and row.tag != RowTag.TRY
        return (_LATEST_MARKER if is_latest else _SPACE, *line)


def _lay_out(row: Row, width: int, *, is_overridable: bool) -> list[_LogLine]:
    """Break a row into lines: its tag, code and text, and then its remarks under the text.

    If the row is a refusal that `is_overridable`, room is left after its text for the override key.
    """
    tag = (row.tag, _TONE_OF_TAG.get(row.tag, Tone.KEY))
    tag_padding = " " * (_TAG_WIDTH - len(row.tag))
    before_text = f"{tag_padding}{_code_column(row.code, width)}  "
    indent = " " * (1 + len(row.tag) + cell_len(before_text))
    room = width - len(indent)

    lines: list[Line]
    if row.note:
        note = clip(row.note, min(_WIDEST_NOTE, room // 2))
        left = (_SPACE, tag, (before_text + row.text, Tone.PLAIN))
        lines = [spread(left, [(note, Tone.PLAIN)], width)]
    else:
        parts = wrap(row.text, room, most=_MOST_LINES_OF_TEXT)
        if is_overridable and cell_len(parts[-1] + _OVERRIDE_HINT) + LEAST_GAP > room:
            # The override key gets a line of its own, so that it hides none of the text.
            parts.append("")
        lines = [(_SPACE, tag, (before_text + parts[0], Tone.PLAIN))]
        for part in parts[1:]:
            lines.append(((indent + part, Tone.PLAIN),))
    last_of_text = len(lines) - 1

    # When a row rings the bell, its remarks usually say why, and so they are made to stand out.
    are_remarks_urgent = row.bell and row.tag not in _TAGS_THAT_EXPLAIN_BELL
    remark_tone = Tone.WARN if are_remarks_urgent else Tone.PLAIN
    for remark in row.more:
        for part in wrap(remark, room, most=_MOST_LINES_OF_REMARK):
            lines.append(((indent + part, remark_tone),))

    log_lines = []
    for index, line in enumerate(lines):
        has_tag = index == 0
        ends_text = index == last_of_text
        log_lines.append(_LogLine(line, row, has_tag, ends_text))
    return log_lines


def _code_column(code: str, log_width: int) -> str:
    """Pad a code so that the rows line up. A long code may take more room, up to a limit."""
    usual_width = _CODE_WIDTH_IN_WIDE_LOG if log_width >= _WIDE_LOG else _CODE_WIDTH_IN_NARROW_LOG
    wanted_width = max(cell_len(printable(code)), usual_width)
    return fit(code, min(wanted_width, _WIDEST_CODE))
