"""Commands about one patron's money and their right to borrow, and for cashing up."""

from typing import Annotated

import typer

from services import BadInput
from services.basics import money
from services.basics.states import PaymentMethod
from services.circulation.ledger import PAYMENT_METHODS
from services.desk import rows
from services.desk.rows import RowTag
from tui.cli.opening import open_site
from tui.cli.options import read_choice
from tui.cli.output import print_result, print_row, print_warnings

app = typer.Typer()


@app.command()
def charge(
    context: typer.Context,
    patron: str,
    amount: str,
    note: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")],
    item: Annotated[str | None, typer.Option("--item", metavar="ITEM")] = None,
) -> None:
    """Charge a patron, as for damage."""
    cents = money.parse(amount)
    with open_site(context) as (site, actor):
        account = site.accounts.charge(actor, patron, cents, note=note, item=item)
        print_row(rows.settled(RowTag.CHARGE, cents, account))


@app.command()
def pay(
    context: typer.Context,
    patron: str,
    amount: Annotated[str, typer.Argument(help="Or 'all'.")],
    method: Annotated[
        str, typer.Option(metavar="|".join(PAYMENT_METHODS))
    ] = PaymentMethod.CASH.value,
    note: Annotated[str, typer.Option(metavar="TEXT")] = "",
) -> None:
    """Record a payment."""
    method = read_choice(method, PAYMENT_METHODS, "--method")
    with open_site(context) as (site, actor):
        # The balance is negative for a patron who is in credit.
        owed = max(site.accounts.of(actor, patron).balance, 0)
        cents = owed if amount.lower() == "all" else money.parse(amount)
        account = site.accounts.pay(actor, patron, cents, note=note, method=method)
    print_row(rows.settled(RowTag.PAID, cents, account, method))


@app.command()
def cash_up(
    context: typer.Context,
    staff: Annotated[
        str | None,
        typer.Option(
            metavar="LOGIN",
            help="A login, or device:NAME for a kiosk. By default, what you took by command.",
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only look.")] = False,
) -> None:
    """Show takings since the last cash-up, by method, and start afresh."""
    with open_site(context) as (site, actor):
        takings = site.accounts.cash_up(actor, staff, dry_run=dry_run)
        print_row(rows.cashed_up(takings, site.today()))


@app.command()
def agree(context: typer.Context, patron: str, kind: str) -> None:
    """Record that a patron has signed the loan agreement for a kind of item."""
    with open_site(context) as (site, actor):
        last_day = site.standing.agree(actor, patron, kind)
        print_result(f"Good until {last_day}")


@app.command()
def expires(
    context: typer.Context,
    patron: str,
    day: Annotated[str, typer.Argument(metavar="DATE", help="Or 'never'.")],
) -> None:
    """Set the last day on which a patron may borrow."""
    last_day = None if day in ("never", "none") else day
    with open_site(context) as (site, actor):
        updated = site.standing.set_expiry(actor, patron, last_day)
    print_result(f"{updated.name} expires: {updated.expires_on or 'never'}")


@app.command()
def merge(
    context: typer.Context,
    keep: str,
    drop: str,
    yes: Annotated[bool, typer.Option("--yes", help="Without it, nothing is done.")] = False,
) -> None:
    """Join two records of one patron. The dropped ID and cards keep working."""
    with open_site(context) as (site, actor):
        kept = site.accounts.of(actor, keep).patron
        dropped = site.accounts.of(actor, drop).patron
        description = f"{dropped.name} ({dropped.code}) into {kept.name} ({kept.code})"
        if not yes:
            raise BadInput(f"This would merge {description}. To do it, add --yes.")
        merged = site.patrons.merge(actor, kept, dropped)
        print_warnings(merged.warnings)
    print_result(f"Merged {description}")
