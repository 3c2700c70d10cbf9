"""Answering a device's frames."""

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from devices import frames
from devices.decoder import Framed
from devices.frames import ERROR, OK, REQUEST, Frame
from services import Actor, DeskError, MaybeStored, Site, StorageError
from services.barcodes.cleaning import masked, spellings
from services.circulation.self_service import reason
from services.store.deadline import answer_within

# Some stations put a new time in the header of a submit that they send again.
_RESEND = timedelta(seconds=5)
# A station is not told how long to wait, so it is answered before it is likely to give up.
DATABASE_WAIT_SECONDS = 4.0


@dataclass(frozen=True)
class FrameAnswer:
    reply: Frame
    # What staff are told: the item, if the frame named one, and what came of it.
    barcode: str
    summary: str
    # It lent or took back something.
    acted: bool = False


class _Submits:
    """What each device has just submitted."""

    def __init__(self, clock: Callable[[], datetime]) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._recent: dict[tuple[str, ...], tuple[str, datetime]] = {}

    def repeated_by(self, device: str, request: str, *codes: str) -> str | None:
        """Notes this request. Returns the earlier one that it repeats, if any."""
        key, now = (device, *(spellings(code)[-1] for code in codes)), self._clock()
        with self._lock:
            self._recent = {k: v for k, v in self._recent.items() if now - v[1] <= _RESEND}
            earlier = self._recent.get(key)
            self._recent[key] = (request, now)
        return earlier[0] if earlier else None

    def note_answered(self, request: str) -> None:
        """Count the time for a repeat from now. One may be waiting behind a slow request."""
        now = self._clock()
        with self._lock:
            for key, (latest_request, _) in self._recent.items():
                if latest_request == request:
                    self._recent[key] = (request, now)

    def forget(self, device: str) -> None:
        """A check begins a new conversation."""
        with self._lock:
            self._recent = {k: v for k, v in self._recent.items() if k[0] != device}


class Responder:
    def __init__(self, site: Site, on_fault: Callable[[Exception], object]) -> None:
        self._site = site
        self._on_fault = on_fault
        self._zone = site.policy().calendar.zone
        self._submits = _Submits(site.steady)

    def answer(self, device: str, event: Framed) -> FrameAnswer | None:
        """None for a reply frame, which is our own echo. It never raises."""
        frame = event.frame
        if frame.status != REQUEST:
            return None
        if not event.is_sound:
            reply = self._reply(frame, ERROR, "Wrong checksum")
            return FrameAnswer(reply, "", f"Refused: Wrong checksum. {event.advice}".rstrip(". "))
        serve = {"b": self._book, "c": self._client, "s": self._submit}.get(frame.type)
        if serve is None:
            return self._error(frame, "", "Unknown frame type")
        actor = Actor.device(device)
        if frame.type != "s":
            self._submits.forget(actor.name)
        barcode = "" if frame.type == "c" else masked(frame.data.partition("@")[0])
        try:
            with answer_within(DATABASE_WAIT_SECONDS):
                return serve(actor, frame)
        except DeskError as error:
            return self._error(frame, barcode, reason(error))
        except MaybeStored as error:
            reply = self._reply(frame, ERROR, "This could not be confirmed. Please ask at the desk")
            return FrameAnswer(reply, barcode, str(error))
        except Exception as error:
            if not isinstance(error, StorageError):
                self._on_fault(error)
            detail = f" ({error})" if isinstance(error, StorageError) else ""
            reply = self._reply(frame, ERROR, "Not recorded. Please ask at the desk")
            return FrameAnswer(reply, barcode, f"Not recorded{detail}")

    def _book(self, actor: Actor, frame: Frame) -> FrameAnswer:
        offer = self._site.self_service.check_item(actor, frame.data)
        title, authors = frames.field(offer.item.title, 600), ", ".join(offer.item.authors)
        named = f"{title} by {frames.field(authors, 200)}" if authors else title
        reply = self._reply(frame, OK, f"{named}@{'r' if offer.would_return else 'b'}")
        return FrameAnswer(reply, offer.item.barcode, f"Checked {offer.item.title}")

    def _client(self, actor: Actor, frame: Frame) -> FrameAnswer:
        name = self._site.self_service.check_patron(actor, frame.data)
        return FrameAnswer(self._reply(frame, OK, frames.field(name)), "", "Checked a card")

    def _submit(self, actor: Actor, frame: Frame) -> FrameAnswer:
        item, _, rest = frame.data.partition("@")
        card, _, until = rest.partition("@")
        if not item or not card:
            return self._error(frame, "", "A submit needs an item and a card")
        earlier = self._submits.repeated_by(actor.name, frame.body, item, card)
        try:
            outcome = self._site.self_service.submit(
                actor, frame.body, item, card, _date(until), retry_of=earlier
            )
        finally:
            self._submits.note_answered(frame.body)
        reply = self._reply(
            frame, OK if outcome.ok else ERROR, frames.field(outcome.text), outcome.at
        )
        if outcome.repeated:
            return FrameAnswer(reply, masked(item), "Sent again, and given the same reply")
        if not outcome.ok:
            return FrameAnswer(reply, masked(item), f"Refused: {outcome.text}")
        return FrameAnswer(
            reply, masked(item), f"{outcome.text.capitalize()}: {outcome.title}", True
        )

    def _error(self, frame: Frame, barcode: str, why: str) -> FrameAnswer:
        return FrameAnswer(self._reply(frame, ERROR, frames.field(why)), barcode, f"Refused: {why}")

    def _reply(self, request: Frame, status: str, data: str, at: datetime | None = None) -> Frame:
        moment = (at or self._site.clock()).astimezone(self._zone)
        return Frame(request.type, status, frames.stamp(moment), data)


def _date(text: str) -> date | None:
    """Whatever is not a date, such as "null", means the rule's."""
    parts = re.match(r"\s*([0-9]{1,2})/([0-9]{1,2})/([0-9]{4})\b", text)
    try:
        return date(int(parts[3]), int(parts[2]), int(parts[1])) if parts else None
    except ValueError:
        return None
