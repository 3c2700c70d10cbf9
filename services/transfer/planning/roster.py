"""Expiring the patrons who are not on this term's roster, and taking back those who return.

A roster is a file of patrons that is imported with --expire-missing. The journal is the site's
permanent record of who did what.
"""

import re
from datetime import date, timedelta
from typing import NamedTuple

from sqlmodel import col, select

from models.history import JournalEntry
from models.people import Patron
from services.basics.errors import BadInput
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, Values
from services.transfer.plan_entries import Counted, Memo, StepKind

# The journal is the only record of who was expired by a roster, and of their expiry before that.
_REASON = "missing from a roster"
_JOURNAL_DETAIL = re.compile(rf"([-0-9]+), {_REASON}, was (?:([-0-9]+)|never)")


class ExpiryChange(NamedTuple):
    """A patron's new day of expiry, and what the journal is to say of it."""

    expires_on: date | None
    journal_detail: str


class _RosterExpiry(NamedTuple):
    """The day of expiry that an earlier roster gave a patron, and the one that it replaced."""

    given: date
    replaced: date | None


def expire_missing(transaction: Transaction, plan: ImportPlan) -> None:
    """Plan to expire each active patron who is not in the file, and to restore each who is back.

    Call it after the file's rows have been planned. Loans, queues and balances stay as they are.
    """
    good_rows = (Counted.ADDED, Counted.UPDATED, Counted.UNCHANGED)
    if not any(plan.counts[outcome] for outcome in good_rows):
        raise BadInput(
            "The roster names nobody, so everybody would expire. Check the file.", "file"
        )
    # A patron may still borrow on their day of expiry, so it must be in the past.
    yesterday = transaction.today - timedelta(days=1)
    roster_expiries = _earlier_roster_expiries(transaction)
    active_patrons = select(Patron.id, Patron.key, Patron.category, col(Patron.expires_on)).where(
        col(Patron.active)
    )
    for patron_id, key, category, expires_on in transaction.session.exec(active_patrons):
        listing = plan.recall(Memo.PATRON_CODE, key)
        if listing:
            _, row_values = listing
            earlier = roster_expiries.get(patron_id)
            # An expiry that anybody has changed since is not ours to undo.
            if earlier and earlier.given == expires_on and _is_plainly_back(row_values):
                change = ExpiryChange(earlier.replaced, f"{earlier.replaced or 'never'}")
                plan.add_step(StepKind.SET_EXPIRY, patron_id, change)
                plan.remarks.tally("they are on the roster again, and may borrow", key)
            continue
        has_expired = expires_on is not None and expires_on <= yesterday
        if has_expired or plan.recall(Memo.ON_A_BAD_ROW, key):
            continue
        change = ExpiryChange(yesterday, f"{yesterday}, {_REASON}, was {expires_on or 'never'}")
        plan.add_step(StepKind.SET_EXPIRY, patron_id, change)
        plan.counts[Counted.EXPIRED] += 1
        plan.remarks.tally(
            f"{category} patrons who are not in the file expire, and keep their loans", key
        )


def _is_plainly_back(row_values: Values) -> bool:
    """Return whether a patron's row neither gives an expiry of its own nor makes them inactive."""
    return not row_values.get("expires_on") and row_values.get("active") is not False


def _earlier_roster_expiries(transaction: Transaction) -> dict[int | None, _RosterExpiry]:
    """Return, by patron's id, each latest change of expiry that was made by a roster."""
    changes = (
        select(JournalEntry.patron_id, JournalEntry.detail)
        .where(JournalEntry.action == "expiry")
        .order_by(col(JournalEntry.id))
    )
    latest_details = dict(transaction.session.exec(changes).all())
    expiries = {}
    for patron_id, detail in latest_details.items():
        if match := _JOURNAL_DETAIL.fullmatch(detail):
            expiries[patron_id] = _RosterExpiry(
                given=date.fromisoformat(match[1]),
                replaced=date.fromisoformat(match[2]) if match[2] else None,
            )
    return expiries
