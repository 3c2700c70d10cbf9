"""The list that opens on "/", and narrows as a command is typed."""

from collections.abc import Sequence

from textual.content import Content
from textual.widgets import OptionList

from tui.station.commands import Command
from tui.terminal.keys import label
from tui.widgets.themes import stylesheet


class CommandMenu(OptionList, can_focus=False):
    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self) -> None:
        super().__init__()
        self.listed: Sequence[Command] = ()
        self.border_subtitle = "Up, Down and Enter to choose"

    @property
    def chosen(self) -> Command | None:
        return None if self.highlighted is None else self.listed[self.highlighted]

    def narrow(self, typed: str, commands: Sequence[Command]) -> None:
        name, space, _ = typed[1:].lower().partition(" ")
        listed = [
            each
            for each in (commands if typed.startswith("/") else ())
            if each.name == name or (each.name.startswith(name) and not space)
        ]
        listed.sort(key=lambda each: each.name != name)
        if [each.usage for each in listed] != [each.usage for each in self.listed]:
            self.set_options(described(each) for each in listed)
            self.display = bool(listed)
            # A slash and Enter alone must run nothing.
            self.highlighted = 0 if listed and name else None
        self.listed = listed


def described(command: Command) -> Content:
    key = (f"  {label(command.key)}", "dim")
    return Content.assemble((f"{command.usage:<22} ", "bold"), command.about, key)
