"""Adding copies of one model, with a scan for each. A card, another mode or idleness ends it."""

from dataclasses import replace
from functools import partial
from typing import Any

from services.barcodes import cleaning
from services.basics.errors import DeskError
from services.circulation.undo import Undone
from services.desk import rows
from services.desk.rows import Row, RowTag
from services.desk.state import DeskState
from services.desk.view import Mode, NewCopies
from services.finding.recognise import Recognised


def start(state: DeskState, typed: str) -> list[Row]:
    """Serve /copies [ITEM]."""
    model = state.site.catalogue.copy(state.actor, state.item(typed)).item
    is_lent_by_count = model.count is not None
    if is_lent_by_count:
        raise DeskError(f"{model.title} is lent by count. /restock adds some")
    state.start_afresh(Mode.ADDING_COPIES)
    state.update_view(new_copies=NewCopies(model, takes_serials=bool(model.serial)))
    return []


def toggle_serials(state: DeskState, _argument: str) -> list[Row]:
    """Serve /serials, which starts or stops asking for each new copy's serial number."""
    takes_serials = _new_copies(state).takes_serials
    _update(state, takes_serials=not takes_serials, awaiting_serial="")
    return []


def serve_scan(state: DeskState, code: Recognised) -> list[Row]:
    """Take a code that is no patron's card as the next label or serial number."""
    if code.item is not None:
        item = state.site.catalogue.copy(state.actor, code.item).item
        if item.title_id != _new_copies(state).model.title_id:
            return [rows.stop(item.barcode, f"Not added: that is {item.title}. F2 ends adding")]
        return [Row(RowTag.AGAIN, item.barcode, f"Already on record: {item.title}")]
    # Typed words are no label. Nor is a code that was misread, or is on record in some other way,
    # such as a revoked card.
    if code.miss and (code.is_words or not code.is_new):
        raise code.miss
    if state.site.recognise.looks_like_a_card(state.actor, code.text):
        message = "Not added, because it looks like a patron's card"
        row = Row(RowTag.ASK, cleaning.masked(code.text), message, bell=True)
        return [state.offer(row, "adds it anyway", partial(_add, state, code.text))]
    return _add(state, code.text)


def follow_undo(state: DeskState, undone: Undone) -> None:
    """Step back, so that the next scan takes the place of the one that was undone."""
    new_copies = state.view.new_copies
    if new_copies is None:
        return
    if undone.action == "add copy":
        _update(state, count=max(new_copies.count - 1, 0), awaiting_serial="")
    elif undone.action == "edit copy":
        # A serial number is saved as an edit of its copy, so ask for that number again.
        barcode, _title = undone.items[0]
        _update(state, awaiting_serial=barcode)


def _add(state: DeskState, code: str) -> list[Row]:
    """Save the code as the serial number that is awaited, or else as the label of a new copy."""
    new_copies = _new_copies(state)
    catalogue = state.site.catalogue
    if new_copies.awaiting_serial:
        saved = catalogue.set_serial(state.actor, new_copies.awaiting_serial, code)
        _update(state, awaiting_serial="")
        return [replace(rows.added(saved), tag=RowTag.SERIAL, text=saved.record.serial)]
    saved = catalogue.add_like(state.actor, new_copies.model, code)
    count = new_copies.count + 1
    awaiting_serial = saved.record.barcode if new_copies.takes_serials else ""
    _update(state, count=count, awaiting_serial=awaiting_serial)
    return [rows.added(saved, f"{count} added")]


def _new_copies(state: DeskState) -> NewCopies:
    if state.view.new_copies is None:
        raise DeskError("Start with /copies ITEM")
    return state.view.new_copies


def _update(state: DeskState, **changes: Any) -> None:
    state.update_view(new_copies=replace(_new_copies(state), **changes))
