"""Undo at the desk, and bringing what the desk remembers back into line with the records."""

from services.desk import adding, rows
from services.desk.rows import Row
from services.desk.state import DeskState
from services.desk.visit import Event


def undo(state: DeskState, _argument: str = "", *, only_step: int | None = None) -> list[Row]:
    """Serve Ctrl+Z. With `only_step`, undo nothing but the step that the clerk was asked about."""
    undone = state.site.undo.last(state.actor, only_step=only_step)
    barcodes = [barcode for barcode, _title in undone.items]
    if undone.action == "renewal":
        # Renewing these again must not be taken for a double scan.
        for barcode in barcodes:
            state.renewed_at.pop(barcode, None)
    if undone.action in ("checkout", "gift", "return") and barcodes:
        # If it was of things that are lent by count, such as cables, they leave the visit's total.
        # A gift is the checkout of something that is given away.
        state.bin_tally.undo(barcodes[0])
    if undone.action == "return":
        # It was that return which made its patron the one at the counter.
        state.move(Event.RETURNER_LEFT)
    state.forget_last_scan()
    adding.follow_undo(state, undone)
    return rows.undone(undone)
