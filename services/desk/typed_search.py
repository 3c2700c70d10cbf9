"""Words typed at the desk: a patron's name, or a title that somebody is asking for."""

from dataclasses import replace

from services.barcodes import cleaning
from services.basics.errors import DeskError, UnknownCode
from services.desk import lending, rows, wrong_patron_guard
from services.desk.rows import Row
from services.desk.state import State

_MAX_CHOICES, _MAX_TITLES = 6, 3


def typed(state: State, words: str) -> list[Row]:
    """With no command they may be the next patron's name, so whoever is open is closed."""
    try:
        matches = state.site.patrons.named(state.actor, words, _MAX_CHOICES + 1)
        shown = titles(state, words, 1 if matches else _MAX_TITLES)
    except Exception:
        state.close_in_doubt()
        raise
    if not (matches or shown):
        raise UnknownCode(cleaning.masked(words), "No such code, patron or title")
    if not matches:
        return close_after(state, shown)
    # On Returns the mode stays: a stray word must not turn the next returns into refusals.
    state.close_in_doubt()
    state.view = replace(state.view, choices=matches[:_MAX_CHOICES])
    more = Row("NOTE", cleaning.masked(words), "More patrons match. Type more of the name")
    return [*[row for row in shown if row.tag == "FIND"], *[more] * bool(matches[_MAX_CHOICES:])]


def close_after(state: State, shown: list[Row]) -> list[Row]:
    return [*shown[:-1], *wrong_patron_guard.close(state, shown[-1])]


def find(state: State, words: str) -> list[Row]:
    state.forget_last_scan()
    if shown := titles(state, words):
        return shown
    raise DeskError(f"No title matches {cleaning.masked(words)}")


def titles(state: State, words: str, most: int = _MAX_TITLES) -> list[Row]:
    found = state.site.catalogue.find(state.actor, words, most + 1)
    shown = [rows.answered(each, state.today) for each in found[:most]]
    state.asked_for = found[0] if len(found) == 1 else None
    if state.asked_for and not state.asked_for.free and most > 1:
        state.site.catalogue.turned_away(state.actor, state.asked_for.title_id)
    if state.asked_for and not state.asked_for.is_counted:
        return [replace(shown[0], more=("Ctrl+K reserves it",))]
    return shown + [Row("NOTE", "", "More titles match. Type more of it")] * bool(found[most:])


def reserve(this_copy: bool, state: State, typed: str) -> list[Row]:
    asked = state.asked_for
    if asked and not typed and not state.last_item and not this_copy:
        return lending.reserve(state, asked, False)
    return lending.reserve(state, state.item(typed), this_copy)
