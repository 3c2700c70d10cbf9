"""The desk's commands that choose, explain or move a due date.

The open patron is the one at the counter, to whom scanned items are lent.
"""

import re
from datetime import date, datetime

from services.basics import dates
from services.basics.errors import BadInput
from services.basics.text import counted
from services.desk import lending, rows
from services.desk.rows import NO_CODE, Row, RowTag
from services.desk.state import DeskState
from services.desk.view import Mode

# What can be typed in place of a date, to go back to having none.
NO_DATE = ("", "off", "none")


def choose(state: DeskState, typed: str) -> list[Row]:
    """Serve /due WHEN, which applies to the next loan or renewal only."""
    due = None if typed.lower() in NO_DATE else state.site.lending.when(state.actor, typed)
    state.update_visit(next_due=due)
    if due is None:
        when = "by its rule"
    elif isinstance(due, datetime):
        when = f"{due:%a %d %b %Y %H:%M}"
    else:
        when = f"{due:%a %d %b %Y}"
    code = state.view.account.patron.code if state.view.account else NO_CODE
    return [Row(RowTag.NOTE, code, f"Next loan or renewal: due {when}")]


def renew(state: DeskState, typed: str) -> list[Row]:
    """Serve /renew [ITEM] [WHEN].

    With no item it renews all of the open patron's loans. With nobody open either, it starts
    renewing each item that is scanned.
    """
    item, due = _split_item_and_due(state, typed)
    if item and item.lower() != "all":
        return lending.renew_one(state, state.item(item), due)
    if state.view.account is None and not item:
        # Changing mode ends the visit, so a date that was chosen with /due is carried over.
        due = due or state.visit.next_due
        state.start_afresh(Mode.RENEWING)
        state.update_visit(next_due=due)
        return []
    return _renew_all(state, due)


def why(state: DeskState, typed: str) -> list[Row]:
    """Serve /why [ITEM], which explains a loan's due date."""
    loan = state.site.lending.loan(state.actor, state.item(typed))
    due = dates.show(loan.due, state.today)
    return [Row(RowTag.NOTE, loan.barcode, f"Due {due}: {loan.due_reason}")]


def move(state: DeskState, typed: str) -> list[Row]:
    """Serve /move-due DAY to DAY. It counts the loans, and moves them only on Ctrl+Y."""
    # The word "to" can be left out, if each day is one word.
    separator = " +to +" if " to " in typed.lower() else " +"
    days = re.split(separator, typed.lower())
    if len(days) != 2:
        raise BadInput("Type it like this: /move-due today to friday")
    plan = state.site.lending.move_due(state.actor, days[0], days[1], dry_run=True)
    loans_due = f"{counted(plan.count, 'loan')} due on {dates.show(plan.day, state.today)}"
    if not plan.count:
        return [Row(RowTag.NOTE, NO_CODE, f"There are {loans_due}")]

    def move_them() -> list[Row]:
        moved = state.site.lending.move_due(state.actor, plan.day, plan.to)
        return [rows.moved(moved, state.today)]

    outcome = f"moves them to {dates.show(plan.to, state.today)}"
    return [state.offer(Row(RowTag.ASK, NO_CODE, loans_due), outcome, move_them)]


def _renew_all(state: DeskState, due: date | None) -> list[Row]:
    patron = state.borrower
    state.refresh_account()
    loans = state.view.account.loans if state.view.account else ()
    if not loans:
        return [Row(RowTag.NOTE, patron.code, f"{patron.name} has nothing to renew")]
    # Things lent by count, such as cables, share one barcode, and are renewed together.
    barcodes = list(dict.fromkeys(loan.barcode for loan in loans))
    return lending.renew(state, barcodes, due)


def _split_item_and_due(state: DeskState, typed: str) -> tuple[str, date | None]:
    """Split what follows /renew into an item and a due date, either of which may be left out.

    A barcode can hold spaces, and can read like a date, so the records are asked first.
    """

    def names_items(words: str) -> bool:
        return words.lower() == "all" or state.site.recognise(state.actor, words).is_item

    if not typed or names_items(typed):
        return typed, None
    first_word, _, rest = typed.partition(" ")
    if rest and names_items(first_word):
        return first_word, state.site.lending.when(state.actor, rest)
    try:
        return "", state.site.lending.when(state.actor, typed)
    except dates.OutOfRange:
        raise
    except BadInput:
        was_meant_as_a_time = ":" in first_word or first_word.startswith("+")
        if was_meant_as_a_time:
            raise
        # It is no date, so treat it as a barcode. Looking that up will say why it is unknown.
        return first_word, None
