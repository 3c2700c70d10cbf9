"""Each of a signed-in machine's requests, put to the services."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from devices.sip2 import codec
from devices.sip2.codec import DATE, Sip2Message
from devices.sip2.replies import Replies
from services import Actor, Site
from services.kiosks.requests import Ask, KioskOutcome, Payment

# Item properties are the one message that is answered, and not served.
SERVED = set(codec.REQUESTS) - {"19"}
# The requests whose reply can say "no" without saying that a card or an item is unknown.
REFUSABLE = {"11", "09", "29", "65", "15", "37"}
CHANGES = REFUSABLE | {"01", "25"}
_METHODS = {"00": "cash", "01": "card", "02": "card"}
_STANDINGS = {"23": "24", "63": "64", "01": "24", "25": "26"}


def asked(request: Sip2Message) -> Ask:
    code, fixed = request.code, request.fixed
    public = [each for each in request.fields if each[0] not in ("AD", "AC")]
    if request.get("AD"):
        public.append(("AD", "given"))
    ask = Ask(
        repr((code, fixed, public, request.sequence)),
        request.get("AA").strip(),
        request.get("AD") if request.has("AD") else None,
        request.get("AB").strip(),
        request.get("AJ").strip(),
        this_copy=request.get("BY") == "3",
        is_cancel=fixed[0] == "-" if code == "15" else request.get("BI").upper() == "Y",
    )
    if code not in ("11", "29", "09"):
        return ask
    first, second = codec.moment(fixed[-2 * DATE : -DATE]), codec.moment(fixed[-DATE:])
    ask = replace(ask, is_offline=fixed[-2 * DATE - 1].upper() == "Y")
    if code == "09":
        return replace(ask, at=second or first, returned_at=second)
    return replace(ask, may_renew=fixed[0].upper() == "Y", at=first, due=second)


def serve(
    site: Site, actor: Actor, request: Sip2Message, ask: Ask, replies: Replies
) -> tuple[Sip2Message, bool]:
    """The reply, and whether what was named as the item is one."""
    kiosks = site.kiosks
    code = request.code
    if code == "35":
        ask.session.end()
    if code in _STANDINGS:
        if code == "01" and not ask.is_resend:
            found = kiosks.block(actor, ask, request.get("AL"))
        elif code == "25" and not ask.is_resend:
            found = kiosks.enable(actor, ask)
        else:
            found = kiosks.patron(actor, ask)
        return replies.standing(_STANDINGS[code], found), False
    if code == "17":
        item = kiosks.item(actor, ask)
        return replies.item(item), bool(item.about.barcode)
    if code in ("35", "19"):
        kiosks.charset(actor)  # Only so that a device that was removed gets no answer.
        return (replies.ended if code == "35" else replies.not_updated)(site.clock()), False
    if code == "15" and request.fixed[0] not in "+-":
        return refused(request, replies, site.clock(), "Cancel it, or ask at the desk"), False
    if code == "37":
        done = kiosks.pay(actor, ask, _payment(request))
    else:
        calls = {"11": kiosks.lend, "09": kiosks.take_back, "29": kiosks.renew}
        done = {**calls, "65": kiosks.renew_all, "15": kiosks.reserve}[code](actor, ask)
    return _said(code, replies, done), bool(done.barcode)


def _payment(request: Sip2Message) -> Payment:
    return Payment(
        amount=request.get("BV"),
        method=_METHODS.get(request.fixed[20:22], "other"),
        currency=request.fixed[22:].strip(),
        reference=request.get("BK").strip(),
        fee_id=request.get("CG").strip(),
    )


def refused(request: Sip2Message, replies: Replies, now: datetime, why: str) -> Sip2Message:
    """Return the reply that turns down one of the REFUSABLE requests."""
    return _said(request.code, replies, KioskOutcome(False, now, why))


def _said(code: str, replies: Replies, done: KioskOutcome) -> Sip2Message:
    makers: dict[str, Callable[[KioskOutcome], Sip2Message]] = {
        "11": lambda done: replies.lent("12", done),
        "29": lambda done: replies.lent("30", done),
        "09": replies.returned,
        "65": replies.renewed_all,
        "15": replies.reserved,
        "37": replies.paid,
    }
    return makers[code](done)
