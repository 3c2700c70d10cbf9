"""Asking the user to choose one row of a list, by a scan or a search."""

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
    """Open a list over `screen`, and return it. Enter closes it, and gives the row to `then`."""

    def choose(row: ChosenRow) -> None:
        picker.dismiss()
        then(row)

    tab = Tab(label="", source=source, open=choose, verb="Choose")
    picker = ListScreen(screen.session, heading, tabs=[tab], prompt=prompt)
    picker.is_picker = True
    screen.app.push_screen(picker)
    return picker


def pick_patron(screen: ListScreen, heading: str, then: Callable[[ChosenRow], None]) -> None:
    """Ask for a patron, by their card or their name."""
    pick(screen, heading, source="patron-search", prompt="Scan a card, or type a name", then=then)
