"""Commands about one patron's money and standing."""

from typing import Annotated

import typer

from services import BadInput
from services.basics import money
from services.circulation.ledger import METHODS
from services.desk import rows
from tui.cli.shared import one_of, opened, result, show, warn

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
    with opened(context) as (site, actor):
        show(rows.settled("CHARGE", cents, site.accounts.charge(actor, patron, cents, note, item)))


@app.command()
def pay(
    context: typer.Context,
    patron: str,
    amount: Annotated[str, typer.Argument(help="Or 'all'.")],
    method: Annotated[str, typer.Option(metavar="|".join(METHODS))] = "cash",
    note: Annotated[str, typer.Option(metavar="TEXT")] = "",
) -> None:
    """Record a payment."""
    method = one_of(method, METHODS, "--method")
    with opened(context) as (site, actor):
        owed = max(site.accounts.of(actor, patron).balance, 0)
        cents = owed if amount.lower() == "all" else money.parse(amount)
        account = site.accounts.pay(actor, patron, cents, note, method)
    show(rows.settled("PAID", cents, account, method))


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
    with opened(context) as (site, actor):
        show(rows.cashed_up(site.accounts.cash_up(actor, staff, dry_run=dry_run), site.today()))


@app.command()
def agree(context: typer.Context, patron: str, kind: str) -> None:
    """Record that a patron has signed the loan agreement for a kind of item."""
    with opened(context) as (site, actor):
        result(f"Good until {site.standing.agree(actor, patron, kind)}")


@app.command()
def expires(
    context: typer.Context,
    patron: str,
    day: Annotated[str, typer.Argument(metavar="DATE", help="Or 'never'.")],
) -> None:
    """Set the last day on which a patron may borrow."""
    with opened(context) as (site, actor):
        now = site.standing.set_expiry(actor, patron, None if day in ("never", "none") else day)
    result(f"{now.name} expires: {now.expires_on or 'never'}")


@app.command()
def merge(
    context: typer.Context,
    keep: str,
    drop: str,
    yes: Annotated[bool, typer.Option("--yes", help="Without it, nothing is done.")] = False,
) -> None:
    """Join two records of one patron. The dropped ID and cards keep working."""
    with opened(context) as (site, actor):
        kept, dropped = (site.accounts.of(actor, each).patron for each in (keep, drop))
        what = f"{dropped.name} ({dropped.code}) into {kept.name} ({kept.code})"
        if not yes:
            raise BadInput(f"This would merge {what}. To do it, add --yes.")
        warn(site.patrons.merge(actor, kept, dropped).warnings)
    result(f"Merged {what}")
