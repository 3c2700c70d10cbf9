"""What a machine may learn of a patron, and do for them: block a card, or reserve a title.

A "machine" is a self-service kiosk, return sorter or locker, and a "visit" is one of its requests.
"""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, QUEUED
from models.people import Card, Patron
from services.barcodes import cleaning, identify
from services.basics import text
from services.basics.errors import DeskError, Refusal, UnknownCode
from services.basics.states import BlacklistReason
from services.circulation import accounts, checks, reservations
from services.circulation.patron_blocks import standing_refusals
from services.finding import lookup, searching
from services.kiosks.requests import KioskOutcome, KioskVisit, PinRefused, PinResult, public_reason
from services.rules.loan_rule import Rule
from services.store.records import Account
from services.store.transaction import Transaction

_LONGEST_BLOCK_REASON = 200
_MOST_TITLES_COMPARED = 500


@dataclass(frozen=True)
class PatronStatus:
    """What a machine is told about a card and the patron who holds it."""

    at: datetime
    # Whether the card is a patron's and in use.
    is_valid: bool = False
    is_revoked: bool = False
    # None if the request had no field for a PIN, and the machine does not need one.
    is_pin_right: bool | None = None
    message: str = ""
    # None unless the card is valid and the PIN, if one is needed, is right.
    account: Account | None = None
    # The names of the refusals that stop them from borrowing. There is also "fines" if that is why
    # they are blacklisted.
    blocks: frozenset[str] = frozenset()
    # How many loans of the site's usual kind of item they may have.
    limit: int | None = None
    # The barcodes of their loans that have been recalled.
    recalled: tuple[str, ...] = ()


def patron_status(visit: KioskVisit) -> PatronStatus:
    """Return what the machine may know of the card's patron, and whether the PIN is right.

    The machine may be a service that signs people in, such as an e-book app, which lets in any
    valid card unless it is told that the PIN is wrong. So the PIN is reported as wrong unless the
    right one came in this very request.
    """
    status = _status_of_card(visit)
    if visit.ask.pin is None and not visit.machine_needs_pin:
        return status
    is_admitted = status.account is not None
    return replace(status, is_pin_right=is_admitted and visit.pin_check.result is PinResult.RIGHT)


def _status_of_card(visit: KioskVisit) -> PatronStatus:
    """Return the patron's account and blocks, or only the reason if the card or PIN is refused."""
    transaction = visit.transaction
    now = transaction.now
    try:
        patron = visit.patron
    except PinRefused as error:
        return PatronStatus(now, is_valid=True, is_pin_right=False, message=str(error))
    except UnknownCode as error:
        is_revoked = lookup.owners(transaction, visit.ask.card).revoked is not None
        return PatronStatus(now, is_revoked=is_revoked, message=public_reason(error))
    if not patron.active:
        return PatronStatus(now, message="This card is no longer in use")

    account = accounts.account(transaction, patron)
    # No item has been scanned yet, so the limit is that for the site's usual kind of item.
    rule = transaction.policy.rule(patron.category, transaction.policy.texts["usual-kind"])
    refusals = _reasons_not_to_lend(transaction, patron, account, rule)
    blocks = {refusal.name for refusal in refusals}
    if patron.blacklist == BlacklistReason.FINES:
        blocks.add("fines")
    return PatronStatus(
        now,
        is_valid=True,
        message=visit.without_name("; ".join(refusal.message for refusal in refusals)),
        account=account,
        blocks=frozenset(blocks),
        limit=rule.loan_limit,
        recalled=_recalled_barcodes(transaction, patron),
    )


def _reasons_not_to_lend(
    transaction: Transaction, patron: Patron, account: Account, rule: Rule
) -> list[Refusal]:
    """Return what would stop the patron from borrowing any item that comes under this rule."""
    refusals = standing_refusals(transaction, patron)

    overdue_limit = transaction.policy.block_at_overdue
    if overdue_limit is not None:
        too_many_overdue = checks.overdue_refusal(patron, account, overdue_limit)
        if too_many_overdue:
            refusals.append(too_many_overdue)

    if rule.loan_limit is not None:
        loans_now = checks.count_loans_under_rule(transaction, patron, rule)
        if loans_now >= rule.loan_limit:
            refusals.append(checks.loan_limit_refusal(rule.loan_limit))
    return refusals


def _recalled_barcodes(transaction: Transaction, patron: Patron) -> tuple[str, ...]:
    query = (
        select(Item.barcode)
        .join(Loan, col(Loan.item_id) == Item.id)
        .where(Loan.patron_id == patron.id, IS_OPEN, col(Loan.recalled_at).is_not(None))
    )
    return tuple(transaction.session.exec(query))


def block_card(visit: KioskVisit, reason: str) -> PatronStatus:
    """Revoke the card at the machine's request, as when it was left there, and return its status.

    Only the card is blocked, and not the patron, who may have another.
    """
    transaction = visit.transaction
    patron_id = lookup.owners(transaction, visit.ask.card).patron
    if patron_id:
        patron = transaction.get(Patron, patron_id)
        card = _card_row(transaction, patron, visit.ask.card)
        if card is None:
            # The card carries the patron's own ID, which needs a row before it can be revoked.
            card = transaction.add(Card(code=patron.code, key=patron.key, patron_id=patron.id))
        transaction.change(card, revoked_at=transaction.now, blocked_by=transaction.actor.login)
        # The machine's reason may quote the card, which the journal must never hold.
        safe_words = [word for word in reason.split() if not cleaning.could_be_code(word)]
        detail = text.printable(" ".join(safe_words))[:_LONGEST_BLOCK_REASON]
        transaction.journal("revoke card", detail, patron_id=patron.id)
    return patron_status(visit)


def enable_card(visit: KioskVisit) -> PatronStatus:
    """Make a card that a machine blocked work again, and return its status.

    This lifts nothing that staff or the rules have set.
    """
    transaction = visit.transaction
    patron_id = lookup.owners(transaction, visit.ask.card).revoked
    if not patron_id:
        return patron_status(visit)
    patron = transaction.get(Patron, patron_id)
    card = _card_row(transaction, patron, visit.ask.card)
    # `blocked_by` names the machine that blocked the card. It is empty if staff revoked it.
    if card and card.blocked_by:
        try:
            visit.require_pin_of(patron)
        except PinRefused as error:
            return PatronStatus(
                transaction.now,
                is_valid=False,
                is_revoked=True,
                is_pin_right=False,
                message=str(error),
            )
        transaction.change(card, revoked_at=None, blocked_by=None)
        transaction.journal("enrol card", "enabled again", patron_id=patron.id)
    return patron_status(visit)


def _card_row(transaction: Transaction, patron: Patron, scanned: str) -> Card | None:
    """Return the patron's card that was scanned, or None if it was their ID and that has no row."""
    their_cards = transaction.session.exec(select(Card).where(Card.patron_id == patron.id))
    cards_by_key = {card.key: card for card in their_cards}
    # A scan can be read in several ways. The first that means this patron is the one that counts.
    decoded_keys = [reading.code for reading in identify(scanned).readings]
    for key in [*cleaning.spellings(scanned), *decoded_keys]:
        if key in cards_by_key or key == patron.key:
            return cards_by_key.get(key)
    return None


def reserve(visit: KioskVisit) -> KioskOutcome:
    """Put the patron in the queue for a title, or for one copy of it, and say at what place."""
    patron = visit.patron
    title = _requested_title(visit)
    item = visit.copy.item if visit.ask.item else None
    reservation = reservations.join(
        visit.transaction, patron, title, item=item, this_copy=visit.ask.this_copy, override=None
    )
    # A reservation has no place once a copy is set aside for it, and the outcome gives that as 0.
    return visit.outcome(ok=True, title=title.title, place=reservation.place or 0)


def unreserve(visit: KioskVisit) -> KioskOutcome:
    """Cancel the patron's reservation of the title that the request names."""
    reservation = reservation_of(visit, visit.patron)
    if reservation is None:
        raise DeskError("You have not reserved this")
    cancelled = reservations.leave(visit.transaction, reservation)
    return visit.outcome(ok=True, title=cancelled.title)


def reservation_of(visit: KioskVisit, patron: Patron) -> Reservation | None:
    """Return the patron's place in the queue for the title that the request names, if any."""
    title = _requested_title(visit)
    query = select(Reservation).where(
        Reservation.patron_id == patron.id, QUEUED, Reservation.title_id == title.id
    )
    return visit.transaction.session.exec(query).first()


def _requested_title(visit: KioskVisit) -> Title:
    """Return the title that the request names by a copy's label, an ISBN, or its whole name.

    A machine cannot offer a choice, so it is refused if several titles match.
    """
    if visit.ask.item:
        return visit.copy.title
    titles = _titles_matching(visit.transaction, visit.ask.title)
    if not titles:
        raise DeskError("No title has that name")
    if len(titles) > 1:
        raise DeskError("Scan a copy, or ask at the desk")
    return titles[0]


def _titles_matching(transaction: Transaction, typed: str) -> list[Title]:
    """Return the titles with this ISBN, or else with just this name, ignoring case and accents."""
    active_titles = select(Title).where(col(Title.active))
    isbn_readings = identify(typed, ["isbn"]).readings
    if isbn_readings:
        isbn = isbn_readings[0].code
        return list(transaction.session.exec(active_titles.where(Title.isbn == isbn)))
    folded_name = text.fold(typed)
    # The search by words narrows the field, and the names are then compared whole.
    with_those_words, _ = searching.narrow_by_words(transaction, Title, active_titles, typed)
    candidates = transaction.session.scalars(with_those_words.limit(_MOST_TITLES_COMPARED))
    return [title for title in candidates if folded_name and text.fold(title.title) == folded_name]
