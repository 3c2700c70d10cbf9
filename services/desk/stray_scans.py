"""Codes that land anywhere but the scan line."""

from dataclasses import replace

from services.barcodes import cleaning
from services.desk import commands, rows, typed_search, wrong_patron_guard
from services.desk.rows import Row
from services.desk.state import DeskState
from services.finding.recognise import Recognised

# What follows any other command is never a code, unless a wand has typed it there.
TAKE_AN_ITEM = (
    *("renew", "why", "reserve", "reserve-copy", "lost", "damaged", "maintenance", "repaired"),
    *("whole", "copies", "recall"),
)
TAKE_A_FIGURE = (
    *("pay", "waive", "refund", "due", "move-due", "drop", "restock", "charge", "expires"),
    *("book", "book-copy", "unbook"),
)


def ending(state: DeskState, typed: str, *, is_figure: bool = False) -> Recognised | None:
    """The code that this typing ends in, if any. A wand types onto the end of what is there."""
    # Four digits are more often a year or a sum, and matter only while someone is open.
    digits = 4 if state.view.account and not is_figure else 5
    with wrong_patron_guard.closing_on_failure(state):
        return state.site.recognise.ending(state.actor, typed, digits)


def overheard(state: DeskState, typed: str, *, is_secret: bool = False) -> list[Row]:
    """It was typed or scanned somewhere other than the scan line."""
    if state.view.account is None or (found := ending(state, typed)) is None:
        return []
    if found.is_harmless or found.patron == state.borrower.id:
        return []
    if found.patron is not None and not found.is_item and not is_secret:
        return [replace(each, bell=True) for each in state.open(found.patron)]
    code = "" if is_secret else cleaning.masked(found.text)
    row = rows.stop(code, "Not acted on: it did not come to the scan line")
    return [wrong_patron_guard.close_in_doubt(state, row)]


def behind_command(state: DeskState, name: str, found: Recognised) -> list[Row]:
    """A scan has landed on the end of a half-typed command, which is therefore not run."""
    code = cleaning.masked(found.text)
    if found.patron is not None and not found.is_item:
        stop = rows.stop(code, f"/{name} was not done: a card was scanned into it")
        return [stop, *state.open(found.patron)]
    if found.is_harmless:
        return [rows.stop(code, f"Not acted on, and nor was /{name}, which it was scanned into")]
    why = f"/{name} was not done: it ends in what may be a scan. If you typed it, add a full stop"
    return [wrong_patron_guard.close_in_doubt(state, rows.stop(code, why))]


def typed_command(state: DeskState, name: str, argument: str) -> list[Row]:
    is_figure = name in TAKE_A_FIGURE or (name == "renew" and " " in argument)
    found = ending(state, argument, is_figure=is_figure)
    is_title = name == "find" and found and (found.miss or found.is_harmless)
    if is_title and (shown := typed_search.find_titles(state, argument)):
        state.forget_last_scan()
        return shown
    if found and name in TAKE_AN_ITEM and found.text == argument:
        if found.miss:
            raise found.miss
        if found.is_harmless or (found.is_item and state.view.account is None):
            found = None
    return behind_command(state, name, found) if found else commands.run(state, name, argument)
