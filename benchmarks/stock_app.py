"""The baselines: a stock Textual Input and DataTable with no database, and an empty app."""

import sys

from textual.app import App, ComposeResult
from textual.widgets import DataTable, Footer, Header, Input, Static


class Stock(App[None]):
    """A desk as it would be first written: each scan adds a row to a table."""

    CSS = "DataTable { height: 1fr; }"

    def compose(self) -> ComposeResult:
        yield Header()
        yield Input(placeholder="Scan a card")
        yield DataTable()
        yield Footer()

    def on_mount(self) -> None:
        self.query_one(DataTable).add_columns("Result", "Barcode", "Title", "Due")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        table = self.query_one(DataTable)
        table.add_row("OUT", event.value, f"Volume {event.value[-7:]}", "due Mon 04 Jan")
        table.move_cursor(row=table.row_count - 1)
        event.input.clear()


class Empty(App[None]):
    """The least that Textual can start, as a baseline for the time to launch."""

    def compose(self) -> ComposeResult:
        yield Static("Sign in")


if __name__ == "__main__":
    app = Empty() if sys.argv[1:] == ["empty"] else Stock()
    app.run()
