"""Choosing one row of a list, by a scan or a search."""

from collections.abc import Callable

from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Fetch, Row, Tab


def pick(
    screen: ListScreen, heading: str, source: str | Fetch, prompt: str, then: Callable[[Row], None]
) -> ListScreen:
    def picked(row: Row) -> None:
        picker.dismiss()
        then(row)

    tab = Tab("", source, open=picked, verb="Choose")
    picker = ListScreen(screen.session, heading, [tab], prompt)
    picker.is_picker = True
    screen.app.push_screen(picker)
    return picker
