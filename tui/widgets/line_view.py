"""The base of the two widgets that a scan changes: the patron panel and the scan log.

They use Textual's line API, so that a scan needs no layout and repaints only the lines that
differ.
"""

from collections.abc import Sequence
from itertools import zip_longest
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
from tui.widgets.tones import Tone

# A piece of plain text and its tone. These are bare tuples for speed, as each scan makes many.
Span = tuple[str, Tone]
Line = tuple[Span, ...]

BLANK_LINE: Line = ()
# The least number of cells that `spread` leaves between the left of a line and its right.
LEAST_GAP = 2


def spread(left: Sequence[Span], right: Sequence[Span], width: int) -> Line:
    """Return a line with `left` at its left edge and `right` against its right edge.

    Where the two would meet, `left` is cut short.
    """
    gap = LEAST_GAP if right else 0
    room = width - sum(cell_len(printable(text)) for text, _ in right)
    clipped_left = []
    for text, tone in left:
        clipped = clip(text, room - gap)
        clipped_left.append((clipped, tone))
        room -= cell_len(clipped)
    return (*clipped_left, (" " * room, Tone.PLAIN), *right)


class LineView(Widget):
    """A widget whose subclass says in `draw` what its lines are. Call `redraw` after a change."""

    DEFAULT_CSS = stylesheet(__file__)
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"tone--{tone}" for tone in Tone if tone != Tone.PLAIN}

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[Line] = []
        self._style_of_tone: dict[Tone, Style] = {}

    def draw(self, width: int, height: int) -> Sequence[Line]:
        """Return the lines to show, from the top. Any beyond `height` are dropped."""
        raise NotImplementedError

    def redraw(self) -> None:
        """Work out the lines again, and repaint those that have changed."""
        width, height = self.size
        if not width or not height:
            self._lines = []
            return
        lines = list(self.draw(width, height)[:height])
        lines += [BLANK_LINE] * (height - len(lines))
        changed_regions = [
            Region(0, y, width, 1)
            for y, (line, old_line) in enumerate(zip_longest(lines, self._lines[:height]))
            if line != old_line
        ]
        self._lines = lines
        if changed_regions:
            self.refresh(*changed_regions)

    def on_resize(self) -> None:
        self.redraw()

    def notify_style_update(self) -> None:
        """Forget the tones' styles when Textual says that the theme or a class has changed."""
        super().notify_style_update()
        self._style_of_tone = {}

    def render_line(self, y: int) -> Strip:
        """Give Textual one line to paint, padded to the widget's width."""
        line = self._lines[y] if y < len(self._lines) else BLANK_LINE
        segments = [Segment(printable(text), self._style_for(tone)) for text, tone in line if text]
        return Strip(segments).adjust_cell_length(self.size.width, self._style_for(Tone.PLAIN))

    def _style_for(self, tone: Tone) -> Style:
        """Return a tone's style, which is kept because the stylesheet is slow to consult."""
        if tone not in self._style_of_tone:
            if tone == Tone.PLAIN:
                self._style_of_tone[tone] = self.rich_style
            else:
                self._style_of_tone[tone] = self.get_component_rich_style(f"tone--{tone}")
        return self._style_of_tone[tone]
