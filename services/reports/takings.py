"""Lists of money."""

from dataclasses import replace

from sqlalchemy import func, select, text
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan
from models.people import Patron
from models.totals import UNSETTLED
from services.basics.access import PEOPLE
from services.reports import periods
from services.reports.listing import (
    EMAIL,
    NAME,
    PATRON,
    Query,
    ReportColumn,
    Selection,
    amount,
    day,
    instant,
    listing,
    report,
)
from services.store.totals.sources import BALANCES, MONEY
from services.store.transaction import Transaction


@report("balances", "Patrons who owe, or are in credit", quick_sorts=("balance",))
def balances(transaction: Transaction, _: Selection) -> Query:
    owing = transaction.totals.rows(BALANCES)
    source = select().select_from(owing).join(Patron, col(Patron.id) == owing.c.id)
    columns = [PATRON, NAME, amount("balance", owing.c.balance), replace(EMAIL, extra=False)]
    order = (owing.c.balance.desc(), owing.c.id.desc())
    return Query(columns, source.where(text(UNSETTLED)), order, {"patron": col(Patron.id)})


@report(
    "takings",
    "Money taken and handed back, by day and by staff",
    period_of="day",
    by=periods.BY_TIME,
    quick_sorts=None,
)
def takings(transaction: Transaction, selection: Selection) -> Query:
    daily_totals = transaction.totals.rows(MONEY)

    def staff(transaction: Transaction) -> list[str]:
        return sorted(transaction.connection.scalars(select(daily_totals.c.who).distinct()))

    days = periods.summed(selection, daily_totals, MONEY.sums, "who")
    net = days.c.paid - days.c.refunded
    columns = [
        day("day", days.c.day),
        ReportColumn("staff", days.c.who, options=staff),
        amount("paid", days.c.paid),
        amount("refunded", days.c.refunded),
        amount("net", net),
        amount("waived", days.c.waived, extra=True),
        amount("cash", days.c.cash),
        amount("card", days.c.card),
        amount("other", net - days.c.cash - days.c.card, extra=True),
        amount("undone", days.c.undone),
        amount("undone_refunds", days.c.undone_refunds, extra=True),
    ]
    return Query(columns, select().select_from(days), (days.c.day.desc(), days.c.who), {})


@listing("patron-ledger", "Every charge and payment on an account", PEOPLE)
def patron_ledger(transaction: Transaction, selection: Selection) -> Query:
    patron = selection.subject
    transaction.require_own(patron)
    source = (
        select()
        .select_from(LedgerEntry)
        .outerjoin(Loan, col(Loan.id) == LedgerEntry.loan_id)
        .outerjoin(Item, col(Item.id) == func.coalesce(LedgerEntry.item_id, Loan.item_id))
        .outerjoin(Title, col(Title.id) == Item.title_id)
        .where(col(LedgerEntry.patron_id) == patron)
    )
    columns = [
        instant(transaction, "when", col(LedgerEntry.at)),
        ReportColumn("kind", col(LedgerEntry.kind), 7),
        amount("amount", col(LedgerEntry.amount)),
        ReportColumn("title", col(Title.title), letters=col(Title.letters)),
        ReportColumn("note", col(LedgerEntry.note)),
        ReportColumn("staff", col(LedgerEntry.who), 12, extra=True),
        ReportColumn("method", col(LedgerEntry.method), 6, extra=True),
    ]
    return Query(columns, source, [col(LedgerEntry.id).desc()], {"item": col(Item.id)})
