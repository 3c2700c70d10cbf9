"""The row of figures at the top of the overview, each of which opens a report."""

from collections.abc import Sequence

from textual import events, on
from textual.containers import HorizontalGroup
from textual.message import Message
from textual.widgets import Static

from tui.widgets.facts import plain_content
from tui.widgets.themes import stylesheet
from tui.widgets.tones import Tone


class Tile(Static):
    """One figure and its label, such as "12 overdue"."""

    class Clicked(Message):
        """The tile has been clicked."""

        def __init__(self, tile: "Tile") -> None:
            super().__init__()
            self.tile = tile

    def __init__(self, label: str) -> None:
        super().__init__(label, markup=False)
        self.label = label

    def show(self, count: int, tone: Tone = Tone.BOLD) -> None:
        self.update(plain_content(f"{count:,}", tone) + f" {self.label}", layout=False)

    @on(events.Click)
    def _announce_click(self) -> None:
        self.post_message(self.Clicked(self))


class Tiles(HorizontalGroup):
    """A row of tiles, of which one or none is chosen."""

    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self, labels: Sequence[str]) -> None:
        self.tiles = [Tile(label) for label in labels]
        super().__init__(*self.tiles)
        self.chosen: Tile | None = None

    def choose(self, chosen: Tile | None) -> None:
        """Highlight this tile, or none."""
        self.chosen = chosen
        for tile in self.tiles:
            tile.set_class(tile is chosen, "-chosen")

    def step(self, by: int) -> None:
        """Choose the next tile (1) or the previous one (-1), going round at the ends."""
        if self.chosen:
            index = self.tiles.index(self.chosen) + by
            self.choose(self.tiles[index % len(self.tiles)])
        elif by < 0:
            self.choose(self.tiles[-1])
        else:
            self.choose(self.tiles[0])
