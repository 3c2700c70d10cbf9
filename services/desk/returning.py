"""Taking things back at the desk.

The returner is the patron whose item has just come back, and any payment or charge is then theirs.
A bin is one label for many like things, such as cables, which several patrons can have at once.
A kit is an item with parts, such as a camera with its charger.
"""

from dataclasses import replace
from functools import partial

from services.basics.errors import BadInput, Refused
from services.basics.text import counted
from services.desk import counting, rows, slips
from services.desk.rows import Row, RowTag
from services.desk.state import DeskState
from services.desk.visit import Event, NumberPrompt, Turn
from services.store.records import Id, ItemRecord, PatronRecord, Returned


def serve_scan(state: DeskState, item: str) -> list[Row]:
    """Take back an item that was scanned on Returns.

    A bin's label is enough if only one patron has things from it, or if the last returner has.
    Otherwise the desk asks whose they are.
    """
    try:
        return take_back(state, item)
    except Exception as error:
        # The refusal named "whose" means that several patrons have things from this bin.
        if isinstance(error, Refused) and error.refusals[0].name == "whose":
            return _take_back_to_shared_bin(state, error.barcode)
        # This item may be the next person's, so the last returner must not be charged for it.
        state.move(Event.RETURNER_LEFT)
        raise


def _take_back_to_shared_bin(state: DeskState, barcode: str) -> list[Row]:
    returner = state.view.returner
    if returner and any(loan.barcode == barcode for loan in returner.loans):
        return take_back(state, barcode, returner.patron)
    state.move(Event.RETURNER_LEFT)
    holders = state.site.lending.holders(state.actor, barcode)
    state.move(Event.SHARED_BIN_SCANNED, choices=holders, bin_barcode=barcode)
    return [Row(RowTag.ASK, barcode, "Not back yet. Whose? Scan their card, or choose", bell=True)]


def answer_whose(state: DeskState, patron: PatronRecord) -> list[Row]:
    """Take back one thing to the bin that the desk asked about, from this patron."""
    barcode = state.visit.bin_barcode
    state.move(Event.CLOSED)
    return take_back(state, barcode, patron)


def take_back(
    state: DeskState, item: str, patron: PatronRecord | None = None, count: int = 1
) -> list[Row]:
    """Take back an item. For a bin, `patron` says whose things they are and `count` how many."""
    returned = state.site.lending.take_back(
        state.actor, item, on=state.view.drop_date, held_by=patron, count=count
    )
    barcode = returned.item.barcode
    _turn_to_returner(state, returned)
    state.update_visit(last_item=barcode)
    state.renewed_at.pop(barcode, None)
    # A copy that somebody has reserved gets a slip for the hold shelf, unless nothing has changed.
    if returned.hold and returned.outcome not in ("again", "not-on-loan"):
        state.slips_to_print.append(slips.hold(returned.hold))
    is_bin = returned.item.count is not None
    if is_bin and returned.patron:
        take_back_more = partial(take_back, state, barcode, returned.patron)
        counting.record_count(state, returned.item, count, take_back_more)
    elif returned.item.parts:
        _ask_what_is_missing(state, returned.item)
    return rows.returned(returned, state.today)


def _turn_to_returner(state: DeskState, returned: Returned) -> None:
    """Make it the turn of whoever had this item, or nobody's if the desk cannot say who that is."""
    barcode = returned.item.barcode
    account = returned.account
    if account is None:
        # A double scan keeps the returner, but only if it was they who brought this item back.
        is_double_scan = returned.outcome == "again" and barcode in state.visit.barcodes
        if not is_double_scan:
            state.move(Event.CLOSED)
    elif state.visit.turn is Turn.RETURNER and state.visit.is_of(account.patron.id):
        state.update_visit(account=account, barcodes=state.visit.barcodes | {barcode})
    else:
        state.move(Event.ITEM_RETURNED, account=account, barcodes=frozenset({barcode}))


def _ask_what_is_missing(state: DeskState, kit: ItemRecord) -> None:
    """List the kit's parts by number, so that typing a number marks that part as missing."""

    def mark_missing_by_number(number: int) -> list[Row]:
        if number > len(kit.parts):
            raise BadInput(f"{kit.title} has only {counted(len(kit.parts), 'part')}")
        marked = state.site.lending.mark_missing(state.actor, kit, kit.parts[number - 1])
        return rows.kit(marked, state.today)

    numbered_parts = "  ".join(f"{number} {part}" for number, part in enumerate(kit.parts, 1))
    prompt = NumberPrompt(f"Missing? Type {numbered_parts}", mark_missing_by_number)
    state.update_visit(number_prompt=prompt)


def mark_missing(state: DeskState, typed: str) -> list[Row]:
    """Serve /missing [ITEM] PART."""
    item, part = state.item_and_note(typed)
    return rows.kit(state.site.lending.mark_missing(state.actor, item, part), state.today)


def make_whole(state: DeskState, typed: str) -> list[Row]:
    """Serve /whole [ITEM] [PART]. With no part, all that were missing are back."""
    item, part = state.item_and_note(typed)
    parts = [part] if part else []
    return rows.kit(state.site.lending.make_whole(state.actor, item, *parts), state.today)


def serve_part_label(state: DeskState, kit: Id, part: str) -> list[Row]:
    """Record that a missing part is back. If its kit does not lack it, there are no rows."""
    if part not in state.site.catalogue.copy(state.actor, kit).item.missing:
        return []
    marked = state.site.lending.make_whole(state.actor, kit, part)
    first_row, *other_rows = rows.kit(marked, state.today)
    advice = f"Put the {part} back with it"
    return [replace(first_row, more=(advice, *first_row.more), bell=True), *other_rows]
