"""What the top of the desk says while there is no patron to show: the mode, and what to do.

A patron is "open" from when their card is scanned until their turn at the counter ends.
"""

from datetime import date
from typing import NamedTuple

from services.desk import Mode, View
from tui.widgets.line_view import Span
from tui.widgets.tones import Tone


class DeskAdvice(NamedTuple):
    heading: str
    # Each starts a new line, and an empty one leaves a blank line.
    paragraphs: list[Span]


def advice_for(view: View) -> DeskAdvice:
    """Return the advice for whatever the desk is doing just now."""
    if view.new_copies:
        title = view.new_copies.model.title
        return _adding_copies(title, takes_serials=view.new_copies.takes_serials)
    if view.mode is Mode.RENEWING:
        return _renewing()
    if view.mode is Mode.STOCKTAKE:
        return _stocktake(view.shelf or "any location")
    if view.mode is Mode.RETURNS:
        return _returns(view.drop_date)
    return _waiting_for_patron(view)


def _adding_copies(title: str, *, takes_serials: bool) -> DeskAdvice:
    if takes_serials:
        what_to_scan = "Scan each label, then its serial number."
        how_to_switch = "/serials leaves out the serial numbers."
    else:
        what_to_scan = "Scan each label."
        how_to_switch = "/serials takes each one's serial numbers."
    paragraphs = [
        (f"Each new label becomes another {title}", Tone.WARN),
        (what_to_scan, Tone.PLAIN),
        ("Ctrl+Z takes the last back, and F2 ends this.", Tone.PLAIN),
        (how_to_switch, Tone.DIM),
    ]
    return DeskAdvice("Adding copies", paragraphs)


def _renewing() -> DeskAdvice:
    paragraphs = [("Renewing each item scanned", Tone.WARN), ("F2 or F3 ends this.", Tone.PLAIN)]
    return DeskAdvice("Renewals", paragraphs)


def _stocktake(location: str) -> DeskAdvice:
    paragraphs = [
        (f"Stocktake of {location}", Tone.WARN),
        ("Nothing is lent or returned. You can stop, and carry on another day.", Tone.PLAIN),
        ("/stocktake LOCATION names the next shelf. F2 or F3 ends the sitting.", Tone.DIM),
        ("An administrator sees what is missing or misplaced under F7, stocktake.", Tone.DIM),
    ]
    return DeskAdvice("Stocktake", paragraphs)


def _returns(drop_date: date | None) -> DeskAdvice:
    """Return the advice on Returns. `drop_date` is the day to which returns are backdated."""
    if drop_date:
        banner = f"BOOK DROP: returns are dated {drop_date:%A %d %B}. /drop off ends this."
        opening = (banner, Tone.BANNER)
    else:
        opening = ("Taking items back", Tone.BOLD)
    paragraphs = [
        opening,
        ("Scan each item. A patron's card opens their checkout.", Tone.PLAIN),
        ("", Tone.PLAIN),
        ("After a scan: /damaged NOTE, /missing PART, /charge or /pay.", Tone.PLAIN),
    ]
    return DeskAdvice("RETURNS", paragraphs)


def _waiting_for_patron(view: View) -> DeskAdvice:
    bring_back = f"F9 brings back {view.last_borrower.name}." if view.last_borrower else ""
    # If the desk closed that patron by itself, as a precaution, the clerk may not have noticed.
    bring_back_tone = Tone.WARN if view.was_closed_in_doubt else Tone.PLAIN
    paragraphs = [
        ("Scan the patron's card, or type part of their name and press Enter.", Tone.BOLD),
        ("Then scan each item. There is nothing to finish.", Tone.PLAIN),
        ("Type a title or a model to see how many are free.", Tone.PLAIN),
        (bring_back, bring_back_tone),
    ]
    return DeskAdvice("Nobody is open", paragraphs)
