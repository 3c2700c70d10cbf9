"""Commands that lend, take back, renew and reserve. They print the rows that the desk shows."""

from collections.abc import Callable, Iterable
from typing import Annotated

import typer

from services import BadInput, DeskError, NotAllowed
from services.barcodes.cleaning import masked
from services.basics.text import counted
from services.circulation.lending import Marked
from services.desk import rows
from services.desk.rows import Row
from tui.cli.shared import Overriding, opened, overriding, result, say, show

app = typer.Typer()
Items = Annotated[list[str], typer.Argument(metavar="ITEM...")]
_Due = Annotated[
    str | None, typer.Option(metavar="WHEN", help="Instead of the rule's: friday, 16:30, +2h.")
]
_Count = Annotated[int, typer.Option(min=1, metavar="N", help="How many, of things lent by count.")]
_From = Annotated[str | None, typer.Option("--from", metavar="PATRON", help="Whose they are.")]


@app.command()
def checkout(
    context: typer.Context,
    patron: str,
    items: Items,
    due: _Due = None,
    reason: Overriding = None,
    count: _Count = 1,
) -> None:
    """Lend items to a patron."""
    allowed = overriding(reason)
    with opened(context) as (site, actor):
        borrower, today = site.accounts.of(actor, patron).patron, site.today()

        def lend(item: str) -> list[Row]:
            lent = site.lending.checkout(
                actor, borrower, item, due=due, override=allowed, count=count
            )
            return rows.lent(lent, today)

        _each(items, lend)


@app.command("return")
def take_back(
    context: typer.Context,
    items: Items,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="The book-drop date.")] = None,
    held_by: _From = None,
    count: _Count = 1,
    missing: Annotated[
        list[str] | None, typer.Option(metavar="PART", help="It came back without. Repeatable.")
    ] = None,
) -> None:
    """Take items back."""
    with opened(context) as (site, actor):

        def back(item: str) -> list[Row]:
            returned = site.lending.take_back(
                actor, item, on=on, held_by=held_by, count=count, missing=missing or ()
            )
            if returned.outcome in ("again", "not-on-loan") and not returned.hold:
                if missing:
                    return rows.kit(Marked(returned.item, None), site.today())
                raise DeskError(f"Not on loan: {returned.item.title}")
            return rows.returned(returned, site.today())

        _each(items, back)


@app.command()
def whole(
    context: typer.Context,
    item: str,
    parts: Annotated[list[str] | None, typer.Argument(metavar="[PART]...")] = None,
) -> None:
    """Record that a kit has these parts again or, with none named, all of them."""
    with opened(context) as (site, actor):
        for row in rows.kit(site.lending.make_whole(actor, item, *parts or ()), site.today()):
            show(row)


@app.command()
def renew(
    context: typer.Context,
    items: Items,
    due: _Due = None,
    held_by: _From = None,
    reason: Overriding = None,
) -> None:
    """Renew loans."""
    with opened(context) as (site, actor):
        today = site.today()
        _each(
            items,
            lambda item: rows.all_renewed(
                site.lending.renew(
                    actor, item, due=due, held_by=held_by, override=overriding(reason)
                ),
                today,
            ),
        )


@app.command()
def move_due(
    context: typer.Context,
    day: Annotated[str, typer.Option("--from", metavar="DATE")],
    to: Annotated[str, typer.Option(metavar="DATE")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say how many.")] = False,
) -> None:
    """Move every open loan that is due on one day."""
    with opened(context) as (site, actor):
        moved = site.lending.move_due(actor, day, to, dry_run=dry_run)
    verb = "Would move" if dry_run else "Moved"
    result(f"{verb} {counted(moved.count, 'loan')} from {moved.day} to {moved.to}")


@app.command()
def find(context: typer.Context, words: list[str]) -> None:
    """Say how many of each matching title are free."""
    with opened(context) as (site, actor):
        if not (found := site.catalogue.find(actor, " ".join(words))):
            raise DeskError("No title matches.")
        for answer in found:
            show(rows.answered(answer, site.today()))


@app.command()
def undo(context: typer.Context) -> None:
    """Take back the last thing done by command, and say what it was.

    To take back a desk's last action, run: circdesk --station NAME undo
    """
    with opened(context) as (site, actor):
        for row in rows.undone(site.undo.last(actor)):
            show(row)


@app.command()
def reserve(
    context: typer.Context,
    patron: str,
    item: str,
    this_copy: Annotated[bool, typer.Option("--this-copy", help="No other copy will do.")] = False,
) -> None:
    """Put a patron in the queue for an item's title."""
    with opened(context) as (site, actor):
        placed = site.reservations.place(actor, patron, item, this_copy=this_copy)
        show(rows.reserved(placed, masked(item), site.today()))


def _each(items: Iterable[str], act: Callable[[str], list[Row]]) -> None:
    """A refused item does not stop the rest, and one named twice is done once."""
    all_done = True
    for item in dict.fromkeys(items):
        try:
            shown = act(item)
        except (BadInput, NotAllowed):
            raise  # A wrong option is as wrong for the next item.
        except DeskError as error:
            shown = [rows.failure(error, masked(item))]
        for row in shown:
            done = row.tag not in ("STOP", "AGAIN")
            show(row, result if done else say)
            all_done &= done
    if not all_done:
        raise typer.Exit(1)
