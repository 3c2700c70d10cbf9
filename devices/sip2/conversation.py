"""One machine's connection: signing in, whole lines, and saying the same thing again."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from devices.listener import HangUp
from devices.sip2 import codec, requests, traffic
from devices.sip2.codec import Message
from devices.sip2.replies import Replies
from services import Actor, MaybeStored, NotAllowed, Site, StorageError
from services.kiosks.pin_sessions import PinSession
from services.kiosks.service import SignInRefused

# Machines can poll as seldom as every seven minutes.
IDLE_SECONDS = 900.0
_LOGIN_SECONDS, _LINE_SECONDS = 60.0, 5.0
_LINE_BYTES = 8192
# For so long, a question that is asked again is taken for a repeat.
_REPEAT_SECONDS = 60.0
# It gives every byte back, for a password whose character set is not yet known.
_BYTES = "latin-1"
_ALLOWED_BEFORE_LOGIN = ("93", "99", "97")


class _Said(NamedTuple):
    line: bytes
    reply: bytes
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
        self._last: _Said | None = None
        # The last thing sent, which may have been a request to send again.
        self._sent = b""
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
                if reply := self._answer(line):
                    self._sent = reply
                    yield reply
                    self._began = time.monotonic()
        if len(self._held) > _LINE_BYTES or (self._held and now - self._began > _LINE_SECONDS):
            raise HangUp("a line had no end")
        if now - self._served > (self._idle if self._actor else min(self._idle, _LOGIN_SECONDS)):
            raise HangUp("idle" if self._actor else "no login")

    def _answer(self, line: bytes) -> bytes | None:
        try:
            request = codec.decode(line, _BYTES if line[:2] == b"93" else self._charset)
        except codec.Garbled as error:
            self._note(f"{line[:2].decode()}, {error}", "96 send it again")
            return codec.encode(Message("96", is_checked=codec.is_checked(line)), _BYTES)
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

    def _reply_to(self, request: Message, line: bytes) -> bytes:
        if again := self._again(request, line):
            self._note(traffic.of_request(request), "the same reply again")
            return again
        is_item, is_offline, is_final = False, requests.asked(request).is_offline, True
        replies = Replies(request, self._site.last_policy)
        try:
            if request.code == "93":
                reply = replies.login(self._sign_in(request))
            elif request.code == "99":
                reply = self._status(request)
            else:
                assert self._actor
                ask = replace(requests.asked(request), session=self._pin_session)
                reply, is_item = requests.serve(self._site, self._actor, request, ask, replies)
        except NotAllowed:
            raise
        except Exception as error:
            reply, is_final = self._failed(request, replies, error, is_offline), False
        if request.code != "93":
            heard = traffic.of_request(request, is_item=is_item, is_offline=is_offline)
            self._note(heard, traffic.of_reply(reply))
        data = codec.encode(reply, self._charset)
        self._last = _Said(line, data, time.monotonic()) if is_final else None
        return data

    def _again(self, request: Message, line: bytes) -> bytes | None:
        last, is_change = self._last, request.code in requests.CHANGES
        if request.code == "97":
            again = self._sent or codec.encode(replace(request, code="96", sequence=""), _BYTES)
        elif last is None or last.line != line or request.code == "93":
            return None
        elif (is_change or request.sequence) and time.monotonic() - last.at < _REPEAT_SECONDS:
            again = last.reply
        else:
            return None
        if self._actor:
            with suppress(StorageError):
                self._site.kiosks.charset(self._actor)  # Raises if it has been removed.
        return again

    def _sign_in(self, request: Message) -> bool:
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

    def _status(self, request: Message) -> Message:
        if self._actor:
            self._charset = self._site.kiosks.charset(self._actor)
        return Replies(request, self._site.policy).status(self._site.clock(), True, requests.SERVED)

    def _failed(
        self, request: Message, replies: Replies, error: Exception, is_offline: bool
    ) -> Message:
        if not isinstance(error, StorageError):
            self._on_fault(error)
        # Neither yes nor no would be true, and with no answer the machine sends it again.
        if is_offline or isinstance(error, MaybeStored) or request.code == "93":
            raise HangUp(f"{request.code} was not recorded ({type(error).__name__})")
        if request.code == "99":
            return replies.status(self._site.clock(), False, requests.SERVED)
        why = "Not recorded. Please ask at the desk"
        return requests.refused(request, replies, self._site.clock(), why)

    def _note(self, heard: str, said: str) -> None:
        self._recorder.note(self._name, self._actor.name if self._actor else "", heard, said)
