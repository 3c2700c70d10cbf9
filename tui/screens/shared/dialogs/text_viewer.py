"""Text to read, in two columns under headings."""

from collections.abc import Sequence
from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from services.basics.text import printable
from tui.screens.shared.dialogs.dialog import Dialog
from tui.terminal.input_queue import Input
from tui.terminal.keys import ENDS_A_SCAN
from tui.widgets.bars import KeyBar
from tui.widgets.facts import plain_content

Section = tuple[str, Sequence[tuple[str, str]]]


class TextViewer(Dialog):
    """It never gets in a scan's way: typing or scanning closes it, and goes on beneath."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(",".join(("escape", *ENDS_A_SCAN)), "dismiss", priority=True)
    ]
    AUTO_FOCUS = "VerticalScroll"

    def __init__(self, heading: str, sections: Sequence[Section]) -> None:
        super().__init__()
        self.heading, self._sections = heading, sections

    def compose(self) -> ComposeResult:
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold", no_wrap=True)
        table.add_column(overflow="fold")
        for heading, pairs in self._sections:
            if heading:
                table.add_row() if table.row_count else None
                table.add_row(Text.assemble((heading, "underline")))
            for pair in pairs:
                table.add_row(*(Text(printable(each)) for each in pair))
        with VerticalScroll(classes="box -reading") as box:
            box.border_title = plain_content(self.heading)
            yield Static(table)
        yield KeyBar()

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [("escape", "Back"), ("pagedown", "Down"), ("pageup", "Up")]

    def gives_way_to(self, given: Input) -> bool:
        return not isinstance(given, str)
