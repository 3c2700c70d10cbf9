"""The calls that add, change, delete and restore titles and copies."""

from dataclasses import dataclass

from models.catalogue import Title
from models.people import Patron
from services.basics import text
from services.basics.access import PEOPLE, STAFF, Actor
from services.basics.errors import BadInput
from services.catalogue import adding, details, editing, removing, title_availability
from services.catalogue.details import ONLINE
from services.catalogue.title_availability import Answer
from services.circulation import accounts, copies, queues, stock, unmet_demand
from services.circulation.overrides import Override
from services.fields.copy import CopyDetails
from services.fields.title import TitleDetails
from services.finding import lookup
from services.store.records import (
    ItemRecord,
    LoanRecord,
    PatronRecord,
    ReservationRecord,
    Saved,
    patron_record,
)
from services.store.store import Service


@dataclass(frozen=True)
class TitleFile:
    """A title as it is stored."""

    id: int
    details: TitleDetails
    # This is false if it has been deleted.
    active: bool


@dataclass(frozen=True)
class CopyFile:
    """A copy as it is stored, with who has it on loan and whom it is set aside for."""

    item: ItemRecord
    details: CopyDetails
    holder: PatronRecord | None
    loan: LoanRecord | None
    hold: ReservationRecord | None
    # How many are on loan. Only for a bin can this be more than one.
    out: int = 0


class Catalogue(Service):
    """The titles that a site lends, and their copies.

    A bin is a copy that stands for many things with one label, such as cables, which are lent by
    count. A kit is a copy that has parts, such as a camera with its charger. A hold is a
    reservation for which a copy has been set aside.
    """

    def title(self, actor: Actor, title_id: int) -> TitleFile:
        with self._store.read(actor, PEOPLE) as transaction:
            return _title_file(transaction.get(Title, title_id))

    def find(self, actor: Actor, words: str, limit: int = 10) -> tuple[Answer, ...]:
        """Find titles by their words or by a copy's code, and say how many of each are free."""
        with self._store.read(actor, PEOPLE) as transaction:
            return title_availability.find(transaction, text.require_text(words, "words"), limit)

    def turned_away(self, actor: Actor, title_id: int) -> None:
        """Note, for the report of unmet demand, that somebody was told that none is free."""
        with self._store.read(actor, STAFF) as transaction:
            # This raises if there is no such title.
            transaction.get(Title, title_id)
        unmet_demand.record_turn_away_separately(self._store, actor, title_id)

    def copy(self, actor: Actor, item: lookup.ItemRef) -> CopyFile:
        """Return a copy's details, with its loan and its hold if it has them."""
        with self._store.read(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            holder = None
            loan = None
            if copy.loan:
                holder = patron_record(transaction.get(Patron, copy.loan.patron_id))
                loan = accounts.loan_record_of_copy(transaction, copy.loan, copy)
            hold = queues.reservation_record(transaction, copy.hold) if copy.hold else None
            return CopyFile(
                item=copy.record,
                details=details.copy_details(copy.item),
                holder=holder,
                loan=loan,
                hold=hold,
                out=len(copy.loans),
            )

    def add_item(self, actor: Actor, copy: CopyDetails, title: TitleDetails) -> Saved[ItemRecord]:
        """Add a copy, and its title unless that edition is there already."""
        with self._store.write(actor, STAFF) as transaction:
            stored_title, title_warnings = adding.find_or_add_title(transaction, title)
            saved = adding.add_copy(transaction, stored_title, copy)
            return Saved(saved.record, (*title_warnings, *saved.warnings))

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
        """Add a bin of `count` things, and its title unless that is there already.

        Things that are `consumable` are given away and not lent. The bin is low on stock at
        `low_at`, which by default is a fifth of the count.
        """
        count = _checked_bin_size(count)
        if low_at is None:
            low_at = count // 5
        low_at = _checked_bin_size(low_at)
        with self._store.write(actor, STAFF) as transaction:
            stored_title, title_warnings = adding.find_or_add_title(transaction, title)
            if stored_title.kind == ONLINE:
                raise BadInput("An online title has no copies.", "kind")
            transaction.undo_as = "add copy"
            saved = adding.add_copy(
                transaction,
                stored_title,
                copy,
                count=count,
                consumable=bool(consumable),
                low_at=low_at,
            )
            return Saved(saved.record, (*title_warnings, *saved.warnings))

    def restock(
        self, actor: Actor, item: lookup.ItemRef, more: int, *, low_at: int | None = None
    ) -> ItemRecord:
        """Add `more` things to a bin, or with a negative number write some off.

        `low_at`, if it is given, is the new number at which the bin is low on stock.
        """
        stock.checked_count(more, most=stock.MOST_IN_A_BIN, least=-stock.MOST_IN_A_BIN)
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            stock.require_counted(copy)
            transaction.undo_as = "restock"
            stock.recount(transaction, copy, (copy.item.count or 0) + more)
            if low_at is not None:
                transaction.change(copy.item, low_at=_checked_bin_size(low_at))
            return copy.record

    def add_title(self, actor: Actor, title: TitleDetails) -> Saved[TitleFile]:
        """Add a title with no copies. If that edition is there already, return it."""
        with self._store.write(actor, STAFF) as transaction:
            stored_title, warnings = adding.find_or_add_title(transaction, title)
            return Saved(_title_file(stored_title), tuple(warnings))

    def add_copy(self, actor: Actor, title_id: int, copy: CopyDetails) -> Saved[ItemRecord]:
        """Add a copy of a title that is in the catalogue."""
        with self._store.write(actor, STAFF) as transaction:
            title = transaction.get(Title, title_id)
            if not title.active:
                raise BadInput("Restore the title first.", "barcode")
            if title.kind == ONLINE:
                raise BadInput("An online title has no copies.", "barcode")
            return adding.add_copy(transaction, title, copy)

    def add_like(
        self, actor: Actor, like: lookup.ItemRef, barcode: str, serial: str = ""
    ) -> Saved[ItemRecord]:
        """Add a copy that has the same title, location and parts as the copy `like`."""
        with self._store.write(actor, STAFF) as transaction:
            original = copies.load(transaction, like)
            title = original.title
            if original.is_counted:
                raise BadInput(f"{title.title} is lent by count. Restock it.", "item")
            if not title.active:
                raise BadInput(f"{title.title} has been deleted.", "item")
            transaction.undo_as = "add copy"
            new_copy = CopyDetails(
                barcode=barcode,
                location=original.item.location,
                parts=tuple(original.item.parts),
                serial=serial,
            )
            return adding.add_copy(transaction, title, new_copy)

    def set_serial(self, actor: Actor, item: lookup.ItemRef, serial: str) -> Saved[ItemRecord]:
        """Record a copy's serial number, which can then be scanned in place of its label."""
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            warnings = editing.set_serial(transaction, copy.item, serial)
            return Saved(copy.record, warnings)

    def label_part(
        self, actor: Actor, item: lookup.ItemRef, part: str, label: str
    ) -> tuple[str, ...]:
        """Give a part of a kit its own label, which names the kit when scanned. Return warnings."""
        with self._store.write(actor, STAFF) as transaction:
            kit = copies.load(transaction, item)
            return adding.label_part(transaction, kit.item, part, label)

    def update_title(
        self, actor: Actor, title_id: int, was: TitleDetails, now: TitleDetails
    ) -> Saved[TitleFile]:
        """Change a title's details to `now`.

        `was` is what the edit began from. If that is no longer what is stored, it is refused.
        """
        with self._store.write(actor, STAFF) as transaction:
            title = transaction.get(Title, title_id)
            warnings = editing.update_title(transaction, title, was=was, now=now)
            return Saved(_title_file(title), warnings)

    def update_copy(
        self,
        actor: Actor,
        item: lookup.ItemRef,
        was: CopyDetails,
        now: CopyDetails,
        *,
        override: Override | None = None,
    ) -> Saved[ItemRecord]:
        """Change a copy's details from `was` to `now`, as `update_title` does for a title.

        A new barcode replaces the label: the copy keeps its loan, its holds and its history.
        """
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            warnings = editing.update_copy(transaction, copy, was=was, now=now, override=override)
            return Saved(copy.record, warnings)

    def delete_title(self, actor: Actor, title_id: int) -> tuple[str, ...]:
        """Delete a title, and return a line about each reservation or booking that it affects."""
        with self._store.write(actor, STAFF) as transaction:
            return removing.delete_title(transaction, transaction.get(Title, title_id))

    def restore_title(self, actor: Actor, title_id: int) -> None:
        with self._store.write(actor, STAFF) as transaction:
            removing.restore_title(transaction, transaction.get(Title, title_id))

    def delete_copy(self, actor: Actor, item: lookup.ItemRef) -> tuple[str, ...]:
        """Delete a copy, and return a line about each reservation or booking that it affects."""
        with self._store.write(actor, STAFF) as transaction:
            return removing.delete_copy(transaction, copies.load(transaction, item))

    def restore_copy(self, actor: Actor, item: lookup.ItemRef) -> None:
        with self._store.write(actor, STAFF) as transaction:
            removing.restore_copy(transaction, copies.load(transaction, item))


def _title_file(title: Title) -> TitleFile:
    return TitleFile(title.id, details.title_details(title), active=title.active)


def _checked_bin_size(count: int) -> int:
    """Check that a bin could hold so many, which may be none."""
    return stock.checked_count(count, most=stock.MOST_IN_A_BIN, least=0)
