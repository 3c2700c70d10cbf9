"""Words typed at the desk: a patron's name, or a title that somebody is asking for.

The open patron is the one at the counter, to whom scanned items are lent.
"""

from dataclasses import replace

from services.barcodes import cleaning
from services.basics.errors import DeskError, UnknownCode
from services.desk import rows, wrong_patron_guard
from services.desk.rows import NO_CODE, Row, RowTag
from services.desk.state import DeskState
from services.desk.visit import Event

_MAX_CHOICES = 6
_MAX_TITLES = 3


def search(state: DeskState, words: str) -> list[Row]:
    """Look for patrons and titles that match words typed with no command.

    The words may be the next patron's name, so whoever is open is closed.
    """
    with wrong_patron_guard.closing_on_failure(state):
        # Asking for one more than is shown tells whether there are others.
        patrons = state.site.patrons.named(state.actor, words, limit=_MAX_CHOICES + 1)
        # Beside a list of patrons there is room for only one title.
        title_rows = find_titles(state, words, most=1 if patrons else _MAX_TITLES)
    if not patrons and not title_rows:
        raise UnknownCode(cleaning.masked(words), "No such code, patron or title")
    if not patrons:
        return close_after(state, title_rows)

    # The mode stays: on Returns, a stray word must not turn the next returns into refusals.
    state.move(Event.NAME_TYPED, choices=patrons[:_MAX_CHOICES])
    # Beside the patrons, keep the title itself but not the note that more titles match.
    shown = [row for row in title_rows if row.tag == RowTag.FIND]
    if len(patrons) > _MAX_CHOICES:
        shown.append(
            Row(RowTag.NOTE, cleaning.masked(words), "More patrons match. Type more of the name")
        )
    return shown


def close_after(state: DeskState, title_rows: list[Row]) -> list[Row]:
    """Close the open patron, and say so under the last of the rows."""
    return [*title_rows[:-1], wrong_patron_guard.close_in_doubt(state, title_rows[-1])]


def find(state: DeskState, words: str) -> list[Row]:
    """Serve /find WORDS, which leaves the patron open."""
    state.move(Event.RETURNER_LEFT)
    state.forget_last_scan()
    title_rows = find_titles(state, words)
    if not title_rows:
        raise DeskError(f"No title matches {cleaning.masked(words)}")
    return title_rows


def find_titles(state: DeskState, words: str, most: int = _MAX_TITLES) -> list[Row]:
    """Return a row for each matching title, up to `most`, which says how many are free.

    If only one matches, it is remembered so that it can be reserved or booked. If no copy of it is
    free, that is also counted for the report of unmet demand.
    """
    answers = state.site.catalogue.find(state.actor, words, limit=most + 1)
    title_rows = [rows.answered(answer, state.today) for answer in answers[:most]]
    if len(answers) > most:
        title_rows.append(Row(RowTag.NOTE, NO_CODE, "More titles match. Type more of it"))
    if len(answers) != 1:
        state.title_asked_for = None
        return title_rows

    answer = answers[0]
    state.title_asked_for = answer
    # `most` is 1 when the words also match a patron, and so were probably meant as a name.
    was_asked_for_in_vain = not answer.free and most > 1
    if was_asked_for_in_vain:
        state.site.catalogue.turned_away(state.actor, answer.title_id)
    # Things that are lent by count, such as cables, have no queue to join.
    if answer.is_counted:
        return title_rows
    return [replace(title_rows[0], more=("Ctrl+K reserves it",))]
