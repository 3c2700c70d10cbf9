"""The desk as the console sees it: each scan or command goes in, and a reply comes out.

The console is the full-screen program, and its scan line is where it expects scans. The open patron
is the one at the counter, to whom items are lent. They are closed "in doubt" whenever something
arrives that may have been another person's card.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial

from services.barcodes import cleaning
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.takes import Place, Takes
from services.basics.access import Actor
from services.basics.errors import DeskError, MaybeStored, NotAllowed, StorageError, UnknownCode
from services.circulation.overrides import Override
from services.desk import commands, rows, scan_line, stray_scans, undoing, wrong_patron_guard
from services.desk.rows import NO_CODE, Row, RowTag
from services.desk.slips import Slip
from services.desk.state import DeskState
from services.desk.view import Mode, View
from services.desk.visit import Turn
from services.finding.lookup import PatronRef
from services.finding.scan_detection import Detection
from services.rules.calendar import Calendar
from services.site import Site
from services.store.records import PatronRecord

_IDLE_LIMIT = timedelta(minutes=2)


@dataclass(frozen=True)
class Reply:
    """The desk's answer to one input: the rows to show, how it now stands, and what to print."""

    rows: tuple[Row, ...]
    view: View
    slips: tuple[Slip, ...] = ()
    # After an override, the refusal that an administrator has yet to authorise.
    needs_admin: str = ""
    # After `examine`, what the keys turned out to be.
    detection: Detection = field(default_factory=Detection)
    # After `receive_stray_scan`, the code to hand to the place where it landed, if that takes it.
    accepted_code: str = field(default="", repr=False)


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
        return self._serve(partial(commands.run, self._state, name, argument.strip()), at)

    def undo_step(self, step: int, at: datetime) -> Reply:
        """Undo the step that the clerk was asked about, if it is still the last."""
        undo = partial(undoing.undo, self._state, only_step=step)
        return self._serve(partial(commands.run_and_refresh, self._state, undo), at)

    def open(self, patron: PatronRef, at: datetime) -> Reply:
        """Open a patron whom the clerk has chosen on another screen."""
        return self._serve(partial(self._state.open, patron), at)

    def open_registered(self, patron: PatronRecord, at: datetime) -> Reply:
        """Open a patron who was just registered from an unknown card, if it is still their turn."""

        def open_if_still_there() -> list[Row]:
            if self.view.visit.turn is Turn.STRANGER:
                return self._state.open(patron)
            message = f"Registered {patron.name}. Scan their card to lend to them"
            return [Row(RowTag.NOTE, patron.code, message, bell=True)]

        return self._serve(open_if_still_there, at)

    def examine(self, keys: Keystrokes, takes: Takes, at: datetime) -> Reply:
        """Judge keys that were entered away from the scan line. The reply has a `detection`."""
        detection = Detection()

        def detect() -> list[Row]:
            nonlocal detection
            detection = stray_scans.examine(self._state, keys, takes)
            return []

        reply = self._serve(detect, at, may_be_signing_in=True)
        return replace(reply, detection=detection)

    def doubt_typing(self, at: datetime) -> Reply:
        """Close the patron, because `examine` found that some typing may have been a card."""
        return self._serve(partial(stray_scans.doubt_typing, self._state), at)

    def prove_credentials(self, credentials: Collection[str]) -> None:
        """Note that somebody has signed in with these, so they were not cards."""
        unproven = self._state.unproven_credentials
        self._state.unproven_credentials = [text for text in unproven if text not in credentials]

    def receive_stray_scan(self, text: str, place: Place, at: datetime) -> Reply:
        """Take or refuse a scan that has landed away from the scan line."""
        accepted_code = ""

        def receive() -> list[Row]:
            nonlocal accepted_code
            outcome = stray_scans.receive(self._state, text, place)
            accepted_code = outcome.accepted_code
            return list(outcome.rows)

        reply = self._serve(receive, at, code=cleaning.masked(text))
        return replace(reply, accepted_code=accepted_code)

    def lose_scan(self, text: str, why: str, at: datetime) -> Reply:
        """Refuse a scan that arrived in pieces. It may have been a card, so close the patron."""
        row = rows.stop(cleaning.masked(text), why)
        return self._serve(lambda: [wrong_patron_guard.close_in_doubt(self._state, row)], at)

    def lose_line(self, at: datetime) -> Reply:
        """Close the patron, because a card that is scanned on an unplugged wand never arrives."""
        row = rows.stop(NO_CODE, "The wand was lost, and a scan may have been too")
        return self._serve(partial(wrong_patron_guard.close_and_say_so, self._state, row), at)

    def override(self, at: datetime, reason: str = "", authoriser: Actor | None = None) -> Reply:
        """Do what was last refused, in spite of the refusals that were shown."""
        needs_admin = ""

        def retry() -> list[Row]:
            nonlocal needs_admin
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
        shown = self._end_visit_if_idle(at) + self._doubt_unproven_credentials()
        # Another desk, or a kiosk, may have changed the records meanwhile.
        with suppress(DeskError, StorageError):
            shown += wrong_patron_guard.check_card(self._state)
            self._state.refresh_account()
        return self._reply(shown)

    def _serve(
        self,
        action: Callable[[], list[Row]],
        at: datetime,
        *,
        code: str = NO_CODE,
        may_be_signing_in: bool = False,
    ) -> Reply:
        """Do the action, and turn any failure into a row about `code`.

        A login or a password that looked like a card normally closes the patron at the next input.
        With `may_be_signing_in` that waits, because this input may be the rest of the sign-in.
        """
        state = self._state
        shown = self._end_visit_if_idle(at)
        if not may_be_signing_in:
            shown += self._doubt_unproven_credentials()
        state.arrived_at = at
        today = self._calendar.day_of(state.site.clock())
        if today != state.today:
            # The date that was set for returns from the book drop does not outlast the day.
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

    def _doubt_unproven_credentials(self) -> list[Row]:
        """Close the patron if a login or a password looked like a card, and signed nobody in."""
        if not self._state.unproven_credentials:
            return []
        self._state.unproven_credentials = []
        return stray_scans.doubt_typing(self._state)

    def _end_visit_if_idle(self, at: datetime) -> list[Row]:
        """End the visit if the last input was too long ago, and return any row that says so."""
        state = self._state
        if abs(at - state.arrived_at) < _IDLE_LIMIT:
            return []
        before = self.view
        state.title_asked_for = None
        state.start_afresh()
        # The clerk did not close this patron, and may not notice that the desk has.
        is_in_doubt = before.was_closed_in_doubt or before.account is not None
        state.update_view(was_closed_in_doubt=is_in_doubt)
        if before.account:
            patron = before.account.patron
            message = f"Closed {patron.name} after two idle minutes. F9 brings them back"
            return [Row(RowTag.NOTE, patron.code, message)]
        if before.mode is Mode.ADDING_COPIES:
            return [Row(RowTag.NOTE, NO_CODE, "Adding ended after two idle minutes")]
        return []

    def _reply(self, shown: list[Row]) -> Reply:
        slips = tuple(self._state.slips_to_print)
        self._state.slips_to_print = []
        return Reply(tuple(shown), self.view, slips)
