"""Scans that land anywhere but the scan line: in a form, in a list, or behind a typed command.

The scan line is where the desk expects scans. Any other `Place` says which kinds of code it takes,
and a scan of another kind is refused. The open patron is the one at the counter, to whom items are
lent. They are closed whenever a scan may have been the next patron's card, so that they cannot be
given that person's items.
"""

from dataclasses import dataclass, field, replace

from services.barcodes import cleaning, identify
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.takes import Place, Takes
from services.basics.errors import UnknownCode
from services.desk import rows, wrong_patron_guard
from services.desk.rows import NO_CODE, Row, RowTag
from services.desk.state import DeskState
from services.desk.visit import Event, Turn
from services.finding.recognise import Recognised
from services.finding.scan_detection import Detection

_SWIPE_REFUSAL = "That swipe was ignored and not kept, because it is not a campus card"


@dataclass(frozen=True)
class StrayScanOutcome:
    """What became of a scan that landed away from the scan line."""

    rows: tuple[Row, ...] = ()
    # The code to hand to the place, if it takes it. For a swipe, this is the card's number.
    accepted_code: str = field(default="", repr=False)


def examine(state: DeskState, keys: Keystrokes, takes: Takes) -> Detection:
    """Find out whether a wand typed the end of these keys."""
    # This is the open patron or, on Returns, whoever has just returned something.
    patron_at_counter = state.visit.patron.id if state.visit.patron else None
    with wrong_patron_guard.closing_on_failure(state):
        detection = state.site.recognise.keystrokes(state.actor, keys, takes, patron_at_counter)
    is_credential = bool(takes & (Takes.LOGIN | Takes.PASSWORD))
    if is_credential and detection.may_be_a_card:
        # Signing in may yet show what it was, so it closes nobody for now.
        state.unproven_credentials.append(keys.text)
        return replace(detection, may_be_a_card=False)
    return detection


def doubt_typing(state: DeskState) -> list[Row]:
    """Close whoever is at the counter, because text that was taken as typed may be a card."""
    row = Row(RowTag.NOTE, NO_CODE, "What was just entered looks like a card number")
    return wrong_patron_guard.close_and_say_so(state, row)


def receive(state: DeskState, text: str, place: Place) -> StrayScanOutcome:
    """Hand a scan to the place if that takes it. Otherwise refuse it, with a row and a bell."""
    with wrong_patron_guard.closing_on_failure(state):
        if cleaning.is_stripe(text):
            try:
                text = state.site.recognise.swiped(state.actor, text)
            except UnknownCode:
                return StrayScanOutcome((_refuse_possible_card(state, text, _SWIPE_REFUSAL),))
        code = state.site.recognise(state.actor, text)
    may_be_next_patron = code.may_be_a_card and not state.visit.is_of(code.patron)

    if _place_accepts(state, code, place.takes, may_be_next_patron=may_be_next_patron):
        shown = _close_quietly(state, code) if may_be_next_patron else []
        return StrayScanOutcome(tuple(shown), accepted_code=text)

    is_only_a_card = code.is_patron and not code.is_item
    if is_only_a_card and place.can_be_left:
        return StrayScanOutcome(tuple(_open_instead(state, text, place)))
    message = f"{place.refusal.what_happened}. {place.refusal.what_to_do}"
    # Where a known item would have been accepted, the useful news is why this one was not found.
    if code.miss and place.takes & (Takes.ITEM | Takes.SEARCH):
        message = code.miss.reason
    if may_be_next_patron:
        return StrayScanOutcome((_refuse_possible_card(state, text, message),))
    return StrayScanOutcome((rows.stop(cleaning.masked(text), message),))


def _place_accepts(
    state: DeskState, code: Recognised, takes: Takes, *, may_be_next_patron: bool
) -> bool:
    """Whether a place that takes these kinds of code is to be handed this one."""
    if Takes.SEARCH in takes:
        # A search accepts any code, with one exception. While a patron is open, what may be another
        # card is read as the next person's arrival, and not as something to search for. `receive`
        # then opens its owner if it can, and otherwise closes the open patron.
        is_patron_open = state.view.account is not None
        is_for_the_counter = may_be_next_patron and is_patron_open
        return not is_for_the_counter
    return bool(_kinds_of(code) & takes)


def _kinds_of(code: Recognised) -> Takes:
    """Return all that this code could be taken as."""
    kinds = Takes.NOTHING
    if code.is_patron:
        kinds |= Takes.CARD
    if code.is_item:
        kinds |= Takes.ITEM
    if code.miss:
        kinds |= Takes.NEW_CODE
    if identify(code.text, ["isbn"]).readings:
        kinds |= Takes.ISBN
    return kinds


def _close_quietly(state: DeskState, code: Recognised) -> list[Row]:
    """Close whoever is at the counter, with no bell, as the screen had asked for this code."""
    open_account = state.view.account
    # A stranger is the owner of an unknown card, who may be registering. A new code may be their
    # own ID, so `DOUBT` lets them stay. A card on record is not theirs, so it ends their turn.
    is_somebody_else = code.is_patron and state.visit.turn is Turn.STRANGER
    state.move(Event.CLOSED if is_somebody_else else Event.DOUBT)
    if open_account is None:
        return []
    name = open_account.patron.name
    message = f"Closed {name}, as that may be another's card. F9 brings them back"
    return [Row(RowTag.NOTE, cleaning.masked(code.text), message)]


def _open_instead(state: DeskState, card: str, place: Place) -> list[Row]:
    """Open the owner of a card that was not taken, and ring, as the clerk may not expect it."""
    opening_rows = [replace(row, bell=True) for row in state.open(card)]
    if Takes.SEARCH in place.takes:
        return opening_rows  # A search had nothing to lose, so nothing was refused.
    return [rows.stop(cleaning.masked(card), place.refusal.what_happened), *opening_rows]


def _refuse_possible_card(state: DeskState, text: str, message: str) -> Row:
    """Refuse a scan that may be the next patron's card, and close whoever is at the counter."""
    row = wrong_patron_guard.close_in_doubt(state, rows.stop(cleaning.masked(text), message))
    # Doubt alone lets a stranger stay, because their own ID is entered while they register. This
    # scan was not asked for, so it ends their turn too.
    if state.visit.turn is Turn.STRANGER:
        state.move(Event.CLOSED)
    return row
