"""The rule that keeps items from the wrong patron.

A patron stays open only while nothing that could have been somebody's card has arrived. Wherever
a code lands, it is a card and opens its patron; or it is plainly an item's; or it closes them.
"""

from dataclasses import replace

from services.barcodes import cleaning
from services.desk import rows
from services.desk.rows import Row
from services.desk.state import Either, State
from services.finding.recognise import Recognised

_BACK = "F9 brings them back"


def close(state: State, row: Row) -> list[Row]:
    """`row` refuses what may have been a card."""
    view = state.view
    if view.account is None and not view.choices:
        return [row]
    state.close_in_doubt()
    if view.account is None:
        return [row]
    closed = f"Closed {view.account.patron.name}, in case that was a card. {_BACK}"
    return [replace(row, more=(*row.more, closed), bell=True)]


def ask_which(state: State, text: str, found: Recognised) -> list[Row]:
    """It is both a card and an item. Nothing is done, and nobody is open, until a key says."""
    assert found.patron is not None and found.item is not None
    state.close_in_doubt()
    owner = state.site.accounts.of(state.actor, found.patron).patron
    item = state.site.catalogue.copy(state.actor, found.item).item
    state.view = replace(state.view, either=Either(owner, item))
    lend = (f"F9 lends it to {state.view.closed.name}",) if state.view.closed else ()
    said = f"Nothing was done: this is both a card and {item.title}"
    return [
        Row(
            "STOP",
            cleaning.masked(text),
            said,
            more=(*lend, f"Ctrl+Y opens {owner.name}"),
            bell=True,
        )
    ]


def ending(state: State, typed: str, *, is_figure: bool = False) -> Recognised | None:
    """The code that this typing ends in, if any. A wand types onto the end of what is there."""
    # Four digits are more often a year or a sum, and matter only while someone is open.
    digits = 4 if state.view.account and not is_figure else 5
    try:
        return state.site.recognise.ending(state.actor, typed, digits)
    except Exception:
        state.close_in_doubt()
        raise


def overheard(state: State, typed: str, *, is_secret: bool = False) -> list[Row]:
    """It was typed or scanned somewhere other than the scan line."""
    if state.view.account is None or (found := ending(state, typed)) is None:
        return []
    if found.is_harmless or found.patron == state.patron.id:
        return []
    if found.patron is not None and not found.is_item and not is_secret:
        return [replace(each, bell=True) for each in state.open(found.patron)]
    code = "" if is_secret else cleaning.masked(found.text)
    return close(state, rows.stop(code, "Not acted on: it did not come to the scan line"))


def behind_command(state: State, name: str, found: Recognised) -> list[Row]:
    """A scan has landed on the end of a half-typed command, which is therefore not run."""
    code = cleaning.masked(found.text)
    if found.patron is not None and not found.is_item:
        stop = rows.stop(code, f"/{name} was not done: a card was scanned into it")
        return [stop, *state.open(found.patron)]
    if found.is_harmless:
        return [rows.stop(code, f"Not acted on, and nor was /{name}, which it was scanned into")]
    why = f"/{name} was not done: it ends in what may be a scan. If you typed it, add a full stop"
    return close(state, rows.stop(code, why))
