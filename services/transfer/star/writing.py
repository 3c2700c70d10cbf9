"""Writing a site as star files, whose fields are parted by asterisks.

`file_format` says what the lines hold. The format holds much less than a site does, so what is left
out or changed is reported.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from sqlalchemy import func
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import IS_OPEN, QUEUED
from models.people import Card, Patron, Staff
from models.states import ItemCondition, ItemStatus
from services.basics import money
from services.basics.text import printable
from services.circulation import queues
from services.fields.copy import COPY_FIELDS
from services.fields.description import RecordField
from services.fields.patron import PATRON_FIELDS
from services.fields.title import TITLE_FIELDS
from services.store.transaction import Transaction
from services.transfer.star import file_format
from services.transfer.star.file_format import ITEMS, NULL, STAFF, USERS, StarAvailability


def _fields_other_than(fields: Mapping[str, RecordField], names: str) -> list[RecordField]:
    return [field for name, field in fields.items() if name not in names.split()]


# Each of these lists has the fields that get a warning of their own when they are left out. The
# fields that are named here do not. Most of those are written. The condition, parts, notes and
# phone are covered by shared warnings, and the serial number and a patron's two dates by none.
_TITLE_FIELDS_LEFT_OUT = _fields_other_than(TITLE_FIELDS, "title authors kind link")
_COPY_FIELDS_LEFT_OUT = _fields_other_than(
    COPY_FIELDS, "barcode location condition status parts notes serial"
)
_PATRON_FIELDS_LEFT_OUT = _fields_other_than(
    PATRON_FIELDS, "code first_name last_name category email phone notes registered_on expires_on"
)


class StarWriter:
    """Makes the lines of the star files. Call `files` once, and then read `warnings`."""

    def __init__(self, transaction: Transaction) -> None:
        self.warnings: list[str] = []
        self._transaction = transaction
        # How many there are of each sort of thing for which the format has no place.
        self._left_out: Counter[str] = Counter()
        self._patrons = {patron.id: patron for patron in self._patrons_that_fit()}
        self._items = {item.id: (item, title) for item, title in self._items_that_fit()}
        # These are for the user file, by patron's id.
        self._loan_entries: dict[int, list[str]] = defaultdict(list)
        self._reservation_entries: dict[int, list[str]] = defaultdict(list)
        # These are for the item file, by item's id.
        self._holder_codes: dict[int, str] = {}
        self._queue_codes: dict[int, list[str]] = defaultdict(list)
        self._set_aside: set[int] = set()

    def files(self) -> dict[str, list[str]]:
        """Return the lines of each file, by the file's name."""
        session = self._transaction.session
        self._gather_loans()
        self._gather_reservations()
        balances = self._balances()
        active_staff = session.exec(select(Staff).where(col(Staff.active)).order_by(Staff.login))
        files = {
            ITEMS: [self._item_line(item, title) for item, title in self._items.values()],
            USERS: [
                self._user_line(patron, balance=int(balances.get(patron.id, 0)))
                for patron in self._patrons.values()
            ],
            STAFF: [self._staff_line(staff) for staff in active_staff],
        }
        self._left_out["cards"] += session.exec(select(func.count()).select_from(Card)).one()
        for what, count in self._left_out.items():
            if count:
                self.warnings.append(f"The format has no place for {what}: {count} left out.")
        self.warnings.append("Passwords, settings and past loans are never written.")
        return files

    def _count_left_out(self, what: str, *, when: object) -> None:
        """Count one more of these, if `when` is true.

        It is entered either way, so that the warnings come in the order in which they are checked.
        """
        self._left_out[what] += 1 if when else 0

    def _count_fields_left_out(self, noun: str, row: object, fields: list[RecordField]) -> None:
        """Count each of these fields that has a value in the row of a patron, title or copy."""
        for field in fields:
            has_value = getattr(row, field.name) not in (None, "", [])
            self._count_left_out(f"a {noun}'s {field.name}", when=has_value)

    def _patrons_that_fit(self) -> Iterator[Patron]:
        """Yield the patrons whom the format can hold, and note the others for the warnings.

        A deleted patron stays in our database, marked as not active, so that they can be restored.
        The format has no such mark.
        """
        for patron in self._transaction.session.exec(select(Patron).order_by(Patron.key)):
            if not patron.active:
                self._left_out["deleted patrons"] += 1
            elif file_format.is_id(patron.code, file_format.PATRON_ID_DIGITS):
                yield patron
            else:
                self.warnings.append(f"Patron {patron.code} was left out: the ID is not 8 digits.")

    def _items_that_fit(self) -> Iterator[tuple[Item, Title]]:
        """Yield the copies that the format can hold, and note the others for the warnings."""
        query = (
            select(Title, Item).outerjoin(Item, col(Item.title_id) == Title.id).order_by(Item.key)
        )
        for title, item in self._transaction.session.exec(query):
            if not title.active or (item and item.status == ItemStatus.RETIRED):
                self._left_out["deleted items"] += 1
            elif item is None:
                self.warnings.append(
                    f"{title.title} was left out: it has no copy to give it an ID."
                )
            elif item.count is not None:
                self._left_out["things lent by count"] += 1
            elif title.kind in file_format.KINDS and file_format.is_id(
                item.barcode, file_format.ITEM_ID_DIGITS
            ):
                yield item, title
            else:
                self.warnings.append(
                    f"Item {item.barcode} was left out: only a book, DVD or online title with "
                    "a 6-digit barcode fits."
                )

    def _balances(self) -> dict[int | None, int]:
        query = select(LedgerEntry.patron_id, func.sum(LedgerEntry.amount)).group_by(
            col(LedgerEntry.patron_id)
        )
        return dict(self._transaction.session.exec(query).all())

    def _gather_loans(self) -> None:
        """Note each open loan for both its patron's line and its item's."""
        transaction = self._transaction
        open_loans = select(Loan).where(IS_OPEN).order_by(col(Loan.item_id))
        for loan in transaction.session.exec(open_loans):
            item = transaction.get(Item, loan.item_id)
            if loan.item_id not in self._items or loan.patron_id not in self._patrons:
                self.warnings.append(
                    f"The loan of {item.barcode} was left out with its item or patron."
                )
                continue
            due = transaction.calendar.due_as_shown(loan.due_at)
            self._count_left_out("the hour at which a loan is due", when=isinstance(due, datetime))
            self._count_left_out("counts of renewals", when=loan.renewals)
            self._loan_entries[loan.patron_id].append(f"{item.barcode}{due:%d%m%Y}")
            self._holder_codes[item.id] = self._patrons[loan.patron_id].code

    def _gather_reservations(self) -> None:
        """Note each reservation for both its patron's line and its item's.

        The format can only reserve a particular copy. So a reservation of any copy is written
        against the one set aside for it, or else the title's first copy that can be lent.
        """
        transaction = self._transaction
        lendable_copies: dict[int, list[int]] = defaultdict(list)
        for item, title in self._items.values():
            if item.status != ItemStatus.REFERENCE:
                lendable_copies[title.id].append(item.id)

        in_queue_order = select(Reservation).where(QUEUED).order_by(col(Reservation.position))
        for reservation in transaction.session.exec(in_queue_order):
            copies = lendable_copies[reservation.title_id]
            first_copy = copies[0] if copies else None
            item_id = reservation.held_item_id or reservation.item_id or first_copy
            subject = f"A reservation of {transaction.get(Title, reservation.title_id).title}"
            if item_id not in self._items or reservation.patron_id not in self._patrons:
                self.warnings.append(f"{subject} was left out with its item or patron.")
                continue
            item, _ = self._items[item_id]
            if reservation.item_id is None and len(copies) > 1:
                self.warnings.append(
                    f"{subject} is for any copy, and was written as for {item.barcode}."
                )
            if reservation.held_item_id:
                self._set_aside.add(item.id)
            collect_by = queues.collect_by(reservation)
            entry = f"{item.barcode}{collect_by:%d%m%Y}" if collect_by else item.barcode
            self._reservation_entries[reservation.patron_id].append(entry)
            self._queue_codes[item.id].append(self._patrons[reservation.patron_id].code)

    def _item_line(self, item: Item, title: Title) -> str:
        subject = f"Item {item.barcode}"
        self._count_fields_left_out("title", title, _TITLE_FIELDS_LEFT_OUT)
        self._count_fields_left_out("copy", item, _COPY_FIELDS_LEFT_OUT)
        self._count_left_out(
            "a copy's notes, parts or damage",
            when=item.notes or item.parts or item.condition != ItemCondition.GOOD,
        )
        authors = _as_list(self._fitted(subject, name, in_list=True) for name in title.authors)
        fields = [item.barcode, title.kind.upper(), self._fitted(subject, title.title), authors]
        if title.kind == "online":
            fields.append(self._fitted(subject, title.link))
            return "*".join(fields)
        if item.status in (ItemStatus.LOST, ItemStatus.MAINTENANCE):
            self.warnings.append(f"{subject} is {item.status}, and was written as UNAVAILABLE.")
        fields += [
            self._fitted(subject, item.location),
            self._availability(item),
            self._holder_codes.get(item.id, NULL),
            _as_list(self._queue_codes[item.id]),
        ]
        return "*".join(fields)

    def _availability(self, item: Item) -> StarAvailability:
        if item.status == ItemStatus.REFERENCE:
            return StarAvailability.REFERENCE
        is_taken = item.id in self._holder_codes or item.id in self._set_aside
        if item.status == ItemStatus.CIRCULATING and not is_taken:
            return StarAvailability.AVAILABLE
        return StarAvailability.UNAVAILABLE

    def _user_line(self, patron: Patron, *, balance: int) -> str:
        subject = f"Patron {patron.code}"
        # The format has a fine in whole units of money, and no credit.
        fine = max(balance, 0) // 100
        if fine * 100 != balance:
            self.warnings.append(
                f"{subject}: a balance of {money.show(balance)} was written as {fine}."
            )
        category = patron.category
        if category not in file_format.CATEGORIES:
            self.warnings.append(f"{subject}: the category {category} was written as STUDENT.")
            category = "student"
        if patron.delinquent:
            self.warnings.append(f"{subject} is delinquent, which the format cannot say.")
        self._count_left_out("a patron's phone or notes", when=patron.phone or patron.notes)
        self._count_fields_left_out("patron", patron, _PATRON_FIELDS_LEFT_OUT)
        fields = [
            patron.code,
            category.upper(),
            self._fitted(subject, patron.first_name),
            self._fitted(subject, patron.last_name),
            self._fitted(subject, patron.email),
            "",  # We have only a hash of the password.
            _as_list(sorted(self._loan_entries[patron.id])),
            _as_list(sorted(self._reservation_entries[patron.id])),
            str(fine),
            "true" if patron.blacklist else "false",
        ]
        return "*".join(fields)

    def _staff_line(self, staff: Staff) -> str:
        """Return a line with an empty password. The e-mail address, if any, is the login."""
        has_other_names = staff.name != staff.login or staff.email not in (None, staff.login)
        self._count_left_out("staff names and logins", when=has_other_names)
        login = self._fitted(staff.login, staff.email or staff.login)
        return f"{login}**{staff.role.upper()}"

    def _fitted(self, subject: str, text: str, *, in_list: bool = False) -> str:
        """Return text as a field with no separator in it, and warn if that has changed it.

        `subject` names the record in that warning. With `in_list`, a comma is a separator too.
        """
        separators = "[*,]" if in_list else "[*]"
        fitted = re.sub(separators, " ", printable(text)).strip()
        if text.upper() == NULL:  # Somebody who is called Null must not be read back as empty.
            fitted += "."
        if fitted != text:
            self.warnings.append(f"{subject}: '{text}' was written as '{fitted}'.")
        return fitted or NULL


def _as_list(entries: Iterable[str]) -> str:
    return ",".join(entries) or NULL
