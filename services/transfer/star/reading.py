"""Reading each line of the star files as a row. See `file_format` for what the lines hold.

Common slips are repaired, and every repair is a warning with its file and line.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from models.states import ItemStatus
from services.basics import money
from services.basics.errors import BadInput
from services.people.staff import checked_login
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.reading import cells, encodings, limits
from services.transfer.reading.known_words import IN_USE
from services.transfer.star import file_format
from services.transfer.star.file_format import ITEMS, NULL, STAFF, USERS, StarAvailability

# Some files have this word for REFERENCE.
_RESTRICTED = "RESTRICTED"
_AVAILABILITY_WORDS = (*StarAvailability, _RESTRICTED)
_STAFF_ROLES = ("ADMIN", "CLERK")
_ITEM_FIELDS = 8
_ONLINE_ITEM_FIELDS = 5
_USER_FIELDS = 10
_STAFF_FIELDS = 3
# The index of the shelf section in an item's line.
_SHELF_SECTION = 4
_ITEM_AND_DATE = re.compile(
    "(?P<item>[0-9]{6})(?:(?P<day>[0-9]{2})(?P<month>[0-9]{2})(?P<year>[0-9]{4}))?"
)


@dataclass
class StarFiles:
    """The good rows of the three files, by ID or login.

    Besides the fields that the usual planners read, an item has `availability`, `holder` and
    `queue`. A patron has `password`, `owes`, `loans` and `reservations`.
    """

    items: dict[str, ImportRow] = field(default_factory=dict)
    patrons: dict[str, ImportRow] = field(default_factory=dict)
    staff: dict[str, ImportRow] = field(default_factory=dict)


def read(
    folder: Path, reach: Callable[[Path], Path], options: ImportOptions, plan: ImportPlan
) -> StarFiles:
    """Read the star files in a folder. `reach` is asked about each before it is opened."""
    if not folder.is_dir():
        raise BadInput(f"{folder} is not a folder.", "file")
    paths = {path.name.lower(): path for path in folder.iterdir()}
    if ITEMS.lower() not in paths and USERS.lower() not in paths:
        raise BadInput(f"{folder} has neither {ITEMS} nor {USERS}.", "file")

    parser = _LineParser(plan)
    parse_for_file = {ITEMS: parser.add_item, STAFF: parser.add_staff, USERS: parser.add_user}
    for name, parse in parse_for_file.items():
        path = paths.get(name.lower())
        if path is None:
            if name != STAFF:  # The staff file is optional.
                plan.warn(ImportRow(name, {}), "there is no such file")
            continue
        for row, fields in _lines(reach(path), options, plan):
            try:
                parse(row, [cells.text(text) for text in fields])
            except BadInput as error:
                plan.reject(row, str(error), error.field)
    return parser.files


def _lines(
    path: Path, options: ImportOptions, plan: ImportPlan
) -> Iterator[tuple[ImportRow, list[str]]]:
    """Yield an empty row and the fields for each line that is not blank. NULL is made empty."""
    if limits.checked_size(path) == 0:
        plan.warn(ImportRow(path.name, {}), "it is empty")
    encoding = encodings.detect(path, options.encoding)
    if encoding.warning:
        plan.warn(ImportRow(path.name, {}), encoding.warning)
    with path.open(encoding=encoding.name, errors="replace") as file:
        lines = iter(lambda: file.readline(limits.LINE_CHARACTERS), "")
        for number, line in enumerate(lines, 1):
            # A byte-order mark or an end-of-file mark is no part of a field.
            fields = [text.strip() for text in line.strip("\ufeff\x1a").split("*")]
            if any(fields):
                row = ImportRow(f"{path.name} line {number}", {})
                yield row, ["" if text.upper() == NULL else text for text in fields]


class _LineParser:
    """Fills in a row from each line and adds it to `files`, or raises BadInput if it is bad."""

    def __init__(self, plan: ImportPlan) -> None:
        self.files = StarFiles()
        self._plan = plan

    def add_item(self, row: ImportRow, fields: list[str]) -> None:
        kind = fields[1].lower() if len(fields) > 1 else ""
        if kind not in file_format.KINDS:
            raise BadInput(f"'{kind}' is not BOOK, DVD or ONLINE", "kind")
        if kind == "online":
            fields = _require_count(fields, _ONLINE_ITEM_FIELDS)
        else:
            is_one_short = len(fields) == _ITEM_FIELDS - 1
            if is_one_short and fields[_SHELF_SECTION].upper() in _AVAILABILITY_WORDS:
                self._plan.warn(row, "it has no shelf section")
                fields.insert(_SHELF_SECTION, "")
            fields = _require_count(fields, _ITEM_FIELDS)

        code, _, title, authors, *rest = fields
        _require_id(code, file_format.ITEM_ID_DIGITS)
        row.values.update(barcode=code, kind=kind, title=title, authors=_entries(authors))
        if kind == "online":
            (link,) = rest
            row.values.update(
                link=link, availability=StarAvailability.AVAILABLE.value, holder="", queue=[]
            )
        else:
            section, availability_word, holder, queue = rest
            availability = self._availability(row, availability_word)
            is_reference = availability == StarAvailability.REFERENCE
            row.values.update(
                location=section,
                status=ItemStatus.REFERENCE.value if is_reference else IN_USE,
                availability=availability,
                holder=holder,
                queue=_entries(queue),
            )
        self._add(self.files.items, code, row)

    def add_user(self, row: ImportRow, fields: list[str]) -> None:
        """Add a line of the user file, which is a patron unless its category is a staff role."""
        if len(fields) == _USER_FIELDS - 1 and ">" in fields[-1]:
            self._plan.warn(row, "'>' before the blacklist flag was read as '*'")
            fine, _, blacklisted = fields.pop().partition(">")
            fields += [fine.strip(), blacklisted.strip()]
        fields = _require_count(fields, _USER_FIELDS)
        code, category, first, last, email, password, loans, reservations, fine, blacklisted = (
            fields
        )
        if not password:
            self._plan.warn(row, "there is no password, so they cannot sign in")

        if category.upper() in _STAFF_ROLES:
            if loans or reservations:
                self._plan.warn(
                    row, "staff do not borrow, so their loans and reservations were left out"
                )
            row.values.update(first_name=first, last_name=last)
            # Their login is their e-mail address, or their ID if they have none.
            self.add_staff(row, [email or code, password, category])
            return

        if category.lower() not in file_format.CATEGORIES:
            raise BadInput(f"'{category}' is not STUDENT or FACULTY", "category")
        if blacklisted.lower() not in ("true", "false"):
            raise BadInput(f"'{blacklisted}' is not true or false", "blacklisted")
        _require_id(code, file_format.PATRON_ID_DIGITS)
        row.values.update(
            code=code,
            category=category.lower(),
            first_name=first,
            last_name=last,
            email=email.lower(),
            password=password,
            blacklisted=blacklisted.lower() == "true",
            owes=money.parse(fine or "0", "fine"),
            loans=self._dates_by_item(row, loans, noun="loan"),
            reservations=self._dates_by_item(row, reservations, noun="reservation"),
        )
        self._add(self.files.patrons, code, row)

    def add_staff(self, row: ImportRow, fields: list[str]) -> None:
        login, password, role = _require_count(fields, _STAFF_FIELDS)
        if role.upper() not in _STAFF_ROLES:
            # The field is not quoted, because on a muddled line it could be a password.
            raise BadInput("the third field is not ADMIN or CLERK", "role")
        login = checked_login(login)
        row.values.update(login=login, password=password, role=role.lower())
        self._add(self.files.staff, login, row)

    def _add(self, rows: dict[str, ImportRow], key: str, row: ImportRow) -> None:
        if key in rows:
            self._plan.warn(row, f"{key} is also on {rows[key].place}, which wins")
        else:
            rows[key] = row

    def _availability(self, row: ImportRow, typed: str) -> str:
        word = typed.upper()
        if word not in _AVAILABILITY_WORDS:
            raise BadInput(f"'{typed}' is not AVAILABLE, UNAVAILABLE or REFERENCE", "availability")
        if word == _RESTRICTED:
            self._plan.warn(row, "RESTRICTED was read as REFERENCE")
            return StarAvailability.REFERENCE.value
        return word

    def _dates_by_item(self, row: ImportRow, typed: str, *, noun: str) -> dict[str, date | None]:
        """Parse a user's loans or reservations. A repeated item keeps its first date.

        `noun` is "loan" or "reservation", and is used in warnings.
        """
        dates: dict[str, date | None] = {}
        for entry in _entries(typed):
            try:
                code, day = _parse_item_and_date(entry)
            except ValueError:
                self._plan.warn(
                    row, f"the {noun} '{entry}' is not an item ID and a date, and was left out"
                )
                continue
            if code in dates:
                self._plan.warn(row, f"the {noun} of {code} is there twice")
            dates[code] = dates.get(code) or day
        return dates


def _parse_item_and_date(entry: str) -> tuple[str, date | None]:
    """Split an entry into an item's ID and its date, if it has one. Raise ValueError if unsound."""
    match = _ITEM_AND_DATE.fullmatch(entry)
    if not match:
        raise ValueError("It is not an ID with or without a date")
    if not match["year"]:
        return match["item"], None
    day = date(int(match["year"]), int(match["month"]), int(match["day"]))
    if not 1900 < day.year < 2200:
        raise ValueError("Its year is not believable")
    return match["item"], day


def _require_count(fields: list[str], count: int) -> list[str]:
    """Return exactly `count` fields, or raise BadInput. Extra stars at the end are forgiven."""
    while len(fields) > count and not fields[-1]:
        fields = fields[:-1]
    if len(fields) != count:
        raise BadInput(f"it has {len(fields)} fields, where {count} are expected")
    return fields


def _require_id(typed: str, digits: int) -> None:
    if not file_format.is_id(typed, digits):
        raise BadInput(f"'{typed}' is not {digits} digits", "ID")


def _entries(typed: str) -> list[str]:
    """Split a list at its commas, leaving out entries that are empty or NULL."""
    entries = [entry.strip() for entry in typed.split(",")]
    return [entry for entry in entries if entry.upper() not in ("", NULL)]
