"""What the services found, as SIP2's replies."""

from collections.abc import Callable, Iterable
from datetime import datetime

from devices.sip2 import codec
from devices.sip2.codec import Sip2Message
from services.basics import money
from services.kiosks.patrons import PatronStatus
from services.kiosks.requests import KioskOutcome
from services.kiosks.service import Whereabouts
from services.policy import Policy
from services.policy.options import NONE
from services.store.records import Account

# In the order of BX.
_ADVERTISED = "23 11 09 01 99 97 93 63 35 37 17 19 25 15 29 65"
_STATES = {"free": "03", "lent": "04", "held": "08", "lost": "12", "other": "01"}
# The refusals that set each place of a patron's status.
_ALL = {"delinquent", "blacklisted", "expired"}
_FLAGS = {
    0: _ALL | {"overdue"},
    1: _ALL,
    2: _ALL,
    3: _ALL,
    5: {"limit"},
    6: {"overdue"},
    10: {"fines"},
}
_LANGUAGE = "000"
_RETRIES = 3
_Field = tuple[str, str]


def _flag(is_set: object) -> str:
    return "Y" if is_set else "N"


def _digit(is_set: object) -> str:
    return "1" if is_set else "0"


def _count(things: int) -> str:
    return f"{min(things, 9999):04d}"


class Replies:
    """To one request, whose own fields are echoed."""

    def __init__(self, request: Sip2Message, policy: Callable[[], Policy]) -> None:
        self._request, self._latest = request, policy

    @property
    def _policy(self) -> Policy:
        """As it is once the request has been served."""
        return self._latest()

    def _stamp(self, moment: datetime | None) -> str:
        return codec.stamp(moment.astimezone(self._policy.calendar.zone)) if moment else ""

    def _made(
        self, code: str, fixed: str, echoed: str, needed: Iterable[_Field], **optional: str
    ) -> Sip2Message:
        """Those `echoed` and `needed` are sent even when they are empty."""
        request = self._request
        fields = [*((tag, request.get(tag)) for tag in echoed.split()), *needed]
        fields += [(tag, text) for tag, text in optional.items() if text]
        return Sip2Message(code, fixed, fields, request.sequence, request.is_checked)

    def login(self, ok: bool) -> Sip2Message:
        return self._made("94", _digit(ok), "", ())

    def status(
        self, now: datetime, is_online: bool, served: Iterable[str], timeout_seconds: float
    ) -> Sip2Message:
        name, served = self._policy.texts["site-name"], set(served)
        supported = "".join(_flag(code in served) for code in _ADVERTISED.split())
        tenths_of_a_second = round(timeout_seconds * 10)
        # It may lend, take back, renew, block cards and work offline.
        permissions = f"{_flag(is_online)}YYYYY"
        fixed = f"{permissions}{tenths_of_a_second:03d}{_RETRIES:03d}{self._stamp(now)}2.00"
        return self._made(
            "98", fixed, "", [("AO", self._policy.agency or name)], AM=name, BX=supported
        )

    def standing(self, code: str, found: PatronStatus) -> Sip2Message:
        """For 24, 26 and 64. Nothing of the patron is told without their account."""
        account, currency = found.account, self._policy.texts["currency"]
        status = "".join("Y" if found.blocks & _FLAGS.get(at, set()) else " " for at in range(14))
        status = status if account else ("YYYYY" if found.is_revoked else "YYYY").ljust(14)
        fixed = f"{status}{_LANGUAGE}{self._stamp(found.at)}"
        fields = [("AE", account.patron.name if account else ""), ("BL", _flag(found.is_valid))]
        fields += [("CQ", _flag(found.is_pin_right))] * (found.is_pin_right is not None)
        if account and code != "26":
            fields += [("BH", currency)] * (currency != NONE)
            fields.append(("BV", money.show(max(account.balance, 0))))
            # Unlike a card or an ID that staff can change, this is the same for as long as they
            # are a patron.
            fields.append(("XI", str(account.patron.id)))
        if code == "64":
            lists = _lists(account, found.recalled) if account else []
            fixed += "".join(_count(len(each)) for _, each in lists) or "0000" * 6
            fields += self._limits(found) + self._chosen(lists)
        return self._made(code, fixed, "AO AA", fields, AF=found.message)

    def _limits(self, found: PatronStatus) -> list[_Field]:
        most = self._policy.blacklist_at
        limits = [("CB", _count(found.limit))] if found.limit is not None else []
        return limits + ([("CC", money.show(most))] if most and found.account else [])

    def _chosen(self, lists: list[tuple[str, list[str]]]) -> list[_Field]:
        if not 0 <= (at := self._request.fixed[21:].upper().find("Y")) < len(lists):
            return []
        first, last = (self._request.get(tag).strip() for tag in ("BP", "BQ"))
        start = max(int(first[:9]), 1) - 1 if first.isdecimal() else 0
        tag, entries = lists[at]
        return [
            (tag, each) for each in entries[start : int(last[:9]) if last.isdecimal() else None]
        ]

    def item(self, found: Whereabouts) -> Sip2Message:
        about = found.about
        fixed = f"{_STATES[found.state]}{'00' if about.ok else '01'}01{self._stamp(about.at)}"
        return self._made(
            "18",
            fixed,
            "AB",
            [("AJ", about.title)],
            AH=self._stamp(about.due),
            CF=str(found.queue) * about.ok,
            CK=_medium(about),
            AQ=about.location,
            AF=about.message,
        )

    def lent(self, code: str, done: KioskOutcome) -> Sip2Message:
        """For 12 and 30."""
        desensitize = _flag(done.ok) if code == "12" else "U"
        fixed = f"{_digit(done.ok)}{_flag(done.is_renewal)}U{desensitize}{self._stamp(done.at)}"
        fields = [("AB", self._request.get("AB") or done.barcode), ("AJ", done.title)]
        fields.append(("AH", self._stamp(done.due)))
        return self._made(code, fixed, "AO AA", fields, CK=_medium(done), AF=done.message)

    def returned(self, done: KioskOutcome) -> Sip2Message:
        card, name = done.wanted_by or ("", "")
        alert = "01" if card else "99" if done.is_for_staff or not done.ok else ""
        return self._made(
            "10",
            f"{_digit(done.ok)}{_flag(done.ok)}U{_flag(alert)}{self._stamp(done.at)}",
            "AO AB",
            [("AQ", done.location)],
            AJ=done.title,
            CK=_medium(done),
            CV=alert,
            CY=card,
            DA=name,
            AF=done.message,
        )

    def renewed_all(self, done: KioskOutcome) -> Sip2Message:
        counts = _count(len(done.renewed)) + _count(len(done.unrenewed))
        fields = [*(("BM", e) for e in done.renewed), *(("BN", e) for e in done.unrenewed)]
        fixed = f"{_digit(done.ok)}{counts}{self._stamp(done.at)}"
        return self._made("66", fixed, "AO", fields, AF=done.message)

    def reserved(self, done: KioskOutcome) -> Sip2Message:
        return self._made(
            "16",
            f"{_digit(done.ok)}{_flag(done.place == 0)}{self._stamp(done.at)}",
            "AO AA",
            (),
            BR=str(done.place or ""),
            AB=self._request.get("AB"),
            AJ=done.title,
            AF=done.message,
        )

    def paid(self, done: KioskOutcome) -> Sip2Message:
        fixed = f"{_flag(done.ok)}{self._stamp(done.at)}"
        return self._made("38", fixed, "AO AA", (), BK=self._request.get("BK"), AF=done.message)

    def ended(self, now: datetime) -> Sip2Message:
        return self._made("36", f"Y{self._stamp(now)}", "AO AA", ())

    def not_updated(self, now: datetime) -> Sip2Message:
        why = "Item properties are not kept here"
        return self._made("20", f"0{self._stamp(now)}", "AB", (), AF=why)


def _lists(account: Account, recalled: Iterable[str]) -> list[tuple[str, list[str]]]:
    """In the order of the counts and of the summary."""
    loans, places = account.loans, account.reservations
    return [
        ("AS", [each.barcode or "" for each in places if each.on_shelf]),
        ("AT", [each.barcode for each in loans if each.late]),
        ("AU", [each.barcode for each in loans]),
        ("AV", [f"Owed: {money.show(account.balance)}"] * (account.balance > 0)),
        ("BU", list(recalled)),
        ("CD", [each.title for each in places if not each.on_shelf]),
    ]


def _medium(about: KioskOutcome) -> str:
    return about.kind and ("001" if about.kind == "book" else "000")
