"""Giving a patron a card, and taking one away.

A patron is found by their ID, or by any of their cards. A revoked card stays on record, so that
the desk can say why it no longer works. A live card is one that has not been revoked. A code's
`key` is the form in which it is looked up.
"""

from sqlmodel import col, select

from models.people import Card, Patron
from services.barcodes import cleaning
from services.basics.errors import BadInput
from services.finding import code_checks
from services.store.transaction import Transaction


def enrol(transaction: Transaction, patron: Patron, typed: str) -> tuple[str, ...]:
    """Give the patron this card, or give it back if it was revoked. Returns any warnings."""
    # This refuses a code that is somebody else's, so any card found below is this patron's.
    code = code_checks.check_new_code(
        transaction, typed, kind="patron", field="card", own=patron.id
    )
    card = transaction.session.exec(select(Card).where(Card.key == code.key)).first()
    is_live_card = card is not None and card.revoked_at is None
    is_just_their_id = card is None and code.key == patron.key
    if is_live_card or is_just_their_id:
        return (f"{code.code} already identifies {patron.name}.",)
    if card:
        transaction.change(card, revoked_at=None, blocked_by=None)
    else:
        transaction.add(Card(code=code.code, key=code.key, patron_id=patron.id))
    transaction.journal("enrol card", patron_id=patron.id)
    return code.warnings


def revoke(transaction: Transaction, patron: Patron, typed: str) -> None:
    """Stop one of the patron's cards from working, or raise BadInput if it is not a live one."""
    live_cards = select(Card).where(Card.patron_id == patron.id, col(Card.revoked_at).is_(None))
    cards_by_key = {card.key: card for card in transaction.session.exec(live_cards)}
    # A scanner may wrap the code in extra characters, so it is tried with and without them.
    for key in cleaning.spellings(typed):
        if key in cards_by_key:
            transaction.change(cards_by_key[key], revoked_at=transaction.now)
            transaction.journal("revoke card", patron_id=patron.id)
            return
    raise BadInput(f"{cleaning.masked(typed)} is not a live card of {patron.name}'s.", "card")
