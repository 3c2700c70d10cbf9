"""The table of the desk's commands, and running one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from functools import partial

from services.barcodes.takes import Takes
from services.basics.errors import StorageError
from services.desk import (
    adding,
    booking,
    counting,
    due_dates,
    lending,
    marking,
    navigating,
    paying,
    returning,
    typed_search,
    undoing,
    wrong_patron_guard,
)
from services.desk.rows import Row, RowTag
from services.desk.state import DeskState

# A command label is a printed barcode that stands for a command. A wand that lingers on the one for
# undo must not take back two things.
_UNDO_LABEL_BOUNCE = timedelta(seconds=1)


@dataclass(frozen=True)
class DeskCommand:
    """One command that the desk serves."""

    # It is given the desk's state, and whatever was typed after the command's name.
    serve: Callable[[DeskState, str], list[Row]]
    _: KW_ONLY
    # What may be scanned straight after its name.
    takes: Takes = Takes.NOTHING
    # The last row may offer something for Ctrl+Y to do. Most commands withdraw that offer, but
    # those that answer a row or move through its choices leave it.
    keeps_offer: bool = False


COMMANDS = {
    # Modes, and whose turn it is.
    "checkout": DeskCommand(navigating.go_to_checkout),
    "returns": DeskCommand(navigating.go_to_returns),
    "stocktake": DeskCommand(navigating.start_stocktake),
    "drop": DeskCommand(navigating.set_drop_date),
    "next": DeskCommand(navigating.next_patron),
    "close": DeskCommand(navigating.close),
    "lock": DeskCommand(navigating.lock),
    "back": DeskCommand(navigating.bring_back),
    "card": DeskCommand(navigating.take_as_card),
    "yes": DeskCommand(navigating.accept_offer, keeps_offer=True),
    "up": DeskCommand(partial(navigating.step_through_choices, by=-1), keeps_offer=True),
    "down": DeskCommand(partial(navigating.step_through_choices, by=1), keeps_offer=True),
    "choose": DeskCommand(navigating.choose, keeps_offer=True),
    "undo": DeskCommand(undoing.undo),
    # Loans.
    "renew": DeskCommand(due_dates.renew, takes=Takes.ITEM),
    "due": DeskCommand(due_dates.choose),
    "move-due": DeskCommand(due_dates.move),
    "why": DeskCommand(due_dates.why, takes=Takes.ITEM),
    "count": DeskCommand(counting.answer_number),
    "agree": DeskCommand(lending.agree),
    # Queues and bookings.
    "find": DeskCommand(typed_search.find, takes=Takes.ITEM | Takes.ISBN | Takes.LONG_NUMBER),
    "reserve": DeskCommand(lending.reserve, takes=Takes.ITEM),
    "reserve-copy": DeskCommand(partial(lending.reserve, this_copy=True), takes=Takes.ITEM),
    "book": DeskCommand(booking.book),
    "book-copy": DeskCommand(partial(booking.book, this_copy=True)),
    "unbook": DeskCommand(booking.unbook),
    "recall": DeskCommand(booking.recall, takes=Takes.ITEM),
    # Items.
    "lost": DeskCommand(marking.mark_lost, takes=Takes.ITEM),
    "damaged": DeskCommand(partial(marking.mark_item, mark="damaged"), takes=Takes.ITEM),
    "maintenance": DeskCommand(partial(marking.mark_item, mark="maintenance"), takes=Takes.ITEM),
    "repaired": DeskCommand(partial(marking.mark_item, mark="repaired"), takes=Takes.ITEM),
    "missing": DeskCommand(returning.mark_missing),
    "whole": DeskCommand(returning.make_whole, takes=Takes.ITEM),
    "restock": DeskCommand(counting.restock),
    "copies": DeskCommand(adding.start, takes=Takes.ITEM),
    "serials": DeskCommand(adding.toggle_serials),
    # Money and standing.
    "pay": DeskCommand(paying.pay),
    "waive": DeskCommand(paying.waive),
    "refund": DeskCommand(paying.refund),
    "charge": DeskCommand(paying.charge),
    "cash-up": DeskCommand(paying.cash_up),
    "expires": DeskCommand(marking.set_expiry),
    "delinquent": DeskCommand(marking.set_delinquent),
    "blacklist": DeskCommand(marking.set_blacklisted),
    "delinquency-check": DeskCommand(marking.check_delinquency),
}


def run(state: DeskState, name: str, argument: str = "") -> list[Row]:
    """Serve the command with this name."""
    command = COMMANDS[name]
    if not command.keeps_offer:
        state.update_visit(offer=None)
    return run_and_refresh(state, partial(command.serve, state, argument))


def run_label(state: DeskState, name: str, code: str) -> list[Row]:
    """Serve the command that a scanned command label stands for."""
    if name == "undo":
        scanned_before = state.undo_label_scanned_at
        state.undo_label_scanned_at = state.arrived_at
        if scanned_before and state.arrived_at - scanned_before < _UNDO_LABEL_BOUNCE:
            return [
                Row(RowTag.AGAIN, code, "Undo was scanned a moment ago. Scan it again for more")
            ]
    return run(state, name)


def run_and_refresh(state: DeskState, action: Callable[[], list[Row]]) -> list[Row]:
    """Do something that may change the account on the screen, and then read that again."""
    account_before = state.visit.account
    shown = action()
    has_read_account_itself = state.visit.account is not account_before
    if shown and not has_read_account_itself:
        # The action is already saved, so a failure here must not be reported as "Not recorded".
        with suppress(StorageError):
            shown += wrong_patron_guard.check_card(state)
            state.refresh_account()
    return shown
