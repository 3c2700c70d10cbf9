"""Opening the record that a row is about, and what record screens share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from tui.screens.listing import ListPage, Row
from tui.widgets.lines import Line, spread

if TYPE_CHECKING:
    from tui.shell import Shell


def open_row(shell: "Shell", row: Row, *kinds: str) -> None:
    """The first of these kinds of record that the row has."""
    # Here, as each of these screens opens the others.
    from tui.screens.item import ItemPage
    from tui.screens.patron import PatronPage
    from tui.screens.title import TitlePage

    pages = {"item": ItemPage, "title": TitlePage, "patron": PatronPage}
    if kind := next((each for each in kinds or pages if each in row.links), None):
        shell.push(pages[kind](shell, row.links[kind]))


def facts(pairs: Sequence[tuple[str, object]], width: int) -> list[Line]:
    """One line of labelled values, or none if all are empty."""
    spans = [
        span
        for label, value in pairs
        if value
        for span in ((f" {label} ".replace("  ", " "), "dim"), (f"{value}  ", ""))
    ]
    return [spread(spans, [], width + 2)] if spans else []


def delete(screen: ListPage, name: str, job: Callable[[], Sequence[str] | None]) -> None:
    screen.shell.confirm(
        f"Delete {name}? It can be restored.",
        lambda: screen.act(job, lambda also: " ".join((f"Deleted {name}.", *(also or ())))),
    )
