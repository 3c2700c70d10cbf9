"""Expiring those who are not on this term's roster, and taking back those who are again."""

import re
from datetime import date, timedelta

from sqlmodel import col, select

from models.history import JournalEntry
from models.people import Patron
from services.basics.errors import BadInput
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan

_WHY = "missing from a roster"


def expire_missing(transaction: Transaction, plan: ImportPlan) -> None:
    """After the roster's own rows. Loans, queues and balances stay as they are."""
    if not any(plan.counts[name] for name in ("added", "updated", "unchanged")):
        raise BadInput(
            "The roster names nobody, so everybody would expire. Check the file.", "file"
        )
    yesterday, dropped = transaction.today - timedelta(1), _dropped_before(transaction)
    everybody = select(Patron.id, Patron.key, Patron.category, col(Patron.expires_on))
    for patron_id, key, category, expires_on in transaction.session.exec(
        everybody.where(col(Patron.active))
    ):
        if listed := plan.recall("code", key):
            last, earlier = dropped.get(patron_id, (None, None))
            if last and last == expires_on and _is_plainly_back(listed[1]):
                plan.defer("step", ("expiry", patron_id, (earlier, f"{earlier or 'never'}")))
                plan.remarks.tally("they are on the roster again, and may borrow", key)
        elif (expires_on or date.max) > yesterday and not plan.recall("on a bad row", key):
            detail = f"{yesterday}, {_WHY}, was {expires_on or 'never'}"
            plan.defer("step", ("expiry", patron_id, (yesterday, detail)))
            plan.counts["expired"] += 1
            plan.remarks.tally(
                f"{category} patrons who are not in the file expire, and keep their loans", key
            )


def _is_plainly_back(said: dict[str, object]) -> bool:
    return not said.get("expires_on") and said.get("active") is not False


def _dropped_before(transaction: Transaction) -> dict[int | None, tuple[date | None, date | None]]:
    """For those whose last change of expiry was made here: the day it gave, and the one before."""
    query = select(JournalEntry.patron_id, JournalEntry.detail).where(
        JournalEntry.action == "expiry"
    )
    last = dict(transaction.session.exec(query.order_by(col(JournalEntry.id))).all())
    return {
        patron_id: (
            date.fromisoformat(found[1]),
            date.fromisoformat(found[2]) if found[2] else None,
        )
        for patron_id, detail in last.items()
        if (found := re.fullmatch(rf"([-0-9]+), {_WHY}, was (?:([-0-9]+)|never)", detail))
    }
