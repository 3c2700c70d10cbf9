"""Writes what the services did or found as SIP2's replies.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
A reply has fixed fields, which are known by their places, and then fields that each have a tag.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime

from devices.sip2 import codec, patron_fields
from devices.sip2.codec import Sip2Message
from devices.sip2.protocol import (
    UNKNOWN_LANGUAGE,
    VERSION,
    ReplyCode,
    RequestCode,
    Tag,
    TaggedField,
    four_digits,
    yes_or_no,
)
from services.kiosks.patrons import PatronStatus
from services.kiosks.requests import KioskOutcome
from services.kiosks.service import KioskItemStatus
from services.policy import Policy

# The status reply says whether each request is supported, in this order.
_ORDER_OF_SUPPORTED_REQUESTS = (
    RequestCode.PATRON_STATUS,
    RequestCode.CHECKOUT,
    RequestCode.CHECKIN,
    RequestCode.BLOCK_PATRON,
    RequestCode.STATUS,
    RequestCode.RESEND,
    RequestCode.LOGIN,
    RequestCode.PATRON_INFORMATION,
    RequestCode.END_SESSION,
    RequestCode.FEE_PAID,
    RequestCode.ITEM_INFORMATION,
    RequestCode.ITEM_STATUS_UPDATE,
    RequestCode.ENABLE_PATRON,
    RequestCode.HOLD,
    RequestCode.RENEW,
    RequestCode.RENEW_ALL,
)
# A machine may take back, lend, renew, block cards and work offline.
_ALL_PERMISSIONS = "YYYYY"
_RETRIES_ALLOWED = 3

# SIP2's circulation status for each place that a copy can be.
_CIRCULATION_STATUSES = {"free": "03", "lent": "04", "held": "08", "lost": "12", "other": "01"}
# A security marker is the kind of anti-theft tag that an item has, which we do not record.
_SECURITY_MARKER_OTHER = "00"
_SECURITY_MARKER_NONE = "01"
_FEE_TYPE_UNKNOWN = "01"
_MEDIA_TYPE_OTHER = "000"
_MEDIA_TYPE_BOOK = "001"
_ALERT_WANTED_FOR_HOLD = "01"
_ALERT_FOR_STAFF = "99"
# SIP2 takes this in place of "Y" or "N" where the answer is not known.
_UNKNOWN = "U"
# We do not record whether an item is one that a magnet would harm.
_IS_MAGNETIC_MEDIA = _UNKNOWN


class Replies:
    """Makes the reply to one request.

    A reply repeats some of the request's fields and its sequence number, and has a checksum if the
    request had one.
    """

    def __init__(self, request: Sip2Message, get_policy: Callable[[], Policy]) -> None:
        """The policy is fetched only as a reply is made, as serving the request may refresh it."""
        self._request = request
        self._get_policy = get_policy

    def login(self, *, is_accepted: bool) -> Sip2Message:
        return self._reply(ReplyCode.LOGIN, _one_or_zero(is_accepted))

    def status(
        self, now: datetime, *, is_online: bool, supported: Collection[str], timeout_seconds: float
    ) -> Sip2Message:
        """Return the reply that tells a machine what it may do, and how long to wait for us."""
        policy = self._get_policy()
        site_name = policy.texts["site-name"]
        tenths_of_a_second = round(timeout_seconds * 10)
        supported_flags = [yes_or_no(code in supported) for code in _ORDER_OF_SUPPORTED_REQUESTS]
        return self._reply(
            ReplyCode.STATUS,
            yes_or_no(is_online),
            _ALL_PERMISSIONS,
            f"{tenths_of_a_second:03d}",
            f"{_RETRIES_ALLOWED:03d}",
            self._date(now),
            VERSION,
            required=[(Tag.INSTITUTION, policy.agency or site_name)],
            optional={
                Tag.LIBRARY_NAME: site_name,
                Tag.SUPPORTED_REQUESTS: "".join(supported_flags),
            },
        )

    def patron(self, code: ReplyCode, status: PatronStatus) -> Sip2Message:
        """Return one of the three replies about a patron.

        The reply to enabling a card has only the patron's name and status. A status reply adds what
        they owe, and an information reply adds their limits and lists too.
        """
        policy = self._get_policy()
        fixed = [patron_fields.status_flags(status), UNKNOWN_LANGUAGE, self._date(status.at)]
        fields = patron_fields.identity_fields(status)
        if code != ReplyCode.ENABLE_PATRON:
            fields += patron_fields.account_fields(status, policy)
        if code == ReplyCode.PATRON_INFORMATION:
            lists = patron_fields.lists_of(status)
            fixed.append(patron_fields.list_counts(lists))
            fields += patron_fields.limit_fields(status, policy)
            fields += patron_fields.requested_entries(self._request, lists)
        return self._reply(
            code,
            *fixed,
            echoed=[Tag.INSTITUTION, Tag.CARD],
            required=fields,
            optional={Tag.SCREEN_MESSAGE: status.message},
        )

    def item(self, whereabouts: KioskItemStatus) -> Sip2Message:
        """Return the reply that says what an item is, and whether it is free."""
        outcome = whereabouts.about
        return self._reply(
            ReplyCode.ITEM_INFORMATION,
            _CIRCULATION_STATUSES[whereabouts.state],
            _SECURITY_MARKER_OTHER if outcome.ok else _SECURITY_MARKER_NONE,
            _FEE_TYPE_UNKNOWN,
            self._date(outcome.at),
            echoed=[Tag.ITEM],
            required=[(Tag.TITLE, outcome.title)],
            optional={
                Tag.DUE_DATE: self._date(outcome.due),
                Tag.QUEUE_LENGTH: str(whereabouts.queue) if outcome.ok else "",
                Tag.MEDIA_TYPE: _media_type(outcome),
                Tag.LOCATION: outcome.location,
                Tag.SCREEN_MESSAGE: outcome.message,
            },
        )

    def checkout(self, outcome: KioskOutcome) -> Sip2Message:
        return self._loan_reply(ReplyCode.CHECKOUT, outcome, desensitize=yes_or_no(outcome.ok))

    def renew(self, outcome: KioskOutcome) -> Sip2Message:
        return self._loan_reply(ReplyCode.RENEW, outcome, desensitize=_UNKNOWN)

    def checkin(self, outcome: KioskOutcome) -> Sip2Message:
        """Return the reply to a return. Its alert tells a sorter to set the item apart."""
        hold_card, hold_name = outcome.wanted_by or ("", "")
        alert_type = ""
        if hold_card:
            alert_type = _ALERT_WANTED_FOR_HOLD
        elif outcome.is_for_staff or not outcome.ok:
            alert_type = _ALERT_FOR_STAFF
        # This turns the item's security tag on again.
        resensitize = yes_or_no(outcome.ok)
        has_alert = yes_or_no(bool(alert_type))
        return self._reply(
            ReplyCode.CHECKIN,
            _one_or_zero(outcome.ok),
            resensitize,
            _IS_MAGNETIC_MEDIA,
            has_alert,
            self._date(outcome.at),
            echoed=[Tag.INSTITUTION, Tag.ITEM],
            required=[(Tag.LOCATION, outcome.location)],
            optional={
                Tag.TITLE: outcome.title,
                Tag.MEDIA_TYPE: _media_type(outcome),
                Tag.ALERT_TYPE: alert_type,
                Tag.HOLD_PATRON_CARD: hold_card,
                Tag.HOLD_PATRON_NAME: hold_name,
                Tag.SCREEN_MESSAGE: outcome.message,
            },
        )

    def renew_all(self, outcome: KioskOutcome) -> Sip2Message:
        """Return the reply that counts and lists the loans that were and were not renewed."""
        renewed = [(Tag.RENEWED_ITEM, barcode) for barcode in outcome.renewed]
        unrenewed = [(Tag.UNRENEWED_ITEM, barcode) for barcode in outcome.unrenewed]
        return self._reply(
            ReplyCode.RENEW_ALL,
            _one_or_zero(outcome.ok),
            four_digits(len(renewed)),
            four_digits(len(unrenewed)),
            self._date(outcome.at),
            echoed=[Tag.INSTITUTION],
            required=[*renewed, *unrenewed],
            optional={Tag.SCREEN_MESSAGE: outcome.message},
        )

    def hold(self, outcome: KioskOutcome) -> Sip2Message:
        """Return the reply to adding or dropping a hold, with the patron's place in the queue."""
        # Places in a queue count from 1. The services give 0 to a patron who need not wait.
        is_copy_set_aside = outcome.place == 0
        return self._reply(
            ReplyCode.HOLD,
            _one_or_zero(outcome.ok),
            yes_or_no(is_copy_set_aside),
            self._date(outcome.at),
            echoed=[Tag.INSTITUTION, Tag.CARD],
            optional={
                Tag.QUEUE_POSITION: str(outcome.place) if outcome.place else "",
                Tag.ITEM: self._request.get(Tag.ITEM),
                Tag.TITLE: outcome.title,
                Tag.SCREEN_MESSAGE: outcome.message,
            },
        )

    def fee_paid(self, outcome: KioskOutcome) -> Sip2Message:
        return self._reply(
            ReplyCode.FEE_PAID,
            yes_or_no(outcome.ok),
            self._date(outcome.at),
            echoed=[Tag.INSTITUTION, Tag.CARD],
            optional={
                Tag.PAYMENT_ID: self._request.get(Tag.PAYMENT_ID),
                Tag.SCREEN_MESSAGE: outcome.message,
            },
        )

    def session_ended(self, now: datetime) -> Sip2Message:
        return self._reply(
            ReplyCode.END_SESSION,
            yes_or_no(is_true=True),
            self._date(now),
            echoed=[Tag.INSTITUTION, Tag.CARD],
        )

    def item_not_updated(self, now: datetime) -> Sip2Message:
        """Return the reply to an item status update, which is always a refusal."""
        return self._reply(
            ReplyCode.ITEM_STATUS_UPDATE,
            _one_or_zero(is_true=False),
            self._date(now),
            echoed=[Tag.ITEM],
            optional={Tag.SCREEN_MESSAGE: "Item properties are not kept here"},
        )

    def _loan_reply(self, code: ReplyCode, outcome: KioskOutcome, desensitize: str) -> Sip2Message:
        """Return the reply to a checkout or a renewal, which have the same fields.

        `desensitize` tells the machine whether to turn the item's security tag off.
        """
        return self._reply(
            code,
            _one_or_zero(outcome.ok),
            yes_or_no(outcome.is_renewal),
            _IS_MAGNETIC_MEDIA,
            desensitize,
            self._date(outcome.at),
            echoed=[Tag.INSTITUTION, Tag.CARD],
            required=[
                # A renewal by title names no item.
                (Tag.ITEM, self._request.get(Tag.ITEM) or outcome.barcode),
                (Tag.TITLE, outcome.title),
                (Tag.DUE_DATE, self._date(outcome.due)),
            ],
            optional={Tag.MEDIA_TYPE: _media_type(outcome), Tag.SCREEN_MESSAGE: outcome.message},
        )

    def _reply(
        self,
        code: ReplyCode,
        *fixed_fields: str,
        echoed: Sequence[Tag] = (),
        required: Sequence[TaggedField] = (),
        optional: Mapping[Tag, str] | None = None,
    ) -> Sip2Message:
        """Put a reply together from its fixed fields, in order, and three kinds of tagged field.

        Those that are `echoed` are copied from the request. They and the `required` ones are sent
        even when they are empty, and the `optional` ones are not.
        """
        request = self._request
        fields: list[TaggedField] = [(tag, request.get(tag)) for tag in echoed]
        fields += required
        if optional:
            fields += [(tag, text) for tag, text in optional.items() if text]
        return Sip2Message(
            code=code,
            fixed="".join(fixed_fields),
            fields=fields,
            sequence=request.sequence,
            is_checked=request.is_checked,
        )

    def _date(self, moment: datetime | None) -> str:
        """Return a moment as a SIP2 date in the site's zone, or "" for None."""
        if moment is None:
            return ""
        return codec.format_date(moment.astimezone(self._get_policy().calendar.zone))


def _one_or_zero(is_true: bool) -> str:
    return "1" if is_true else "0"


def _media_type(outcome: KioskOutcome) -> str:
    """Return SIP2's media type for the item, or "" if no item was found."""
    if not outcome.kind:
        return ""
    return _MEDIA_TYPE_BOOK if outcome.kind == "book" else _MEDIA_TYPE_OTHER
