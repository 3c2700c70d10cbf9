"""One SIP2 machine's connection: whole lines, logging in, and requests that are sent again.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.

A machine that hears no reply asks for a resend, or sends the same bytes again. Either way, nothing
may be done twice, and it must not be told anything that has stopped being true.
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from devices.listener import HangUp
from devices.sip2 import codec, requests, traffic
from devices.sip2.codec import Sip2Message
from devices.sip2.protocol import ReplyCode, RequestCode, Tag
from devices.sip2.replies import Replies
from services import Actor, MaybeStored, NotAllowed, Site, StorageError
from services.kiosks.pin_sessions import PinSession
from services.kiosks.requests import KioskRequestFields
from services.kiosks.service import SignInRefused
from services.store.deadline import answer_within

# How long a machine is told to wait for a reply. Waiting for the database may take most of that,
# and the rest is left for doing the work and for the network.
TIMEOUT_SECONDS = 10.0
_SHARE_FOR_WAITING = 0.8
# A connection is closed after this long without a request. A machine that is well may ask for our
# status as seldom as every seven minutes.
IDLE_SECONDS = 900.0
_SECONDS_TO_LOG_IN = 60.0
_SECONDS_TO_FINISH_A_LINE = 5.0
_MOST_BYTES_IN_A_LINE = 8192
# For this long, the same bytes on the same connection only ask for the last reply again.
_REPEAT_SECONDS = 60.0

# This character set is used until a login tells us the machine's own.
_DEFAULT_CHARSET = "cp850"
# A login is read before the character set is known. This one gives every byte of a password back.
_LOGIN_CHARSET = "latin-1"
_ALLOWED_BEFORE_LOGIN = (RequestCode.LOGIN, RequestCode.STATUS, RequestCode.RESEND)

_LINE_END = re.compile(rb"[\r\n]")
# A date as we send it, such as "20270201    100000".
_LOCAL_DATE = re.compile(r"[0-9]{8} {4}[0-9]{6}")

# These are for the log.
_LOGIN_TEXT = f"{RequestCode.LOGIN} login"
_RESEND_TEXT = f"{ReplyCode.RESEND} send it again"


@dataclass(frozen=True)
class _Exchange:
    """A request, and the reply that it got."""

    line: bytes
    request: Sip2Message
    reply: Sip2Message
    # This is a reading of `time.monotonic`.
    answered_at: float


class Conversation:
    """Handles one connection from a SIP2 machine."""

    def __init__(
        self,
        site: Site,
        recorder: traffic.Recorder,
        on_fault: Callable[[Exception], object],
        idle_seconds: float,
        name: str,
    ) -> None:
        """`on_fault` is told of any unexpected error. `name` is the connection's, for the log."""
        self._site = site
        self._recorder = recorder
        self._on_fault = on_fault
        self._idle_seconds = idle_seconds
        self._name = name
        # The machine's account, once it has logged in.
        self._actor: Actor | None = None
        self._charset = _DEFAULT_CHARSET
        self._pin_session = PinSession()
        self._last_exchange: _Exchange | None = None
        # Our own request to send a line again, if that is the last thing that we sent.
        self._resend_request: Sip2Message | None = None
        self._unfinished_line = b""
        self._line_began_at = time.monotonic()
        # Until the machine logs in, this stays as the time when it connected.
        self._last_served_at = self._line_began_at

    def take(self, data: bytes | None) -> Iterator[bytes]:
        """Yield the reply to each line that is now complete, or raise HangUp.

        `data` is None after a short silence, which is when most time limits are found to be up.
        """
        arrived_at = time.monotonic()
        lines = self._complete_lines(data, arrived_at) if data else []
        for line in lines:
            if len(line) > _MOST_BYTES_IN_A_LINE:
                raise HangUp("a line was too long")
            # Lines that arrived together have all been waiting since then.
            seconds_waited = time.monotonic() - arrived_at
            with answer_within(TIMEOUT_SECONDS * _SHARE_FOR_WAITING - seconds_waited):
                reply = self._answer_line(line)
            if reply:
                yield codec.encode(reply, self._charset)
                # The time that we took is not counted against the machine's next line.
                self._line_began_at = time.monotonic()
        self._enforce_limits(arrived_at)

    def _complete_lines(self, data: bytes, now: float) -> list[bytes]:
        """Return the lines that these bytes complete, without blank ones, and keep the rest."""
        was_between_lines = not self._unfinished_line
        *ended_lines, rest = _LINE_END.split(self._unfinished_line + data)
        self._unfinished_line = rest.lstrip(codec.PADDING)
        # A new line has begun, so its time limit starts now. One that only grows gets no longer.
        if was_between_lines or ended_lines:
            self._line_began_at = now
        lines = [codec.without_padding(line) for line in ended_lines]
        return [line for line in lines if line]

    def _enforce_limits(self, now: float) -> None:
        """Raise HangUp if the machine has not finished a line, not logged in, or gone idle."""
        if self._unfinished_line:
            is_too_long = len(self._unfinished_line) > _MOST_BYTES_IN_A_LINE
            is_too_slow = now - self._line_began_at > _SECONDS_TO_FINISH_A_LINE
            if is_too_long or is_too_slow:
                raise HangUp("a line had no end")
        idle_for = now - self._last_served_at
        if self._actor is None:
            if idle_for > min(self._idle_seconds, _SECONDS_TO_LOG_IN):
                raise HangUp("no login")
        elif idle_for > self._idle_seconds:
            raise HangUp("idle")

    def _answer_line(self, line: bytes) -> Sip2Message | None:
        """Decode a line and return the reply. A message with an unknown code gets none."""
        code = codec.code_of(line)
        charset = _LOGIN_CHARSET if code == RequestCode.LOGIN else self._charset
        try:
            request = codec.decode(line, charset)
        except codec.Garbled as error:
            self._note(f"{code}, {error}", _RESEND_TEXT)
            is_checked = codec.ends_like_checksum(line)
            self._resend_request = Sip2Message(ReplyCode.RESEND, is_checked=is_checked)
            return self._resend_request
        if request is None:
            self._note("an unknown code", "no answer")
            return None
        if self._actor is None and code not in _ALLOWED_BEFORE_LOGIN:
            raise HangUp(f"it sent message {code} before logging in")
        try:
            reply = self._reply_to(request, line)
        except NotAllowed:
            raise HangUp("its device was removed") from None
        if self._actor:
            self._last_served_at = time.monotonic()
        return reply

    def _reply_to(self, request: Sip2Message, line: bytes) -> Sip2Message:
        """Serve a new request, or answer a repeat without doing anything."""
        if request.code == RequestCode.RESEND:
            return self._resend(request)
        self._resend_request = None
        if self._last_exchange and _is_sent_again(line, self._last_exchange):
            return self._reply_again(self._last_exchange)
        reply = self._serve(request)
        self._last_exchange = _Exchange(line, request, reply, answered_at=time.monotonic())
        return reply

    def _resend(self, request: Sip2Message) -> Sip2Message:
        """Return the last thing that we sent. If there is none, ask the machine to send again."""
        # If there is a `_resend_request`, we sent it after the reply in the last exchange.
        if self._last_exchange and not self._resend_request:
            return self._reply_again(self._last_exchange)
        self._note(traffic.describe_request(request), _RESEND_TEXT)
        return self._resend_request or Sip2Message(ReplyCode.RESEND, is_checked=request.is_checked)

    def _reply_again(self, last: _Exchange) -> Sip2Message:
        """Return the last reply, or the present facts if those have changed. Nothing is done."""
        if last.request.code == RequestCode.LOGIN or _was_refused(last):
            # A refusal stays a refusal, and so a wrong PIN or password is not counted twice.
            if self._actor:
                # A machine whose account has been removed must get no answer. If the database
                # cannot be asked about that, the old reply is still true, and is sent.
                with suppress(StorageError):
                    requests.require_device(self._site, self._actor)
            self._note(traffic.describe_request(last.request), "the same reply again")
            return last.reply
        present_reply = self._serve(last.request, is_resend=True)
        if _without_date(present_reply) == _without_date(last.reply):
            return last.reply
        return present_reply

    def _serve(self, request: Sip2Message, *, is_resend: bool = False) -> Sip2Message:
        """Do what a request asks, log it, and return the reply. A resend only reports."""
        ask = replace(requests.parse(request), session=self._pin_session, is_resend=is_resend)
        # The policy as it was last read will do, and is at hand even if the database has failed.
        replies = Replies(request, self._site.last_policy)
        is_item_known = False
        try:
            if request.code == RequestCode.LOGIN:
                # A login writes its own line in the log.
                return replies.login(is_accepted=self._log_in(request))
            if request.code == RequestCode.STATUS:
                reply = self._serve_status(request)
            else:
                assert self._actor, "No other request is let through before a login"
                reply, is_item_known = requests.serve(
                    site=self._site, actor=self._actor, request=request, ask=ask, replies=replies
                )
        except NotAllowed:
            # The machine's account has been removed, and `_answer_line` hangs up.
            raise
        except Exception as error:
            reply = self._reply_after_fault(request, ask, replies, error)

        request_text = traffic.describe_request(
            request, is_item_known=is_item_known, is_offline=ask.is_offline
        )
        if is_resend:
            request_text += " (again)"
        self._note(request_text, traffic.describe_reply(reply))
        return reply

    def _log_in(self, request: Sip2Message) -> bool:
        """Return whether a login is accepted. Any earlier login is ended, even if it is not."""
        self._actor = None
        self._pin_session.end()
        kiosks = self._site.kiosks
        password = request.get(Tag.LOGIN_PASSWORD).encode(_LOGIN_CHARSET)
        try:
            actor = kiosks.sign_in(request.get(Tag.LOGIN_NAME), password)
        except SignInRefused as error:
            reply_text = f"{ReplyCode.LOGIN} refused {error}"
            self._recorder.note(self._name, error.device, _LOGIN_TEXT, reply_text)
            return False
        # This can fail, so it comes before the machine counts as logged in.
        self._charset = kiosks.charset(actor)
        self._actor = actor
        self._note(_LOGIN_TEXT, f"{ReplyCode.LOGIN} ok")
        return True

    def _serve_status(self, request: Sip2Message) -> Sip2Message:
        """Tell a machine that we are online, having read its character set and the policy anew."""
        if self._actor:
            self._charset = self._site.kiosks.charset(self._actor)
        return self._status_reply(Replies(request, self._site.policy), is_online=True)

    def _status_reply(self, replies: Replies, *, is_online: bool) -> Sip2Message:
        return replies.status(
            self._site.clock(),
            is_online=is_online,
            supported=requests.SUPPORTED,
            timeout_seconds=TIMEOUT_SECONDS,
        )

    def _reply_after_fault(
        self, request: Sip2Message, ask: KioskRequestFields, replies: Replies, error: Exception
    ) -> Sip2Message:
        """Return the reply to a request that met a fault, or hang up if no reply would be true.

        A machine whose connection is closed tries again, or goes offline.
        """
        if not isinstance(error, StorageError):
            self._on_fault(error)
        if request.code == RequestCode.STATUS:
            return self._status_reply(replies, is_online=False)
        now = self._site.clock()
        # These two store nothing, so their usual replies are still true.
        if request.code == RequestCode.END_SESSION:
            return replies.session_ended(now)
        if request.code == RequestCode.ITEM_STATUS_UPDATE:
            return replies.item_not_updated(now)
        # "Not recorded" could be false for a resend, whose first copy may have been stored, or for
        # a commit whose result is unknown. Offline work has happened, and cannot be turned down.
        may_have_happened = ask.is_offline or ask.is_resend or isinstance(error, MaybeStored)
        if may_have_happened or request.code not in requests.REFUSABLE:
            raise HangUp(f"message {request.code} could not be answered ({type(error).__name__})")
        return requests.refusal(request, replies, now, "Not recorded. Please ask at the desk")

    def _note(self, request_text: str, reply_text: str) -> None:
        """Log a request and its reply, under the machine's account if it has logged in."""
        device = self._actor.name if self._actor else ""
        self._recorder.note(self._name, device, request_text, reply_text)


def _is_sent_again(line: bytes, last: _Exchange) -> bool:
    """Return whether the line repeats the last one. A login is always checked afresh."""
    request = last.request
    if line != last.line or request.code == RequestCode.LOGIN:
        return False
    # With no sequence number, a question that is asked twice looks just like a repeat.
    is_recognisable = bool(request.sequence) or request.code in requests.MAKE_CHANGES
    return is_recognisable and time.monotonic() - last.answered_at < _REPEAT_SECONDS


def _was_refused(exchange: _Exchange) -> bool:
    """Return whether a request was turned down, or was a question that came with a wrong PIN."""
    if exchange.request.code in requests.REFUSABLE:
        return not exchange.reply.says_ok
    had_pin = bool(exchange.request.get(Tag.PIN))
    return had_pin and exchange.reply.get(Tag.IS_PIN_RIGHT) == "N"


def _without_date(reply: Sip2Message) -> Sip2Message:
    """Return a reply without the time when it was made, so that it can be compared with another."""
    return replace(reply, fixed=_LOCAL_DATE.sub("", reply.fixed))
