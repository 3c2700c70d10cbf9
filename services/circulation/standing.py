"""Changing a patron's standing, which decides whether they may borrow.

A patron is delinquent when marked for being late, and blacklisted when they owe too much or an
administrator says so. They can also expire, or lack the loan agreement for a kind of item.
"""

from datetime import date
from typing import Any

from sqlmodel import col, select

from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import ERASED_KEY, Agreement, Patron
from models.states import BlacklistReason
from services.basics import text
from services.basics.access import ADMINS, STAFF, Actor
from services.basics.errors import BadInput, NotAllowed
from services.fields.patron import emptied_personal_columns
from services.finding import lookup
from services.rules import fines
from services.rules.calendar import DAY
from services.store.records import PatronRecord, patron_record
from services.store.store import Service
from services.store.transaction import Transaction


class Standing(Service):
    """The calls that change whether a patron may borrow."""

    def check_delinquency(self, actor: Actor) -> tuple[PatronRecord, ...]:
        """Mark every patron with a late loan. Returns those who were not marked before."""
        with self._store.write(actor, ADMINS) as transaction:
            return mark_late(transaction)

    def set_delinquent(self, actor: Actor, patron: lookup.PatronRef, marked: bool) -> PatronRecord:
        """Mark a patron as delinquent, or clear that mark."""
        with self._store.write(actor, ADMINS) as transaction:
            patron_row = lookup.patron_on_file(transaction, patron)
            transaction.undo_as = _delinquency_action(marked=marked)
            set_delinquent(transaction, patron_row, marked=marked)
            return patron_record(patron_row)

    def set_blacklisted(self, actor: Actor, patron: lookup.PatronRef, listed: bool) -> PatronRecord:
        """Put a patron on the blacklist, or take them off. Paying does not lift one set here."""
        with self._store.write(actor, ADMINS) as transaction:
            patron_row = lookup.patron_on_file(transaction, patron)
            action = "blacklist" if listed else "lift blacklist"
            reason = BlacklistReason.MANUAL if listed else None
            transaction.undo_as = action
            if patron_row.blacklist != reason:
                transaction.change(patron_row, blacklist=reason)
                transaction.journal(action, patron_id=patron_row.id)
            return patron_record(patron_row)

    def set_expiry(
        self, actor: Actor, patron: lookup.PatronRef, day: date | str | None
    ) -> PatronRecord:
        """Set the last day on which a patron may borrow. With None, they never expire."""
        with self._store.write(actor, STAFF) as transaction:
            patron_row = lookup.patron_on_file(transaction, patron)
            last_day = transaction.read_day(day, field="expires", is_limit=True) if day else None
            require_may_set_expiry(transaction, patron_row, last_day)
            if patron_row.expires_on != last_day:
                transaction.undo_as = "expiry"
                transaction.change(patron_row, expires_on=last_day)
                transaction.journal("expiry", str(last_day or "never"), patron_id=patron_row.id)
            return patron_record(patron_row)

    def agree(self, actor: Actor, patron: lookup.PatronRef, kind: str) -> date:
        """Record that a patron has signed the loan agreement for a kind of item.

        Returns the last day on which the agreement is good.
        """
        with self._store.write(actor, STAFF) as transaction:
            signer = lookup.patron_on_file(transaction, patron)
            months_by_kind = transaction.policy.agreement_months
            if not months_by_kind:
                message = "No agreement is required here: settings agreement.KIND MONTHS."
                raise BadInput(message, "kind")
            kind = text.chosen(kind, "kind", list(months_by_kind))
            # Text such as "+12m" is read as twelve months from today. The agreement is good until
            # the day before that.
            last_day = transaction.read_day(f"+{months_by_kind[kind]}m") - DAY
            transaction.undo_as = "agreement"
            transaction.journal("agreement", f"{kind}, until {last_day}", patron_id=signer.id)
            transaction.add(Agreement(patron_id=signer.id, kind=kind, good_until=last_day))
            return last_day


def require_may_set_expiry(transaction: Transaction, patron: Patron, day: date | None) -> None:
    """Raise `NotAllowed` if this would put off the patron's expiry, unless an administrator asks.

    Otherwise a clerk could lend to an expired patron without an administrator's override.
    """
    if patron.expires_on is None:
        return
    is_later = day is None or day > patron.expires_on
    if is_later and transaction.role not in ADMINS:
        raise NotAllowed("Only an administrator can put off a patron's expiry.")


def values_to_shut_out(transaction: Transaction, expires_on: date | None) -> dict[str, Any]:
    """Return the column values that keep a patron on record, but expired by yesterday at latest.

    This takes the place of being deleted, for somebody who turns out to have a loan or a balance.
    """
    yesterday = transaction.today - DAY
    return {"active": True, "expires_on": min(expires_on or date.max, yesterday)}


def blank_patron(transaction: Transaction, patron: Patron, why: str) -> None:
    """Empty a patron's row of all that is personal. `why`, such as "(merged)", becomes their name.

    The row is not deleted, because its id might then be given to a new patron. A desk that was
    still serving the old patron would then lend to the new one.
    """
    # No real code can begin with `ERASED_KEY`, so this frees their code and clashes with no other.
    placeholder_code = f"{ERASED_KEY}{patron.id}"
    empty_search_columns = dict.fromkeys(text.SEARCH_COLUMNS, "")
    personal_columns = emptied_personal_columns(transaction.today)
    personal_columns.update(code=placeholder_code, key=placeholder_code, last_name=why)
    transaction.change(
        patron,
        **personal_columns,
        **empty_search_columns,
        blacklist=None,
        delinquent_changed_on=None,
        password_hash=None,
        pin_hash=None,
        active=False,
        delinquent=False,
    )


def set_delinquent(
    transaction: Transaction, patron: Patron, *, marked: bool, why: str = ""
) -> None:
    """Mark a patron as delinquent or clear the mark, and journal it if that is a change."""
    if patron.delinquent != marked:
        transaction.change(patron, delinquent=marked, delinquent_changed_on=transaction.today)
        transaction.journal(_delinquency_action(marked=marked), why, patron_id=patron.id)


def _delinquency_action(*, marked: bool) -> str:
    return "mark delinquent" if marked else "clear delinquency"


def mark_late(transaction: Transaction) -> tuple[PatronRecord, ...]:
    """Mark as delinquent everyone with a loan that is late beyond its grace, and return them.

    Those who were marked already are left out.
    """
    now = transaction.now
    overdue_loans = (
        select(Loan, Patron)
        .join(Patron, col(Patron.id) == Loan.patron_id)
        .where(IS_OPEN, col(Loan.due_at) < now, ~col(Patron.delinquent))
        .order_by(Patron.words)
    )
    newly_marked = []
    for loan, patron in transaction.session.exec(overdue_loans).all():
        if patron.delinquent:
            continue  # They have just been marked for another of their loans.
        lateness = fines.lateness(loan.due_at, now, transaction.calendar, loan.fine_period)
        if lateness.exceeds_grace(loan.grace_minutes):
            set_delinquent(transaction, patron, marked=True, why="delinquency check")
            newly_marked.append(patron_record(patron))
    return tuple(newly_marked)
