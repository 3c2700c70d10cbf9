"""What a machine may learn of a patron, and do for them apart from lending."""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, QUEUED
from models.people import Card, Patron
from services.barcodes import cleaning, identify
from services.basics import text
from services.basics.errors import DeskError, UnknownCode
from services.circulation import accounts, checks, reservations
from services.finding import lookup, searching
from services.kiosks.requests import KioskOutcome, KioskVisit, PinRefused, PinResult, public_reason
from services.store.records import Account
from services.store.transaction import Transaction


@dataclass(frozen=True)
class PatronStatus:
    at: datetime
    # Whether the card is a patron's and in use.
    is_valid: bool = False
    is_revoked: bool = False
    # None if the request had no field for a PIN, and the machine does not need one.
    is_pin_right: bool | None = None
    message: str = ""
    # None unless they have been admitted.
    account: Account | None = None
    # The names of the refusals that stop them.
    blocks: frozenset[str] = frozenset()
    limit: int | None = None
    recalled: tuple[str, ...] = ()


def patron_status(visit: KioskVisit) -> PatronStatus:
    """Return what the machine may know of the card's patron, and whether the PIN is right.

    A service that signs people in lets in any valid card unless it is told that the PIN is
    wrong. So it is told that for anything but the right PIN in this very request.
    """
    card_standing = _standing_of_card(visit)
    if visit.ask.pin is None and not visit.machine_needs_pin:
        return card_standing
    is_admitted = card_standing.account is not None
    return replace(
        card_standing, is_pin_right=is_admitted and visit.pin_check.result is PinResult.RIGHT
    )


def _standing_of_card(visit: KioskVisit) -> PatronStatus:
    transaction = visit.transaction
    try:
        patron = visit.patron
    except PinRefused as error:
        return PatronStatus(transaction.now, True, is_pin_right=False, message=str(error))
    except UnknownCode as error:
        is_revoked = lookup.owners(transaction, visit.ask.card).revoked is not None
        return PatronStatus(transaction.now, is_revoked=is_revoked, message=public_reason(error))
    if not patron.active:
        return PatronStatus(transaction.now, message="This card is no longer in use")
    account, policy = accounts.account(transaction, patron), transaction.policy
    refusals, rule = (
        checks.standing(transaction, patron),
        policy.rule(patron.category, policy.texts["usual-kind"]),
    )
    names = {each.name for each in refusals}
    late = sum(bool(each.late) for each in account.loans)
    names |= {"overdue"} if policy.block_at_overdue and late >= policy.block_at_overdue else set()
    names |= {"fines"} if patron.blacklist == "fines" else set()
    if (
        rule.loan_limit is not None
        and checks.loans_under(transaction, patron, rule) >= rule.loan_limit
    ):
        names.add("limit")
    recalled = select(Item.barcode).join(Loan, col(Loan.item_id) == Item.id)
    recalled = recalled.where(
        Loan.patron_id == patron.id, IS_OPEN, col(Loan.recalled_at).is_not(None)
    )
    return PatronStatus(
        transaction.now,
        True,
        message=visit.without_name("; ".join(each.message for each in refusals)),
        account=account,
        blocks=frozenset(names),
        limit=rule.loan_limit,
        recalled=tuple(transaction.session.exec(recalled)),
    )


def block_card(visit: KioskVisit, why: str) -> PatronStatus:
    """The card, and not the patron: whoever left it in the machine may have another."""
    transaction = visit.transaction
    if patron_id := lookup.owners(transaction, visit.ask.card).patron:
        patron = transaction.get(Patron, patron_id)
        card = _card(transaction, patron, visit.ask.card) or transaction.add(
            Card(code=patron.code, key=patron.key, patron_id=patron.id)
        )
        transaction.change(card, revoked_at=transaction.now, blocked_by=transaction.actor.login)
        said = " ".join(word for word in why.split() if not cleaning.could_be_code(word))
        transaction.journal("revoke card", text.printable(said)[:200], patron_id=patron.id)
    return patron_status(visit)


def enable_card(visit: KioskVisit) -> PatronStatus:
    """It lifts a machine's own block, and nothing that staff or the rules have set."""
    transaction = visit.transaction
    if patron_id := lookup.owners(transaction, visit.ask.card).revoked:
        patron = transaction.get(Patron, patron_id)
        if (card := _card(transaction, patron, visit.ask.card)) and card.blocked_by:
            try:
                visit.require_pin_of(patron)
            except PinRefused as error:
                return PatronStatus(transaction.now, False, True, False, str(error))
            transaction.change(card, revoked_at=None, blocked_by=None)
            transaction.journal("enrol card", "enabled again", patron_id=patron.id)
    return patron_status(visit)


def _card(transaction: Transaction, patron: Patron, typed: str) -> Card | None:
    cards = {
        e.key: e for e in transaction.session.exec(select(Card).where(Card.patron_id == patron.id))
    }
    keys = [*cleaning.spellings(typed), *(each.code for each in identify(typed).readings)]
    return cards.get(next((key for key in keys if key in cards or key == patron.key), ""))


def reserve(visit: KioskVisit) -> KioskOutcome:
    patron, title = visit.patron, _title(visit)
    item = visit.copy.item if visit.ask.item else None
    placed = reservations.join(visit.transaction, patron, title, item, visit.ask.this_copy, None)
    return visit.outcome(True, title=title.title, place=placed.place or 0)


def unreserve(visit: KioskVisit) -> KioskOutcome:
    if (reservation := reservation_of(visit, visit.patron)) is None:
        raise DeskError("You have not reserved this")
    return visit.outcome(True, title=reservations.leave(visit.transaction, reservation).title)


def reservation_of(visit: KioskVisit, patron: Patron) -> Reservation | None:
    theirs = select(Reservation).where(Reservation.patron_id == patron.id, QUEUED)
    return visit.transaction.session.exec(
        theirs.where(Reservation.title_id == _title(visit).id)
    ).first()


def _title(visit: KioskVisit) -> Title:
    """By a copy's label, or else by an ISBN or the whole title."""
    if visit.ask.item:
        return visit.copy.title
    typed, titles = visit.ask.title, select(Title).where(col(Title.active))
    if isbns := identify(typed, ["isbn"]).readings:
        found = list(visit.transaction.session.exec(titles.where(Title.isbn == isbns[0].code)))
    else:
        words = text.fold(typed)
        alike, _ = searching.by_words(visit.transaction, Title, titles, typed)
        alike = alike.limit(500)
        found = [
            e
            for e in visit.transaction.session.scalars(alike)
            if words and text.fold(e.title) == words
        ]
    if len(found) != 1:
        raise DeskError("Scan a copy, or ask at the desk" if found else "No title has that name")
    return found[0]
