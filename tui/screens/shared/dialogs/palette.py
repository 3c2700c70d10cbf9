"""Textual's command palette, over commands of ours."""

from collections.abc import Callable, Sequence
from functools import partial

from textual.command import CommandInput, CommandPalette, DiscoveryHit, Hit, Hits, Provider
from textual.content import Content

from services.basics.text import holds
from tui.screens.shared.base_screen import BaseScreen
from tui.station.commands import Command
from tui.terminal.input_queue import Input
from tui.terminal.swipes import Scan
from tui.widgets.command_menu import described
from tui.widgets.facts import plain_content
from tui.widgets.themes import stylesheet


def _plainly(choice: Command) -> Content:
    return plain_content(f"{choice.name:<24}  ", "bold") + plain_content(choice.about, "dim")


class Palette(CommandPalette, BaseScreen):
    DEFAULT_CSS = stylesheet(__file__)

    def __init__(
        self,
        offered: Sequence[Command],
        chosen: Callable[[Command], object],
        prompt: str,
        *,
        is_plain: bool = False,
    ) -> None:
        """Plain ones are choices, which cannot be typed after a slash."""
        super().__init__([Offered], placeholder=prompt)
        self.offered, self.chosen = offered, chosen
        self.described = _plainly if is_plain else described

    @property
    def _input_line(self) -> CommandInput:
        return self.query_one(CommandInput)

    def on_mount(self) -> None:
        self._input_line.cursor_blink = False
        self.query_one("SearchIcon").display = False

    def type_text(self, text: str) -> None:
        self._input_line.insert_text_at_cursor(text)

    def ready_for(self, given: Input) -> bool:
        is_searching = any(each.node is self and not each.is_finished for each in self.workers)
        return not is_searching or not isinstance(given, str) or len(given) == 1

    def gives_way_to(self, given: Input) -> bool:
        return isinstance(given, Scan)


class Offered(Provider):
    @property
    def _palette(self) -> Palette:
        palette = self.app.screen
        assert isinstance(palette, Palette)
        return palette

    async def discover(self) -> Hits:
        for each in self._palette.offered:
            yield DiscoveryHit(
                self._palette.described(each), partial(self._palette.chosen, each), each.name
            )

    async def search(self, query: str) -> Hits:
        typed = query.lower().removeprefix("/")
        for each in self._palette.offered:
            if holds(f"{each.name} {each.about}", typed):
                score = (1 + (each.name == typed) + each.name.startswith(typed)) / 3
                yield Hit(
                    score,
                    self._palette.described(each),
                    partial(self._palette.chosen, each),
                    each.name,
                )
