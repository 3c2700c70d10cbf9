"""Lists of loans."""

import re
from dataclasses import replace
from typing import Any

from sqlalchemy import Select, bindparam, case, select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import Patron
from services.basics.access import PEOPLE
from services.circulation.accounts import loan_record
from services.reports import periods
from services.reports.listing import (
    BARCODE,
    EMAIL,
    KIND,
    NAME,
    PATRON,
    TITLE,
    Query,
    ReportColumn,
    Selection,
    decimal,
    due,
    instant,
    listing,
    number,
    report,
)
from services.rules.calendar import DAY
from services.rules.fines import late_if_due_before
from services.store.transaction import Transaction

_LINKS = {"item": col(Loan.item_id), "patron": col(Loan.patron_id)}
_BY_DUE = (col(Loan.due_at), col(Loan.id))


def loans() -> Select[Any]:
    return (
        select()
        .select_from(Loan)
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, col(Title.id) == Item.title_id)
        .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
    )


def _open(transaction: Transaction, selection: Selection) -> Select[Any]:
    return loans().where(IS_OPEN, periods.within(transaction, selection, col(Loan.due_at)))


def is_late(transaction: Transaction) -> Any:
    now, calendar, due_at = transaction.now, transaction.calendar, col(Loan.due_at)
    day_loan = late_if_due_before(now, calendar, is_hourly=False)
    by_day, by_hour = (late_if_due_before(now, calendar, each) for each in ("day", "hour"))
    first, _, last = sorted((day_loan, by_day, by_hour))
    if first == last:
        return due_at < first
    # Between the two, it depends on the kind of loan. A day loan is due at the end of a day.
    since = calendar.day_of(first)
    days = (since + DAY * step for step in range((calendar.day_of(last) - since).days + 1))
    by_kind = case(
        (due_at.in_([calendar.end_of(day) for day in days]), due_at < day_loan),
        (col(Loan.fine_period) == "hour", due_at < by_hour),
        else_=due_at < by_day,
    )
    return (due_at < last) & ((due_at < first) | by_kind)


def _lateness(transaction: Transaction) -> list[ReportColumn]:
    def late(loan: Loan) -> str:
        return loan_record(transaction, loan, "", "").late.removesuffix(" late")

    def accruing(loan: Loan) -> Any:
        return decimal(loan_record(transaction, loan, "", "").accruing)

    def find(word: str) -> Any:
        if not re.fullmatch(r"[0-9]{1,4}(?:[.,][0-9]{1,2})?|days?|hours?", word := word.lower()):
            return None
        found = transaction.session.scalars(select(Loan).where(IS_OPEN, is_late(transaction)))
        shown = ((each.id, f"{late(each)} {accruing(each)}".split()) for each in found)
        ids = [row for row, words in shown if word.rstrip("s") in (w.rstrip("s") for w in words)]
        return col(Loan.id).in_(bindparam("late", ids, unique=True, literal_execute=True))

    # Worked out loan by loan, so they sort by how long ago it was due.
    longer = col(Loan.due_at)
    return [
        ReportColumn("late", Loan, 9, late, longer, holds="", find=find),
        ReportColumn("accruing", Loan, 8, accruing, longer, holds="", is_summed=True),
    ]


@report("on-loan", "Every item on loan, soonest due first", period_of="due", quick_sorts=("due",))
def on_loan(transaction: Transaction, selection: Selection) -> Query:
    columns = [
        BARCODE,
        TITLE,
        PATRON,
        NAME,
        due(transaction, col(Loan.due_at)),
        instant(transaction, "lent", col(Loan.lent_at), extra=True),
        number("renewals", col(Loan.renewals), 8, extra=True),
        replace(KIND, extra=True),
    ]
    return Query(columns, _open(transaction, selection), _BY_DUE, _LINKS)


@report(
    "overdue",
    "Loans that are late, with the fine so far",
    period_of="due",
    quick_sorts=("due", "late"),
)
def overdue(transaction: Transaction, selection: Selection) -> Query:
    columns = [
        BARCODE,
        TITLE,
        replace(PATRON, extra=True),
        NAME,
        replace(due(transaction, col(Loan.due_at)), extra=True),
        *_lateness(transaction),
        EMAIL,
        replace(KIND, extra=True),
    ]
    return Query(
        columns, _open(transaction, selection).where(is_late(transaction)), _BY_DUE, _LINKS
    )


@listing("patron-loans", "What a patron has now", PEOPLE)
def patron_loans(transaction: Transaction, selection: Selection) -> Query:
    patron = selection.subject
    transaction.require_own(patron)
    columns = [BARCODE, TITLE, due(transaction, col(Loan.due_at)), *_lateness(transaction)]
    return Query(columns, loans().where(IS_OPEN, col(Loan.patron_id) == patron), _BY_DUE, _LINKS)


@listing("patron-history", "What a patron has had", PEOPLE)
def patron_history(transaction: Transaction, selection: Selection) -> Query:
    patron = selection.subject
    transaction.require_own(patron)
    columns = [
        BARCODE,
        TITLE,
        instant(transaction, "lent", col(Loan.lent_at), extra=True),
        instant(transaction, "ended", col(Loan.ended_at)),
        ReportColumn("outcome", col(Loan.outcome), 8),
    ]
    source = loans().where(col(Loan.patron_id) == patron, col(Loan.outcome) != "undone")
    return Query(columns, source, [col(Loan.id).desc()], _LINKS)
