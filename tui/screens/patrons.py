"""Finding and adding patrons."""

from typing import TYPE_CHECKING

from services import PatronDetails
from services.records import PatronRecord, Saved
from tui.screens import labels, patron, records
from tui.screens.form import DetailsForm
from tui.screens.listing import ListPage, Row, Tab
from tui.screens.page import Command
from tui.widgets.field import Field

if TYPE_CHECKING:
    from tui.shell import Shell


def search(shell: "Shell") -> ListPage:
    screen, site = ListPage(shell, "Patrons"), shell.site

    def open_row(row: Row) -> None:
        records.open_row(shell, row)

    def edit(_: str) -> None:
        patron.edit(shell, screen.row.links["patron"])

    def delete(_: str) -> None:
        row = screen.row
        records.delete(
            screen,
            row.values["name"],
            lambda: site.patrons.delete(shell.actor, row.links["patron"]),
        )

    def restore(_: str) -> None:
        row = screen.row
        screen.act(
            lambda: site.patrons.restore(shell.actor, row.links["patron"]),
            f"Restored {row.values['name']}.",
        )

    changes = [
        Command("edit", "Edit", edit, "ctrl+e"),
        Command(
            "card",
            "Print a card",
            lambda _: labels.of_code(shell, screen.row.values["patron"], is_card=True),
            "ctrl+k",
        ),
        Command("delete", "Delete", delete, "ctrl+x"),
    ]
    screen.prompt = "Name, ID, card or e-mail"
    screen.tabs = [
        Tab("Patrons", "patron-search", "No patrons yet. Ctrl+N adds one", changes, open_row),
        Tab(
            "Deleted",
            "deleted-patrons",
            "Nobody has been deleted",
            [Command("restore", "Restore", restore, "ctrl+r")],
            open_row,
        ),
    ]
    screen.actions = [
        Command("new", "New", lambda _: _add(shell), "ctrl+n"),
        labels.blank(shell, "patron"),
    ]
    return screen


def _add(shell: "Shell") -> None:
    def added(saved: Saved[PatronRecord]) -> None:
        shell.push(patron.PatronPage(shell, saved.record.id))
        shell.tell_saved(f"Added {saved.record.name}.", saved.warnings)

    fields = [
        *patron.fields(shell),
        Field("card", "Card", "Scan it, if it is not the ID", replaces=True),
    ]
    shell.push(
        DetailsForm(
            shell,
            "New patron",
            fields,
            PatronDetails("", "", ""),
            lambda _, now, more: shell.site.patrons.add(
                shell.actor, now, [more["card"]] * bool(more["card"].strip())
            ),
            added,
        )
    )
