"""The rule that keeps items and charges from the wrong patron.

A patron stays at the counter only for as long as nothing has arrived that could have been
somebody else's card. Wherever a code lands, it is a card and opens its patron, or it is plainly an
item's, or it closes whoever was there. To open a patron is to make them the one to whom scanned
items are lent, and to close them is to end that.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from services.barcodes import cleaning
from services.basics.errors import UnknownCode
from services.desk import rows
from services.desk.rows import Row
from services.desk.state import DeskState
from services.desk.visit import Event, SharedCode
from services.finding.recognise import Recognised


def close_in_doubt(state: DeskState, row: Row) -> Row:
    """Close whoever is at the counter, because `row` is about what may have been a card.

    Return the row, with a line added if a patron was open.
    """
    account = state.view.account
    state.move(Event.DOUBT)
    if account is None:
        return row
    closed = f"Closed {account.patron.name}, in case that was a card. F9 brings them back"
    return replace(row, more=(*row.more, closed), bell=True)


def close_and_say_so(state: DeskState, row: Row) -> list[Row]:
    """Close whoever is at the counter. The row is returned only if a patron was open."""
    was_open = state.view.account is not None
    row = close_in_doubt(state, row)
    return [row] if was_open else []


def refuse_unknown(state: DeskState, miss: UnknownCode) -> Row:
    """Return the row for a code that names nothing.

    Unless the code is plainly an item's, this also closes whoever is at the counter.
    """
    row = rows.failure(miss)
    return row if miss.is_item else close_in_doubt(state, row)


@contextmanager
def closing_on_failure(state: DeskState) -> Iterator[None]:
    """Guard the look-up of a code. If it fails, the code may have been the next patron's card."""
    try:
        yield
    except Exception:
        state.move(Event.DOUBT)
        raise


def check_card(state: DeskState) -> list[Row]:
    """Close the open patron if the card that opened them has become somebody else's.

    That happens when a merge is undone, at this desk or at another.
    """
    card = state.visit.card
    if state.view.account is None or not card:
        return []
    patron = state.borrower
    owner = state.site.recognise(state.actor, card).patron
    if owner in (None, patron.id):
        return []
    state.move(Event.DOUBT)
    message = f"Closed {patron.name}, because this card is now somebody else's. Scan it again"
    return [rows.stop(cleaning.masked(card), message)]


def ask_card_or_item(state: DeskState, code: Recognised) -> Row:
    """Do nothing with a code that is both a card and a label, and let a key say which it was."""
    assert code.patron is not None and code.item is not None
    # Close first, so that nobody is left open if either record cannot be read.
    state.move(Event.DOUBT)
    patron = state.site.accounts.of(state.actor, code.patron).patron
    item = state.site.catalogue.copy(state.actor, code.item).item
    state.move(Event.SHARED_CODE_SCANNED, shared_code=SharedCode(patron, item))
    keys = [f"Ctrl+Y opens {patron.name}"]
    if state.view.last_borrower:
        keys.insert(0, f"F9 lends it to {state.view.last_borrower.name}")
    message = f"Nothing was done: this is both a card and {item.title}"
    return replace(rows.stop(cleaning.masked(code.text), message), more=tuple(keys))
