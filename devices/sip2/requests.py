"""Reads each request of a machine that has logged in, and puts it to the services.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
A request has fixed fields, which are known by their places, and then fields that each have a tag.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from devices.sip2 import codec
from devices.sip2.codec import Sip2Message
from devices.sip2.protocol import DATE_WIDTH, HoldMode, ReplyCode, RequestCode, Tag
from devices.sip2.replies import Replies
from services import Actor, Site
from services.basics.states import PaymentMethod
from services.kiosks.patrons import PatronStatus
from services.kiosks.requests import KioskOutcome, KioskRequestFields, Payment

# The requests that we tell machines we support. An item status update is left out, because it is
# always answered with a refusal.
SUPPORTED = set(RequestCode) - {RequestCode.ITEM_STATUS_UPDATE}

# The requests that end in a `KioskOutcome`, and how each is answered.
_OUTCOME_REPLIES: dict[str, Callable[[Replies, KioskOutcome], Sip2Message]] = {
    RequestCode.CHECKOUT: Replies.checkout,
    RequestCode.CHECKIN: Replies.checkin,
    RequestCode.RENEW: Replies.renew,
    RequestCode.RENEW_ALL: Replies.renew_all,
    RequestCode.HOLD: Replies.hold,
    RequestCode.FEE_PAID: Replies.fee_paid,
}
# The requests that end in a `PatronStatus`, and the code of the reply to each.
_PATRON_REPLY_CODES: dict[str, ReplyCode] = {
    RequestCode.PATRON_STATUS: ReplyCode.PATRON_STATUS,
    RequestCode.PATRON_INFORMATION: ReplyCode.PATRON_INFORMATION,
    RequestCode.BLOCK_PATRON: ReplyCode.PATRON_STATUS,
    RequestCode.ENABLE_PATRON: ReplyCode.ENABLE_PATRON,
}
# The requests whose reply can say "no" without saying that a card or an item is unknown.
REFUSABLE = set(_OUTCOME_REPLIES)
# The requests that change something, and so must not be done twice.
MAKE_CHANGES = REFUSABLE | {RequestCode.BLOCK_PATRON, RequestCode.ENABLE_PATRON}

# The fixed fields of these three requests end alike: whether it was done offline, and two dates.
_WITH_TWO_DATES = (RequestCode.CHECKOUT, RequestCode.RENEW, RequestCode.CHECKIN)
_OFFLINE_FLAG = -2 * DATE_WIDTH - 1
_FIRST_DATE = slice(-2 * DATE_WIDTH, -DATE_WIDTH)
_SECOND_DATE = slice(-DATE_WIDTH, None)

# In a payment's fixed fields, these follow the date and the type of fee.
_PAYMENT_TYPE = slice(20, 22)
_CURRENCY = slice(22, None)
# SIP2's types of payment. It has one for Visa and another for any credit card.
_PAYMENT_METHODS = {"00": PaymentMethod.CASH, "01": PaymentMethod.CARD, "02": PaymentMethod.CARD}

_HOLD_TYPE_THIS_COPY = "3"


class ServedRequest(NamedTuple):
    """The reply to a request, and what the log needs to know of it."""

    reply: Sip2Message
    # Whether the code in the request's item field belongs to an item. If not, it may be a patron's
    # card, and must be masked in the log.
    is_item_known: bool = False


def parse(request: Sip2Message) -> KioskRequestFields:
    """Return what a request asks for, in the terms of the services."""
    if request.code == RequestCode.HOLD:
        is_cancel = request.fixed[0] == HoldMode.DROP
    else:
        is_cancel = _is_yes(request.get(Tag.CANCEL))
    ask = KioskRequestFields(
        key=_repeat_key(request),
        card=request.get(Tag.CARD).strip(),
        pin=request.get(Tag.PIN) if request.has(Tag.PIN) else None,
        item=request.get(Tag.ITEM).strip(),
        title=request.get(Tag.TITLE).strip(),
        this_copy=request.get(Tag.HOLD_TYPE) == _HOLD_TYPE_THIS_COPY,
        is_cancel=is_cancel,
    )
    if request.code not in _WITH_TWO_DATES:
        return ask

    fixed = request.fixed
    is_offline = _is_yes(fixed[_OFFLINE_FLAG])
    sent_at = codec.parse_date(fixed[_FIRST_DATE])
    if request.code == RequestCode.CHECKIN:
        returned_at = codec.parse_date(fixed[_SECOND_DATE])
        done_at = returned_at or sent_at
        return replace(ask, is_offline=is_offline, at=done_at, returned_at=returned_at)
    due = codec.parse_date(fixed[_SECOND_DATE])
    return replace(ask, is_offline=is_offline, may_renew=_is_yes(fixed[0]), at=sent_at, due=due)


def _is_yes(flag: str) -> bool:
    return flag.upper() == "Y"


def _repeat_key(request: Sip2Message) -> str:
    """Return text that is the same only for the same request sent again. It holds no secret.

    A repeat must be recognised after a restart too, so the form of this text must not change.
    """
    secret_tags = (Tag.PIN, Tag.TERMINAL_PASSWORD)
    fields = [(tag, text) for tag, text in request.fields if tag not in secret_tags]
    if request.get(Tag.PIN):
        # A repeat needs no PIN, so the same request without its PIN must not pass for one.
        fields.append((Tag.PIN.value, "given"))
    return repr((request.code, request.fixed, fields, request.sequence))


def serve(
    *, site: Site, actor: Actor, request: Sip2Message, ask: KioskRequestFields, replies: Replies
) -> ServedRequest:
    """Do what a request asks, and return the reply. `ask` is the request once it is parsed.

    The conversation itself answers a login, a status request and a resend.
    """
    code = request.code
    if code in _PATRON_REPLY_CODES:
        status = _serve_patron_request(site, actor, request, ask)
        return ServedRequest(replies.patron(_PATRON_REPLY_CODES[code], status))
    if code == RequestCode.ITEM_INFORMATION:
        whereabouts = site.kiosks.item(actor, ask)
        is_item_known = bool(whereabouts.about.barcode)
        return ServedRequest(replies.item(whereabouts), is_item_known)
    if code == RequestCode.END_SESSION:
        ask.session.end()
        require_device(site, actor)
        return ServedRequest(replies.session_ended(site.clock()))
    if code == RequestCode.ITEM_STATUS_UPDATE:
        require_device(site, actor)
        return ServedRequest(replies.item_not_updated(site.clock()))
    if code == RequestCode.HOLD and request.fixed[0] not in (HoldMode.ADD, HoldMode.DROP):
        # SIP2 can also ask to change a reservation, which we do not serve.
        reply = refusal(request, replies, site.clock(), "Cancel it, or ask at the desk")
        return ServedRequest(reply)

    outcome = _serve_refusable_request(site, actor, request, ask)
    make_reply = _OUTCOME_REPLIES[code]
    return ServedRequest(make_reply(replies, outcome), is_item_known=bool(outcome.barcode))


def refusal(request: Sip2Message, replies: Replies, now: datetime, message: str) -> Sip2Message:
    """Return the reply that turns down one of the REFUSABLE requests."""
    make_reply = _OUTCOME_REPLIES[request.code]
    return make_reply(replies, KioskOutcome(ok=False, at=now, message=message))


def require_device(site: Site, actor: Actor) -> None:
    """Raise NotAllowed if the machine's account has been removed, so that it gets no answer."""
    # Any call to the services checks that, and this one does least.
    site.kiosks.charset(actor)


def _serve_patron_request(
    site: Site, actor: Actor, request: Sip2Message, ask: KioskRequestFields
) -> PatronStatus:
    """Block, enable or look up a card. A resend only ever looks it up."""
    if request.code == RequestCode.BLOCK_PATRON and not ask.is_resend:
        return site.kiosks.block(actor, ask, request.get(Tag.REASON_FOR_BLOCK))
    if request.code == RequestCode.ENABLE_PATRON and not ask.is_resend:
        return site.kiosks.enable(actor, ask)
    return site.kiosks.patron(actor, ask)


def _serve_refusable_request(
    site: Site, actor: Actor, request: Sip2Message, ask: KioskRequestFields
) -> KioskOutcome:
    """Carry out a loan, return, renewal, reservation or payment, and return what came of it."""
    kiosks = site.kiosks
    if request.code == RequestCode.FEE_PAID:
        return kiosks.pay(actor, ask, _parse_payment(request))
    operations: dict[str, Callable[[Actor, KioskRequestFields], KioskOutcome]] = {
        RequestCode.CHECKOUT: kiosks.lend,
        RequestCode.CHECKIN: kiosks.take_back,
        RequestCode.RENEW: kiosks.renew,
        RequestCode.RENEW_ALL: kiosks.renew_all,
        RequestCode.HOLD: kiosks.reserve,
    }
    return operations[request.code](actor, ask)


def _parse_payment(request: Sip2Message) -> Payment:
    method = _PAYMENT_METHODS.get(request.fixed[_PAYMENT_TYPE], PaymentMethod.OTHER)
    return Payment(
        amount=request.get(Tag.AMOUNT),
        method=method.value,
        currency=request.fixed[_CURRENCY].strip(),
        reference=request.get(Tag.PAYMENT_ID).strip(),
        fee_id=request.get(Tag.FEE_ID).strip(),
    )
