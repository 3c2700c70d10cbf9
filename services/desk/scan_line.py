"""What a code at the scan line means, given the mode and whose turn it is.

The scan line is where the desk expects scans. The open patron is the one at the counter, to whom
items are lent. A "miss" is a code that names no patron, item or command.

scan          Checkout, nobody open    Checkout, patron open    Returns
card          open them                open them instead        open them, on Checkout
item          ask for a card           lend                     take back
both at once  open them                close them, and ask      take back
unknown       refuse                   refuse, and close them   refuse
                                       unless plainly an item
"""

import re
from dataclasses import replace

from services.barcodes import cleaning
from services.basics.errors import DeskError
from services.desk import (
    adding,
    commands,
    counting,
    lending,
    returning,
    rows,
    typed_search,
    wrong_patron_guard,
)
from services.desk.rows import Row
from services.desk.state import DeskState
from services.desk.view import Mode
from services.desk.visit import Event, Turn
from services.finding.recognise import Recognised

# Text with digits in it may still be the name of a model, such as "Epson 3000". It is searched for
# as a title if it has three letters in a row, or a letter and later a space.
_MODEL_NAME = re.compile(r"[^\W\d_]{3}|[^\W\d_].* ")
# Two digits could be a card that was cut short, so a larger number needs /count.
_NUMBERS_TYPED_ALONE = frozenset("123456789")


def serve(state: DeskState, text: str, *, by_keyboard: bool) -> list[Row]:
    """Serve one line. Only what came by keyboard can be a name, a title or a number."""
    with wrong_patron_guard.closing_on_failure(state):
        code = state.site.recognise(state.actor, text)
    answer_rows = _answer_last_scan(state, code, by_keyboard=by_keyboard)
    if answer_rows is not None:
        return answer_rows

    state.move(Event.NEXT_SCAN)
    state.forget_last_scan()
    if not code.is_item:
        state.move(Event.RETURNER_LEFT)
    # A title that was just found is kept across a card, so that it can be reserved for that patron.
    if not code.is_patron:
        state.title_asked_for = None

    if code.command:
        return commands.run_label(state, code.command, cleaning.masked(text))
    if state.view.mode is Mode.ADDING_COPIES and not code.is_patron:
        return adding.serve_scan(state, code)
    if code.miss:
        return _serve_unknown(state, code, by_keyboard=by_keyboard)
    if state.view.mode is Mode.STOCKTAKE:
        return [rows.seen(state.site.stocktake.see(state.actor, text, state.view.shelf))]
    if not code.is_item:
        return state.open(text)
    if code.is_patron and state.view.mode not in (Mode.RETURNS, Mode.RENEWING):
        return _serve_shared_code(state, code)
    return _serve_item(state, text)


def _answer_last_scan(state: DeskState, code: Recognised, *, by_keyboard: bool) -> list[Row] | None:
    """Serve a line that carries on from the last scan. Return None if it is a scan of its own."""
    visit = state.visit
    is_number = by_keyboard and code.miss and code.text in _NUMBERS_TYPED_ALONE
    if visit.number_prompt and is_number:
        return commands.run(state, "count", code.text)

    # The desk has asked whose things are being returned, and a card answers that.
    if visit.turn is Turn.CHOOSING_RETURNER and not code.is_item:
        for holder in visit.choices:
            if holder.id == code.patron:
                return returning.answer_whose(state, holder)

    # A bin is one label for many like things. A second scan of it must not count one more.
    if code.item is not None and not code.is_patron:
        last_count = counting.repeated_count(state, code.item)
        if last_count:
            return counting.answer_repeat(state, last_count)
    return None


def _serve_item(state: DeskState, barcode: str) -> list[Row]:
    view = state.view
    if view.mode is Mode.RENEWING:
        # The mode lasts until a card, another mode or two idle minutes, so that a second scan of
        # the same item is never taken for a return.
        return lending.renew_one(state, barcode)
    if view.mode is Mode.RETURNS:
        return returning.serve_scan(state, barcode)
    if view.account:
        return lending.lend(state, barcode, due=view.visit.next_due)
    if view.visit.turn is Turn.CHOOSING_BORROWER:
        raise DeskError("Not lent. Choose the patron first, or F3 to return it")
    if view.was_closed_in_doubt and view.last_borrower:
        raise DeskError(f"Not lent. Scan the patron's card, or F9 for {view.last_borrower.name}")
    raise DeskError("Not lent. Scan the patron's card first, or F3 to return it")


def _serve_shared_code(state: DeskState, code: Recognised) -> list[Row]:
    """Serve a code that is both a card and a label. It is the card only if the counter is empty."""
    is_counter_empty = state.visit.turn is Turn.NOBODY and not state.view.was_closed_in_doubt
    if is_counter_empty:
        return state.open(code.text)
    return [wrong_patron_guard.ask_card_or_item(state, code)]


def _serve_unknown(state: DeskState, code: Recognised, *, by_keyboard: bool) -> list[Row]:
    """Serve a miss. It may be a kit's part, a name or a title, or a card to register."""
    assert code.miss
    if code.part_of:
        kit, part = code.part_of
        part_rows = returning.serve_part_label(state, kit, part)
        if part_rows:
            return part_rows
    if by_keyboard and code.is_words:
        return typed_search.search(state, code.text)
    if by_keyboard and code.is_new and _MODEL_NAME.search(code.text):
        title_rows = typed_search.find_titles(state, code.text)
        if title_rows:
            return typed_search.close_after(state, title_rows)

    row = wrong_patron_guard.refuse_unknown(state, code.miss)
    if not code.card_to_enrol:
        return [row]
    state.move(Event.UNKNOWN_CARD_SCANNED, card=code.card_to_enrol)
    return [replace(row, more=(*row.more, "Ctrl+Y registers its owner, if it is a card"))]
