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
from services.store.transaction import Service, Work


class Standing(Service):
    def check_delinquency(self, actor: Actor) -> tuple[PatronRecord, ...]:
        """Mark every patron with a late loan. Returns those who were not marked before."""
        with self._store.write(actor, ADMINS) as work:
            return mark_late(work)

    def set_delinquent(self, actor: Actor, patron: lookup.PatronRef, marked: bool) -> PatronRecord:
        with self._store.write(actor, ADMINS) as work:
            row = lookup.patron_on_file(work, patron)
            work.undo_as = "mark delinquent" if marked else "clear delinquency"
            set_delinquent(work, row, marked)
            return patron_record(row)

    def set_blacklisted(self, actor: Actor, patron: lookup.PatronRef, listed: bool) -> PatronRecord:
        """Paying does not lift a blacklisting that was set here."""
        with self._store.write(actor, ADMINS) as work:
            row = lookup.patron_on_file(work, patron)
            work.undo_as = "blacklist" if listed else "lift blacklist"
            if row.blacklist != (why := "manual" if listed else None):
                work.change(row, blacklist=why)
                work.journal(work.undo_as, patron_id=row.id)
            return patron_record(row)

    def set_expiry(
        self, actor: Actor, patron: lookup.PatronRef, day: date | str | None
    ) -> PatronRecord:
        """The last day on which they may borrow. None is never."""
        with self._store.write(actor, STAFF) as work:
            row, last = (
                lookup.patron_on_file(work, patron),
                work.date(day, field="expires", is_limit=True) if day else None,
            )
            require_may_expire(work, row, last)
            if row.expires_on != last:
                work.undo_as = "expiry"
                work.change(row, expires_on=last)
                work.journal("expiry", str(last or "never"), patron_id=row.id)
            return patron_record(row)

    def agree(self, actor: Actor, patron: lookup.PatronRef, kind: str) -> date:
        """They have signed the loan agreement for this kind of item. Returns its last day."""
        with self._store.write(actor, STAFF) as work:
            row, kinds = lookup.patron_on_file(work, patron), work.policy.agreement_months
            if not kinds:
                raise BadInput(
                    "No agreement is required here: settings agreement.KIND MONTHS.", "kind"
                )
            kind = text.chosen(kind, "kind", list(kinds))
            until = work.date(f"+{kinds[kind]}m") - DAY
            work.undo_as = "agreement"
            work.journal("agreement", f"{kind}, until {until}", patron_id=row.id)
            work.add(Agreement(patron_id=row.id, kind=kind, good_until=until))
            return until


def require_may_expire(work: Work, patron: Patron, day: date | None) -> None:
    """Or a clerk could do without the override."""
    is_later = patron.expires_on is not None and (day is None or day > patron.expires_on)
    if is_later and work.role not in ADMINS:
        raise NotAllowed("Only an administrator can put off a patron's expiry.")


def shut_out(work: Work, expires_on: date | None) -> dict[str, Any]:
    """In place of being deleted, for somebody who turns out to have a loan or a balance."""
    return {"active": True, "expires_on": min(expires_on or date.max, work.today - DAY)}


def blank(work: Work, patron: Patron, why: str) -> None:
    """The row stays, empty: were its id reused, a desk with them open would lend to another."""
    empty = dict.fromkeys(("first_name", "email", "phone", "notes", *text.KEYS), "")
    empty |= dict.fromkeys(("code", "key"), f"{ERASED_KEY}{patron.id}") | {"last_name": why}
    unset = dict.fromkeys(("blacklist", "delinquent_changed_on", "expires_on"))
    unset |= dict.fromkeys(("password_hash", "pin_hash"))
    work.change(patron, **empty, **unset, active=False, delinquent=False, registered_on=work.today)


def set_delinquent(work: Work, patron: Patron, marked: bool, why: str = "") -> None:
    if patron.delinquent != marked:
        work.change(patron, delinquent=marked, delinquent_changed_on=work.today)
        work.journal("mark delinquent" if marked else "clear delinquency", why, patron_id=patron.id)


def mark_late(work: Work) -> tuple[PatronRecord, ...]:
    query = (
        select(Loan, Patron)
        .join(Patron, col(Patron.id) == Loan.patron_id)
        .where(IS_OPEN, col(Loan.due_at) < work.now, ~col(Patron.delinquent))
        .order_by(Patron.words)
    )
    marked = []
    for loan, patron in work.session.exec(query).all():
        late = fines.lateness(loan.due_at, work.now, work.calendar, loan.fine_period)
        if late.beyond(loan.grace_minutes) and not patron.delinquent:
            set_delinquent(work, patron, True, "delinquency check")
            marked.append(patron_record(patron))
    return tuple(marked)
