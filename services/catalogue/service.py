"""The calls that add, change, delete and restore titles and copies."""

from dataclasses import dataclass

from sqlmodel import select

from models.catalogue import Item, Title
from models.people import Patron
from models.spelling import serial_key
from services.basics import text
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.basics.errors import BadInput, Refusal, Refused
from services.catalogue import adding, details, removing, title_availability
from services.catalogue.details import CopyDetails, TitleDetails
from services.catalogue.title_availability import Answer
from services.circulation import (
    accounts,
    copies,
    kits,
    queues,
    stock,
    stranded_reservations,
    unmet_demand,
)
from services.circulation.lending import loss_and_damage
from services.circulation.overrides import Override, authorise
from services.finding import code_checks, lookup
from services.store import concurrent_edits
from services.store.records import (
    ItemRecord,
    LoanRecord,
    PatronRecord,
    ReservationRecord,
    Saved,
    patron_record,
)
from services.store.transaction import Service, Transaction


@dataclass(frozen=True)
class TitleFile:
    id: int
    details: TitleDetails
    active: bool


@dataclass(frozen=True)
class CopyFile:
    item: ItemRecord
    details: CopyDetails
    holder: PatronRecord | None
    loan: LoanRecord | None
    hold: ReservationRecord | None
    # How many are on loan.
    out: int = 0


class Catalogue(Service):
    def title(self, actor: Actor, title_id: int) -> TitleFile:
        with self._store.read(actor, PEOPLE) as transaction:
            return _file(transaction.get(Title, title_id))

    def find(self, actor: Actor, words: str, limit: int = 10) -> tuple[Answer, ...]:
        """Titles by their words or a copy's code, each with how many are free."""
        with self._store.read(actor, PEOPLE) as transaction:
            return title_availability.find(transaction, text.given(words, "words"), limit)

    def turned_away(self, actor: Actor, title_id: int) -> None:
        """Somebody at the counter was told that none is free."""
        with self._store.read(actor, STAFF) as transaction:
            transaction.get(Title, title_id)
        unmet_demand.note_apart(self._store, actor, title_id)

    def copy(self, actor: Actor, item: lookup.ItemRef) -> CopyFile:
        with self._store.read(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            holder = loan = None
            if copy.loan:
                holder = patron_record(transaction.get(Patron, copy.loan.patron_id))
                loan = accounts.of_copy(transaction, copy.loan, copy)
            hold = queues.record(transaction, copy.hold) if copy.hold else None
            return CopyFile(
                copy.record, details.copy_details(copy.item), holder, loan, hold, len(copy.loans)
            )

    def add_item(self, actor: Actor, copy: CopyDetails, title: TitleDetails) -> Saved[ItemRecord]:
        """Add a copy, and its title unless that edition is there already."""
        with self._store.write(actor, STAFF) as transaction:
            row, warnings = adding.title_for(transaction, title)
            saved = adding.add_copy(transaction, row, copy)
            return Saved(saved.record, (*warnings, *saved.warnings))

    def add_stock(
        self,
        actor: Actor,
        copy: CopyDetails,
        title: TitleDetails,
        count: int,
        *,
        consumable: bool = False,
        low_at: int | None = None,
    ) -> Saved[ItemRecord]:
        """A bin of things that share one label. By default a fifth of them is low stock."""
        count = stock.checked_count(count, stock.MOST, 0)
        low_at = stock.checked_count(count // 5 if low_at is None else low_at, stock.MOST, 0)
        with self._store.write(actor, STAFF) as transaction:
            row, warnings = adding.title_for(transaction, title)
            if row.kind == "online":
                raise BadInput("An online title has no copies.", "kind")
            transaction.undo_as = "add copy"
            as_stock = {"count": count, "consumable": bool(consumable), "low_at": low_at}
            saved = adding.add_copy(transaction, row, copy, **as_stock)
            return Saved(saved.record, (*warnings, *saved.warnings))

    def restock(
        self, actor: Actor, item: lookup.ItemRef, more: int, *, low_at: int | None = None
    ) -> ItemRecord:
        """Add to a bin, or with a negative number write some off."""
        stock.checked_count(more, stock.MOST, -stock.MOST)
        with self._store.write(actor, STAFF) as transaction:
            stock.require_counted(copy := copies.load(transaction, item))
            transaction.undo_as = "restock"
            stock.recount(transaction, copy, (copy.item.count or 0) + more)
            if low_at is not None:
                transaction.change(copy.item, low_at=stock.checked_count(low_at, stock.MOST, 0))
            return copy.record

    def add_title(self, actor: Actor, title: TitleDetails) -> Saved[TitleFile]:
        with self._store.write(actor, STAFF) as transaction:
            row, warnings = adding.title_for(transaction, title)
            return Saved(_file(row), tuple(warnings))

    def add_copy(self, actor: Actor, title_id: int, copy: CopyDetails) -> Saved[ItemRecord]:
        with self._store.write(actor, STAFF) as transaction:
            title = transaction.get(Title, title_id)
            if title.kind == "online" or not title.active:
                why = (
                    "An online title has no copies." if title.active else "Restore the title first."
                )
                raise BadInput(why, "barcode")
            return adding.add_copy(transaction, title, copy)

    def add_like(
        self, actor: Actor, like: lookup.ItemRef, barcode: str, serial: str = ""
    ) -> Saved[ItemRecord]:
        """Another copy of the same title, with the same location and parts."""
        with self._store.write(actor, STAFF) as transaction:
            first = copies.load(transaction, like)
            if first.is_counted or not first.title.active:
                why = "is lent by count. Restock it" if first.is_counted else "has been deleted"
                raise BadInput(f"{first.title.title} {why}.", "item")
            transaction.undo_as, parts = "add copy", tuple(first.item.parts)
            copy = CopyDetails(barcode, first.item.location, parts=parts, serial=serial)
            return adding.add_copy(transaction, first.title, copy)

    def set_serial(self, actor: Actor, item: lookup.ItemRef, serial: str) -> Saved[ItemRecord]:
        with self._store.write(actor, STAFF) as transaction:
            copy, serial = copies.load(transaction, item), text.checked(serial, "serial")
            warnings = code_checks.new_serial(transaction, serial, own=copy.item.id)
            transaction.undo_as = "edit copy"
            transaction.journal("edit copy", "serial", item=copy.item)
            transaction.change(copy.item, serial=serial, serial_key=serial_key(serial))
            return Saved(copy.record, warnings)

    def label_part(
        self, actor: Actor, item: lookup.ItemRef, part: str, label: str
    ) -> tuple[str, ...]:
        """Scanning it then names its kit. Returns any warnings."""
        with self._store.write(actor, STAFF) as transaction:
            return adding.label_part(transaction, copies.load(transaction, item).item, part, label)

    def update_title(
        self, actor: Actor, title_id: int, was: TitleDetails, now: TitleDetails
    ) -> Saved[TitleFile]:
        """`was` is what the edit began from. If that is no longer what is stored, it is refused."""
        with self._store.write(actor, STAFF) as transaction:
            title = transaction.get(Title, title_id)
            changed = concurrent_edits.changed(details.title_details(title), was, now)
            now, warnings = details.tidy_title(now)
            if now.kind == "online" != title.kind:
                kept = select(Item.id).where(Item.title_id == title.id, Item.status != "retired")
                if transaction.session.exec(kept).first():
                    raise BadInput("An online title has no copies. Delete them first.", "kind")
                warnings += stranded_reservations.rescue(transaction, title)
            transaction.change(title, **details.title_columns(now))
            if changed:
                transaction.journal("edit title", ", ".join(changed), title_id=title.id)
            return Saved(_file(title), tuple(warnings))

    def update_copy(
        self,
        actor: Actor,
        item: lookup.ItemRef,
        was: CopyDetails,
        now: CopyDetails,
        *,
        override: Override | None = None,
    ) -> Saved[ItemRecord]:
        """A new barcode replaces the label: the copy keeps its loan, its holds and its history."""
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            changed = concurrent_edits.changed(details.copy_details(copy.item), was, now)
            code = code_checks.new_code(
                transaction, now.barcode, "item", "barcode", own=copy.item.id
            )
            warnings = code.warnings if "barcode" in changed else ()
            if "serial" in changed:
                warnings += code_checks.new_serial(transaction, now.serial, own=copy.item.id)
            status = _new_status(copy, now.status) if "status" in changed else copy.item.status
            overriding = authorise(transaction, _against(transaction, copy, status), override)
            transaction.change(copy.item, **details.copy_columns(now, code))
            kits.forget_dropped_parts(transaction, copy)
            if changed:
                named = (f"label was {was.barcode}" if n == "barcode" else n for n in changed)
                transaction.journal("edit copy", ", ".join(named), item=copy.item, **overriding)
            if "status" in changed:
                warnings += loss_and_damage.edit_status(transaction, copy, status)
            return Saved(copy.record, warnings)

    def delete_title(self, actor: Actor, title_id: int) -> tuple[str, ...]:
        """Returns what else it affected."""
        with self._store.write(actor, STAFF) as transaction:
            return removing.delete_title(transaction, transaction.get(Title, title_id))

    def restore_title(self, actor: Actor, title_id: int) -> None:
        with self._store.write(actor, STAFF) as transaction:
            removing.restore_title(transaction, transaction.get(Title, title_id))

    def delete_copy(self, actor: Actor, item: lookup.ItemRef) -> tuple[str, ...]:
        """Returns what else it affected."""
        with self._store.write(actor, STAFF) as transaction:
            return removing.delete_copy(transaction, copies.load(transaction, item))

    def restore_copy(self, actor: Actor, item: lookup.ItemRef) -> None:
        with self._store.write(actor, STAFF) as transaction:
            removing.restore_copy(transaction, copies.load(transaction, item))


def _file(title: Title) -> TitleFile:
    return TitleFile(title.id, details.title_details(title), title.active)


def _new_status(copy: copies.Copy, typed: str) -> str:
    if copy.item.status not in details.SHELF_STATUSES:
        how = "Scan it on Returns" if copy.item.status == "lost" else "Restore it"
        raise BadInput(f"This copy is {copy.item.status}. {how} first.", "status")
    return text.chosen(typed, "status", details.SHELF_STATUSES)


def _against(transaction: Transaction, copy: copies.Copy, status: str) -> Refused:
    """Maintenance counts too, since a repaired copy circulates."""
    if copy.item.status == "reference" != status and transaction.role not in ADMINS:
        message = "Taking a copy out of reference needs an administrator"
        return Refused(copy.item.barcode, Refusal("reference", message, "admin"))
    return Refused(copy.item.barcode)
