"""Choosing one row of a list, by a scan or a search."""

from collections.abc import Callable

from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import ChosenRow, Fetch, Tab


def pick(
    screen: ListScreen,
    heading: str,
    source: str | Fetch,
    prompt: str,
    then: Callable[[ChosenRow], None],
) -> ListScreen:
    def picked(row: ChosenRow) -> None:
        picker.dismiss()
        then(row)

    tab = Tab("", source, open=picked, verb="Choose")
    picker = ListScreen(screen.session, heading, [tab], prompt)
    picker.is_picker = True
    screen.app.push_screen(picker)
    return picker
