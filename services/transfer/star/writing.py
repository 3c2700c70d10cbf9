"""A site as star files. Whatever they cannot hold is reported."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import func
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import IS_OPEN, QUEUED
from models.people import Card, Patron, Staff
from services.basics import money
from services.basics.text import printable
from services.circulation import queues
from services.store.transaction import Transaction
from services.transfer.star.file_format import ITEMS, NULL, STAFF, USERS


class StarWriter:
    def __init__(self, transaction: Transaction) -> None:
        self.warnings: list[str] = []
        self._transaction = transaction
        self._dropped: Counter[str] = Counter()
        self._patrons = {each.id: each for each in self._keep_patrons()}
        self._items = {item.id: (item, title) for item, title in self._keep_items()}
        self._loans: dict[int, list[str]] = defaultdict(list)
        self._reservations: dict[int, list[str]] = defaultdict(list)
        self._holders: dict[int, str] = {}
        self._queues: dict[int, list[str]] = defaultdict(list)
        self._held: set[int] = set()

    def files(self) -> dict[str, list[str]]:
        self._read_loans()
        self._read_queues()
        sums = select(LedgerEntry.patron_id, func.sum(LedgerEntry.amount)).group_by(
            col(LedgerEntry.patron_id)
        )
        balances = dict(self._transaction.session.exec(sums).all())
        staff = self._transaction.session.exec(
            select(Staff).where(col(Staff.active)).order_by(Staff.login)
        )
        files = {
            ITEMS: [self._item(*each) for each in self._items.values()],
            USERS: [
                self._user(each, int(balances.get(each.id, 0))) for each in self._patrons.values()
            ],
            STAFF: [self._staff(each) for each in staff],
        }
        self._dropped["cards"] += self._transaction.session.exec(
            select(func.count()).select_from(Card)
        ).one()
        self.warnings += [
            f"The format has no place for {what}: {n} left out."
            for what, n in self._dropped.items()
            if n
        ]
        self.warnings.append("Passwords, settings and past loans are never written.")
        return files

    def _keep_patrons(self) -> Iterable[Patron]:
        for patron in self._transaction.session.exec(select(Patron).order_by(Patron.key)):
            if not patron.active:
                self._dropped["deleted patrons"] += 1
            elif re.fullmatch("[0-9]{8}", patron.code):
                yield patron
            else:
                self.warnings.append(f"Patron {patron.code} was left out: the ID is not 8 digits.")

    def _keep_items(self) -> Iterable[tuple[Item, Title]]:
        query = (
            select(Title, Item).outerjoin(Item, col(Item.title_id) == Title.id).order_by(Item.key)
        )
        for title, item in self._transaction.session.exec(query):
            if not title.active or (item and item.status == "retired"):
                self._dropped["deleted items"] += 1
            elif item and item.count is not None:
                self._dropped["things lent by count"] += 1
            elif item is None:
                self.warnings.append(
                    f"{title.title} was left out: it has no copy to give it an ID."
                )
            elif not re.fullmatch("[0-9]{6}", item.barcode) or title.kind not in (
                "book",
                "dvd",
                "online",
            ):
                self.warnings.append(
                    f"Item {item.barcode} was left out: only a book, DVD or online title with "
                    "a 6-digit barcode fits."
                )
            else:
                yield item, title

    def _read_loans(self) -> None:
        transaction = self._transaction
        for loan in transaction.session.exec(
            select(Loan).where(IS_OPEN).order_by(col(Loan.item_id))
        ):
            item = transaction.get(Item, loan.item_id)
            if loan.item_id not in self._items or loan.patron_id not in self._patrons:
                self.warnings.append(
                    f"The loan of {item.barcode} was left out with its item or patron."
                )
                continue
            due = transaction.calendar.as_due(loan.due_at)
            self._dropped["the hour at which a loan is due"] += isinstance(due, datetime)
            self._dropped["counts of renewals"] += bool(loan.renewals)
            self._loans[loan.patron_id].append(f"{item.barcode}{due:%d%m%Y}")
            self._holders[item.id] = self._patrons[loan.patron_id].code

    def _read_queues(self) -> None:
        copies: dict[int, list[int]] = defaultdict(list)
        for item, title in self._items.values():
            copies[title.id] += [item.id] * (item.status != "reference")
        for each in self._transaction.session.exec(
            select(Reservation).where(QUEUED).order_by(col(Reservation.position))
        ):
            item_id = each.held_item_id or each.item_id or next(iter(copies[each.title_id]), 0)
            what = f"A reservation of {self._transaction.get(Title, each.title_id).title}"
            if item_id not in self._items or each.patron_id not in self._patrons:
                self.warnings.append(f"{what} was left out with its item or patron.")
                continue
            barcode = self._items[item_id][0].barcode
            if each.item_id is None and copies[each.title_id][1:]:
                self.warnings.append(f"{what} is for any copy, and was written as for {barcode}.")
            self._held |= {item_id} if each.held_item_id else set()
            until = queues.collect_by(each)
            self._queues[item_id].append(self._patrons[each.patron_id].code)
            self._reservations[each.patron_id].append(
                barcode + (f"{until:%d%m%Y}" if until else "")
            )

    def _item(self, item: Item, title: Title) -> str:
        who = f"Item {item.barcode}"
        for name in ("publisher", "year", "isbn", "discipline", "price", "notes"):
            self._dropped[f"a title's {name}"] += getattr(title, name) not in (None, "")
        self._dropped["a copy's notes, parts or damage"] += bool(
            item.notes or item.parts or item.condition != "good"
        )
        authors = ",".join(self._text(who, each, ",") for each in title.authors) or NULL
        fields = [item.barcode, title.kind.upper(), self._text(who, title.title), authors]
        if title.kind == "online":
            return "*".join([*fields, self._text(who, title.link)])
        if item.status in ("lost", "maintenance"):
            self.warnings.append(f"{who} is {item.status}, and was written as UNAVAILABLE.")
        is_free = (
            item.status == "circulating"
            and item.id not in self._holders
            and item.id not in self._held
        )
        state = (
            "REFERENCE" if item.status == "reference" else "AVAILABLE" if is_free else "UNAVAILABLE"
        )
        queue = ",".join(self._queues[item.id]) or NULL
        return "*".join(
            [
                *fields,
                self._text(who, item.location),
                state,
                self._holders.get(item.id, NULL),
                queue,
            ]
        )

    def _user(self, patron: Patron, balance: int) -> str:
        who, units = f"Patron {patron.code}", max(balance, 0) // 100
        if units * 100 != balance:
            self.warnings.append(
                f"{who}: a balance of {money.show(balance)} was written as {units}."
            )
        category = patron.category if patron.category in ("student", "faculty") else "student"
        if category != patron.category:
            self.warnings.append(f"{who}: the category {patron.category} was written as STUDENT.")
        if patron.delinquent:
            self.warnings.append(f"{who} is delinquent, which the format cannot say.")
        self._dropped["a patron's phone or notes"] += bool(patron.phone or patron.notes)
        names = (
            self._text(who, each) for each in (patron.first_name, patron.last_name, patron.email)
        )
        lists = (
            ",".join(sorted(each[patron.id])) or NULL for each in (self._loans, self._reservations)
        )
        flag = "true" if patron.blacklist else "false"
        return "*".join([patron.code, category.upper(), *names, "", *lists, str(units), flag])

    def _staff(self, staff: Staff) -> str:
        self._dropped["staff names and logins"] += staff.name != staff.login or staff.email not in (
            None,
            staff.login,
        )
        return f"{self._text(staff.login, staff.email or staff.login)}**{staff.role.upper()}"

    def _text(self, who: str, text: str, also: str = "") -> str:
        fitted = re.sub(f"[*{also}]", " ", printable(text)).strip() + "." * (text.upper() == NULL)
        if fitted != text:
            self.warnings.append(f"{who}: '{text}' was written as '{fitted}'.")
        return fitted or NULL
