"""The menu of commands that opens when "/" is typed."""

from collections.abc import Sequence

from textual.content import Content
from textual.widgets import OptionList

from tui.station.commands import Command
from tui.terminal.keys import label
from tui.widgets.themes import stylesheet

_USAGE_WIDTH = 22


class CommandMenu(OptionList, can_focus=False):
    """A list of the commands that match what has been typed. It is hidden if there are none."""

    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self) -> None:
        super().__init__()
        self.listed: Sequence[Command] = ()
        self.border_subtitle = "Up, Down and Enter to choose"

    @property
    def chosen(self) -> Command | None:
        """The command that is highlighted, if any is."""
        return None if self.highlighted is None else self.listed[self.highlighted]

    def narrow(self, typed: str, commands: Sequence[Command]) -> None:
        """List the commands that the typed line could mean, with an exact match first."""
        name, space, _ = typed[1:].lower().partition(" ")
        matches = []
        if typed.startswith("/"):
            matches = _matching(name, commands, is_name_finished=bool(space))
        # Setting the options again would lose the highlight that Up and Down have moved.
        if _usages(matches) != _usages(self.listed):
            self.set_options(command_menu_line(command) for command in matches)
            self.display = bool(matches)
            # A slash and Enter alone must run nothing.
            self.highlighted = 0 if matches and name else None
        self.listed = matches


def command_menu_line(command: Command) -> Content:
    """Return a command's line in a menu: how it is typed, what it does, and its key."""
    usage = (f"{command.usage:<{_USAGE_WIDTH}} ", "bold")
    key = (f"  {label(command.key)}", "dim")
    return Content.assemble(usage, command.about, key)


def _matching(name: str, commands: Sequence[Command], *, is_name_finished: bool) -> list[Command]:
    exact = [command for command in commands if command.name == name]
    if is_name_finished:
        return exact
    longer = [
        command for command in commands if command.name.startswith(name) and command.name != name
    ]
    return exact + longer


def _usages(commands: Sequence[Command]) -> list[str]:
    return [command.usage for command in commands]
