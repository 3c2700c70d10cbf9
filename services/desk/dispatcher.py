"""What a scan means, given the mode, the open patron and what came just before.

scan          Checkout, nobody open    Checkout, patron open    Returns
card          open them                open them instead        open them, on Checkout
item          ask for a card           lend                     take back
both at once  open them                close them, and ask      take back
unknown       refuse                   refuse, and close them   refuse
                                       unless plainly an item

`wrong_patron_guard` holds the rule behind the middle column, for codes that land anywhere else too.
"""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from services.barcodes import cleaning
from services.basics.access import Actor
from services.basics.errors import DeskError, MaybeStored, NotAllowed, StorageError, UnknownCode
from services.circulation.overrides import Override
from services.desk import (
    adding,
    counting,
    lending,
    returning,
    rows,
    typed_search,
    wrong_patron_guard,
)
from services.desk.commands import COMMANDS, TAKE_A_FIGURE, TAKE_AN_ITEM
from services.desk.rows import Row
from services.desk.slips import Slip
from services.desk.state import State, View
from services.finding.lookup import PatronRef
from services.finding.recognise import Recognised
from services.rules.calendar import Calendar
from services.site import Site

_IDLE = timedelta(minutes=2)
_MODEL = re.compile(r"[^\W\d_]{3}|[^\W\d_].* ")
# A wand that lingers on the undo label must not take back two things.
_LABEL_BOUNCE = timedelta(seconds=1)


@dataclass(frozen=True)
class Reply:
    rows: tuple[Row, ...]
    view: View
    slips: tuple[Slip, ...] = ()
    # The refusal that an administrator would have to authorise.
    needs_admin: str = ""


class Desk:
    """Not for sharing between threads. Calls come in order, each with the time it arrived.

    Those times are only compared with each other, so they come from `Site.steady`.
    """

    def __init__(self, site: Site, actor: Actor, calendar: Calendar) -> None:
        self._calendar = calendar
        self._state = State(site, actor, View(calendar.day_of(site.clock())), site.steady())
        self._undo_label_at: datetime | None = None

    @property
    def view(self) -> View:
        return self._state.view

    def scan(self, text: str, at: datetime, *, typed: bool = True) -> Reply:
        """Only what came by keyboard can be a name."""
        return self._serve(lambda: self._scan(text, typed), at, cleaning.masked(text))

    def command(self, name: str, argument: str, at: datetime) -> Reply:
        return self._serve(lambda: self._typed_command(name, argument.strip()), at)

    def overhear(self, text: str, at: datetime, *, is_credential: bool = False) -> Reply:
        """Whatever is typed or scanned anywhere but the scan line. Mostly there are no rows."""
        if is_credential:
            self._state.unproven.append(text)
            return self._reply([])
        return self._serve(lambda: wrong_patron_guard.overheard(self._state, text), at)

    def open(self, patron: PatronRef, at: datetime) -> Reply:
        """By the clerk's own key."""
        return self._serve(lambda: self._state.open(patron), at)

    def lose_scan(self, text: str, why: str, at: datetime) -> Reply:
        """A scan that arrived in pieces. It may have been a card, so the patron is closed."""
        code = cleaning.masked(text)
        return self._serve(lambda: wrong_patron_guard.close(self._state, rows.stop(code, why)), at)

    def lose_line(self, at: datetime) -> Reply:
        """A card scanned while a wand is unplugged never arrives."""
        row = rows.stop("", "The wand was lost, and a scan may have been too")
        return self._serve(
            lambda: wrong_patron_guard.close(self._state, row) if self.view.account else [], at
        )

    def override(self, at: datetime, reason: str = "", authoriser: Actor | None = None) -> Reply:
        """Do what was last refused, in spite of the refusals shown."""
        state, needs_admin = self._state, ""

        def act() -> list[Row]:
            nonlocal needs_admin
            if found := wrong_patron_guard.ending(state, reason):
                return wrong_patron_guard.behind_command(state, "override", found)
            if not self.view.blocked:
                raise DeskError("There is nothing to override")
            last = self.view.blocked[-1]
            override = Override(reason, covers=last.refused.refusals, authoriser=authoriser)
            try:
                return self._refreshed(last.retry(override))
            except NotAllowed:
                if authoriser or not last.refused.needs_admin:
                    raise
                needs_admin = f"{last.refused.barcode}: {last.refused}"
                return []

        reply = self._serve(act, at)
        return replace(reply, needs_admin=needs_admin)

    def prove(self, credentials: Collection[str]) -> None:
        """Somebody has signed in with these, so they were no scans."""
        self._state.unproven = [each for each in self._state.unproven if each not in credentials]

    def tick(self, at: datetime) -> Reply:
        """Time passing, which is not activity."""
        shown = self._catch_up(at)
        with suppress(DeskError, StorageError):
            self._state.refresh()  # Another desk, or a device, may have served them meanwhile.
        return self._reply(shown)

    def _serve(self, act: Callable[[], list[Row]], at: datetime, code: str = "") -> Reply:
        state = self._state
        shown = self._catch_up(at)
        state.at = at
        if (today := self._calendar.day_of(state.site.clock())) != state.today:
            state.view = replace(state.view, today=today, drop_date=None)
        try:
            shown += act()
        except UnknownCode as miss:
            shown += self._refuse(miss)
        except DeskError as error:
            shown.append(rows.failure(error, code))
        except StorageError as error:
            again = " Scan it again: that cannot double it" * bool(code)
            why = f"{error}{again}" if isinstance(error, MaybeStored) else f"Not recorded. {error}"
            shown.append(rows.stop(code, why))
        return self._reply(shown)

    def _reply(self, shown: list[Row]) -> Reply:
        slips, self._state.to_print = tuple(self._state.to_print), []
        return Reply(tuple(shown), self.view, slips)

    def _catch_up(self, at: datetime) -> list[Row]:
        state, account = self._state, self.view.account
        unproven, state.unproven = state.unproven, []
        if abs(at - state.at) >= _IDLE:
            was_adding, state.asked_for = self.view.adding, None
            state.close_in_doubt()
            if account is None:
                return [Row("NOTE", "", "Adding ended after two idle minutes")] * bool(was_adding)
            said = f"Closed {account.patron.name} after two idle minutes. F9 brings them back"
            return [Row("NOTE", account.patron.code, said)]
        try:
            return [
                r
                for text in unproven
                for r in wrong_patron_guard.overheard(state, text, is_secret=True)
            ]
        except (DeskError, StorageError) as error:
            return [rows.failure(error)]

    def _scan(self, text: str, typed: bool) -> list[Row]:
        state, view = self._state, self.view
        try:
            found = state.site.recognise(state.actor, text)
        except Exception:
            state.close_in_doubt()  # For all we know, that was the next patron's card.
            raise
        # Two digits could be a card cut short, so those need /count.
        if view.numbered and typed and found.miss and text in tuple("123456789"):
            return self._command("count", text)
        holder = next((each for each in view.choices if each.id == found.patron), None)
        if view.whose and holder and not found.is_item:
            return returning.answer(state, holder)
        if found.item and not found.is_patron and counting.is_again(state, found.item):
            more = partial(lending.lend, state, text, view.next_due, None)
            return counting.again(state, found.item, more)
        state.forget_last_scan(keep_returner=found.is_item)
        view = state.view
        if not found.is_patron:
            state.asked_for = None  # It outlasts a card, which says who it is for.
        if found.command:
            return self._label(found.command, cleaning.masked(text))
        if view.adding and not found.is_patron:
            return adding.scanned(state, view.adding, found)
        if found.part_of and (shown := returning.part_scanned(state, *found.part_of)):
            return shown
        if found.miss:
            return self._unknown(found, typed)
        if view.mode == "stocktake":
            return [rows.seen(state.site.stocktake.see(state.actor, text, view.shelf))]
        if found.is_patron and found.is_item and view.mode == "checkout" and not view.renewing:
            is_unclear = view.account or view.is_in_doubt or view.choices
            return (
                wrong_patron_guard.ask_which(state, text, found) if is_unclear else state.open(text)
            )
        if not found.is_item:
            return state.open(text)
        if view.renewing:
            # It stays on until another patron, another mode or two idle minutes, so that a
            # second scan of the same item is never taken for a return.
            return lending.renew_one(state, text)
        if view.mode == "returns":
            return returning.scanned(state, text)
        if view.account is None:
            if view.is_in_doubt and view.closed and not view.choices:
                raise DeskError(f"Not lent. Scan the patron's card, or F9 for {view.closed.name}")
            first = "Choose the patron" if view.choices else "Scan the patron's card"
            raise DeskError(f"Not lent. {first} first, or F3 to return it")
        return lending.lend(state, text, view.next_due)

    def _typed_command(self, name: str, argument: str) -> list[Row]:
        is_figure = name in TAKE_A_FIGURE or (name == "renew" and " " in argument)
        found = wrong_patron_guard.ending(self._state, argument, is_figure=is_figure)
        is_title = name == "find" and found and (found.miss or found.is_harmless)
        if is_title and (shown := typed_search.titles(self._state, argument)):
            self._state.forget_last_scan()
            return shown
        if found and name in TAKE_AN_ITEM and found.text == argument:
            if found.miss:
                raise found.miss
            if found.is_harmless or (found.is_item and self.view.account is None):
                found = None
        return (
            wrong_patron_guard.behind_command(self._state, name, found)
            if found
            else self._command(name, argument)
        )

    def _command(self, name: str, argument: str) -> list[Row]:
        if name not in ("yes", "up", "down", "choose"):
            self._state.view = replace(self.view, offer=None)
        shown = COMMANDS[name](self._state, argument)
        return shown if name in ("back", "card", "choose", "count") else self._refreshed(shown)

    def _refreshed(self, shown: list[Row]) -> list[Row]:
        if shown:
            # What was done is done: failing to read it back must not say "not recorded".
            with suppress(StorageError):
                self._state.refresh()
        return shown

    def _label(self, command: str, code: str) -> list[Row]:
        if command == "undo":
            last, self._undo_label_at = self._undo_label_at, self._state.at
            if last and self._state.at - last < _LABEL_BOUNCE:
                return [Row("AGAIN", code, "Undo was scanned a moment ago. Scan it again for more")]
        return self._command(command, "")

    def _refuse(self, miss: UnknownCode) -> list[Row]:
        row = rows.failure(miss)
        return [row] if miss.is_item else wrong_patron_guard.close(self._state, row)

    def _unknown(self, found: Recognised, typed: bool) -> list[Row]:
        state, text = self._state, found.text
        assert found.miss
        if typed and found.is_words:
            return typed_search.typed(state, text)
        # A model's name can hold digits.
        if (
            typed
            and found.is_new
            and _MODEL.search(text)
            and (shown := typed_search.titles(state, text))
        ):
            return typed_search.close_after(state, shown)
        (row,) = self._refuse(found.miss)
        if not found.may_be_new_card:
            return [row]
        state.view = replace(self.view, stranger=found.may_be_new_card)
        return [replace(row, more=(*row.more, "Ctrl+Y registers its owner, if it is a card"))]
