"""The plain settings. To add one, list it in `OPTIONS` and give `Policy` a field for it."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from services.barcodes.schemes import SCHEMES
from services.basics import dates, money, text
from services.basics.errors import BadInput
from services.policy import calendar_text, durations

NONE = "none"
# Open Library publishes only the `.json` path, but a stored setting may have either.
_BOOKS_API_ENDING = re.compile(r"/api/books(\.json)?$")


@dataclass(frozen=True)
class Context:
    """What a typed date is understood against."""

    today: date
    month_first: bool

    def date(self, typed: str) -> date:
        return dates.parse(typed, self.today, month_first=self.month_first)


@dataclass(frozen=True)
class Option:
    about: str
    default: str
    parse: Callable[[str, Context], Any]
    show: Callable[[Any], str] = str
    optional: bool = False

    def read(self, typed: str, context: Context) -> Any:
        return None if self.optional and is_none(typed) else self.parse(typed.strip(), context)

    def tidied(self, typed: str, context: Context) -> str:
        value = self.read(typed, context)
        return NONE if value is None else self.show(value)


def is_none(typed: str) -> bool:
    return typed.strip().lower() in ("", NONE)


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        wanted = name.strip().lower().replace(" ", "_")
        for zone in sorted(available_timezones()):
            if wanted in (zone.lower(), zone.lower().rpartition("/")[2]):
                return ZoneInfo(zone)
    raise BadInput(f"'{name}' is not a time zone. Try one like America/Chicago.", "timezone")


def agency_number(typed: str) -> str:
    if not re.fullmatch(r"[0-9]{4}", typed):
        raise BadInput(f"An agency is four digits, not '{typed}'.", "agency")
    return typed


def lookup_source(typed: str) -> tuple[str, str]:
    """Which protocol, and where. An address alone is an SRU catalogue's."""
    found = re.fullmatch(
        r"(?i)(open[- ]?library|sru)?[: ]*(https?://[\w.:\[\]-]+(/[!-~]*)?)?", typed
    )
    if found and typed.isascii():
        named, url = (found[1] or "").lower(), found[2] or ""
        is_open_library = (
            named.startswith("o") or "openlibrary.org" in url or _BOOKS_API_ENDING.search(url)
        )
        with suppress(ValueError):
            _ = urlsplit(url).port
            if is_open_library:
                address = (url or "https://openlibrary.org").rstrip("/")
                server = _BOOKS_API_ENDING.sub("", address)
                return "openlibrary", f"{server}/api/books.json"
            if url:
                return "sru", url
    raise BadInput(f"'{typed}' is not none, openlibrary, or an SRU catalogue's http address.")


def _currency(typed: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", typed):
        raise BadInput(f"A currency is three letters, such as USD, not '{typed}'.")
    return typed.upper()


def _schemes(typed: str) -> tuple[str, ...]:
    names = [] if is_none(typed) else typed.replace(",", " ").split()
    return tuple(dict.fromkeys(text.chosen(name, "scheme", list(SCHEMES)) for name in names))


def _words(about: str, default: str) -> Option:
    def parse(typed: str, _: Context) -> str:
        if unknown := set(re.findall(r"\{\w*\}", typed)) - {"{name}", "{site}"}:
            raise BadInput(f"{min(unknown)} means nothing here. There are {{name}} and {{site}}.")
        return text.checked(text.printable(typed), "wording", required=True)

    return Option(about, default, parse)


def _one_word(about: str, *, any_script: bool = False) -> Option:
    def parse(typed: str, _: Context) -> str:
        if not re.fullmatch(r"\S+", typed) or not typed.isprintable():
            raise BadInput(f"'{typed}' must be one word.")
        if not (any_script or typed.isascii()):
            raise BadInput(f"'{typed}' must be one word, with no accents.")
        return typed

    return Option(about, NONE, parse, optional=True)


def _number(about: str, default: str, low: int, high: int) -> Option:
    return Option(
        about, default, lambda typed, _: text.whole_number(typed, "value", low, high), optional=True
    )


def _minutes(name: str, about: str, default: str) -> Option:
    def parse(typed: str, _: Context) -> int | None:
        return durations.minutes(typed.lower(), name, "30m, 2h, 1d") or None

    return Option(about, default, parse, durations.show, optional=True)


def _days(about: str, default: str) -> Option:
    return Option(about, default, lambda typed, _: text.whole_number(typed, "days", 0, 365))


OPTIONS = {
    "max-due-date": Option(
        "No loan runs past this day; term loans run to it",
        NONE,
        lambda typed, context: context.date(typed),
        optional=True,
    ),
    "closed-weekdays": Option(
        "Such as: sat, sun",
        NONE,
        lambda typed, _: calendar_text.parse_weekdays(typed),
        calendar_text.show_weekdays,
        optional=True,
    ),
    "closed-dates": Option(
        "Such as: 2027-05-31, 2027-12-24..2028-01-02. 'add' or 'remove' first keeps the rest",
        NONE,
        lambda typed, context: calendar_text.parse_dates(typed, context.date),
        calendar_text.show_dates,
        optional=True,
    ),
    "opening-hours": Option(
        "Hourly loans end at closing. Such as: mon-fri 09:00-17:00, sat 10:00-14:00",
        NONE,
        lambda typed, _: calendar_text.parse_hours(typed),
        calendar_text.show_hours,
        optional=True,
    ),
    "clerk-extend-days": _number(
        "How far past the rule's date a clerk may make a loan due", "90", 0, 36500
    ),
    "pickup-days": _days("Days to collect a reserved copy", "7"),
    "turnaround": _minutes("turnaround", "Kept free before a booking, to get things ready", NONE),
    "no-show": _minutes(
        "no-show", "An uncollected booking lapses this long after its start", "30m"
    ),
    "recall-minimum-days": _days("A recall leaves a loan at least this long", "7"),
    "recall-notice-days": _days("A recalled loan is due no sooner than this from now", "3"),
    "blacklist-at": Option(
        "Owing this much blacklists a patron",
        NONE,
        lambda typed, _: money.parse(typed) or None,
        money.show,
        optional=True,
    ),
    "currency": Option(
        "Three letters, such as USD. SIP2 machines are told it, and can pay in no other",
        NONE,
        lambda typed, _: _currency(typed),
        optional=True,
    ),
    "block-at-overdue": _number("So many overdue items stop a patron borrowing", NONE, 1, 999),
    "nightly-delinquency": Option(
        "Whether the nightly job runs the delinquency check",
        "no",
        lambda typed, _: text.yes_or_no(typed, "answer"),
        lambda on: "yes" if on else "no",
    ),
    "usual-kind": Option(
        "What a new title starts as. Unless it is book, forms leave out the book fields",
        "book",
        lambda typed, _: text.checked_word(typed, "kind"),
    ),
    "lookup-source": Option(
        "Where an ISBN is looked up: openlibrary, or the address of an SRU catalogue",
        NONE,
        lambda typed, _: lookup_source(typed) and typed,
        optional=True,
    ),
    "lookup-index": replace(
        _one_word("What an SRU catalogue calls its index of ISBNs"),
        default="bath.isbn",
        optional=False,
    ),
    "timezone": Option("The site's time zone", "UTC", lambda typed, _: time_zone(typed)),
    "date-order": Option(
        "How 03/04 is read: dmy or mdy",
        "dmy",
        lambda typed, _: text.chosen(typed, "order", ("dmy", "mdy")),
    ),
    "lock-minutes": Option(
        "Idle minutes before a console locks",
        "10",
        lambda typed, _: text.whole_number(typed, "minutes", 0, 1440) or None,
        optional=True,
    ),
    "agency": Option(
        "The site's four digits on library labels",
        NONE,
        lambda typed, _: agency_number(typed),
        optional=True,
    ),
    "barcode-schemes": Option(
        "Schemes used to explain unknown codes",
        ", ".join(SCHEMES),
        lambda typed, _: _schemes(typed),
        lambda names: ", ".join(names) or NONE,
    ),
    "forget-after-days": _number(
        "The nightly job unlinks patrons from loans settled this long ago", NONE, 1, 36500
    ),
    "due-soon-days": _number("Days before the due date that a reminder is sent", "2", 0, 60),
    "site-name": _words("On notices, receipts and blank labels", "Circulation desk"),
    "notice-subject": _words(
        "{name} and {site} are filled in, here and below", "News of your items from {site}"
    ),
    "notice-greeting": _words("The first line", "Dear {name},"),
    "notice-ready": _words("Above what can be collected", "Ready for you to collect:"),
    "notice-overdue": _words("Above what is late", "Overdue. Please bring these back:"),
    "notice-due-soon": _words("Above what is nearly due", "Due back soon:"),
    "notice-recalled": _words("Above what is recalled", "Somebody is waiting for these:"),
    "notice-booked": _words("Above new bookings", "Booked for you:"),
    "notice-booking-soon": _words("Above bookings within a day", "Your booking is soon:"),
    "notice-closing": _words("The last line", "Thank you. {site}"),
    "smtp-host": _one_word("The mail server. With none, no notice is sent", any_script=True),
    "smtp-port": _number("With none, the usual one: 587, or 465 for tls", NONE, 1, 65535),
    "smtp-security": Option(
        "starttls or tls; none only for a server on this machine",
        "starttls",
        lambda typed, _: text.chosen(typed, "security", ("starttls", "tls", NONE)),
    ),
    "smtp-user": _one_word("Its password is read from CIRCDESK_SMTP_PASSWORD"),
    "mail-from": Option(
        "The address that notices come from",
        NONE,
        lambda typed, _: text.checked_email(typed),
        optional=True,
    ),
}
