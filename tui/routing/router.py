"""Where each input goes once the gate lets it through. The desk hears of every code first."""

import time
from collections.abc import Coroutine
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import events
from textual.app import App

from services.barcodes.cleaning import is_stripe, masked
from tui.screens.shared.messages import Go, Run
from tui.screens.shared.page import Page, has_unsaved
from tui.station.jobs import Jobs
from tui.terminal import mouse
from tui.terminal.gate import Gate, Input, Typed
from tui.terminal.keys import ENDS_A_SCAN, ENTER
from tui.terminal.reading import Read
from tui.terminal.swipes import Scan

if TYPE_CHECKING:
    from services.desk import Reply
    from tui.station.session import Session

_EDITS = ("delete", "left", "right", "home", "end")
# With this many lines waiting, a lone Esc is meant to stop them.
_FLOOD = 10


class Router:
    def __init__(self, app: App[Any], jobs: Jobs) -> None:
        self._app, self._jobs = app, jobs
        self.gate = Gate(app, self._release, self._is_held)
        self.session: Session | None = None
        self.has_had_input = self.has_told = self._has_rung = False
        self._fed_at = 0.0
        # What has been typed since the last key that could end a code, and the keys that ended it.
        self._typed = ""
        self._endings: list[str] = []

    @property
    def page(self) -> Page:
        page = self._app.screen
        assert isinstance(page, Page)
        return page

    @property
    def is_busy(self) -> bool:
        return self.gate.is_busy or bool(self._jobs.changes.pending)

    def feed(self, read: Read) -> None:
        if read.is_lone_escape and self._drop_flood():
            return
        # A burst goes on while there is work in hand, or a line is still coming.
        last, self._fed_at = self._fed_at, time.monotonic()
        is_in_hand = bool(self.gate.waiting or self._jobs.changes.pending)
        self._has_rung &= is_in_hand or (bool(self._typed) and self._fed_at - last < 0.05)
        self.has_had_input = True
        self.mark_active()
        self.gate.feed(read.inputs)

    def mark_active(self) -> None:
        if self.session:
            self.session.active_at = self.session.site.steady()

    def retype(self, *inputs: Input) -> None:
        self._typed, self._endings = "", []
        self.gate.feed_next(*inputs)

    def may_ring(self) -> bool:
        """Once for all that arrived together."""
        has_rung, self._has_rung = self._has_rung, True
        return not has_rung

    def _is_held(self, given: Input) -> bool:
        return bool(self._jobs.holds) or not self.page.ready_for(given)

    async def _release(self, given: Input) -> bool:
        """Whatever goes wrong is one line on the screen, and the desk carries on."""
        page = self.page
        try:
            if callable(given):
                result = given()
                return await result if isinstance(result, Coroutine) else True
            if self._is_tail(given):
                return False
            if page.gives_way_to(given):
                page.dismiss()
                self.retype(given)
                return True
            return self._tell_the_desk(given) or await self._deliver(given)
        except Exception as error:
            page.fail(error)
            return True

    def _is_tail(self, given: Input) -> bool:
        """A wand may end a scan twice over, as with Tab and then CR."""
        if not isinstance(given, str) or given not in ENDS_A_SCAN or given in self._endings:
            self._endings = []
            return False
        is_tail = bool(self._endings) and given != "tab"
        if self._endings or self._typed:
            self._endings.append(given)
        # In a form, that is how someone skips a field.
        return is_tail and not (self.page.is_form and given in ENTER)

    def _tell_the_desk(self, given: str | Typed | Scan) -> bool:
        """True if the input must wait for the desk's answer."""
        if isinstance(given, Typed):
            self._typed = (self._typed + given.text)[-250:]
            return False
        if given == "backspace" or given in _EDITS:
            self._typed = self._typed[: -1 if given == "backspace" else None]
            return False
        if isinstance(given, Scan):
            typed, key = "" if given.fault else given.text, ""
        else:
            typed, key, self._typed = self._typed, given, ""
        page, counter = self.page, self.session and self.session.counter
        if not typed.strip() or not counter or page.is_entrance or page.serves(typed, key):
            return False

        def answered(reply: "Reply") -> None:
            """With rows it was a card, or may have been, and so is nothing for a list to act on."""
            is_diverted = reply.rows and not page.is_form and not has_unsaved(self._app)
            if not (is_diverted and key in (*ENDS_A_SCAN, "")):
                self.gate.feed_next(partial(self._deliver, given))
            if is_diverted:
                self._app.post_message(Go("checkout"))

        counter.overhear(typed, answered, is_credential=page.takes_credentials and bool(key))
        return True

    async def _deliver(self, given: str | Typed | Scan) -> bool:
        page = self.page
        offer, page.offer = page.offer, None
        if self.has_told and given not in ENDS_A_SCAN and not mouse.is_mouse(given):
            self.has_told = False
            self._app.clear_notifications()
        if isinstance(given, Scan):
            self._take_scan(given)
        elif page.takes_at_once(given):
            pass
        elif isinstance(given, Typed):
            page.type_text(given.text)
            return True
        elif offer and given == offer.key:
            self._app.post_message(Run(offer))
        elif event := mouse.event(given) if mouse.is_mouse(given) else events.Key(given, None):
            await self._app.on_event(event)
            return True
        return self._app.screen is not page or bool(self._app.message_queue_size)

    def _take_scan(self, scan: Scan) -> None:
        page, session = self.page, self.session
        counter = session and session.counter
        if page.is_entrance or session is None:
            # Not even its code is shown: anyone may be looking.
            page.notify(
                "That scan was not acted on. Sign in, then scan it again.", severity="error"
            )
            if counter:
                counter.note_refused(scan.text, "Not acted on: the desk was locked")
        elif scan.fault and counter:
            counter.lose_scan(scan.text, scan.fault)
        elif is_stripe(scan.text) and not page.serves(scan.text, ""):
            why = "A swipe is never kept, unless it is a campus card"
            self._jobs.work(
                partial(session.site.recognise.swiped, session.actor, scan.text),
                lambda code: self._take_scan(Scan(code)),
                lambda _: self._refuse(scan.text, why),
            )
        elif scan.fault or not page.scanned(scan.text):
            self._refuse(scan.text, scan.fault or "It is no use on this screen")

    def _refuse(self, text: str, why: str) -> None:
        said = f"Scan {masked(text)} was not acted on. {why}.".replace("  ", " ")
        self.page.notify(said, severity="error")
        if counter := self.session and self.session.counter:
            counter.note_refused(text, f"Not acted on. {why}")

    def _drop_flood(self) -> bool:
        waiting, counter = self.gate.waiting, self.session and self.session.counter
        keys = [each for each in waiting if isinstance(each, str) and len(each) > 1]
        lines = len(keys) + sum(isinstance(each, Scan) for each in waiting)
        if not counter or set(keys) - set(ENDS_A_SCAN) or lines + counter.waiting < _FLOOD:
            return False
        waiting.clear()
        self.retype("ctrl+u")  # The start of the next line may be in the field already.
        counter.drop_waiting(lines)
        return True
