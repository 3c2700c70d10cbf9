"""Things that are lent by count, such as cables from a bin.

One scan of the bin's label is one thing. A second scan soon after is taken for a slip of the wand.
A typed number says how many there are in all.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from services.basics import text
from services.basics.errors import BadInput, DeskError
from services.circulation import stock
from services.desk.bin_tally import BinCount
from services.desk.rows import Row, RowTag
from services.desk.state import DeskState
from services.desk.visit import NumberPrompt, Turn
from services.store.records import ItemRecord

_HOW_TO_COUNT = "For more, type how many in all"


def record_count(
    state: DeskState, bin_item: ItemRecord, count: int, count_more: Callable[[int], list[Row]]
) -> None:
    """Add what was just lent or returned to the visit's tally, and invite a number."""
    step = BinCount(bin_item, count, state.arrived_at, count_more)
    state.bin_tally.add(step)
    _ask_how_many(state, step)


def repeated_count(state: DeskState, item_id: int) -> BinCount | None:
    """Return the bin's last count, if this scan is a slip of the wand and not one more thing."""
    last_count = state.bin_tally.just_counted(item_id, state.arrived_at)
    if last_count is None or state.visit.account is None:
        return None
    # On Returns, it counts as one more if anything else has been scanned since the bin was.
    is_last_item = state.visit.last_item == last_count.bin_item.barcode
    if state.visit.turn is Turn.RETURNER and not is_last_item:
        return None
    return last_count


def answer_repeat(state: DeskState, last_count: BinCount) -> list[Row]:
    """Count nothing, and let a number follow, as one could after the first scan."""
    barcode = last_count.bin_item.barcode
    state.forget_last_scan()
    state.update_visit(last_item=barcode)
    _ask_how_many(state, last_count)
    message = f"Counted a moment ago. {_HOW_TO_COUNT}"
    if state.visit.turn is Turn.RETURNER:
        message += ". For the next person's, press F3 first"
    return [Row(RowTag.AGAIN, barcode, message)]


def answer_number(state: DeskState, typed: str) -> list[Row]:
    """Serve /count N, or a single digit typed by itself."""
    number_prompt = state.visit.number_prompt
    if number_prompt is None:
        raise DeskError("Scan the bin first, and then say how many")
    return number_prompt.answer(text.whole_number(typed, "number", 1, stock.MOST_AT_ONCE))


def restock(state: DeskState, typed: str) -> list[Row]:
    """Serve /restock [ITEM] N, which changes how many things a bin has."""
    typed_item, _, typed_change = typed.rpartition(" ")
    item = state.item(typed_item)
    restocked = state.site.catalogue.restock(
        state.actor, item, stock.parse_count_change(typed_change)
    )
    return [Row(RowTag.STOCK, restocked.barcode, restocked.title, f"now {restocked.count} in all")]


def _ask_how_many(state: DeskState, last_count: BinCount) -> None:
    bin_item = last_count.bin_item
    so_far = state.bin_tally.total(bin_item.id)
    prompt = f"{text.with_quantity(so_far, bin_item.title)}. {_HOW_TO_COUNT}"
    answer = partial(_count_up_to, state, last_count)
    state.update_visit(number_prompt=NumberPrompt(prompt, answer))


def _count_up_to(state: DeskState, last_count: BinCount, total: int) -> list[Row]:
    """Lend or take back as many more as it takes to reach the total that the clerk has typed."""
    bin_item = last_count.bin_item
    so_far = state.bin_tally.total(bin_item.id)
    if total < so_far:
        raise BadInput(f"{so_far} are recorded already. Ctrl+Z takes the last back")
    if total == so_far:
        message = f"Already counted: {text.with_quantity(total, bin_item.title)}"
        return [Row(RowTag.AGAIN, bin_item.barcode, message)]
    first_row, *other_rows = last_count.count_more(total - so_far)
    if first_row.tag in (RowTag.OUT, RowTag.IN):
        first_row = replace(first_row, more=(f"That makes {total}", *first_row.more))
    return [first_row, *other_rows]
