"""The desk as the console sees it: each scan or command goes in, and a reply comes out."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from services.barcodes import cleaning
from services.basics.access import Actor
from services.basics.errors import DeskError, MaybeStored, NotAllowed, StorageError, UnknownCode
from services.circulation.overrides import Override
from services.desk import commands, rows, scan_line, stray_scans, undoing, wrong_patron_guard
from services.desk.rows import Row
from services.desk.slips import Slip
from services.desk.state import DeskState
from services.desk.view import Mode, View
from services.finding.lookup import PatronRef
from services.rules.calendar import Calendar
from services.site import Site

_IDLE_LIMIT = timedelta(minutes=2)


@dataclass(frozen=True)
class Reply:
    """The desk's answer to one input: the rows to show, how it now stands, and what to print."""

    rows: tuple[Row, ...]
    view: View
    slips: tuple[Slip, ...] = ()
    # After an override, the refusal that an administrator has yet to authorise.
    needs_admin: str = ""


class Desk:
    """One station's circulation desk, with no screen.

    Calls must come in order, from one thread. Each has `at`, the time at which its input arrived.
    Those times are only compared with each other, so they come from `Site.steady`.
    """

    def __init__(self, site: Site, actor: Actor, calendar: Calendar) -> None:
        self._calendar = calendar
        view = View(today=calendar.day_of(site.clock()))
        self._state = DeskState(site, actor, view, arrived_at=site.steady())

    @property
    def view(self) -> View:
        return self._state.view

    def scan(self, text: str, at: datetime, *, by_keyboard: bool = True) -> Reply:
        """Serve a line from the scan line: a code, or words that were typed there."""
        serve = partial(scan_line.serve, self._state, text, by_keyboard=by_keyboard)
        return self._serve(serve, at, code=cleaning.masked(text))

    def command(self, name: str, argument: str, at: datetime) -> Reply:
        return self._serve(
            partial(stray_scans.typed_command, self._state, name, argument.strip()), at
        )

    def overhear(self, text: str, at: datetime, *, is_credential: bool = False) -> Reply:
        """Whatever is typed or scanned anywhere but the scan line. Mostly there are no rows."""
        if is_credential:
            self._state.unproven_credentials.append(text)
            return self._reply([])
        return self._serve(lambda: stray_scans.overheard(self._state, text), at)

    def prove(self, credentials: Collection[str]) -> None:
        """Somebody has signed in with these, so they were no scans."""
        unproven = self._state.unproven_credentials
        unproven[:] = [text for text in unproven if text not in credentials]

    def undo_step(self, step: int, at: datetime) -> Reply:
        """Undo the step that the clerk was asked about, if it is still the last."""
        undo = partial(undoing.undo, self._state, only_step=step)
        return self._serve(partial(commands.run_and_refresh, self._state, undo), at)

    def open(self, patron: PatronRef, at: datetime) -> Reply:
        """Open a patron whom the clerk has chosen on another screen."""
        return self._serve(partial(self._state.open, patron), at)

    def lose_scan(self, text: str, why: str, at: datetime) -> Reply:
        """Refuse a scan that arrived in pieces. It may have been a card, so close the patron."""
        row = rows.stop(cleaning.masked(text), why)
        return self._serve(lambda: [wrong_patron_guard.close_in_doubt(self._state, row)], at)

    def lose_line(self, at: datetime) -> Reply:
        """Close the patron, because a card that is scanned on an unplugged wand never arrives."""

        def close() -> list[Row]:
            was_open = self.view.account is not None
            row = rows.stop("", "The wand was lost, and a scan may have been too")
            row = wrong_patron_guard.close_in_doubt(self._state, row)
            return [row] if was_open else []

        return self._serve(close, at)

    def override(self, at: datetime, reason: str = "", authoriser: Actor | None = None) -> Reply:
        """Do what was last refused, in spite of the refusals that were shown."""
        needs_admin = ""

        def retry() -> list[Row]:
            nonlocal needs_admin
            if found := stray_scans.ending(self._state, reason):
                return stray_scans.behind_command(self._state, "override", found)
            if not self.view.visit.refusals:
                raise DeskError("There is nothing to override")
            last = self.view.visit.refusals[-1]
            override = Override(reason, covers=last.refused.refusals, authoriser=authoriser)
            try:
                return commands.run_and_refresh(self._state, partial(last.retry, override))
            except NotAllowed:
                if authoriser or not last.refused.needs_admin:
                    raise
                needs_admin = f"{last.refused.barcode}: {last.refused}"
                return []

        reply = self._serve(retry, at)
        return replace(reply, needs_admin=needs_admin)

    def tick(self, at: datetime) -> Reply:
        """Let time pass. Unlike every other call, this does not count as activity."""
        shown = self._catch_up(at)
        # Another desk, or a kiosk, may have changed the records meanwhile.
        with suppress(DeskError, StorageError):
            shown += wrong_patron_guard.check_card(self._state)
            self._state.refresh_account()
        return self._reply(shown)

    def _serve(self, action: Callable[[], list[Row]], at: datetime, code: str = "") -> Reply:
        """Do the action, and turn any failure into a row about `code`."""
        state = self._state
        shown = self._catch_up(at)
        state.arrived_at = at
        today = self._calendar.day_of(state.site.clock())
        if today != state.today:
            state.update_view(today=today, drop_date=None)
        try:
            shown += action()
        except UnknownCode as miss:
            shown.append(wrong_patron_guard.refuse_unknown(state, miss))
        except DeskError as error:
            shown.append(rows.failure(error, code))
        except MaybeStored as error:
            advice = " Scan it again: that cannot double it" if code else ""
            shown.append(rows.stop(code, f"{error}{advice}"))
        except StorageError as error:
            shown.append(rows.stop(code, f"Not recorded. {error}"))
        return self._reply(shown)

    def _catch_up(self, at: datetime) -> list[Row]:
        """End the visit if the desk has been idle since the last input."""
        state = self._state
        unproven, state.unproven_credentials = state.unproven_credentials, []
        if abs(at - state.arrived_at) >= _IDLE_LIMIT:
            return self._end_idle_visit()
        try:
            return [
                r for text in unproven for r in stray_scans.overheard(state, text, is_secret=True)
            ]
        except (DeskError, StorageError) as error:
            return [rows.failure(error)]

    def _end_idle_visit(self) -> list[Row]:
        state = self._state
        before = self.view
        state.title_asked_for = None
        state.start_afresh()
        is_in_doubt = before.was_closed_in_doubt or before.account is not None
        state.update_view(was_closed_in_doubt=is_in_doubt)
        if before.account:
            patron = before.account.patron
            message = f"Closed {patron.name} after two idle minutes. F9 brings them back"
            return [Row("NOTE", patron.code, message)]
        if before.mode is Mode.ADDING_COPIES:
            return [Row("NOTE", "", "Adding ended after two idle minutes")]
        return []

    def _reply(self, shown: list[Row]) -> Reply:
        slips = tuple(self._state.slips_to_print)
        self._state.slips_to_print = []
        return Reply(tuple(shown), self.view, slips)
