"""A row of figures, each of which opens something."""

from collections.abc import Sequence

from textual.containers import HorizontalGroup
from textual.message import Message
from textual.widgets import Static

from tui.widgets.facts import plain_content
from tui.widgets.themes import stylesheet


class Tile(Static):
    class Clicked(Message):
        def __init__(self, tile: "Tile") -> None:
            super().__init__()
            self.tile = tile

    def __init__(self, label: str) -> None:
        super().__init__(label, markup=False)
        self.label = label

    def show(self, count: int, tone: str = "bold") -> None:
        self.update(plain_content(f"{count:,}", tone) + f" {self.label}", layout=False)

    def on_click(self) -> None:
        self.post_message(self.Clicked(self))


class Tiles(HorizontalGroup):
    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self, labels: Sequence[str]) -> None:
        self.tiles = [Tile(each) for each in labels]
        super().__init__(*self.tiles)
        self.chosen: Tile | None = None

    def choose(self, tile: Tile | None) -> None:
        self.chosen = tile
        for each in self.tiles:
            each.set_class(each is tile, "-chosen")

    def step(self, by: int) -> None:
        at = self.tiles.index(self.chosen) + by if self.chosen else min(by, 0)
        self.choose(self.tiles[at % len(self.tiles)])
