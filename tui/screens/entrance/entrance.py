"""A form that fills the screen while nobody is signed in."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.widgets import Label

from tui.screens.shared.form_screen import FormScreen
from tui.station.jobs import Jobs
from tui.widgets.field import Field


class Entrance(FormScreen):
    """The base of the sign-in and set-up screens: a form under the program's name."""

    DEFAULT_CSS = """
    Entrance {
        align: center middle;

        & > FormPanel { width: 64; padding: 1 2 0 2; }
        & > Label { width: 64; margin-bottom: 1; text-align: center; }
    }
    """
    is_entrance = True

    def __init__(
        self, jobs: Jobs, heading: str, fields: Sequence[Field], intro: str, verb: str
    ) -> None:
        super().__init__(heading, fields, [intro], verb)
        self.jobs = jobs

    def compose(self) -> ComposeResult:
        yield Label("[bold $text-primary]circdesk[/]  [dim]books and equipment, lent and returned")
        yield from super().compose()
