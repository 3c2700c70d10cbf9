"""What a scan means, given the mode, the open patron and what came just before.

scan          Checkout, nobody open    Checkout, patron open    Returns
card          open them                open them instead        open them, on Checkout
item          ask for a card           lend                     take back
both at once  open them                lend                     take back
unknown       refuse                   refuse, and close them   refuse
                                       unless plainly an item
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from services.access import Actor
from services.barcodes import cleaning
from services.desk import rows
from services.desk.commands import COMMANDS
from services.desk.rows import Row
from services.desk.slips import Slip
from services.desk.state import State, View
from services.errors import DeskError, MaybeStored, NotAllowed, StorageError, UnknownCode
from services.lending import Override
from services.rules.calendar import Calendar
from services.site import Site

__all__ = ["Desk", "Reply", "Row", "View"]

_IDLE = timedelta(minutes=2)
_MAX_CHOICES = 6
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
    """Not for sharing between threads. Calls come in order, each with the time it arrived."""

    def __init__(self, site: Site, actor: Actor, calendar: Calendar) -> None:
        now = site.clock()
        self._calendar = calendar
        self._state = State(site, actor, View(self._calendar.day_of(now)), now)
        self._undo_label_at: datetime | None = None

    @property
    def view(self) -> View:
        return self._state.view

    def scan(self, text: str, at: datetime, *, typed: bool = True) -> Reply:
        """Only what came by keyboard can be a name."""
        return self._serve(lambda: self._scan(text, typed), at, cleaning.masked(text))

    def command(self, name: str, argument: str, at: datetime) -> Reply:
        return self._serve(lambda: self._command(name, argument.strip()), at)

    def lose_scan(self, text: str, why: str, at: datetime) -> Reply:
        """A scan that arrived in pieces. It may have been a card, so the patron is closed."""
        code = cleaning.masked(text)
        return self._serve(lambda: self._refuse(UnknownCode(code, why)), at)

    def override(self, at: datetime, reason: str = "", authoriser: Actor | None = None) -> Reply:
        """Lend the item last refused to the open patron in spite of the refusals shown."""
        needs_admin = ""

        def act() -> list[Row]:
            nonlocal needs_admin
            if not self.view.blocked:
                raise DeskError("There is nothing to override")
            last = self.view.blocked[-1]
            override = Override(reason, covers=last.refused.refusals, authoriser=authoriser)
            try:
                return self._state.lend(last.refused.barcode, last.due, override)
            except NotAllowed:
                if authoriser or not last.refused.needs_admin:
                    raise
                needs_admin = f"{last.refused.barcode}: {last.refused}"
                return []

        reply = self._serve(act, at)
        return replace(reply, needs_admin=needs_admin)

    def tick(self, at: datetime) -> Reply:
        """Time passing, which is not activity."""
        shown = self._close_if_idle(at)
        with suppress(DeskError, StorageError):
            self._state.refresh()  # Another desk, or a device, may have served them meanwhile.
        return self._reply(shown)

    def _serve(self, act: Callable[[], list[Row]], at: datetime, code: str = "") -> Reply:
        state = self._state
        shown = self._close_if_idle(at)
        state.at = at
        if (today := self._calendar.day_of(at)) != state.today:
            state.view = replace(state.view, today=today, drop_date=None)
        try:
            shown += act()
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

    def _close_if_idle(self, at: datetime) -> list[Row]:
        view = self.view
        if at - self._state.at < _IDLE:
            return []
        self._state.reset(view.mode)
        if view.account is None:
            return []
        patron = view.account.patron
        return [Row("NOTE", patron.code, f"Closed {patron.name} after two idle minutes")]

    def _scan(self, text: str, typed: bool) -> list[Row]:
        state, view = self._state, self.view
        state.last_item = None
        try:
            found = state.site.recognise(state.actor, text)
        except Exception:
            state.reset(view.mode)  # For all we know, that was the next patron's card.
            raise
        if found.command:
            return self._label(found.command, cleaning.masked(text))
        if found.miss:
            return self._find(text) if found.is_words and typed else self._refuse(found.miss)
        if view.mode == "stocktake":
            return [rows.seen(state.site.stocktake.see(state.actor, text, view.shelf))]
        wants_item = view.mode == "returns" or view.account or view.renewing
        if found.is_patron and not (found.is_item and wants_item):
            return state.open(text)
        if view.renewing:
            # It stays on until another patron, another mode or two idle minutes, so that a
            # second scan of the same item is never taken for a return.
            return state.renew_one(text)
        if view.mode == "returns":
            state.view = replace(view, choices=())
            return state.take_back(text)
        if view.account is None:
            first = "Choose the patron" if view.choices else "Scan the patron's card"
            raise DeskError(f"Not lent. {first} first, or F3 to return it")
        return state.lend(text, view.next_due)

    def _command(self, name: str, argument: str) -> list[Row]:
        shown = COMMANDS[name](self._state, argument)
        if shown and name not in ("open", "choose"):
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
        row, view = rows.failure(miss), self.view
        if miss.is_item or (view.account is None and not view.choices):
            return [row]
        self._state.reset(view.mode)
        closed = (
            (f"Closed {view.account.patron.name}, in case that was a card",) if view.account else ()
        )
        return [replace(row, more=closed)]

    def _find(self, name: str) -> list[Row]:
        state, mode = self._state, self.view.mode
        try:
            matches = state.site.patrons.named(state.actor, name, _MAX_CHOICES + 1)
        except Exception:
            state.reset(mode)
            raise
        if not matches:
            return self._refuse(UnknownCode(cleaning.masked(name), "No such code or patron's name"))
        # On Returns the mode stays: a stray word must not turn the next returns into refusals.
        state.reset(mode)
        state.view = replace(state.view, choices=matches[:_MAX_CHOICES])
        if matches[_MAX_CHOICES:]:
            return [Row("NOTE", cleaning.masked(name), "More patrons match. Type more of the name")]
        return []
