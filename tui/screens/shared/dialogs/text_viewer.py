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

# A heading, which may be empty, and under it the rows, each of a label and its text.
Section = tuple[str, Sequence[tuple[str, str]]]


class TextViewer(Dialog):
    """A dialog of text to read, such as help.

    It never gets in a scan's way. Typing or scanning closes it, and goes to the screen beneath.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(",".join(("escape", *ENDS_A_SCAN)), "dismiss", priority=True)
    ]
    AUTO_FOCUS = "VerticalScroll"

    def __init__(self, heading: str, sections: Sequence[Section]) -> None:
        super().__init__()
        self.heading = heading
        self._sections = sections

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="box -reading") as box:
            box.border_title = plain_content(self.heading)
            yield Static(self._table())
        yield KeyBar()

    def _table(self) -> Table:
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold", no_wrap=True)
        table.add_column(overflow="fold")
        for heading, rows in self._sections:
            if heading:
                if table.row_count:
                    table.add_row()  # A blank line between sections.
                table.add_row(Text.assemble((heading, "underline")))
            for label, text in rows:
                # As Text, it is never read as markup.
                table.add_row(Text(printable(label)), Text(printable(text)))
        return table

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [("escape", "Back"), ("pagedown", "Down"), ("pageup", "Up")]

    def gives_way_to(self, given: Input) -> bool:
        is_named_key = isinstance(given, str)
        return not is_named_key
