"""Lists of money."""

from dataclasses import replace

from sqlalchemy import String, Subquery, cast, func, select, text
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan
from models.functions import local_day
from models.people import Patron
from models.totals import UNSETTLED
from services.basics.access import PEOPLE
from services.reports import periods
from services.reports.listing import (
    EMAIL,
    NAME,
    PATRON,
    Column,
    Query,
    Selection,
    amount,
    day,
    instant,
    listing,
    report,
)
from services.store.totals.sources import BALANCES, MONEY
from services.store.work import Work

# The figures of the takings report that the running totals do not keep.
_LEDGER_SUMS = ("cash", "card", "undone", "undone_refunds")


@report("balances", "Patrons who owe, or are in credit", quick_sorts=("balance",))
def balances(work: Work, _: Selection) -> Query:
    owing = work.totals.rows(BALANCES)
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
def takings(work: Work, selection: Selection) -> Query:
    daily_totals = work.totals.rows(MONEY)

    def staff(work: Work) -> list[str]:
        return sorted(work.connection.scalars(select(daily_totals.c.who).distinct()))

    by_method = _sums_from_the_ledger(work, selection)
    # Compared as text, or SQLite would match each row with every day of the same person.
    is_same_day = by_method.c.day == cast(daily_totals.c.day, String)
    is_same_row = is_same_day & (by_method.c.who == daily_totals.c.who)
    ledger_sums = [func.coalesce(by_method.c[name], 0).label(name) for name in _LEDGER_SUMS]
    daily_rows = select(daily_totals, *ledger_sums).outerjoin(by_method, is_same_row).subquery()
    days = periods.summed(selection, daily_rows, (*MONEY.sums, *_LEDGER_SUMS), "who")
    net = days.c.paid - days.c.refunded
    columns = [
        day("day", days.c.day),
        Column("staff", days.c.who, options=staff),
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


def _sums_from_the_ledger(work: Work, selection: Selection) -> Subquery:
    """Return the `_LEDGER_SUMS` for each day and person, from one pass over the period."""
    local_date = local_day(col(LedgerEntry.at), work.calendar.zone)
    kind = col(LedgerEntry.kind)
    method = col(LedgerEntry.method)
    cents = col(LedgerEntry.amount)
    is_reversal = col(LedgerEntry.reverses_id).is_not(None)
    # In the ledger a payment is negative, and so is the reversal of a refund.
    return (
        select(
            cast(local_date, String).label("day"),
            col(LedgerEntry.who),
            func.sum(-cents).filter(method == "cash").label("cash"),
            func.sum(-cents).filter(method == "card").label("card"),
            func.sum(cents).filter(is_reversal, kind == "payment").label("undone"),
            func.sum(-cents).filter(is_reversal, kind == "refund").label("undone_refunds"),
        )
        .where(method.is_not(None) | is_reversal)
        .where(periods.within(work, selection, col(LedgerEntry.at)))
        .group_by(local_date, col(LedgerEntry.who))
        .subquery()
    )


@listing("patron-ledger", "Every charge and payment on an account", PEOPLE)
def patron_ledger(work: Work, selection: Selection) -> Query:
    patron = selection.subject
    work.require_own(patron)
    source = (
        select()
        .select_from(LedgerEntry)
        .outerjoin(Loan, col(Loan.id) == LedgerEntry.loan_id)
        .outerjoin(Item, col(Item.id) == func.coalesce(LedgerEntry.item_id, Loan.item_id))
        .outerjoin(Title, col(Title.id) == Item.title_id)
        .where(col(LedgerEntry.patron_id) == patron)
    )
    columns = [
        instant(work, "when", col(LedgerEntry.at)),
        Column("kind", col(LedgerEntry.kind), 7),
        amount("amount", col(LedgerEntry.amount)),
        Column("title", col(Title.title), letters=col(Title.letters)),
        Column("note", col(LedgerEntry.note)),
        Column("staff", col(LedgerEntry.who), 12, extra=True),
        Column("method", col(LedgerEntry.method), 6, extra=True),
    ]
    return Query(columns, source, [col(LedgerEntry.id).desc()], {"item": col(Item.id)})
