"""Patrons and their cards."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from sqlmodel import col, select

from models.bookings import Booking
from models.circulation import Reservation
from models.people import ERASED_KEY, Card, Patron
from services.barcodes import cleaning
from services.basics import money, text
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.basics.errors import BadInput, DeskError
from services.circulation import accounts, queues, standing
from services.circulation.bookings import booking_edits
from services.finding import code_checks, lookup, searching
from services.people import login_throttle, merging, passwords
from services.store import concurrent_edits
from services.store.records import Account, PatronRecord, Saved, patron_record
from services.store.transaction import Service, Transaction


@dataclass(frozen=True)
class PatronDetails:
    code: str
    first_name: str
    last_name: str
    category: str = "student"
    email: str = ""
    phone: str = ""
    notes: str = ""
    # Today, if not given.
    registered_on: date | None = None
    # The last day on which they may borrow.
    expires_on: date | None = None


@dataclass(frozen=True)
class PatronFile:
    details: PatronDetails
    account: Account
    has_password: bool


class Patrons(Service):
    def file(self, actor: Actor, patron: lookup.PatronRef) -> PatronFile:
        with self._store.read(actor, PEOPLE) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            details = (
                _details_of(row)
                if transaction.role in STAFF
                else replace(_details_of(row), notes="")
            )
            return PatronFile(
                details, accounts.account(transaction, row), row.password_hash is not None
            )

    def add(
        self, actor: Actor, details: PatronDetails, cards: Sequence[str] = ()
    ) -> Saved[PatronRecord]:
        with self._store.write(actor, STAFF) as transaction:
            return _add(transaction, details, cards)

    def register(self, actor: Actor, details: PatronDetails, card: str) -> Saved[PatronRecord]:
        """The owner of a card that has just been scanned. Unlike `add`, it can be undone."""
        with self._store.write(actor, STAFF) as transaction:
            transaction.undo_as = "add patron"
            is_the_id = cleaning.key(card) == cleaning.key(details.code)
            return _add(transaction, details, () if is_the_id else [card])

    def merge(
        self, actor: Actor, keep: lookup.PatronRef, drop: lookup.PatronRef
    ) -> Saved[PatronRecord]:
        """All that is `drop`'s becomes `keep`'s, its ID and cards included."""
        with self._store.write(actor, ADMINS) as transaction:
            return merging.merge(
                transaction,
                lookup.patron_on_file(transaction, keep),
                lookup.patron_on_file(transaction, drop),
            )

    def update(
        self, actor: Actor, patron: lookup.PatronRef, was: PatronDetails, now: PatronDetails
    ) -> Saved[PatronRecord]:
        """`was` is what the edit began from. If that is no longer what is stored, it is refused."""
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            changed = concurrent_edits.changed(_details_of(row), was, now)
            code = code_checks.new_code(transaction, now.code, "patron", "code", own=row.id)
            values = columns(transaction, now, code, row.email)
            standing.require_may_expire(transaction, row, values["expires_on"])
            transaction.change(row, **values)
            if row.password_hash and row.email:
                _require_own_email(transaction, row)
            if changed:
                transaction.journal("edit patron", ", ".join(changed), patron_id=row.id)
            warnings = code.warnings if "code" in changed else ()
            return Saved(patron_record(row), (*warnings, *_shares_email(transaction, row)))

    def delete(self, actor: Actor, patron: lookup.PatronRef) -> tuple[str, ...]:
        """Deactivate them. Returns what else it affected."""
        with self._store.write(actor, STAFF) as transaction:
            return deactivate(transaction, lookup.patron_on_file(transaction, patron))

    def restore(self, actor: Actor, patron: lookup.PatronRef) -> None:
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            if row.active or row.key.startswith(ERASED_KEY):
                raise BadInput(f"{row.name} is not a deleted patron.")
            transaction.change(row, active=True)
            transaction.journal("restore patron", patron_id=row.id)

    def enrol_card(self, actor: Actor, patron: lookup.PatronRef, card: str) -> tuple[str, ...]:
        """Returns any warnings."""
        with self._store.write(actor, STAFF) as transaction:
            return enrol(transaction, lookup.patron_on_file(transaction, patron), card)

    def revoke_card(self, actor: Actor, patron: lookup.PatronRef, card: str) -> None:
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            theirs = select(Card).where(Card.patron_id == row.id, col(Card.revoked_at).is_(None))
            cards = {each.key: each for each in transaction.session.exec(theirs)}
            key = next((key for key in cleaning.spellings(card) if key in cards), None)
            if key is None:
                raise BadInput(
                    f"{cleaning.masked(card)} is not a live card of {row.name}'s.", "card"
                )
            transaction.change(cards[key], revoked_at=transaction.now)
            transaction.journal("revoke card", patron_id=row.id)

    def set_password(self, actor: Actor, patron: lookup.PatronRef, password: str | None) -> None:
        """With a password they can sign in, by e-mail, to their own account. None takes it away."""
        password_hash = None if password is None else passwords.hashed(password)
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            if password_hash:
                _require_own_email(transaction, row)
            transaction.change(row, password_hash=password_hash)
            login_throttle.forget_failures(transaction, row.email)
            transaction.journal(
                "set password" if password_hash else "remove password", patron_id=row.id
            )

    def set_pin(self, actor: Actor, patron: lookup.PatronRef, pin: str | None) -> None:
        """For self-service machines. None takes it away."""
        pin_hash = None if pin is None else passwords.hashed_pin(pin)
        with self._store.write(actor, STAFF) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            transaction.change(row, pin_hash=pin_hash)
            login_throttle.forget_failures(transaction, login_throttle.pin_counter(row.id))
            transaction.journal("set PIN" if pin_hash else "remove PIN", patron_id=row.id)

    def named(self, actor: Actor, part: str, limit: int) -> tuple[PatronRecord, ...]:
        """Those with a name that begins with each word typed or, failing that, that holds it."""
        with self._store.read(actor, STAFF) as transaction:
            active = select(Patron).where(col(Patron.active))
            source, order = searching.by_words(transaction, Patron, active, part)
            found = transaction.session.scalars(source.order_by(*order).limit(limit)).all()
            if not found and (pieces := searching.pieces(part)):
                # Asked for by id, so that the table is read straight through and not in name order.
                ids = select(Patron.id).where(*map(col(Patron.letters).contains, pieces))
                holding = active.where(col(Patron.id).in_(ids)).order_by(Patron.words)
                found = transaction.session.scalars(holding.limit(limit)).all()
            return tuple(map(patron_record, found))


def _add(
    transaction: Transaction, details: PatronDetails, cards: Sequence[str]
) -> Saved[PatronRecord]:
    code = code_checks.new_code(transaction, details.code, "patron", "code")
    patron = transaction.add(Patron(**columns(transaction, details, code)))
    transaction.journal("add patron", patron_id=patron.id)
    warnings = [
        warning for card in text.several(cards) for warning in enrol(transaction, patron, card)
    ]
    return Saved(
        patron_record(patron), (*code.warnings, *warnings, *_shares_email(transaction, patron))
    )


def _details_of(patron: Patron) -> PatronDetails:
    return PatronDetails(
        **{each.name: getattr(patron, each.name) for each in fields(PatronDetails)}
    )


def deactivate(transaction: Transaction, patron: Patron) -> tuple[str, ...]:
    if not patron.active:
        raise BadInput(f"{patron.name} is already deleted.")
    account = accounts.account(transaction, patron)
    if account.loans:
        raise DeskError(
            f"{patron.name} still has {text.counted(len(account.loans), 'item')} on loan."
        )
    if account.balance:
        raise DeskError(f"Settle the account first: {money.show_balance(account.balance)}.")
    transaction.change(patron, active=False)
    transaction.journal("delete patron", patron_id=patron.id)
    for each in account.reservations:
        reservation = transaction.get(Reservation, each.id)
        queues.close(transaction, reservation, "cancelled")
        queues.settle(transaction, reservation.title_id)
    booking_edits.cancel(
        transaction, *(transaction.get(Booking, booked.number) for booked in account.bookings)
    )
    counts = {"reservation": len(account.reservations), "booking": len(account.bookings)}
    return tuple(f"Cancelled {text.counted(n, noun)}." for noun, n in counts.items() if n)


def _shares_email(transaction: Transaction, patron: Patron) -> tuple[str, ...]:
    others = select(Patron).where(Patron.email == patron.email, Patron.id != patron.id)
    other = transaction.session.exec(others.limit(1)).first() if patron.email else None
    return (f"{other.name} has the same e-mail address.",) if other else ()


def _require_own_email(transaction: Transaction, patron: Patron) -> None:
    if not patron.email:
        raise BadInput(f"{patron.name} needs an e-mail address to sign in with.", "email")
    others = select(Patron.id).where(Patron.email == patron.email, Patron.id != patron.id)
    shared = transaction.session.exec(others.where(col(Patron.password_hash).is_not(None))).first()
    if shared or lookup.staff_named(transaction, patron.email):
        raise BadInput(f"Somebody else already signs in as {patron.email}.", "email")


def columns(
    transaction: Transaction,
    details: PatronDetails,
    code: code_checks.NewCode,
    kept_email: str = "",
) -> dict[str, Any]:
    first = text.checked(details.first_name, "first_name", limit=200)
    last = text.checked(details.last_name, "last_name", required=not first, limit=200)
    category = text.checked_word(details.category, "category")
    if category == "any":
        raise BadInput("'any' is kept for loan rules. Choose another category.", "category")
    return {
        "code": code.code,
        "key": code.key,
        "first_name": first,
        "last_name": last,
        **text.patron_keys(first, last),
        "category": category,
        "email":  # An imported login need not be an address, and must not stop other edits.
        kept_email if details.email == kept_email else text.checked_email(details.email),
        "phone": text.checked(details.phone, "phone", limit=50),
        "notes": text.checked(details.notes, "notes"),
        "registered_on": details.registered_on or transaction.today,
        "expires_on": details.expires_on
        and transaction.date(details.expires_on, field="expires_on", is_limit=True),
    }


def enrol(transaction: Transaction, patron: Patron, typed: str) -> tuple[str, ...]:
    """Give the patron this card, or give it back if it was revoked. Returns any warnings."""
    code = code_checks.new_code(transaction, typed, "patron", "card", own=patron.id)
    card = transaction.session.exec(select(Card).where(Card.key == code.key)).first()
    if card.revoked_at is None if card else code.key == patron.key:
        return (f"{code.code} already identifies {patron.name}.",)
    if card:
        transaction.change(card, revoked_at=None, blocked_by=None)
    else:
        transaction.add(Card(code=code.code, key=code.key, patron_id=patron.id))
    transaction.journal("enrol card", patron_id=patron.id)
    return code.warnings
