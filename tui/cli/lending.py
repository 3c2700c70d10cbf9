"""Commands that lend, take back, renew and reserve. They print the rows that the desk shows.

A row is the line that reports one action, and begins with a tag such as STOP. A kit is an item that
has several parts. A code is `masked` before it is shown, in case it is the swipe of a bank card.
"""

from collections.abc import Callable, Iterable
from typing import Annotated

import typer

from services import BadInput, DeskError, NotAllowed
from services.barcodes.cleaning import masked
from services.basics.states import ReturnOutcome
from services.basics.text import counted
from services.circulation.lending import Marked
from services.desk import rows
from services.desk.rows import Row
from tui.cli.opening import open_site
from tui.cli.options import OverrideReason, ThisCopy, read_override
from tui.cli.output import print_message, print_result, print_row

app = typer.Typer()
_Items = Annotated[list[str], typer.Argument(metavar="ITEM...")]
_Due = Annotated[
    str | None, typer.Option(metavar="WHEN", help="Instead of the rule's: friday, 16:30, +2h.")
]
_Count = Annotated[int, typer.Option(min=1, metavar="N", help="How many, of things lent by count.")]
_HeldBy = Annotated[str | None, typer.Option("--from", metavar="PATRON", help="Whose they are.")]
# The tags of rows which say that nothing was done: it was refused, or was done a moment ago.
_NOT_DONE_TAGS = ("STOP", "AGAIN")


@app.command()
def checkout(
    context: typer.Context,
    patron: str,
    items: _Items,
    due: _Due = None,
    reason: OverrideReason = None,
    count: _Count = 1,
) -> None:
    """Lend items to a patron."""
    override = read_override(reason)
    with open_site(context) as (site, actor):
        borrower = site.accounts.of(actor, patron).patron
        today = site.today()

        def lend_one(item: str) -> list[Row]:
            lent = site.lending.checkout(
                actor, borrower, item, due=due, override=override, count=count
            )
            return rows.lent(lent, today)

        _act_on_each_item(items, lend_one)


@app.command("return")
def take_back(
    context: typer.Context,
    items: _Items,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="The book-drop date.")] = None,
    held_by: _HeldBy = None,
    count: _Count = 1,
    missing: Annotated[
        list[str] | None, typer.Option(metavar="PART", help="It came back without. Repeatable.")
    ] = None,
) -> None:
    """Take items back."""
    with open_site(context) as (site, actor):

        def take_back_one(item: str) -> list[Row]:
            returned = site.lending.take_back(
                actor, item, on=on, held_by=held_by, count=count, missing=missing or ()
            )
            # `AGAIN` means that the same copy was scanned a moment ago too.
            was_not_on_loan = returned.outcome in (ReturnOutcome.AGAIN, ReturnOutcome.NOT_ON_LOAN)
            # Even a copy that was not on loan gets its row if it is being held for somebody.
            if not was_not_on_loan or returned.hold:
                return rows.returned(returned, site.today())
            if missing:
                # No loan ended, but the kit's missing parts have been recorded.
                return rows.kit(Marked(returned.item, hold=None), site.today())
            raise DeskError(f"Not on loan: {returned.item.title}")

        _act_on_each_item(items, take_back_one)


@app.command()
def whole(
    context: typer.Context,
    item: str,
    parts: Annotated[list[str] | None, typer.Argument(metavar="[PART]...")] = None,
) -> None:
    """Record that a kit has these parts again or, with none named, all of them."""
    with open_site(context) as (site, actor):
        kit = site.lending.make_whole(actor, item, *(parts or ()))
        for row in rows.kit(kit, site.today()):
            print_row(row)


@app.command()
def renew(
    context: typer.Context,
    items: _Items,
    due: _Due = None,
    held_by: _HeldBy = None,
    reason: OverrideReason = None,
) -> None:
    """Renew loans."""
    with open_site(context) as (site, actor):
        today = site.today()
        override = read_override(reason)

        def renew_one(item: str) -> list[Row]:
            renewals = site.lending.renew(actor, item, due=due, held_by=held_by, override=override)
            return rows.all_renewed(renewals, today)

        _act_on_each_item(items, renew_one)


@app.command()
def move_due(
    context: typer.Context,
    day: Annotated[str, typer.Option("--from", metavar="DATE")],
    to: Annotated[str, typer.Option(metavar="DATE")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say how many.")] = False,
) -> None:
    """Move every open loan that is due on one day."""
    with open_site(context) as (site, actor):
        moved = site.lending.move_due(actor, day, to, dry_run=dry_run)
    verb = "Would move" if dry_run else "Moved"
    print_result(f"{verb} {counted(moved.count, 'loan')} from {moved.day} to {moved.to}")


@app.command()
def find(context: typer.Context, words: list[str]) -> None:
    """Say how many of each matching title are free."""
    with open_site(context) as (site, actor):
        answers = site.catalogue.find(actor, " ".join(words))
        if not answers:
            raise DeskError("No title matches.")
        for answer in answers:
            print_row(rows.answered(answer, site.today()))


@app.command()
def undo(context: typer.Context) -> None:
    """Take back the last thing done by command, and say what it was.

    To take back a desk's last action, run: circdesk --station NAME undo
    """
    with open_site(context) as (site, actor):
        undone = site.undo.last(actor)
        for row in rows.undone(undone):
            print_row(row)


@app.command()
def reserve(context: typer.Context, patron: str, item: str, this_copy: ThisCopy = False) -> None:
    """Put a patron in the queue for an item's title."""
    with open_site(context) as (site, actor):
        reservation = site.reservations.place(actor, patron, item, this_copy=this_copy)
        print_row(rows.reserved(reservation, masked(item), site.today()))


def _act_on_each_item(items: Iterable[str], act: Callable[[str], list[Row]]) -> None:
    """Call `act` for each item and print its rows. Exit with status 1 if any was not done.

    A refused item does not stop the rest, and one that is named twice is done once. Rows for what
    was not done go to standard error.
    """
    all_done = True
    for item in dict.fromkeys(items):
        try:
            item_rows = act(item)
        except (BadInput, NotAllowed):
            # A wrong option would be just as wrong for the next item.
            raise
        except DeskError as error:
            item_rows = [rows.failure(error, masked(item))]
        for row in item_rows:
            if row.tag in _NOT_DONE_TAGS:
                print_row(row, print_message)
                all_done = False
            else:
                print_row(row)
    if not all_done:
        raise typer.Exit(1)
