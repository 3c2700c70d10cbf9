"""Answers the frames of self-service stations, by putting each request to the services.

A frame is one request or reply (see `devices.frames`). A station checks an item, checks a card, and
then submits the two. The same submit lends an item that is free and returns one that is out. So a
submit that is sent twice must be recognised, or the second would undo the first.
"""

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from devices import frames
from devices.decoder import ReceivedFrame
from devices.frames import Frame, FrameStatus, FrameType
from services import Actor, DeskError, MaybeStored, Site, StorageError
from services.barcodes.cleaning import masked, spellings
from services.circulation.self_service import message_for_device
from services.store.deadline import answer_within

# A station is not told how long to wait, so it is answered before it is likely to give up.
DATABASE_WAIT_SECONDS = 4.0
# The same item and card from the same station within this time are a repeat.
_REPEAT_WINDOW = timedelta(seconds=5)

_NOT_RECORDED = "Not recorded. Please ask at the desk"
# Together, these keep the reply about an item within the longest frame, `frames.MAX_BYTES`.
_MOST_TITLE_BYTES = 600
_MOST_AUTHOR_BYTES = 200

# Such as 1/2/2027 or 01/02/2027. Anything may follow it, such as a time.
_DATE = re.compile(
    r"\s* (?P<day>[0-9]{1,2}) / (?P<month>[0-9]{1,2}) / (?P<year>[0-9]{4}) \b", re.VERBOSE
)


@dataclass(frozen=True)
class FrameAnswer:
    """The reply for the station, and what staff are told of it."""

    reply: Frame
    # The item, if the frame named one.
    barcode: str
    # What came of the request.
    summary: str
    # It lent or took back something.
    acted: bool = False


class _SubmitKey(NamedTuple):
    """What two submits have in common if one repeats the other."""

    device: str
    item: str
    card: str


class _LatestSubmit(NamedTuple):
    frame_body: str
    at: datetime


class _RecentSubmits:
    """Remembers what each station has submitted in the last few seconds.

    The services recognise a frame that is sent again unchanged. But some stations put a new time in
    the header of a submit that they send again, and this recognises those.
    """

    def __init__(self, clock: Callable[[], datetime]) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._submits: dict[_SubmitKey, _LatestSubmit] = {}

    def note_arrived(self, device: str, frame_body: str, item: str, card: str) -> str | None:
        """Remember a submit, and return the body of the earlier frame that it repeats, if any."""
        # The last spelling of a code is the cleanest, with any scanner's prefix taken off.
        key = _SubmitKey(device, item=spellings(item)[-1], card=spellings(card)[-1])
        now = self._clock()
        with self._lock:
            self._forget_old_submits(now)
            earlier = self._submits.get(key)
            self._submits[key] = _LatestSubmit(frame_body, now)
        return earlier.frame_body if earlier else None

    def note_answered(self, frame_body: str) -> None:
        """Start the `_REPEAT_WINDOW` of this submit again, now that it has been answered.

        If it was slow to serve, its repeat may have been waiting unread for all that time.
        """
        now = self._clock()
        with self._lock:
            for key, submit in self._submits.items():
                if submit.frame_body == frame_body:
                    self._submits[key] = _LatestSubmit(frame_body, now)

    def forget_device(self, device: str) -> None:
        with self._lock:
            self._submits = {
                key: submit for key, submit in self._submits.items() if key.device != device
            }

    def _forget_old_submits(self, now: datetime) -> None:
        self._submits = {
            key: submit
            for key, submit in self._submits.items()
            if now - submit.at <= _REPEAT_WINDOW
        }


class Responder:
    """Answers frames from any number of stations. Several threads may use it at once."""

    def __init__(self, site: Site, on_fault: Callable[[Exception], object]) -> None:
        """`on_fault` is told of any error that is neither a refusal nor the database's."""
        self._site = site
        self._on_fault = on_fault
        self._zone = site.policy().calendar.zone
        # The steady clock is not affected when somebody sets the time.
        self._recent_submits = _RecentSubmits(site.steady)
        self._handlers: dict[str, Callable[[Actor, Frame], FrameAnswer]] = {
            FrameType.CHECK_ITEM: self._check_item,
            FrameType.CHECK_PATRON: self._check_patron,
            FrameType.SUBMIT: self._submit,
        }

    def answer(self, device: str, event: ReceivedFrame) -> FrameAnswer | None:
        """Serve a frame from the named line or connection. A failure becomes an error reply.

        Return None for a frame that is itself a reply, since that is our own echo.
        """
        request = event.frame
        if request.status != FrameStatus.REQUEST:
            return None
        if not event.has_right_checksum:
            reply = self._reply(request, FrameStatus.ERROR, "Wrong checksum")
            summary = f"Refused: Wrong checksum. {event.advice}".rstrip(". ")
            return FrameAnswer(reply, barcode="", summary=summary)
        handler = self._handlers.get(request.type)
        if handler is None:
            return self._refusal(request, "Unknown frame type")

        actor = Actor.device(device)
        if request.type != FrameType.SUBMIT:
            # A check begins a new conversation, so the submit that follows it is no repeat.
            self._recent_submits.forget_device(actor.name)
        try:
            with answer_within(DATABASE_WAIT_SECONDS):
                return handler(actor, request)
        except Exception as error:
            return self._answer_to_error(request, error)

    def _check_item(self, actor: Actor, request: Frame) -> FrameAnswer:
        """Reply "TITLE by AUTHOR@b" if a submit would lend the item, or with "@r" if it is out."""
        offer = self._site.self_service.check_item(actor, request.data)
        item = offer.item
        description = frames.safe_text(item.title, _MOST_TITLE_BYTES)
        if authors := ", ".join(item.authors):
            description += f" by {frames.safe_text(authors, _MOST_AUTHOR_BYTES)}"
        next_step = frames.WOULD_RETURN if offer.would_return else frames.WOULD_LEND
        reply = self._reply(request, FrameStatus.OK, description + next_step)
        return FrameAnswer(reply, item.barcode, f"Checked {item.title}")

    def _check_patron(self, actor: Actor, request: Frame) -> FrameAnswer:
        """Reply with the name of the card's patron."""
        name = self._site.self_service.check_patron(actor, request.data)
        reply = self._reply(request, FrameStatus.OK, frames.safe_text(name))
        return FrameAnswer(reply, barcode="", summary="Checked a card")

    def _submit(self, actor: Actor, request: Frame) -> FrameAnswer:
        """Lend or take back the item of an ITEM@CARD@DATE. A repeat gets the first reply."""
        item, _, card_and_date = request.data.partition("@")
        card, _, due_text = card_and_date.partition("@")
        if not item or not card:
            return self._refusal(request, "A submit needs an item and a card")
        earlier_body = self._recent_submits.note_arrived(actor.name, request.body, item, card)
        try:
            outcome = self._site.self_service.submit(
                actor, request.body, item, card, until=_parse_date(due_text), retry_of=earlier_body
            )
        finally:
            self._recent_submits.note_answered(request.body)

        status = FrameStatus.OK if outcome.ok else FrameStatus.ERROR
        reply = self._reply(request, status, frames.safe_text(outcome.text), at=outcome.at)
        # A bank card may have been swiped in place of the item, and must not be shown.
        barcode = masked(item)
        if outcome.repeated:
            return FrameAnswer(reply, barcode, "Sent again, and given the same reply")
        if not outcome.ok:
            return FrameAnswer(reply, barcode, f"Refused: {outcome.text}")
        summary = f"{outcome.text.capitalize()}: {outcome.title}"
        return FrameAnswer(reply, barcode, summary, acted=True)

    def _answer_to_error(self, request: Frame, error: Exception) -> FrameAnswer:
        """Return the answer to a request that was refused, or that met a fault."""
        # Staff are told which item it was. A check of a patron has only a card, which is not shown.
        barcode = ""
        if request.type != FrameType.CHECK_PATRON:
            barcode = masked(request.data.partition("@")[0])
        if isinstance(error, DeskError):
            return self._refusal(request, message_for_device(error), barcode)
        if isinstance(error, MaybeStored):
            message = "This could not be confirmed. Please ask at the desk"
            summary = str(error)
        elif isinstance(error, StorageError):
            message = _NOT_RECORDED
            summary = f"Not recorded ({error})"
        else:
            self._on_fault(error)
            message = _NOT_RECORDED
            summary = "Not recorded"
        return FrameAnswer(self._reply(request, FrameStatus.ERROR, message), barcode, summary)

    def _refusal(self, request: Frame, message: str, barcode: str = "") -> FrameAnswer:
        reply = self._reply(request, FrameStatus.ERROR, frames.safe_text(message))
        return FrameAnswer(reply, barcode, f"Refused: {message}")

    def _reply(
        self, request: Frame, status: FrameStatus, data: str, at: datetime | None = None
    ) -> Frame:
        """Return a reply frame, stamped in the site's zone with `at`, or else with the time now."""
        moment = (at or self._site.clock()).astimezone(self._zone)
        return Frame(request.type, status, frames.format_stamp(moment), data)


def _parse_date(text: str) -> date | None:
    """Return the due date that a station asks for.

    Whatever is not a date, such as "null", gives None, which leaves the date to the loan rule.
    """
    match = _DATE.match(text)
    if match is None:
        return None
    try:
        return date(int(match["year"]), int(match["month"]), int(match["day"]))
    except ValueError:
        return None
