"""Handing a scan to the screen in front, if that takes it, and refusing it visibly if not.

The desk is the part of the services that decides what each scan means. Its open patron is the one
to whom items are being lent. A stray scan is one that lands anywhere but on the desk's scan line.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from textual.app import App

from services.barcodes.cleaning import is_stripe, masked
from services.barcodes.takes import Place
from tui.screens.shared.base_screen import BaseScreen, has_unsaved
from tui.screens.shared.messages import GoToMode
from tui.terminal.swipes import Scan

if TYPE_CHECKING:
    from services.desk import Reply, View
    from tui.station.desk_queue import DeskQueue
    from tui.station.session import UserSession


def deliver_scan(
    app: App[Any], screen: BaseScreen, session: "UserSession | None", scan: Scan
) -> None:
    """Every scan comes here, whether from a serial wand, a card reader or the keyboard."""
    desk_queue = session.desk_queue if session else None
    if screen.is_entrance:
        _refuse_while_locked(screen, desk_queue, scan)
    elif desk_queue is None:
        _deliver_for_patron(screen, scan)
    elif scan.fault:
        desk_queue.lose_scan(scan.text, scan.fault)
    elif screen.is_scan_line:
        screen.take_scan(scan)
    else:
        _deliver_stray(app, screen, desk_queue, scan)


def _refuse_while_locked(screen: BaseScreen, desk_queue: "DeskQueue | None", scan: Scan) -> None:
    # Not even its code is shown here, because anyone may be looking.
    screen.notify("That scan was not acted on. Sign in, then scan it again.", severity="error")
    if desk_queue:
        desk_queue.note_refused(scan.text, "Not acted on: the desk was locked")


def _deliver_for_patron(screen: BaseScreen, scan: Scan) -> None:
    """A patron who has signed in has no desk to protect, and can scan only into a search."""
    is_on_search = bool(screen.takes) and not screen.is_form
    is_whole_barcode = not scan.fault and not is_stripe(scan.text)
    if is_on_search and is_whole_barcode:
        screen.take_scan(scan)
        return
    why = scan.fault or "It is no use on this screen"
    screen.notify(f"The scan {masked(scan.text)} was ignored. {why}.", severity="error")


def _deliver_stray(app: App[Any], screen: BaseScreen, desk_queue: "DeskQueue", scan: Scan) -> None:
    """Ask the desk, which knows what the code is and who is open, and writes any refusal's row."""
    can_be_left = not screen.is_form and not has_unsaved(app)
    place = Place(takes=screen.takes, refusal=screen.scan_refusal, can_be_left=can_be_left)
    patron_before = _open_patron_id(desk_queue.view)

    def answered(reply: "Reply") -> None:
        if reply.accepted_code:
            screen.take_scan(replace(scan, text=reply.accepted_code))
            return
        screen.scan_was_refused()
        # If the scan has opened or closed a patron, show that on Checkout.
        if can_be_left and _open_patron_id(reply.view) != patron_before:
            app.post_message(GoToMode("checkout"))

    desk_queue.receive_stray_scan(scan.text, place, answered)


def _open_patron_id(view: "View") -> int | None:
    return view.account.patron.id if view.account else None
