"""One machine's connection: signing in, whole lines, and saying the same thing again."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from devices.listener import HangUp
from devices.sip2 import codec, requests, traffic
from devices.sip2.codec import Sip2Message
from devices.sip2.replies import Replies
from services import Actor, MaybeStored, NotAllowed, Site, StorageError
from services.kiosks.pin_sessions import PinSession
from services.kiosks.requests import Ask
from services.kiosks.service import SignInRefused
from services.store.deadline import answer_within

# How long a machine is told to wait for a reply. Waiting for the database may take most of that,
# and the rest is left for doing the work and for the network.
TIMEOUT_SECONDS = 10.0
_SHARE_FOR_WAITING = 0.8
# Machines can poll as seldom as every seven minutes.
IDLE_SECONDS = 900.0
_LOGIN_SECONDS, _LINE_SECONDS = 60.0, 5.0
_LINE_BYTES = 8192
# For this long, the same bytes on the same connection only ask for the last reply again.
_REPEAT_SECONDS = 60.0
# It gives every byte back, for a password whose character set is not yet known.
_BYTES = "latin-1"
_ALLOWED_BEFORE_LOGIN = ("93", "99", "97")


@dataclass(frozen=True)
class _Exchange:
    """A request, and the reply that it got."""

    line: bytes
    request: Sip2Message
    reply: Sip2Message
    at: float


class Conversation:
    def __init__(
        self,
        site: Site,
        recorder: traffic.Recorder,
        on_fault: Callable[[Exception], object],
        idle_seconds: float,
        name: str,
    ) -> None:
        self._site, self._recorder, self._on_fault = site, recorder, on_fault
        self._idle, self._name = idle_seconds, name
        self._actor: Actor | None = None
        self._pin_session = PinSession()
        self._charset, self._held = "cp850", b""
        self._last: _Exchange | None = None
        # Our own request to send a line again, if that is the last thing that we sent.
        self._resend_request: Sip2Message | None = None
        self._began = self._served = time.monotonic()

    def take(self, data: bytes | None) -> Iterator[bytes]:
        now = time.monotonic()
        if data:
            was_empty = not self._held
            *lines, self._held = re.split(rb"[\r\n]", self._held + data)
            self._held = self._held.lstrip(codec.PADDING)
            self._began = now if was_empty or lines else self._began
            for line in filter(None, map(codec.without_padding, lines)):
                if len(line) > _LINE_BYTES:
                    raise HangUp("a line was too long")
                # Lines that arrived together have all been waiting since then.
                waited = time.monotonic() - now
                with answer_within(TIMEOUT_SECONDS * _SHARE_FOR_WAITING - waited):
                    reply = self._answer(line)
                if reply:
                    yield codec.encode(reply, self._charset)
                    self._began = time.monotonic()
        if len(self._held) > _LINE_BYTES or (self._held and now - self._began > _LINE_SECONDS):
            raise HangUp("a line had no end")
        if now - self._served > (self._idle if self._actor else min(self._idle, _LOGIN_SECONDS)):
            raise HangUp("idle" if self._actor else "no login")

    def _answer(self, line: bytes) -> Sip2Message | None:
        try:
            request = codec.decode(line, _BYTES if line[:2] == b"93" else self._charset)
        except codec.Garbled as error:
            self._note(f"{line[:2].decode()}, {error}", "96 send it again")
            self._resend_request = Sip2Message("96", is_checked=codec.is_checked(line))
            return self._resend_request
        if request is None:
            self._note("an unknown code", "no answer")
            return None
        if self._actor is None and request.code not in _ALLOWED_BEFORE_LOGIN:
            raise HangUp(f"it sent message {request.code} before logging in")
        try:
            reply = self._reply_to(request, line)
        except NotAllowed:
            raise HangUp("its device was removed") from None
        if self._actor:
            self._served = time.monotonic()
        return reply

    def _reply_to(self, request: Sip2Message, line: bytes) -> Sip2Message:
        last = self._last
        if request.code == "97":
            if self._resend_request or last is None:
                self._note(traffic.of_request(request), "96 send it again")
                return self._resend_request or Sip2Message("96", is_checked=request.is_checked)
            return self._reply_again(last)
        self._resend_request = None
        if last and _is_sent_again(line, last):
            return self._reply_again(last)
        reply = self._serve(request)
        self._last = _Exchange(line, request, reply, time.monotonic())
        return reply

    def _reply_again(self, last: _Exchange) -> Sip2Message:
        """Return the last reply, or the present facts if those have changed. Nothing is done."""
        if last.request.code == "93" or _is_refusal(last):
            if self._actor:
                with suppress(StorageError):
                    self._site.kiosks.charset(self._actor)  # Raises if it has been removed.
            self._note(traffic.of_request(last.request), "the same reply again")
            return last.reply
        present = self._serve(last.request, is_resend=True)
        return last.reply if _undated(present) == _undated(last.reply) else present

    def _serve(self, request: Sip2Message, *, is_resend: bool = False) -> Sip2Message:
        ask = replace(requests.asked(request), session=self._pin_session, is_resend=is_resend)
        replies = Replies(request, self._site.last_policy)
        is_item = False
        try:
            if request.code == "93":
                return replies.login(self._sign_in(request))
            if request.code == "99":
                reply = self._status(request)
            else:
                assert self._actor
                reply, is_item = requests.serve(self._site, self._actor, request, ask, replies)
        except NotAllowed:
            raise
        except Exception as error:
            reply = self._failed(request, ask, replies, error)
        heard = traffic.of_request(request, is_item=is_item, is_offline=ask.is_offline)
        self._note(f"{heard} (again)" if is_resend else heard, traffic.of_reply(reply))
        return reply

    def _sign_in(self, request: Sip2Message) -> bool:
        kiosks, self._actor = self._site.kiosks, None
        self._pin_session.end()
        try:
            actor = kiosks.sign_in(request.get("CN"), request.get("CO").encode(_BYTES))
        except SignInRefused as error:
            self._recorder.note(self._name, error.device, "93 login", f"94 refused {error}")
            return False
        self._actor, self._charset = actor, kiosks.charset(actor)
        self._note("93 login", "94 ok")
        return True

    def _status(self, request: Sip2Message) -> Sip2Message:
        if self._actor:
            self._charset = self._site.kiosks.charset(self._actor)
        replies = Replies(request, self._site.policy)
        return replies.status(self._site.clock(), True, requests.SERVED, TIMEOUT_SECONDS)

    def _failed(
        self, request: Sip2Message, ask: Ask, replies: Replies, error: Exception
    ) -> Sip2Message:
        """Return the reply to a request that met a fault, or hang up if no reply would be true.

        A machine whose connection is closed tries again, or goes offline.
        """
        if not isinstance(error, StorageError):
            self._on_fault(error)
        now = self._site.clock()
        if request.code == "99":
            return replies.status(now, False, requests.SERVED, TIMEOUT_SECONDS)
        if request.code == "35":
            return replies.ended(now)
        if request.code == "19":
            return replies.not_updated(now)
        may_have_happened = ask.is_offline or ask.is_resend or isinstance(error, MaybeStored)
        if may_have_happened or request.code not in requests.REFUSABLE:
            raise HangUp(f"message {request.code} could not be answered ({type(error).__name__})")
        return requests.refused(request, replies, now, "Not recorded. Please ask at the desk")

    def _note(self, heard: str, said: str) -> None:
        self._recorder.note(self._name, self._actor.name if self._actor else "", heard, said)


def _is_sent_again(line: bytes, last: _Exchange) -> bool:
    """Return whether the line repeats the last one. A login is always checked afresh."""
    request = last.request
    if line != last.line or request.code == "93":
        return False
    # With no sequence number, a question that is asked twice looks just like a repeat.
    is_recognisable = bool(request.sequence) or request.code in requests.CHANGES
    return is_recognisable and time.monotonic() - last.at < _REPEAT_SECONDS


def _is_refusal(exchange: _Exchange) -> bool:
    """Return whether it was turned down. That stays so, and a wrong PIN is not counted twice."""
    request, reply = exchange.request, exchange.reply
    if request.code in requests.REFUSABLE:
        return reply.fixed[0] not in "1Y"
    return bool(request.get("AD")) and reply.get("CQ") == "N"


def _undated(reply: Sip2Message) -> Sip2Message:
    return replace(reply, fixed=re.sub(r"[0-9]{8} {4}[0-9]{6}", "", reply.fixed))
