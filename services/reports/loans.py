"""Lists of loans: those that are open, those that are late, and those of one patron.

A `@listing` is a list that a screen shows. A `@report` is one that is also offered on the Reports
screen and by `circdesk report`. Its `quick_sorts` are the columns that stay quick to sort by on a
large site. An "extra" column is always in a file, but on a screen only if there is room. `links`
are the ids of the records that a row is about, which a screen uses to act on that row. `listing.py`
explains the other arguments.
"""

import re
from decimal import Decimal
from functools import partial
from typing import Any

from sqlalchemy import Select, bindparam, case, select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import Patron
from models.states import FinePeriod, LoanOutcome
from services.basics.access import PEOPLE
from services.circulation.accounts import loan_record
from services.reports import periods
from services.reports.columns import (
    BARCODE,
    EMAIL,
    KIND,
    PATRON_CODE,
    PATRON_NAME,
    TITLE,
    as_extra,
    due_column,
    instant_column,
    number_column,
)
from services.reports.listing import (
    ColumnContent,
    Query,
    ReportColumn,
    Selection,
    from_hundredths,
    listing,
    report,
)
from services.rules.calendar import DAY
from services.rules.fines import late_if_due_before
from services.store.transaction import Transaction

# From a loan's row, a screen can act on the copy or on the borrower.
_LINKS = {"item": col(Loan.item_id), "patron": col(Loan.patron_id)}
_SOONEST_DUE_FIRST = (col(Loan.due_at), col(Loan.id))
# A word that could be part of how late a loan is, as in "9 days", or of its fine, as in "2.25".
_LATENESS_WORD = re.compile(r"[0-9]{1,4}(?:[.,][0-9]{1,2})?|days?|hours?")


@report("on-loan", "Every item on loan, soonest due first", period_of="due", quick_sorts=("due",))
def on_loan(transaction: Transaction, selection: Selection) -> Query:
    columns = [
        BARCODE,
        TITLE,
        PATRON_CODE,
        PATRON_NAME,
        due_column(transaction, "due", col(Loan.due_at)),
        instant_column(transaction, "lent", col(Loan.lent_at), extra=True),
        number_column("renewals", col(Loan.renewals), width=8, extra=True),
        as_extra(KIND),
    ]
    source = _open_loans_due_in_period(transaction, selection)
    return Query(columns=columns, source=source, order=_SOONEST_DUE_FIRST, links=_LINKS)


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
        as_extra(PATRON_CODE),
        PATRON_NAME,
        as_extra(due_column(transaction, "due", col(Loan.due_at))),
        *_lateness_columns(transaction),
        EMAIL,
        as_extra(KIND),
    ]
    source = _open_loans_due_in_period(transaction, selection).where(is_late(transaction))
    return Query(columns=columns, source=source, order=_SOONEST_DUE_FIRST, links=_LINKS)


@listing("patron-loans", "What a patron has now", roles=PEOPLE)
def patron_loans(transaction: Transaction, selection: Selection) -> Query:
    """List one patron's open loans. A patron may see only their own."""
    patron_id = selection.subject
    transaction.require_own_account(patron_id)
    columns = [
        BARCODE,
        TITLE,
        due_column(transaction, "due", col(Loan.due_at)),
        *_lateness_columns(transaction),
    ]
    source = _all_loans().where(IS_OPEN, col(Loan.patron_id) == patron_id)
    return Query(columns=columns, source=source, order=_SOONEST_DUE_FIRST, links=_LINKS)


@listing("patron-history", "What a patron has had", roles=PEOPLE)
def patron_history(transaction: Transaction, selection: Selection) -> Query:
    """List one patron's loans that have ended, latest first. A patron may see only their own."""
    patron_id = selection.subject
    transaction.require_own_account(patron_id)
    columns = [
        BARCODE,
        TITLE,
        instant_column(transaction, "lent", col(Loan.lent_at), extra=True),
        instant_column(transaction, "ended", col(Loan.ended_at)),
        ReportColumn("outcome", col(Loan.outcome), width=8),
    ]
    # The outcome of an open loan is NULL, so this leaves those out too.
    has_really_ended = col(Loan.outcome) != LoanOutcome.UNDONE
    source = _all_loans().where(col(Loan.patron_id) == patron_id, has_really_ended)
    return Query(columns=columns, source=source, order=[col(Loan.id).desc()], links=_LINKS)


def is_late(transaction: Transaction) -> Any:
    """Return the condition that an open loan is late now.

    Time when the site is closed does not count, so a loan is late only if it was due before a
    cut-off. There is one cut-off for loans that are due on a day, and two for those that are due
    at a time, depending on whether they are fined by the day or by the hour.
    """
    now = transaction.now
    calendar = transaction.calendar
    due_at = col(Loan.due_at)
    day_loan_cutoff = late_if_due_before(now, calendar, is_hourly=False)
    daily_fine_cutoff = late_if_due_before(now, calendar, FinePeriod.DAY)
    hourly_fine_cutoff = late_if_due_before(now, calendar, FinePeriod.HOUR)
    earliest = min(day_loan_cutoff, daily_fine_cutoff, hourly_fine_cutoff)
    latest = max(day_loan_cutoff, daily_fine_cutoff, hourly_fine_cutoff)
    if earliest == latest:
        return due_at < earliest

    # The kind of loan matters only if it was due between the earliest cut-off and the latest.
    # A loan that is due on a day is recognised by its due time, which is the end of that day.
    first_day = calendar.day_of(earliest)
    day_count = (calendar.day_of(latest) - first_day).days + 1
    ends_of_days = [calendar.end_of(first_day + step * DAY) for step in range(day_count)]
    is_late_for_its_kind = case(
        (due_at.in_(ends_of_days), due_at < day_loan_cutoff),
        (col(Loan.fine_period) == FinePeriod.HOUR, due_at < hourly_fine_cutoff),
        else_=due_at < daily_fine_cutoff,
    )
    # The plain comparison in front lets the database use its index of due times.
    return (due_at < latest) & ((due_at < earliest) | is_late_for_its_kind)


def _all_loans() -> Select[Any]:
    """Return loans joined to their copy, title and patron. An old loan may have no patron."""
    return (
        select()
        .select_from(Loan)
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, col(Title.id) == Item.title_id)
        .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
    )


def _open_loans_due_in_period(transaction: Transaction, selection: Selection) -> Select[Any]:
    is_due_in_period = periods.includes_instant(transaction, selection, col(Loan.due_at))
    return _all_loans().where(IS_OPEN, is_due_in_period)


def _lateness_columns(transaction: Transaction) -> list[ReportColumn]:
    """Return the columns for how late a loan is, and for the fine that it has run up.

    Both are worked out in Python from the whole loan. SQL cannot sort by that, so they sort by
    when the loan was due.
    """
    late = ReportColumn(
        "late",
        Loan,
        width=9,
        convert=partial(_how_late, transaction),
        sort_by=col(Loan.due_at),
        content=ColumnContent.COMPUTED,
        # This looks for a filter's word in the fine too, so the next column needs no search.
        match_word=partial(_lateness_or_fine_shows, transaction),
    )
    accruing = ReportColumn(
        "accruing",
        Loan,
        width=8,
        convert=partial(_fine_so_far, transaction),
        sort_by=col(Loan.due_at),
        content=ColumnContent.COMPUTED,
        is_summed=True,
    )
    return [late, accruing]


def _how_late(transaction: Transaction, loan: Loan) -> str:
    """Return how late a loan is, such as "9 days", or "" if it is not late."""
    # The barcode and title are only copied into the record, so they can be left blank.
    return loan_record(transaction, loan, barcode="", title="").late.removesuffix(" late")


def _fine_so_far(transaction: Transaction, loan: Loan) -> Decimal:
    return from_hundredths(loan_record(transaction, loan, barcode="", title="").accruing)


def _lateness_or_fine_shows(transaction: Transaction, word: str) -> Any:
    """Return the condition that a loan's lateness or fine has this word of a filter in it.

    Every late loan has to be read to find out, so a word that could not match returns None at once.
    """
    word = word.lower()
    if not _LATENESS_WORD.fullmatch(word):
        return None
    matching_ids = []
    for loan in transaction.session.scalars(select(Loan).where(IS_OPEN, is_late(transaction))):
        shown = f"{_how_late(transaction, loan)} {_fine_so_far(transaction, loan)}"
        # "day" and "days" find each other.
        singular_words = [shown_word.rstrip("s") for shown_word in shown.split()]
        if word.rstrip("s") in singular_words:
            matching_ids.append(loan.id)
    # The ids are written out, as there may be more of them than a statement can have parameters.
    return col(Loan.id).in_(bindparam("late", matching_ids, unique=True, literal_execute=True))
