"""Textual's command palette, over our own commands or any other list of choices."""

from collections.abc import Callable, Sequence
from functools import partial

from textual.command import CommandInput, CommandPalette, DiscoveryHit, Hit, Hits, Provider
from textual.content import Content

from services.basics.text import matches_filter
from tui.screens.shared.base_screen import BaseScreen
from tui.station.commands import Command
from tui.terminal.input_queue import Input
from tui.terminal.swipes import Scan
from tui.widgets.command_menu import command_menu_line
from tui.widgets.facts import plain_content
from tui.widgets.themes import stylesheet
from tui.widgets.tones import Tone

# Textual lists the matches with the highest scores first.
_SCORE_FOR_WHOLE_NAME = 1.0
_SCORE_FOR_START_OF_NAME = 0.7
_SCORE_FOR_ANY_OTHER_MATCH = 0.3


class Palette(CommandPalette, BaseScreen):
    """A list to choose from by typing. A scan closes it, and goes to the screen beneath."""

    DEFAULT_CSS = stylesheet(__file__)

    def __init__(
        self,
        offered: Sequence[Command],
        chosen: Callable[[Command], object],
        prompt: str,
        *,
        is_plain: bool = False,
    ) -> None:
        """`chosen` is given the user's choice.

        With `is_plain` the entries are shown with no slash, as they cannot be typed as commands.
        """
        super().__init__([_PaletteEntries], placeholder=prompt)
        self.offered = offered
        self.chosen = chosen
        self.describe = _describe_plainly if is_plain else command_menu_line

    @property
    def _input_line(self) -> CommandInput:
        return self.query_one(CommandInput)

    def on_mount(self) -> None:
        self._input_line.cursor_blink = False
        self.query_one("SearchIcon").display = False

    def type_text(self, text: str) -> None:
        self._input_line.insert_text_at_cursor(text)

    def ready_for(self, given: Input) -> bool:
        """Make a key such as Enter wait until the list matches what has been typed."""
        # A string of one character is text, and a longer one is the name of a key.
        is_named_key = isinstance(given, str) and len(given) > 1
        is_searching = any(
            worker.node is self and not worker.is_finished for worker in self.workers
        )
        return not (is_named_key and is_searching)

    def gives_way_to(self, given: Input) -> bool:
        return isinstance(given, Scan)


class _PaletteEntries(Provider):
    """What Textual asks for the palette's entries: all of them at first, and then the matches."""

    @property
    def _palette(self) -> Palette:
        palette = self.app.screen
        assert isinstance(palette, Palette)
        return palette

    async def discover(self) -> Hits:
        palette = self._palette
        for command in palette.offered:
            choose = partial(palette.chosen, command)
            yield DiscoveryHit(palette.describe(command), choose, text=command.name)

    async def search(self, query: str) -> Hits:
        palette = self._palette
        typed = query.lower().removeprefix("/")
        for command in palette.offered:
            if matches_filter(f"{command.name} {command.about}", typed):
                choose = partial(palette.chosen, command)
                yield Hit(_score(command, typed), palette.describe(command), choose, command.name)


def _score(command: Command, typed: str) -> float:
    if command.name == typed:
        return _SCORE_FOR_WHOLE_NAME
    if command.name.startswith(typed):
        return _SCORE_FOR_START_OF_NAME
    return _SCORE_FOR_ANY_OTHER_MATCH


def _describe_plainly(choice: Command) -> Content:
    name = plain_content(f"{choice.name:<24}  ", Tone.BOLD)
    return name + plain_content(choice.about, Tone.DIM)
