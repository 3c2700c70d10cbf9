"""Commands that book things for a time ahead, and that recall a loan.

A booking is for an item's model, which is its title, so any copy will do unless one is asked for.
"""

from dataclasses import asdict
from typing import Annotated

import typer

from services.desk import rows
from services.desk.rows import RowTag
from tui.cli.opening import open_site
from tui.cli.options import AsJson, OverrideReason, ThisCopy, read_override
from tui.cli.output import print_json, print_message, print_result, print_row

app = typer.Typer()
_Start = Annotated[str, typer.Option("--from", metavar="WHEN")]
_End = Annotated[str, typer.Option("--to", metavar="WHEN")]


@app.command()
def book(
    context: typer.Context,
    patron: str,
    item: str,
    start: _Start,
    end: _End,
    count: Annotated[int, typer.Option(min=1, metavar="N")] = 1,
    this_copy: ThisCopy = False,
    reason: OverrideReason = None,
    weekly_until: Annotated[str | None, typer.Option(metavar="DATE")] = None,
    skip_clashes: Annotated[
        bool, typer.Option("--skip-clashes", help="Book the weeks that are free.")
    ] = False,
) -> None:
    """Book an item's model for a time ahead. Prints the booking's number."""
    if weekly_until and reason is not None:
        raise typer.BadParameter("it covers one booking, not a series", param_hint="--override")
    with open_site(context) as (site, actor):
        today = site.today()
        if weekly_until:
            series = site.bookings.book_weekly(
                actor,
                patron,
                item,
                start=start,
                end=end,
                until=weekly_until,
                count=count,
                this_copy=this_copy,
                skip_clashes=skip_clashes,
            )
            for row in rows.clashes(series, today):
                print_row(row, print_message)
            if not series.booked:
                print_message(f"Nothing was booked. With --skip-clashes, {series.free} would be.")
                raise typer.Exit(1)
            bookings = series.booked
        else:
            booking = site.bookings.book(
                actor,
                patron,
                item,
                start=start,
                end=end,
                count=count,
                this_copy=this_copy,
                override=read_override(reason),
            )
            bookings = (booking,)
    for booking in bookings:
        # Only the number goes to standard output, so that a script can keep it.
        print_row(rows.booking(RowTag.BOOK, booking, today), print_message)
        print_result(str(booking.number))


@app.command()
def rebook(
    context: typer.Context,
    number: int,
    start: Annotated[str | None, typer.Option("--from", metavar="WHEN")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="WHEN")] = None,
    count: Annotated[int | None, typer.Option(min=1, metavar="N")] = None,
    reason: OverrideReason = None,
) -> None:
    """Move or change a booking. A new start alone keeps its length."""
    with open_site(context) as (site, actor):
        booking = site.bookings.change(
            actor, number, start=start, end=end, count=count, override=read_override(reason)
        )
        print_row(rows.booking(RowTag.BOOK, booking, site.today()))


@app.command()
def unbook(context: typer.Context, number: int) -> None:
    """Cancel a booking."""
    with open_site(context) as (site, actor):
        booking = site.bookings.cancel(actor, number)
        print_row(rows.booking(RowTag.UNBOOK, booking, site.today()))


@app.command()
def availability(
    context: typer.Context, item: str, start: _Start, end: _End, as_json: AsJson = False
) -> None:
    """Say how many of an item's model are free for a whole period."""
    with open_site(context) as (site, actor):
        supply = site.bookings.availability(actor, item, start, end)
    if as_json:
        print_json([asdict(supply)])
    else:
        print_result(f"{supply.title}: {supply.free} of {supply.total} free")


@app.command()
def recall(context: typer.Context, item: str) -> None:
    """Shorten a loan that somebody is waiting for, and stop its renewal."""
    with open_site(context) as (site, actor):
        recalled = site.lending.recall(actor, item)
        print_row(rows.recalled(recalled, site.today()))
