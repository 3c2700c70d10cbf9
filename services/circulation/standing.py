"""Whether a patron may borrow: delinquency, the blacklist, expiry and loan agreements."""

from datetime import date
from typing import Any

from sqlmodel import col, select

from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import ERASED_KEY, Agreement, Patron
from services.basics import text
from services.basics.access import ADMINS, STAFF, Actor
from services.basics.errors import BadInput, NotAllowed
from services.finding import lookup
from services.rules import fines
from services.rules.calendar import DAY
from services.store.records import PatronRecord, patron_record
from services.store.transaction import Service, Transaction


class Standing(Service):
    def check_delinquency(self, actor: Actor) -> tuple[PatronRecord, ...]:
        """Mark every patron with a late loan. Returns those who were not marked before."""
        with self._store.write(actor, ADMINS) as transaction:
            return mark_late(transaction)

    def set_delinquent(self, actor: Actor, patron: lookup.PatronRef, marked: bool) -> PatronRecord:
        with self._store.write(actor, ADMINS) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            transaction.undo_as = "mark delinquent" if marked else "clear delinquency"
            set_delinquent(transaction, row, marked)
            return patron_record(row)

    def set_blacklisted(self, actor: Actor, patron: lookup.PatronRef, listed: bool) -> PatronRecord:
        """Paying does not lift a blacklisting that was set here."""
        with self._store.write(actor, ADMINS) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            transaction.undo_as = "blacklist" if listed else "lift blacklist"
            if row.blacklist != (why := "manual" if listed else None):
                transaction.change(row, blacklist=why)
                transaction.journal(transaction.undo_as, patron_id=row.id)
            return patron_record(row)

    def set_expiry(
        self, actor: Actor, patron: lookup.PatronRef, day: date | str | None
    ) -> PatronRecord:
        """The last day on which they may borrow. None is never."""
        with self._store.write(actor, STAFF) as transaction:
            row, last = (
                lookup.patron_on_file(transaction, patron),
                transaction.date(day, field="expires", is_limit=True) if day else None,
            )
            require_may_expire(transaction, row, last)
            if row.expires_on != last:
                transaction.undo_as = "expiry"
                transaction.change(row, expires_on=last)
                transaction.journal("expiry", str(last or "never"), patron_id=row.id)
            return patron_record(row)

    def agree(self, actor: Actor, patron: lookup.PatronRef, kind: str) -> date:
        """They have signed the loan agreement for this kind of item. Returns its last day."""
        with self._store.write(actor, STAFF) as transaction:
            row, kinds = (
                lookup.patron_on_file(transaction, patron),
                transaction.policy.agreement_months,
            )
            if not kinds:
                raise BadInput(
                    "No agreement is required here: settings agreement.KIND MONTHS.", "kind"
                )
            kind = text.chosen(kind, "kind", list(kinds))
            until = transaction.date(f"+{kinds[kind]}m") - DAY
            transaction.undo_as = "agreement"
            transaction.journal("agreement", f"{kind}, until {until}", patron_id=row.id)
            transaction.add(Agreement(patron_id=row.id, kind=kind, good_until=until))
            return until


def require_may_expire(transaction: Transaction, patron: Patron, day: date | None) -> None:
    """Or a clerk could do without the override."""
    is_later = patron.expires_on is not None and (day is None or day > patron.expires_on)
    if is_later and transaction.role not in ADMINS:
        raise NotAllowed("Only an administrator can put off a patron's expiry.")


def shut_out(transaction: Transaction, expires_on: date | None) -> dict[str, Any]:
    """In place of being deleted, for somebody who turns out to have a loan or a balance."""
    return {"active": True, "expires_on": min(expires_on or date.max, transaction.today - DAY)}


def blank(transaction: Transaction, patron: Patron, why: str) -> None:
    """The row stays, empty: were its id reused, a desk with them open would lend to another."""
    empty = dict.fromkeys(("first_name", "email", "phone", "notes", *text.KEYS), "")
    empty |= dict.fromkeys(("code", "key"), f"{ERASED_KEY}{patron.id}") | {"last_name": why}
    unset = dict.fromkeys(("blacklist", "delinquent_changed_on", "expires_on"))
    unset |= dict.fromkeys(("password_hash", "pin_hash"))
    transaction.change(
        patron, **empty, **unset, active=False, delinquent=False, registered_on=transaction.today
    )


def set_delinquent(transaction: Transaction, patron: Patron, marked: bool, why: str = "") -> None:
    if patron.delinquent != marked:
        transaction.change(patron, delinquent=marked, delinquent_changed_on=transaction.today)
        transaction.journal(
            "mark delinquent" if marked else "clear delinquency", why, patron_id=patron.id
        )


def mark_late(transaction: Transaction) -> tuple[PatronRecord, ...]:
    query = (
        select(Loan, Patron)
        .join(Patron, col(Patron.id) == Loan.patron_id)
        .where(IS_OPEN, col(Loan.due_at) < transaction.now, ~col(Patron.delinquent))
        .order_by(Patron.words)
    )
    marked = []
    for loan, patron in transaction.session.exec(query).all():
        late = fines.lateness(loan.due_at, transaction.now, transaction.calendar, loan.fine_period)
        if late.beyond(loan.grace_minutes) and not patron.delinquent:
            set_delinquent(transaction, patron, True, "delinquency check")
            marked.append(patron_record(patron))
    return tuple(marked)
