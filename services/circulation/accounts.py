"""A patron's account: what they have, await and owe, and the money that changes hands."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam
from sqlmodel import col, select

from models.bookings import STANDS, Booking
from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, QUEUED
from models.people import Patron
from models.prepared import Prepared
from services.basics import money, text
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.basics.errors import BadInput
from services.circulation import availability_queries, cashing_up, copies, ledger, queues
from services.circulation.cashing_up import Takings
from services.circulation.copies import Copy
from services.finding import lookup
from services.rules import fines
from services.store.records import Account, LoanRecord, patron_record, standing_changes
from services.store.transaction import Service, Transaction

_THEIR_QUEUES = (
    select(Reservation)
    .where(Reservation.patron_id == bindparam("patron"), QUEUED)
    .order_by(col(Reservation.id))
)
_RESERVATIONS = Prepared(_THEIR_QUEUES)
_THEIR_BOOKINGS = (
    select(Booking)
    .where(Booking.patron_id == bindparam("patron"), STANDS, Booking.lapses_at > bindparam("now"))
    .order_by(col(Booking.starts_at), col(Booking.id))
)
_BOOKINGS = Prepared(_THEIR_BOOKINGS)
# A row for each loan, or one with none. Each says what they owe, and what else there is to read.
_ACCOUNT = Prepared(
    select(ledger.balance_of(bindparam("patron")), _THEIR_QUEUES.exists(), _THEIR_BOOKINGS.exists())
    .add_columns(Loan, col(Item.barcode), col(Title.title), col(Title.id))
    .select_from(Patron)
    .outerjoin(Loan, (col(Loan.patron_id) == Patron.id) & IS_OPEN)
    .outerjoin(Item, col(Item.id) == Loan.item_id)
    .outerjoin(Title, col(Title.id) == Item.title_id)
    .where(col(Patron.id) == bindparam("patron"))
    .order_by(col(Loan.due_at), col(Loan.id))
)


class Accounts(Service):
    def of(self, actor: Actor, patron: lookup.PatronRef) -> Account:
        with self._store.read(actor, PEOPLE) as transaction:
            return account(transaction, lookup.patron_on_file(transaction, patron))

    def charge(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        cents: int,
        note: str,
        item: lookup.ItemRef | None = None,
    ) -> Account:
        """For damage, a missing part, or anything else that `note` says."""
        with self._store.write(actor, STAFF) as transaction:
            row, note = (
                lookup.patron(transaction, patron),
                text.checked(note, "note", required=True),
            )
            if not row.active:
                raise BadInput(f"{row.name} is no longer a patron.", "patron")
            about = None if item is None else copies.load(transaction, item).item
            return _post(transaction, row, "charge", _some(cents), note=note, item=about)

    def pay(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        cents: int,
        note: str = "",
        method: str = "cash",
    ) -> Account:
        return self._settle(actor, STAFF, patron, "payment", cents, note, method)

    def waive(self, actor: Actor, patron: lookup.PatronRef, cents: int, note: str = "") -> Account:
        return self._settle(actor, ADMINS, patron, "waiver", cents, note)

    def refund(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        cents: int,
        note: str = "",
        method: str = "cash",
    ) -> Account:
        """Hand back some or all of a patron's credit."""
        return self._settle(actor, ADMINS, patron, "refund", cents, note, method)

    def cash_up(self, actor: Actor, staff: str | None = None, *, dry_run: bool = False) -> Takings:
        """Count the actor's own takings since their last cash-up, and start afresh.

        An administrator can give a login, or any other name that the takings report shows.
        """
        roles = STAFF if staff in (None, actor.login) else ADMINS
        with (self._store.read if dry_run else self._store.write)(actor, roles) as transaction:
            return cashing_up.cash_up(transaction, staff, dry_run)

    def _settle(
        self,
        actor: Actor,
        roles: frozenset[str],
        ref: lookup.PatronRef,
        kind: str,
        cents: int,
        note: str,
        method: str | None = None,
    ) -> Account:
        with self._store.write(actor, roles) as transaction:
            return settle(transaction, lookup.patron(transaction, ref), kind, cents, note, method)


def settle(
    transaction: Transaction, patron: Patron, kind: str, cents: int, note: str, method: str | None
) -> Account:
    cents, sign = _some(cents), 1 if kind == "refund" else -1
    method = None if method is None else text.chosen(method, "method", ledger.METHODS)
    owed = ledger.balance(transaction, patron.id)
    if cents > -sign * owed:
        raise BadInput(
            f"A {kind} of {money.show(cents)} is too much: {patron.name} "
            f"{'is ' if owed < 0 else ''}{money.show_balance(owed)}.",
            "amount",
        )
    return _post(
        transaction, patron, kind, sign * cents, note=text.checked(note, "note"), method=method
    )


def _some(cents: int) -> int:
    if not money.checked(cents):
        raise BadInput("The amount must be more than nothing.", "amount")
    return cents


def _post(transaction: Transaction, patron: Patron, kind: str, amount: int, **more: Any) -> Account:
    transaction.undo_as, before = kind, patron_record(patron)
    ledger.post(transaction, patron, kind, amount, **more)
    return replace(account(transaction, patron), standing_changes=standing_changes(before, patron))


def of_copy(transaction: Transaction, loan: Loan, copy: Copy) -> LoanRecord:
    return loan_record(transaction, loan, copy.item.barcode, copy.title.title, copy.title.id)


def account(transaction: Transaction, patron: Patron) -> Account:
    asked = {"patron": patron.id, "now": transaction.now}
    rows = transaction.rows(_ACCOUNT, **asked)
    (balance, is_queued, has_booked), loans = rows[0][:3], [row[3:] for row in rows if row[3]]
    reservations = transaction.column(_RESERVATIONS, patron=patron.id) if is_queued else []
    return Account(
        patron_record(patron),
        tuple(loan_record(transaction, *row) for row in loans),
        tuple(queues.record(transaction, each) for each in reservations),
        int(balance),
        patron.notes if transaction.role in STAFF else "",
        expired=patron.expires_on is not None and patron.expires_on < transaction.today,
        bookings=availability_queries.records(transaction, transaction.column(_BOOKINGS, **asked))
        if has_booked
        else (),
    )


def loan_record(
    transaction: Transaction, loan: Loan, barcode: str, title: str, title_id: int = 0
) -> LoanRecord:
    due = transaction.calendar.as_due(loan.due_at)
    late = fines.lateness(loan.due_at, transaction.now, transaction.calendar, loan.fine_period)
    if not late:
        return LoanRecord(barcode, title, due, loan.due_reason, title_id=title_id)
    shown = late.show(hourly=isinstance(due, datetime))
    return LoanRecord(
        barcode,
        title,
        due,
        loan.due_reason,
        shown,
        ledger.fine_owed(transaction, loan, late),
        title_id,
    )
