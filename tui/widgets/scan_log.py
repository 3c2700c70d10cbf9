"""The desk's results.

Rows are added downward, and the view jumps when it is full. Scrolling by the line would send
every row again for each scan.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from rich.cells import cell_len

from services.basics.text import printable
from services.desk import Row
from tui.station.desk_queue import DeskQueue
from tui.widgets.line_view import Line, LineView, spread
from tui.widgets.text_width import clip, fit, wrap

_LINES_KEPT = 1000
_OVERRIDE = "Ctrl+O override"
_TONES = {
    **dict.fromkeys(
        ("OUT", "IN", "RENEW", "SEEN", "PAID", "FOUND", "ADD", "SERIAL", "SIGNED", "BOOK"), "good"
    ),
    **dict.fromkeys(("HOLD", "AGAIN", "NOTE", "CHECK", "UNDO", "LOST", "ASK"), "warn"),
    **dict.fromkeys(("TRY", "SELF"), "dim"),
    "STOP": "alert",
}


class _Laid(NamedTuple):
    line: Line
    row: Row
    has_tag: bool
    # It is the last line of the row's own text, where the override key goes.
    ends_text: bool


class ScanLog(LineView):
    def __init__(self, desk_queue: DeskQueue) -> None:
        super().__init__()
        self._desk_queue = desk_queue
        self._laid: list[_Laid] = []
        self._width = self._seen = self._top = 0
        self._is_scrolled = False

    def turn(self, lines: int) -> None:
        last = max(len(self._laid) - self.size.height, 0)
        self._top = min(max(self._top + lines, 0), last)
        self._is_scrolled = self._top < last
        self.redraw()

    def on_mouse_scroll_up(self) -> None:
        self.turn(-3)

    def on_mouse_scroll_down(self) -> None:
        self.turn(3)

    def draw(self, width: int, height: int) -> Sequence[Line]:
        fresh, laid = self._catch_up(width - 1), self._laid
        if not self._is_scrolled and len(laid) > self._top + height:
            self._top = len(laid) - max(height // 2, fresh if fresh <= height else 0, 1)
            # A row is never shown without its tag, if it fits at all.
            while not laid[self._top].has_tag and len(laid) - self._top < height:
                self._top -= 1
        return [self._marked(each) for each in laid[self._top : self._top + height]]

    def _catch_up(self, width: int) -> int:
        """Returns how many lines are new."""
        desk_queue, added = self._desk_queue, list[_Laid]()
        if width != self._width:
            self._width, self._seen, self._top, self._laid = width, 0, 0, []
        if fresh := desk_queue.row_count - self._seen:
            for entry in islice(desk_queue.rows, max(len(desk_queue.rows) - fresh, 0), None):
                added += _laid_out(*entry, width)
            self._laid += added
            excess = max(len(self._laid) - _LINES_KEPT, 0)
            del self._laid[:excess]
            self._top = max(self._top - excess, 0)
            self._seen, self._is_scrolled = desk_queue.row_count, False
        return len(added)

    def _marked(self, laid: _Laid) -> Line:
        line, blocked = laid.line, self._desk_queue.view.visit.refusals
        if blocked and laid.ends_text and laid.row is blocked[-1].row:
            line = spread(line, [(_OVERRIDE, "key")], self._width)
        is_latest = laid.has_tag and laid.row is self._laid[-1].row and laid.row.tag != "TRY"
        return (("›", "key") if is_latest else (" ", ""), *line)


def _laid_out(row: Row, is_overridable: bool, width: int) -> list[_Laid]:
    code = fit(row.code, min(max(cell_len(printable(row.code)), 14 if width >= 70 else 8), 24))
    lead = ((" ", ""), (row.tag, _TONES.get(row.tag, "key")))
    start = f"{'':{7 - len(row.tag)}}{code}  "
    indent = 1 + len(row.tag) + cell_len(start)
    room = width - indent
    if row.note:
        note = clip(row.note, min(24, room // 2))
        first, rest = spread((*lead, (start + row.text, "")), [(note, "")], width), []
    else:
        head, *rest = wrap(row.text, room, 8)
        rest += [""] * (is_overridable and cell_len([head, *rest][-1] + _OVERRIDE) + 2 > room)
        first = (*lead, (start + head, ""))
    tone = "warn" if row.bell and row.tag not in ("STOP", "HOLD") else ""
    lines: list[Line] = [first, *(((" " * indent + part, ""),) for part in rest)]
    lines += [((" " * indent + part, tone),) for more in row.more for part in wrap(more, room, 3)]
    return [_Laid(each, row, at == 0, at == len(rest)) for at, each in enumerate(lines)]
