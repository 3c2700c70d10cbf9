"""The desk's commands that record the state of an item, or the standing of the open patron.

The open patron is the one at the counter. Their standing is whether they may borrow.
"""

from services.basics import dates, text
from services.basics.errors import BadInput
from services.desk import rows
from services.desk.rows import NO_CODE, Row, RowTag
from services.desk.state import DeskState


def mark_lost(state: DeskState, typed: str) -> list[Row]:
    """Serve /lost ITEM."""
    # Other commands fall back on the last item scanned, but that item is plainly not lost.
    if not typed:
        raise BadInput("Say which item is lost: /lost BARCODE")
    item = state.site.catalogue.copy(state.actor, state.item(typed)).item
    # A bin is one label for many like things, which several patrons can have at once. The one that
    # is lost is taken to be the open patron's.
    is_bin = item.count is not None
    holder = None
    if is_bin and state.view.account:
        holder = state.borrower
    return [rows.lost(state.site.lending.lose(state.actor, item, held_by=holder))]


def mark_item(state: DeskState, typed: str, *, mark: str) -> list[Row]:
    """Serve /damaged, /maintenance and /repaired, each of which takes [ITEM] [NOTE]."""
    item, note = state.item_and_note(typed)
    marked = state.site.lending.mark(state.actor, item, mark, note)
    return rows.marked(marked, mark, state.today)


def set_expiry(state: DeskState, typed: str) -> list[Row]:
    """Serve /expires DATE, or /expires never."""
    last_day = None if typed.lower() in ("never", "none") else typed
    patron = state.site.standing.set_expiry(state.actor, state.borrower, last_day)
    expiry = "never expires"
    if patron.expires_on:
        expiry = f"expires {dates.show(patron.expires_on, state.today)}"
    return [Row(RowTag.MARK, patron.code, patron.name, expiry)]


def set_delinquent(state: DeskState, typed: str) -> list[Row]:
    """Serve /delinquent yes|no."""
    patron = state.site.standing.set_delinquent(
        state.actor, state.borrower, text.yes_or_no(typed, "answer")
    )
    return [Row(RowTag.MARK, patron.code, patron.name, patron.standing)]


def set_blacklisted(state: DeskState, typed: str) -> list[Row]:
    """Serve /blacklist yes|no."""
    patron = state.site.standing.set_blacklisted(
        state.actor, state.borrower, text.yes_or_no(typed, "answer")
    )
    return [Row(RowTag.MARK, patron.code, patron.name, patron.standing)]


def check_delinquency(state: DeskState, _argument: str) -> list[Row]:
    """Serve /delinquency-check, which marks everyone who has a late loan."""
    marked = state.site.standing.check_delinquency(state.actor)
    how_many = text.counted(len(marked), "patron")
    return [Row(RowTag.NOTE, NO_CODE, f"Delinquency check: {how_many} newly marked")]
