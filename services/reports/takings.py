"""Lists of money: what patrons owe, what the desks took, and the entries on one account.

The ledger holds every charge and payment. Running totals are sums of it that are stored, so that a
report need not read it all.

A `@listing` is a list that a screen shows. A `@report` is one that is also offered on the Reports
screen and by `circdesk report`. Its `quick_sorts` are the columns that stay quick to sort by on a
large site, and None means all of them. An "extra" column is always in a file, but on a screen only
if there is room. `links` are the ids of the records that a row is about, which a screen uses to act
on that row. `listing.py` explains the other arguments.
"""

from dataclasses import replace

from sqlalchemy import func, select, text
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan
from models.people import Patron
from models.totals import UNSETTLED
from services.basics.access import PEOPLE
from services.reports import periods
from services.reports.columns import (
    EMAIL,
    PATRON_CODE,
    PATRON_NAME,
    amount_column,
    day_column,
    instant_column,
)
from services.reports.listing import Query, ReportColumn, Selection, listing, report
from services.store.totals.sources import BALANCES, MONEY
from services.store.transaction import Transaction


@report("balances", "Patrons who owe, or are in credit", quick_sorts=("balance",))
def balances(transaction: Transaction, _: Selection) -> Query:
    """List the patrons whose balance is not zero, with the one who owes most first."""
    totals = transaction.totals.rows(BALANCES)
    columns = [
        PATRON_CODE,
        PATRON_NAME,
        amount_column("balance", totals.c.balance),
        replace(EMAIL, extra=False),
    ]
    source = (
        select()
        .select_from(totals)
        .join(Patron, col(Patron.id) == totals.c.id)
        .where(text(UNSETTLED))
    )
    return Query(
        columns=columns,
        source=source,
        order=[totals.c.balance.desc(), totals.c.id.desc()],
        links={"patron": col(Patron.id)},
    )


@report(
    "takings",
    "Money taken and handed back, by day and by staff",
    period_of="day",
    by=periods.TIME_GROUPINGS,
    quick_sorts=None,
)
def takings(transaction: Transaction, selection: Selection) -> Query:
    """List what each member of staff took in each day, week or month, from the running totals."""
    daily_totals = transaction.totals.rows(MONEY)

    def list_staff(transaction: Transaction) -> list[str]:
        return sorted(transaction.connection.scalars(select(daily_totals.c.who).distinct()))

    totals = periods.group_daily_totals(selection, daily_totals, sums=MONEY.sums, also_by=["who"])
    net = totals.c.paid - totals.c.refunded
    columns = [
        day_column("day", totals.c.day),
        ReportColumn("staff", totals.c.who, options=list_staff),
        amount_column("paid", totals.c.paid),
        amount_column("refunded", totals.c.refunded),
        amount_column("net", net),
        amount_column("waived", totals.c.waived, extra=True),
        amount_column("cash", totals.c.cash),
        amount_column("card", totals.c.card),
        amount_column("other", net - totals.c.cash - totals.c.card, extra=True),
        # These are the payments and the refunds that were undone. The sums above are without them.
        amount_column("undone", totals.c.undone),
        amount_column("undone_refunds", totals.c.undone_refunds, extra=True),
    ]
    return Query(
        columns=columns,
        source=select().select_from(totals),
        order=[totals.c.day.desc(), totals.c.who],
        links={},
    )


@listing("patron-ledger", "Every charge and payment on an account", roles=PEOPLE)
def patron_ledger(transaction: Transaction, selection: Selection) -> Query:
    """List the entries on one patron's account, latest first. A patron may see only their own."""
    patron_id = selection.subject
    transaction.require_own_account(patron_id)
    # An entry can name its copy directly, or through the loan that it arose from.
    item_id = func.coalesce(LedgerEntry.item_id, Loan.item_id)
    source = (
        select()
        .select_from(LedgerEntry)
        .outerjoin(Loan, col(Loan.id) == LedgerEntry.loan_id)
        .outerjoin(Item, col(Item.id) == item_id)
        .outerjoin(Title, col(Title.id) == Item.title_id)
        .where(col(LedgerEntry.patron_id) == patron_id)
    )
    columns = [
        instant_column(transaction, "when", col(LedgerEntry.at)),
        ReportColumn("kind", col(LedgerEntry.kind), width=7),
        amount_column("amount", col(LedgerEntry.amount)),
        ReportColumn("title", col(Title.title), letters=col(Title.letters)),
        ReportColumn("note", col(LedgerEntry.note)),
        ReportColumn("staff", col(LedgerEntry.who), width=12, extra=True),
        ReportColumn("method", col(LedgerEntry.method), width=6, extra=True),
    ]
    return Query(
        columns=columns,
        source=source,
        order=[col(LedgerEntry.id).desc()],
        links={"item": col(Item.id)},
    )
