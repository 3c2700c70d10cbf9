"""Each line of the star files as a row. Every repair is a warning with its file and line."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from services.basics import money
from services.basics.errors import BadInput
from services.people.staff import checked_login
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.reading import cells, encodings, limits
from services.transfer.star.file_format import ITEMS, NULL, STAFF, USERS

_AVAILABILITY = ("AVAILABLE", "UNAVAILABLE", "REFERENCE", "RESTRICTED")
_ROLES = ("ADMIN", "CLERK")


@dataclass
class StarFiles:
    """Rows by ID. Besides the planners' own fields, they hold what the files say of circulation."""

    items: dict[str, ImportRow] = field(default_factory=dict)
    patrons: dict[str, ImportRow] = field(default_factory=dict)
    staff: dict[str, ImportRow] = field(default_factory=dict)


def read(
    folder: Path, reach: Callable[[Path], Path], options: ImportOptions, plan: ImportPlan
) -> StarFiles:
    if not folder.is_dir():
        raise BadInput(f"{folder} is not a folder.", "file")
    present = {each.name.lower(): each for each in folder.iterdir()}
    if not {ITEMS.lower(), USERS.lower()} & set(present):
        raise BadInput(f"{folder} has neither {ITEMS} nor {USERS}.", "file")
    files = StarFiles()
    for name, parse in ((ITEMS, _item), (STAFF, _staff), (USERS, _user)):
        if name.lower() not in present:
            if name != STAFF:
                plan.warn(ImportRow(name, {}), "there is no such file")
            continue
        for row, fields in _lines(reach(present[name.lower()]), options, plan):
            try:
                into, key = parse(row, [cells.text(each) for each in fields], files, plan)
            except BadInput as error:
                plan.reject(row, str(error), error.field)
                continue
            if key in into:
                plan.warn(row, f"{key} is also on {into[key].place}, which wins")
            into.setdefault(key, row)
    return files


def _lines(
    path: Path, options: ImportOptions, plan: ImportPlan
) -> Iterator[tuple[ImportRow, list[str]]]:
    if not limits.checked_size(path):
        plan.warn(ImportRow(path.name, {}), "it is empty")
    encoding = encodings.detect(path, options.encoding)
    if encoding.warning:
        plan.warn(ImportRow(path.name, {}), encoding.warning)
    with path.open(encoding=encoding.name, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(limits.LINE_CHARACTERS), ""), 1):
            fields = [each.strip() for each in line.strip("\ufeff\x1a").split("*")]
            if any(fields):
                row = ImportRow(f"{path.name} line {number}", {})
                yield row, ["" if each.upper() == NULL else each for each in fields]


def _sized(fields: list[str], *sizes: int) -> list[str]:
    while len(fields) > max(sizes) and not fields[-1]:
        fields = fields[:-1]
    if len(fields) not in sizes:
        raise BadInput(f"it has {len(fields)} fields, where {max(sizes)} are expected")
    return fields


def _id(typed: str, digits: int) -> str:
    if not re.fullmatch(f"[0-9]{{{digits}}}", typed):
        raise BadInput(f"'{typed}' is not {digits} digits", "ID")
    return typed


def _entries(typed: str) -> list[str]:
    return [each.strip() for each in typed.split(",") if each.strip().upper() not in ("", NULL)]


def _item(
    row: ImportRow, fields: list[str], files: StarFiles, plan: ImportPlan
) -> tuple[dict[str, ImportRow], str]:
    kind = fields[1].lower() if fields[1:] else ""
    if kind not in ("book", "dvd", "online"):
        raise BadInput(f"'{kind}' is not BOOK, DVD or ONLINE", "kind")
    if kind != "online" and len(fields) == 7 and fields[4].upper() in _AVAILABILITY:
        plan.warn(row, "it has no shelf section")
        fields.insert(4, "")
    code, _, title, authors, where, *rest = (
        _sized(fields, 5) if kind == "online" else _sized(fields, 8)
    )
    row.values.update(barcode=_id(code, 6), kind=kind, title=title, authors=_entries(authors))
    if kind == "online":
        row.values.update(link=where, availability="AVAILABLE", holder="", queue=[])
        return files.items, code
    availability, holder, queue = rest[0].upper(), rest[1], _entries(rest[2])
    if availability not in _AVAILABILITY:
        raise BadInput(f"'{rest[0]}' is not AVAILABLE, UNAVAILABLE or REFERENCE", "availability")
    if availability == "RESTRICTED":
        plan.warn(row, "RESTRICTED was read as REFERENCE")
        availability = "REFERENCE"
    status = "reference" if availability == "REFERENCE" else "active"
    row.values.update(
        location=where, status=status, availability=availability, holder=holder, queue=queue
    )
    return files.items, code


def _user(
    row: ImportRow, fields: list[str], files: StarFiles, plan: ImportPlan
) -> tuple[dict[str, ImportRow], str]:
    if len(fields) == 9 and ">" in fields[-1]:
        plan.warn(row, "'>' before the blacklist flag was read as '*'")
        fields[-1:] = map(str.strip, fields[-1].split(">", 1))
    code, category, first, last, email, password, loans, reservations, fine, flag = _sized(
        fields, 10
    )
    if not password:
        plan.warn(row, "there is no password, so they cannot sign in")
    if category.upper() in _ROLES:
        if loans or reservations:
            plan.warn(row, "staff do not borrow, so their loans and reservations were left out")
        row.values.update(first_name=first, last_name=last)
        return _staff(row, [email or code, password, category], files, plan)
    if category.lower() not in ("student", "faculty"):
        raise BadInput(f"'{category}' is not STUDENT or FACULTY", "category")
    if flag.lower() not in ("true", "false"):
        raise BadInput(f"'{flag}' is not true or false", "blacklisted")
    row.values.update(
        code=_id(code, 8),
        category=category.lower(),
        first_name=first,
        last_name=last,
        email=email.lower(),
        password=password,
        blacklisted=flag.lower() == "true",
        owes=money.parse(fine or "0", "fine"),
        loans=_dated(row, loans, "loan", plan),
        reservations=_dated(row, reservations, "reservation", plan),
    )
    return files.patrons, code


def _staff(
    row: ImportRow, fields: list[str], files: StarFiles, _: ImportPlan
) -> tuple[dict[str, ImportRow], str]:
    login, password, role = _sized(fields, 3)
    if role.upper() not in _ROLES:
        raise BadInput("the third field is not ADMIN or CLERK", "role")
    row.values.update(login=checked_login(login), password=password, role=role.lower())
    return files.staff, row.values["login"]


def _dated(row: ImportRow, typed: str, what: str, plan: ImportPlan) -> dict[str, date | None]:
    found: dict[str, date | None] = {}
    for entry in _entries(typed):
        try:
            if not re.fullmatch("[0-9]{6}(?:[0-9]{8})?", entry):
                raise ValueError
            day = date(int(entry[10:]), int(entry[8:10]), int(entry[6:8])) if entry[6:] else None
            if day and not 1900 < day.year < 2200:
                raise ValueError
        except ValueError:
            plan.warn(row, f"the {what} '{entry}' is not an item ID and a date, and was left out")
            continue
        if entry[:6] in found:
            plan.warn(row, f"the {what} of {entry[:6]} is there twice")
        found[entry[:6]] = found.get(entry[:6]) or day
    return found
