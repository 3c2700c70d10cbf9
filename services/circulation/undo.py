"""Taking back a station's last action, by putting back each value that it replaced."""

from dataclasses import dataclass, replace
from datetime import timedelta

from sqlmodel import col, select

from models.catalogue import Item, Title
from models.history import JournalEntry, UndoStep
from models.people import Patron
from services.basics.access import STAFF, Actor
from services.basics.errors import DeskError
from services.circulation import (
    availability_queries,
    copies,
    queues,
    reverting,
    undo_conflicts,
    undo_rights,
    undo_wording,
)
from services.circulation.undo_conflicts import REBOOKS
from services.circulation.undo_wording import Posting
from services.store.records import Id, PatronRecord, patron_record, standing_changes
from services.store.transaction import Service, Transaction

# One long shift. Yesterday's work is not taken back by a stray key.
_WINDOW = timedelta(hours=12)


@dataclass(frozen=True)
class Undone:
    action: str
    # Barcode and title of each copy that the action was about.
    items: tuple[tuple[str, str], ...]
    patron: PatronRecord | None
    detail: str
    standing_changes: tuple[str, ...] = ()
    # What was undone, in the words of `UndoPreview.description`.
    description: str = ""
    # The money that the action had posted, which is now reversed.
    postings: tuple[Posting, ...] = ()


@dataclass(frozen=True)
class UndoPreview:
    """What an undo would take back."""

    # Give this to `Undo.last` as `only_step`, so that nothing else is undone in its place.
    step: int
    # Such as "the payment of 5.00 (cash) by Bruno Diaz".
    description: str


class Undo(Service):
    def preview(self, actor: Actor) -> UndoPreview:
        """Say what `last` would take back, and change nothing."""
        with self._store.read(actor, STAFF) as transaction:
            step = _last_step(transaction)
            entries = _entries_of(transaction, step)
            undo_rights.require_may_undo(transaction, step, entries)
            undo_conflicts.refuse_if_built_on(transaction, step, entries)
            return UndoPreview(step.id, undo_wording.describe(transaction, step, entries))

    def last(self, actor: Actor, *, only_step: int | None = None) -> Undone:
        """Take back the last action at the actor's station.

        With `only_step`, it is refused unless that is still the step that `preview` gave.
        """
        with self._store.write(actor, STAFF) as transaction:
            step = _last_step(transaction)
            entries = _entries_of(transaction, step)
            if only_step is not None and step.id != only_step:
                raise DeskError(
                    "Nothing was undone, because the last action at this station has changed. "
                    f"It is now {undo_wording.describe(transaction, step, entries)}."
                )
            undo_rights.require_may_undo(transaction, step, entries)
            return take_back(transaction, step)


def _entries_of(transaction: Transaction, step: UndoStep) -> list[JournalEntry]:
    query = select(JournalEntry).where(JournalEntry.step_id == step.id)
    return list(transaction.session.exec(query.order_by(col(JournalEntry.id))))


def take_back(transaction: Transaction, step: UndoStep) -> Undone:
    """Undo one step. The caller has decided that the actor may."""
    entries = _entries_of(transaction, step)
    undo_conflicts.refuse_if_built_on(transaction, step, entries)
    touched = dict.fromkeys(c["id"] for c in step.changes if c["table"] == "patron")
    before = [patron_record(transaction.get(Patron, each)) for each in touched]
    were_short = _short(transaction, entries) if step.action in REBOOKS else {}
    # Read first, as undoing a registration or a new copy blanks its name.
    named = _patron_of(transaction, entries)
    description = undo_wording.describe(transaction, step, entries)
    postings = undo_wording.postings_of(transaction, step)
    for change in reversed(step.changes):
        reverting.revert(transaction, change)
    _refuse_if_overdrawn(transaction, step, entries)
    if step.action in REBOOKS and set(_short(transaction, entries)) - set(were_short):
        raise DeskError(f"The {step.action} cannot be undone: that time is no longer free")
    transaction.change(step, undone=True)
    transaction.totals.journalled((each.model_dump() for each in entries), -1)
    main = undo_wording.main_entries(step, entries)
    for entry in main:
        links = entry.model_dump(include={"item_id", "title_id", "patron_id", "step_id"})
        transaction.journal("undo", step.action, **links)
    # Time has passed and others may have queued since.
    queues.expire(transaction)
    for title_id in dict.fromkeys(each.title_id for each in entries if each.title_id):
        queues.settle(transaction, title_id)
    undone = _described(transaction, step, main, before)
    undone = replace(undone, description=description, postings=postings)
    return replace(undone, patron=named) if step.action == "add patron" else undone


def _last_step(transaction: Transaction) -> UndoStep:
    query = select(UndoStep).where(
        UndoStep.station == transaction.actor.station, ~col(UndoStep.undone)
    )
    step = transaction.session.exec(query.order_by(col(UndoStep.id).desc()).limit(1)).first()
    if step is None or abs(transaction.now - step.at) > _WINDOW:
        raise DeskError("Nothing to undo at this station")
    if not step.changes:
        raise DeskError(f"The {step.action} cannot be undone: its patron has been erased")
    return step


def _refuse_if_overdrawn(
    transaction: Transaction, step: UndoStep, entries: list[JournalEntry]
) -> None:
    for item_id in {each.item_id for each in entries if each.action == "return"}:
        if (
            item_id
            and (copy := copies.load(transaction, Id(item_id))).is_counted
            and copy.in_bin < 0
        ):
            raise DeskError(f"The {step.action} cannot be undone: they have been lent again since")


def _short(transaction: Transaction, entries: list[JournalEntry]) -> dict[int, int]:
    return availability_queries.plan(transaction, entries[0].title_id or 0).shortfalls()


def _patron_of(transaction: Transaction, entries: list[JournalEntry]) -> PatronRecord | None:
    """Return the patron whom the entries are about, or None if that is nobody, or several."""
    patron_ids = {entry.patron_id for entry in entries if entry.patron_id}
    if len(patron_ids) != 1:
        return None
    return patron_record(transaction.get(Patron, patron_ids.pop()))


def _described(
    transaction: Transaction, step: UndoStep, main: list[JournalEntry], before: list[PatronRecord]
) -> Undone:
    items = tuple(
        (
            transaction.get(Item, each.item_id).barcode if each.item_id else "",
            transaction.get(Title, each.title_id).title,
        )
        for each in main
        if each.title_id
    )
    patron = _patron_of(transaction, main)
    changes = (
        said for was in before for said in standing_changes(was, transaction.get(Patron, was.id))
    )
    return Undone(step.action, items, patron, main[0].detail, tuple(changes))
