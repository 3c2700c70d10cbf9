"""The base of the two widgets that a scan changes. It needs no layout, and repaints by the line."""

from collections.abc import Sequence
from typing import ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from services.basics.text import printable
from tui.widgets.text_width import clip
from tui.widgets.themes import stylesheet

# Plain text, and a tone from the stylesheet.
Span = tuple[str, str]
Line = tuple[Span, ...]
_TONES = ("bold", "dim", "key", "good", "warn", "bad", "alert", "banner", "chosen")


def spread(left: Sequence[Span], right: Sequence[Span], width: int) -> Line:
    """`right` against the right edge. `left` gives way where they would meet."""
    room, kept = width - sum(cell_len(printable(text)) for text, _ in right), []
    for text, tone in left:
        kept.append((clip(text, room - 2 * bool(right)), tone))
        room -= cell_len(kept[-1][0])
    return (*kept, (" " * room, ""), *right)


class LineView(Widget):
    DEFAULT_CSS = stylesheet(__file__)
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"tone--{tone}" for tone in _TONES}

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[Line] = []
        self._tones: dict[str, Style] = {}

    def draw(self, width: int, height: int) -> Sequence[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        width, height = self.size
        lines = [*self.draw(width, height), *[()] * height][:height] if width and height else []
        was, self._lines = self._lines, lines
        changed = [y for y, line in enumerate(lines) if [line] != was[y : y + 1]]
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def on_resize(self) -> None:
        self.redraw()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._tones = {}

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else ()
        segments = [Segment(printable(text), self._tone(tone)) for text, tone in line if text]
        return Strip(segments).adjust_cell_length(self.size.width, self._tone(""))

    def _tone(self, tone: str) -> Style:
        if tone not in self._tones:
            style = self.get_component_rich_style(f"tone--{tone}") if tone else self.rich_style
            self._tones[tone] = style
        return self._tones[tone]
