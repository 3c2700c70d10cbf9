"""What each desk command does. It is given whatever was typed after its name."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from services.basics import dates, text
from services.basics.errors import BadInput, DeskError
from services.desk import (
    adding,
    booking,
    counting,
    due_dates,
    lending,
    paying,
    returning,
    rows,
    typed_search,
)
from services.desk.rows import Row
from services.desk.state import State

Command = Callable[[State, str], list[Row]]


def _switch(mode: str, state: State, _: str) -> list[Row]:
    view = state.view
    if view.mode != mode or view.renewing or view.adding or mode == "returns":
        state.reset(mode)
    return []


def _close(mode: str | None, state: State, _: str) -> list[Row]:
    state.reset(mode or state.view.mode)
    if mode:
        state.counted_at = {}  # By the clerk's own key, so the next visit is a new one.
    return []


def _lock(state: State, _: str) -> list[Row]:
    state.reset(state.view.mode)
    state.view = replace(state.view, closed=None)
    return []


def _back(state: State, _: str) -> list[Row]:
    view = state.view
    if view.closed is None:
        raise DeskError("There is nobody to bring back. Scan a patron's card")
    shown = state.open(view.closed)
    if view.either and state.view.account:
        shown += lending.lend(state, view.either.item.barcode, None)
    return shown


def _card(state: State, _: str) -> list[Row]:
    return state.open(state.view.either.patron) if state.view.either else []


def _yes(state: State, _: str) -> list[Row]:
    offer, state.view = state.view.offer, replace(state.view, offer=None)
    return offer.act() if offer else _card(state, "")


def _step(by: int, state: State, _: str) -> list[Row]:
    if state.view.choices:
        state.view = replace(state.view, choice=(state.view.choice + by) % len(state.view.choices))
    return []


def _choose(state: State, _: str) -> list[Row]:
    if not (view := state.view).choices:
        return []
    patron = view.choices[view.choice]
    return returning.answer(state, patron) if view.whose else state.open(patron)


def _undo(state: State, _: str) -> list[Row]:
    undone = state.site.undo.last(state.actor)
    if undone.action == "renewal":
        for barcode, _title in undone.items:
            state.renewed_at.pop(barcode, None)
    state.forget_last_scan(keep_returner=undone.action != "return")
    state.counted_at = {}
    adding.undone(state, undone.action, undone.items[0][0] if undone.items else "")
    return rows.undone(undone)


def _drop(state: State, typed: str) -> list[Row]:
    is_off, order = typed.lower() in due_dates.OFF, state.site.policy().month_first
    day = None if is_off else dates.parse(typed, state.today, month_first=order, past=True)
    if day and day > state.today:
        raise BadInput("A return cannot be dated in the future")
    state.reset("returns")
    state.view = replace(state.view, drop_date=None if day == state.today else day)
    when = f"{day:%A %d %B %Y}" if state.view.drop_date else "today"
    return [Row("NOTE", "", f"Returns are now dated {when}")]


def _lost(state: State, item: str) -> list[Row]:
    # Never the last item by default: one that was just scanned is the one thing not lost.
    if not item:
        raise BadInput("Say which item is lost: /lost BARCODE")
    record, account = state.site.catalogue.copy(state.actor, item).item, state.view.account
    whose = account.patron if account and record.count is not None else None
    return [rows.lost(state.site.lending.lose(state.actor, record, held_by=whose))]


def _mark(how: str, state: State, typed: str) -> list[Row]:
    item, note = state.item_and_rest(typed)
    return rows.marked(state.site.lending.mark(state.actor, item, how, note), how, state.today)


def _expires(state: State, typed: str) -> list[Row]:
    day = None if typed.lower() in ("never", "none") else typed
    patron = state.site.standing.set_expiry(state.actor, state.patron, day)
    when = f"expires {dates.show(patron.expires_on, state.today)}" if patron.expires_on else ""
    return [Row("MARK", patron.code, patron.name, when or "never expires")]


def _standing(which: str, state: State, typed: str) -> list[Row]:
    standing = state.site.standing
    change = standing.set_delinquent if which == "delinquent" else standing.set_blacklisted
    patron = change(state.actor, state.patron, text.yes_or_no(typed, "answer"))
    return [Row("MARK", patron.code, patron.name, patron.standing)]


def _delinquency_check(state: State, _: str) -> list[Row]:
    marked = state.site.standing.check_delinquency(state.actor)
    return [
        Row("NOTE", "", f"Delinquency check: {text.counted(len(marked), 'patron')} newly marked")
    ]


def _stocktake(state: State, location: str) -> list[Row]:
    state.reset("stocktake")
    state.view = replace(state.view, shelf=text.checked(location, "location"))
    return []


# What follows any other command is never a code, unless a wand has typed it there.
TAKE_AN_ITEM = (
    "renew",
    "why",
    "reserve",
    "reserve-copy",
    "lost",
    "damaged",
    "maintenance",
    "repaired",
    "whole",
    "copies",
    "recall",
)
TAKE_A_FIGURE = (
    "pay",
    "waive",
    "refund",
    "due",
    "move-due",
    "drop",
    "restock",
    "charge",
    "expires",
    "book",
    "book-copy",
    "unbook",
)
COMMANDS: dict[str, Command] = {
    "checkout": partial(_switch, "checkout"),
    "returns": partial(_switch, "returns"),
    "next": partial(_close, "checkout"),
    "close": partial(_close, None),
    "lock": _lock,
    "back": _back,
    "card": _card,
    "yes": _yes,
    "up": partial(_step, -1),
    "down": partial(_step, 1),
    "choose": _choose,
    "undo": _undo,
    "renew": due_dates.renew,
    "due": due_dates.choose,
    "move-due": due_dates.move,
    "count": counting.number,
    "restock": counting.restock,
    "drop": _drop,
    "why": due_dates.why,
    "reserve": partial(typed_search.reserve, False),
    "reserve-copy": partial(typed_search.reserve, True),
    "book": partial(booking.book, False),
    "book-copy": partial(booking.book, True),
    "unbook": booking.unbook,
    "recall": booking.recall,
    "lost": _lost,
    "damaged": partial(_mark, "damaged"),
    "maintenance": partial(_mark, "maintenance"),
    "repaired": partial(_mark, "repaired"),
    "missing": returning.missing,
    "whole": returning.whole,
    "copies": adding.start,
    "serials": adding.toggle_serials,
    "pay": partial(paying.settle, "PAID"),
    "waive": partial(paying.settle, "WAIVE"),
    "refund": partial(paying.settle, "REFUND"),
    "charge": paying.charge,
    "cash-up": paying.cash_up,
    "find": typed_search.find,
    "agree": lending.agree,
    "expires": _expires,
    "delinquent": partial(_standing, "delinquent"),
    "blacklist": partial(_standing, "blacklist"),
    "stocktake": _stocktake,
    "delinquency-check": _delinquency_check,
}
