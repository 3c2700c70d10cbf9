"""A patron's account: their loans, reservations and bookings, and what they owe and pay.

Amounts are in cents. A balance is positive when the patron owes, and negative when in credit.
"""

from dataclasses import replace
from datetime import datetime

from sqlalchemy import bindparam
from sqlmodel import col, select

from models.bookings import IS_STILL_BOOKED, Booking
from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, QUEUED
from models.people import Patron
from models.prepared import Prepared
from models.states import LedgerKind
from services.basics import money, text
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.basics.errors import BadInput
from services.circulation import availability_queries, cashing_up, copies, ledger, queues
from services.circulation.cashing_up import Takings
from services.circulation.copies import Copy
from services.finding import lookup
from services.rules import fines
from services.store.records import (
    Account,
    BookingRecord,
    LoanRecord,
    patron_record,
    standing_changes,
)
from services.store.store import Service
from services.store.transaction import Transaction

_THEIR_RESERVATIONS = (
    select(Reservation)
    .where(Reservation.patron_id == bindparam("patron"), QUEUED)
    .order_by(col(Reservation.id))
)
_RESERVATIONS = Prepared(_THEIR_RESERVATIONS)
_THEIR_BOOKINGS = (
    select(Booking)
    .where(
        Booking.patron_id == bindparam("patron"),
        IS_STILL_BOOKED,
        Booking.lapses_at > bindparam("now"),
    )
    .order_by(col(Booking.starts_at), col(Booking.id))
)
_BOOKINGS = Prepared(_THEIR_BOOKINGS)
# A row for each open loan, or one row with no loan. Every row also has the balance, and says
# whether there are reservations or bookings, so that most accounts take only this one statement.
_ACCOUNT = Prepared(
    select(
        ledger.balance_of(bindparam("patron")),
        _THEIR_RESERVATIONS.exists(),
        _THEIR_BOOKINGS.exists(),
    )
    .add_columns(Loan, col(Item.barcode), col(Title.title), col(Title.id))
    .select_from(Patron)
    .outerjoin(Loan, (col(Loan.patron_id) == Patron.id) & IS_OPEN)
    .outerjoin(Item, col(Item.id) == Loan.item_id)
    .outerjoin(Title, col(Title.id) == Item.title_id)
    .where(col(Patron.id) == bindparam("patron"))
    .order_by(col(Loan.due_at), col(Loan.id))
)


class Accounts(Service):
    """The calls that show a patron's account, and that put money on it or take money off it."""

    def of(self, actor: Actor, patron: lookup.PatronRef) -> Account:
        """Return the patron's loans, reservations, bookings and balance."""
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
        """Charge a patron for damage, a missing part, or anything else that `note` says."""
        with self._store.write(actor, STAFF) as transaction:
            debtor = lookup.patron(transaction, patron)
            note = text.checked(note, "note", required=True)
            if not debtor.active:
                raise BadInput(f"{debtor.name} is no longer a patron.", "patron")
            charged_item = None if item is None else copies.load(transaction, item).item
            _require_positive(cents)
            return _post(
                transaction, debtor, LedgerKind.CHARGE, amount=cents, note=note, item=charged_item
            )

    def pay(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        cents: int,
        note: str = "",
        method: str = "cash",
    ) -> Account:
        """Record a payment of some or all of what a patron owes."""
        with self._store.write(actor, STAFF) as transaction:
            payer = lookup.patron(transaction, patron)
            return post_against_balance(
                transaction, payer, LedgerKind.PAYMENT, cents=cents, note=note, method=method
            )

    def waive(self, actor: Actor, patron: lookup.PatronRef, cents: int, note: str = "") -> Account:
        """Let a patron off some or all of what they owe."""
        with self._store.write(actor, ADMINS) as transaction:
            debtor = lookup.patron(transaction, patron)
            return post_against_balance(
                transaction, debtor, LedgerKind.WAIVER, cents=cents, note=note, method=None
            )

    def refund(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        cents: int,
        note: str = "",
        method: str = "cash",
    ) -> Account:
        """Hand back some or all of a patron's credit."""
        with self._store.write(actor, ADMINS) as transaction:
            payee = lookup.patron(transaction, patron)
            return post_against_balance(
                transaction, payee, LedgerKind.REFUND, cents=cents, note=note, method=method
            )

    def cash_up(self, actor: Actor, staff: str | None = None, *, dry_run: bool = False) -> Takings:
        """Count the actor's own takings since their last cash-up, and start afresh.

        To count somebody else's, an administrator gives as `staff` a login, or any other name that
        the takings report shows. With `dry_run`, the takings are counted but not started afresh.
        """
        roles = STAFF if staff in (None, actor.login) else ADMINS
        begin = self._store.read if dry_run else self._store.write
        with begin(actor, roles) as transaction:
            return cashing_up.cash_up(transaction, staff, dry_run=dry_run)


def post_against_balance(
    transaction: Transaction, patron: Patron, kind: str, cents: int, note: str, method: str | None
) -> Account:
    """Post a payment, a waiver or a refund, and return the account as it then is.

    Each brings the balance towards zero, and is refused if it would go past zero.
    """
    _require_positive(cents)
    if method is not None:
        method = text.chosen(method, "method", ledger.PAYMENT_METHODS)
    balance = ledger.balance(transaction, patron.id)
    if kind == LedgerKind.REFUND:
        most_allowed = -balance
        amount = cents
    else:
        most_allowed = balance
        amount = -cents
    if cents > most_allowed:
        position = money.show_balance(balance)
        if balance < 0:
            position = f"is {position}"
        message = f"A {kind} of {money.show(cents)} is too much: {patron.name} {position}."
        raise BadInput(message, "amount")
    note = text.checked(note, "note")
    return _post(transaction, patron, kind, amount=amount, note=note, method=method)


def _require_positive(cents: int) -> None:
    if money.checked(cents) == 0:
        raise BadInput("The amount must be more than nothing.", "amount")


def _post(
    transaction: Transaction,
    patron: Patron,
    kind: str,
    *,
    amount: int,
    note: str,
    item: Item | None = None,
    method: str | None = None,
) -> Account:
    """Post an amount as an action that can be undone.

    Returns the account, which also says if this put the patron on the blacklist or took them off.
    """
    transaction.undo_as = kind
    patron_before = patron_record(patron)
    ledger.post(transaction, patron, kind, amount, note=note, item=item, method=method)
    changes = standing_changes(patron_before, patron)
    return replace(account(transaction, patron), standing_changes=changes)


def account(transaction: Transaction, patron: Patron) -> Account:
    """Return the patron's account as it is now. Only staff are given the notes on the patron."""
    rows = transaction.rows(_ACCOUNT, patron=patron.id, now=transaction.now)
    balance, has_reservations, has_bookings = rows[0][:3]
    loans = [
        loan_record(transaction, loan, barcode=barcode, title=title, title_id=title_id)
        for _, _, _, loan, barcode, title, title_id in rows
        if loan
    ]
    reservations = transaction.column(_RESERVATIONS, patron=patron.id) if has_reservations else []
    return Account(
        patron=patron_record(patron),
        loans=tuple(loans),
        reservations=tuple(
            queues.reservation_record(transaction, reservation) for reservation in reservations
        ),
        balance=int(balance),
        notes=patron.notes if transaction.role in STAFF else "",
        expired=patron.expires_on is not None and patron.expires_on < transaction.today,
        bookings=_booking_records(transaction, patron) if has_bookings else (),
    )


def _booking_records(transaction: Transaction, patron: Patron) -> tuple[BookingRecord, ...]:
    bookings = transaction.column(_BOOKINGS, patron=patron.id, now=transaction.now)
    return availability_queries.booking_records(transaction, bookings)


def loan_record_of_copy(transaction: Transaction, loan: Loan, copy: Copy) -> LoanRecord:
    """Return the record of an open loan of this copy."""
    return loan_record(
        transaction, loan, barcode=copy.item.barcode, title=copy.title.title, title_id=copy.title.id
    )


def loan_record(
    transaction: Transaction, loan: Loan, barcode: str, title: str, title_id: int = 0
) -> LoanRecord:
    """Return the record of an open loan, with how late it is and the fine that it has run up.

    `barcode`, `title` and `title_id` are only copied into the record. A caller that will not read
    `title_id` back can leave it as 0, which is no title's id.
    """
    due = transaction.calendar.due_as_shown(loan.due_at)
    lateness = fines.lateness(loan.due_at, transaction.now, transaction.calendar, loan.fine_period)
    how_late = ""
    accruing = 0
    if lateness:
        how_late = lateness.show(hourly=isinstance(due, datetime))
        accruing = ledger.fine_owed(transaction, loan, lateness)
    return LoanRecord(
        barcode=barcode,
        title=title,
        due=due,
        due_reason=loan.due_reason,
        late=how_late,
        accruing=accruing,
        title_id=title_id,
    )
