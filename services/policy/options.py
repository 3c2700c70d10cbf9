"""The plain settings, each of which has a fixed name and one value that is stored as text.

To add one, list it in `OPTIONS` and give `Policy` a field for it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from services.barcodes.schemes import SCHEMES
from services.basics import dates, money, text
from services.basics.errors import BadInput
from services.policy import calendar_text, durations
from services.policy.isbn_source import lookup_source

# What is typed, stored and shown for a setting that has no value.
NONE = "none"


@dataclass(frozen=True)
class DateContext:
    """What is needed to understand a typed date, such as "fri" or "03/04"."""

    today: date
    month_first: bool

    def date(self, typed: str) -> date:
        return dates.parse(typed, self.today, month_first=self.month_first)


@dataclass(frozen=True)
class Option:
    """One setting: how it is described, read from text, and written as text again."""

    about: str
    # This is text, as an administrator would type it.
    default: str
    parse: Callable[[str, DateContext], Any]
    show: Callable[[Any], str] = str
    # It can be set to "none".
    optional: bool = False

    def read(self, typed: str, context: DateContext) -> Any:
        """Return the value that the text stands for, or raise `BadInput` if it is not valid."""
        if self.optional and is_none(typed):
            return None
        return self.parse(typed.strip(), context)

    def tidied(self, typed: str, context: DateContext) -> str:
        """Check what was typed, and return it in the standard form in which it is stored."""
        value = self.read(typed, context)
        return NONE if value is None else self.show(value)


def is_none(typed: str) -> bool:
    """Whether the text is blank or "none", either of which means that there is no value."""
    return typed.strip().lower() in ("", NONE)


def time_zone(name: str) -> ZoneInfo:
    """Return the zone of this name, such as "America/New_York". "new york" finds it too."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        wanted = name.strip().lower().replace(" ", "_")
        for zone_name in sorted(available_timezones()):
            city = zone_name.rpartition("/")[2]
            if wanted in (zone_name.lower(), city.lower()):
                return ZoneInfo(zone_name)
    raise BadInput(f"'{name}' is not a time zone. Try one like America/Chicago.", "timezone")


def checked_agency_number(typed: str) -> str:
    """Check and return an agency number: the four digits that name a library on its labels."""
    if not re.fullmatch(r"[0-9]{4}", typed):
        raise BadInput(f"An agency is four digits, not '{typed}'.", "agency")
    return typed


def _checked_lookup_source(typed: str) -> str:
    """Check that the text names a place to look ISBNs up, and return it as it was typed."""
    lookup_source(typed)
    return typed


def _currency_code(typed: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", typed):
        raise BadInput(f"A currency is three letters, such as USD, not '{typed}'.")
    return typed.upper()


def _scheme_names(typed: str) -> tuple[str, ...]:
    """Read a list of barcode schemes, leaving out any repeats."""
    if is_none(typed):
        return ()
    words = typed.replace(",", " ").split()
    names = [text.chosen(word, "scheme", list(SCHEMES)) for word in words]
    return tuple(dict.fromkeys(names))


def _wording_option(about: str, *, default: str) -> Option:
    """Make a setting for a line of a notice, in which {name} and {site} are filled in."""

    def parse(typed: str, _: DateContext) -> str:
        placeholders = set(re.findall(r"\{\w*\}", typed))
        unknown = placeholders - {"{name}", "{site}"}
        if unknown:
            raise BadInput(f"{min(unknown)} means nothing here. There are {{name}} and {{site}}.")
        return text.checked(text.printable(typed), "wording", required=True)

    return Option(about, default, parse)


def _one_word_option(about: str, *, any_script: bool = False) -> Option:
    """Make a setting for one word, or none. It must be ASCII unless `any_script` is set."""

    def parse(typed: str, _: DateContext) -> str:
        if not re.fullmatch(r"\S+", typed) or not typed.isprintable():
            raise BadInput(f"'{typed}' must be one word.")
        if not any_script and not typed.isascii():
            raise BadInput(f"'{typed}' must be one word, with no accents.")
        return typed

    return Option(about, default=NONE, parse=parse, optional=True)


def _number_option(about: str, *, default: str, low: int, high: int) -> Option:
    """Make a setting for a whole number from `low` to `high`, or none."""

    def parse(typed: str, _: DateContext) -> int:
        return text.whole_number(typed, "value", low, high)

    return Option(about, default, parse, optional=True)


def _duration_option(name: str, *, about: str, default: str) -> Option:
    """Make a setting for a length of time, whose value is in minutes. Zero is stored as none."""

    def parse(typed: str, _: DateContext) -> int | None:
        minutes = durations.parse_minutes(typed.lower(), field=name, examples="30m, 2h, 1d")
        return minutes or None

    return Option(about, default, parse, show=durations.show, optional=True)


def _days_option(about: str, *, default: str) -> Option:
    """Make a setting for a number of days, up to a year. It cannot be none."""

    def parse(typed: str, _: DateContext) -> int:
        return text.whole_number(typed, "days", low=0, high=365)

    return Option(about, default, parse)


OPTIONS = {
    "max-due-date": Option(
        about="No loan runs past this day; term loans run to it",
        default=NONE,
        parse=lambda typed, context: context.date(typed),
        optional=True,
    ),
    "closed-weekdays": Option(
        about="Such as: sat, sun",
        default=NONE,
        parse=lambda typed, _: calendar_text.parse_weekdays(typed),
        show=calendar_text.show_weekdays,
        optional=True,
    ),
    "closed-dates": Option(
        about=(
            "Such as: 2027-05-31, 2027-12-24..2028-01-02. 'add' or 'remove' first keeps the rest"
        ),
        default=NONE,
        parse=lambda typed, context: calendar_text.parse_dates(typed, context.date),
        show=calendar_text.show_dates,
        optional=True,
    ),
    "opening-hours": Option(
        about="Hourly loans end at closing. Such as: mon-fri 09:00-17:00, sat 10:00-14:00",
        default=NONE,
        parse=lambda typed, _: calendar_text.parse_hours(typed),
        show=calendar_text.show_hours,
        optional=True,
    ),
    "clerk-extend-days": _number_option(
        "How far past the rule's date a clerk may make a loan due", default="90", low=0, high=36500
    ),
    "pickup-days": _days_option("Days to collect a reserved copy", default="7"),
    "turnaround": _duration_option(
        "turnaround", about="Kept free before a booking, to get things ready", default=NONE
    ),
    "no-show": _duration_option(
        "no-show", about="An uncollected booking lapses this long after its start", default="30m"
    ),
    "recall-minimum-days": _days_option("A recall leaves a loan at least this long", default="7"),
    "recall-notice-days": _days_option(
        "A recalled loan is due no sooner than this from now", default="3"
    ),
    "blacklist-at": Option(
        about="Owing this much blacklists a patron",
        default=NONE,
        # Zero turns this off, and is stored as none.
        parse=lambda typed, _: money.parse(typed) or None,
        show=money.show,
        optional=True,
    ),
    # SIP2 is the protocol that self-service machines use to talk to a library system.
    "currency": Option(
        about="Three letters, such as USD. SIP2 machines are told it, and can pay in no other",
        default=NONE,
        parse=lambda typed, _: _currency_code(typed),
        optional=True,
    ),
    "block-at-overdue": _number_option(
        "So many overdue items stop a patron borrowing", default=NONE, low=1, high=999
    ),
    "nightly-delinquency": Option(
        about="Whether the nightly job runs the delinquency check",
        default="no",
        parse=lambda typed, _: text.yes_or_no(typed, "answer"),
        show=lambda is_on: "yes" if is_on else "no",
    ),
    "usual-kind": Option(
        about="What a new title starts as. Unless it is book, forms leave out the book fields",
        default="book",
        parse=lambda typed, _: text.checked_word(typed, "kind"),
    ),
    # SRU (Search/Retrieve via URL) is how library catalogues are searched over the web.
    "lookup-source": Option(
        about="Where an ISBN is looked up: openlibrary, or the address of an SRU catalogue",
        default=NONE,
        parse=lambda typed, _: _checked_lookup_source(typed),
        optional=True,
    ),
    "lookup-index": replace(
        _one_word_option("What an SRU catalogue calls its index of ISBNs"),
        default="bath.isbn",
        optional=False,
    ),
    "timezone": Option(
        about="The site's time zone", default="UTC", parse=lambda typed, _: time_zone(typed)
    ),
    "date-order": Option(
        about="How 03/04 is read: dmy or mdy",
        default="dmy",
        parse=lambda typed, _: text.chosen(typed, "order", ("dmy", "mdy")),
    ),
    "lock-minutes": Option(
        about="Idle minutes before a console locks",
        default="10",
        # Zero means that it never locks by itself, and is stored as none.
        parse=lambda typed, _: text.whole_number(typed, "minutes", low=0, high=1440) or None,
        optional=True,
    ),
    "agency": Option(
        about="The site's four digits on library labels",
        default=NONE,
        parse=lambda typed, _: checked_agency_number(typed),
        optional=True,
    ),
    "barcode-schemes": Option(
        about="Schemes used to explain unknown codes",
        default=", ".join(SCHEMES),
        parse=lambda typed, _: _scheme_names(typed),
        show=lambda names: ", ".join(names) or NONE,
    ),
    "forget-after-days": _number_option(
        "The nightly job unlinks patrons from loans settled this long ago",
        default=NONE,
        low=1,
        high=36500,
    ),
    "due-soon-days": _number_option(
        "Days before the due date that a reminder is sent", default="2", low=0, high=60
    ),
    "site-name": _wording_option(
        "On notices, receipts and blank labels", default="Circulation desk"
    ),
    "notice-subject": _wording_option(
        "{name} and {site} are filled in, here and below", default="News of your items from {site}"
    ),
    "notice-greeting": _wording_option("The first line", default="Dear {name},"),
    "notice-ready": _wording_option(
        "Above what can be collected", default="Ready for you to collect:"
    ),
    "notice-overdue": _wording_option(
        "Above what is late", default="Overdue. Please bring these back:"
    ),
    "notice-due-soon": _wording_option("Above what is nearly due", default="Due back soon:"),
    "notice-recalled": _wording_option(
        "Above what is recalled", default="Somebody is waiting for these:"
    ),
    "notice-booked": _wording_option("Above new bookings", default="Booked for you:"),
    "notice-booking-soon": _wording_option(
        "Above bookings within a day", default="Your booking is soon:"
    ),
    "notice-closing": _wording_option("The last line", default="Thank you. {site}"),
    "smtp-host": _one_word_option("The mail server. With none, no notice is sent", any_script=True),
    "smtp-port": _number_option(
        "With none, the usual one: 587, or 465 for tls", default=NONE, low=1, high=65535
    ),
    "smtp-security": Option(
        about="starttls or tls; none only for a server on this machine",
        default="starttls",
        parse=lambda typed, _: text.chosen(typed, "security", ("starttls", "tls", NONE)),
    ),
    "smtp-user": _one_word_option("Its password is read from CIRCDESK_SMTP_PASSWORD"),
    "mail-from": Option(
        about="The address that notices come from",
        default=NONE,
        parse=lambda typed, _: text.checked_email(typed),
        optional=True,
    ),
}
