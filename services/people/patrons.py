"""Adding, finding, editing and deleting patrons, and setting their passwords and PINs.

A deleted patron is only marked as not `active`. One who was erased, or merged into another, has an
emptied row whose `key` begins with `ERASED_KEY`. The journal is the site's log of who did what.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlmodel import col, select

from models.bookings import Booking
from models.circulation import Reservation
from models.people import ERASED_KEY, Patron
from services.barcodes import cleaning
from services.basics import money, text
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.basics.errors import BadInput, DeskError
from services.basics.states import ReservationState
from services.circulation import accounts, queues, standing
from services.circulation.bookings import booking_edits
from services.fields.patron import PATRON_FIELDS, PatronDetails
from services.fields.values import as_columns, checked_values, values_of_row
from services.finding import code_checks, lookup, searching
from services.people import login_throttle, merging, passwords
from services.people.cards import enrol, revoke
from services.store import concurrent_edits
from services.store.records import Account, PatronRecord, Saved, patron_record
from services.store.store import Service
from services.store.transaction import Transaction


@dataclass(frozen=True)
class PatronFile:
    """All that is shown of one patron: their details, and their loans, reservations and balance."""

    details: PatronDetails
    account: Account
    has_password: bool


class Patrons(Service):
    """The calls that look after patrons' records."""

    def file(self, actor: Actor, patron: lookup.PatronRef) -> PatronFile:
        """Return a patron's details and account. Some, such as the notes, are for staff only."""
        with self._store.read(actor, PEOPLE) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            details = _details_of(row)
            if transaction.role not in STAFF:
                details = _without_what_is_for_staff(details)
            return PatronFile(
                details=details,
                account=accounts.account(transaction, row),
                has_password=row.password_hash is not None,
            )

    def add(
        self, actor: Actor, details: PatronDetails, cards: Sequence[str] = ()
    ) -> Saved[PatronRecord]:
        """Add a patron, with any cards that are to identify them as well as their ID."""
        with self._store.write(actor, STAFF) as transaction:
            return _add(transaction, details, cards)

    def register(self, actor: Actor, details: PatronDetails, card: str) -> Saved[PatronRecord]:
        """Add the owner of a card that has just been scanned. Unlike `add`, it can be undone."""
        with self._store.write(actor, STAFF) as transaction:
            transaction.undo_as = "add patron"
            is_the_id = cleaning.key(card) == cleaning.key(details.code)
            extra_cards = [] if is_the_id else [card]
            return _add(transaction, details, extra_cards)

    def merge(
        self, actor: Actor, keep: lookup.PatronRef, drop: lookup.PatronRef
    ) -> Saved[PatronRecord]:
        """Join two records of one person. `keep` gets all that `drop` has, even its ID."""
        with self._store.write(actor, ADMINS) as transaction:
            return merging.merge(
                transaction,
                keep=lookup.patron_on_file(transaction, keep),
                drop=lookup.patron_on_file(transaction, drop),
            )

    def update(
        self, actor: Actor, patron: lookup.PatronRef, was: PatronDetails, now: PatronDetails
    ) -> Saved[PatronRecord]:
        """Change a patron's details to `now`.

        `was` is what the edit began from. If that is no longer what is stored, somebody else has
        edited the patron meanwhile, and this edit is refused.
        """
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            changed_fields = concurrent_edits.changed_fields(_details_of(row), was, now)
            code = code_checks.check_new_code(
                transaction, now.code, kind="patron", field="code", own=row.id
            )
            values = _checked_columns(transaction, now, code, stored_email=row.email)
            standing.require_may_set_expiry(transaction, row, values["expires_on"])
            transaction.change(row, **values)
            if row.password_hash and row.email:
                _require_email_to_sign_in_with(transaction, row)
            if changed_fields:
                transaction.journal("edit patron", ", ".join(changed_fields), patron_id=row.id)
            code_warnings = code.warnings if "code" in changed_fields else ()
            email_warnings = _shared_email_warnings(transaction, row)
            return Saved(patron_record(row), (*code_warnings, *email_warnings))

    def delete(self, actor: Actor, patron: lookup.PatronRef) -> tuple[str, ...]:
        """Delete a patron, who can be restored later. Returns messages on what was cancelled."""
        with self._store.write(actor, STAFF) as transaction:
            return deactivate(transaction, lookup.patron_on_file(transaction, patron))

    def restore(self, actor: Actor, patron: lookup.PatronRef) -> None:
        """Bring back a deleted patron. One who was erased or merged cannot be brought back."""
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            if row.active or row.key.startswith(ERASED_KEY):
                raise BadInput(f"{row.name} is not a deleted patron.")
            transaction.change(row, active=True)
            transaction.journal("restore patron", patron_id=row.id)

    def enrol_card(self, actor: Actor, patron: lookup.PatronRef, card: str) -> tuple[str, ...]:
        """Give a patron another card, and return any warnings about its code."""
        with self._store.write(actor, STAFF) as transaction:
            return enrol(transaction, lookup.patron_on_file(transaction, patron), card)

    def revoke_card(self, actor: Actor, patron: lookup.PatronRef, card: str) -> None:
        """Stop one of a patron's cards from working, such as one that they have lost."""
        with self._store.write(actor, STAFF) as transaction:
            revoke(transaction, lookup.patron_on_file(transaction, patron), card)

    def set_password(self, actor: Actor, patron: lookup.PatronRef, password: str | None) -> None:
        """Set the password with which a patron signs in by e-mail. None takes it away."""
        password_hash = None if password is None else passwords.hash_new_password(password)
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            if password_hash:
                _require_email_to_sign_in_with(transaction, row)
            transaction.change(row, password_hash=password_hash)
            login_throttle.forget_failures(transaction, row.email)
            action = "set password" if password_hash else "remove password"
            transaction.journal(action, patron_id=row.id)

    def set_pin(self, actor: Actor, patron: lookup.PatronRef, pin: str | None) -> None:
        """Set the PIN that a patron gives at self-service machines. None takes it away."""
        pin_hash = None if pin is None else passwords.hash_new_pin(pin)
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            transaction.change(row, pin_hash=pin_hash)
            login_throttle.forget_failures(transaction, login_throttle.pin_counter(row.id))
            transaction.journal("set PIN" if pin_hash else "remove PIN", patron_id=row.id)

    def named(self, actor: Actor, part: str, limit: int) -> tuple[PatronRecord, ...]:
        """Return up to `limit` patrons whose name matches the typed `part` of a name.

        Each typed word must begin a word of the name. If that finds nobody, the words may be
        anywhere in the name. Deleted patrons are left out.
        """
        with self._store.read(actor, STAFF) as transaction:
            patrons = _with_names_beginning(transaction, part, limit)
            if not patrons:
                patrons = _with_names_containing(transaction, part, limit)
            return tuple(patron_record(patron) for patron in patrons)


def _with_names_beginning(transaction: Transaction, typed: str, limit: int) -> Sequence[Patron]:
    """Return the active patrons in whose name each typed word begins a word."""
    active = select(Patron).where(col(Patron.active))
    query, order = searching.narrow_by_words(transaction, Patron, active, typed)
    return transaction.session.scalars(query.order_by(*order).limit(limit)).all()


def _with_names_containing(transaction: Transaction, typed: str, limit: int) -> Sequence[Patron]:
    """Return the active patrons whose name holds each typed word, even in the middle of one."""
    pieces = searching.pieces(typed)
    if not pieces:
        return []
    # The ids are asked for separately, for speed: the table is then read straight through, and
    # not in name order.
    holds_pieces = [col(Patron.letters).contains(piece) for piece in pieces]
    matching_ids = select(Patron.id).where(*holds_pieces)
    query = select(Patron).where(col(Patron.active), col(Patron.id).in_(matching_ids))
    return transaction.session.scalars(query.order_by(Patron.words).limit(limit)).all()


def _add(
    transaction: Transaction, details: PatronDetails, cards: Sequence[str]
) -> Saved[PatronRecord]:
    """Store a new patron and their cards, and gather the warnings that staff should see."""
    code = code_checks.check_new_code(transaction, details.code, kind="patron", field="code")
    patron = transaction.add(Patron(**_checked_columns(transaction, details, code)))
    transaction.journal("add patron", patron_id=patron.id)
    warnings = list(code.warnings)
    for card in text.as_sequence(cards):
        warnings.extend(enrol(transaction, patron, card))
    warnings.extend(_shared_email_warnings(transaction, patron))
    return Saved(patron_record(patron), tuple(warnings))


def _details_of(patron: Patron) -> PatronDetails:
    return PatronDetails(**values_of_row(PATRON_FIELDS, patron))


def _without_what_is_for_staff(details: PatronDetails) -> PatronDetails:
    hidden_fields = [field for field in PATRON_FIELDS.values() if field.is_for_staff_only]
    return replace(details, **{field.name: field.default for field in hidden_fields})


def deactivate(transaction: Transaction, patron: Patron) -> tuple[str, ...]:
    """Mark a patron as deleted, and cancel their reservations and bookings.

    It is refused while they have a loan or a balance. Returns messages on what was cancelled.
    """
    if not patron.active:
        raise BadInput(f"{patron.name} is already deleted.")
    account = accounts.account(transaction, patron)
    if account.loans:
        items = text.counted(len(account.loans), "item")
        raise DeskError(f"{patron.name} still has {items} on loan.")
    if account.balance:
        raise DeskError(f"Settle the account first: {money.show_balance(account.balance)}.")
    transaction.change(patron, active=False)
    transaction.journal("delete patron", patron_id=patron.id)
    return _cancel_reservations_and_bookings(transaction, account)


def _cancel_reservations_and_bookings(
    transaction: Transaction, account: Account
) -> tuple[str, ...]:
    """Free for others all that the patron was waiting for, and say how much that was."""
    for record in account.reservations:
        reservation = transaction.get(Reservation, record.id)
        queues.close(transaction, reservation, ReservationState.CANCELLED)
        queues.settle(transaction, reservation.title_id)
    bookings = [transaction.get(Booking, record.number) for record in account.bookings]
    booking_edits.cancel(transaction, *bookings)

    messages = []
    if account.reservations:
        messages.append(f"Cancelled {text.counted(len(account.reservations), 'reservation')}.")
    if account.bookings:
        messages.append(f"Cancelled {text.counted(len(account.bookings), 'booking')}.")
    return tuple(messages)


def _shared_email_warnings(transaction: Transaction, patron: Patron) -> tuple[str, ...]:
    """Return a warning if another patron, who may be a duplicate, has the same e-mail address."""
    if not patron.email:
        return ()
    others = select(Patron).where(Patron.email == patron.email, Patron.id != patron.id)
    other = transaction.session.exec(others.limit(1)).first()
    if other is None:
        return ()
    return (f"{other.name} has the same e-mail address.",)


def _require_email_to_sign_in_with(transaction: Transaction, patron: Patron) -> None:
    """Raise BadInput unless the patron has an e-mail address that nobody else signs in with."""
    if not patron.email:
        raise BadInput(f"{patron.name} needs an e-mail address to sign in with.", "email")
    others = select(Patron.id).where(Patron.email == patron.email, Patron.id != patron.id)
    others_with_password = others.where(col(Patron.password_hash).is_not(None))
    other_patron_id = transaction.session.exec(others_with_password).first()
    if other_patron_id or lookup.staff_named(transaction, patron.email):
        raise BadInput(f"Somebody else already signs in as {patron.email}.", "email")


def _checked_columns(
    transaction: Transaction,
    details: PatronDetails,
    code: code_checks.NewCode,
    stored_email: str = "",
) -> dict[str, Any]:
    """Return the values to store for these details, or raise BadInput naming the faulty field."""
    # The day of registration is filled in at the end, where an empty one becomes today.
    unchecked = ["registered_on"]
    # An imported login need not be an address, and must not stop other edits. So the e-mail
    # address is checked only if it has changed.
    if details.email == stored_email:
        unchecked.append("email")
    values = checked_values(transaction, PATRON_FIELDS, details, unchecked=unchecked)
    return {
        **as_columns(PATRON_FIELDS, values),
        "code": code.code,
        "key": code.key,
        # The columns by which a name is searched for and sorted.
        **text.patron_keys(values["first_name"], values["last_name"]),
        "registered_on": details.registered_on or transaction.today,
    }
