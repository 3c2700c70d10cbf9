"""Taking back a station's last action, by putting back each value that it replaced.

A station is one desk or terminal. An action that can be undone is stored as a step, which lists
its changes. The journal is the permanent record of who did what, and the step's entries in it say
which items, titles and patrons the action was about.
"""

from dataclasses import dataclass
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
from services.circulation.undo_conflicts import BOOKING_EDITS
from services.circulation.undo_wording import Posting
from services.store.records import Id, PatronRecord, patron_record, standing_changes
from services.store.store import Service
from services.store.transaction import Transaction

# How long an action can be undone for. This covers one long shift, but does not let a stray key
# take back yesterday's work.
_UNDO_WINDOW = timedelta(hours=12)


@dataclass(frozen=True)
class Undone:
    """What an undo has taken back."""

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
    """The calls that take back the last action at a station."""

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

    # These are read first, as undoing a registration or a new copy blanks its name.
    patrons_before = _patrons_changed_by(transaction, step)
    patron_before_undo = _patron_of(transaction, entries)
    description = undo_wording.describe(transaction, step, entries)
    postings = undo_wording.postings_of(transaction, step)

    _revert_changes(transaction, step, entries)
    main_entries = undo_wording.main_entries(step, entries)
    _record_undo(transaction, step, entries, main_entries)
    # The undo may have brought back a hold that has run out since, or freed a copy for somebody
    # who is waiting, so the queues are brought up to date.
    queues.expire(transaction)
    for title_id in dict.fromkeys(entry.title_id for entry in entries if entry.title_id):
        queues.settle(transaction, title_id)

    # A patron whose registration was undone now has no name, so they are returned as they were.
    was_registration = step.action == "add patron"
    changes_to_standing: tuple[str, ...] = ()
    for before in patrons_before:
        changes_to_standing += standing_changes(before, transaction.get(Patron, before.id))
    return Undone(
        action=step.action,
        items=_barcodes_and_titles(transaction, main_entries),
        patron=patron_before_undo if was_registration else _patron_of(transaction, main_entries),
        detail=main_entries[0].detail,
        standing_changes=changes_to_standing,
        description=description,
        postings=postings,
    )


def _last_step(transaction: Transaction) -> UndoStep:
    """Return the station's newest step that has not been undone, or raise if it cannot be."""
    query = select(UndoStep).where(
        UndoStep.station == transaction.actor.station, ~col(UndoStep.undone)
    )
    step = transaction.session.exec(query.order_by(col(UndoStep.id).desc()).limit(1)).first()
    # The step's age is negative if the clock has been set back.
    if step is None or abs(transaction.now - step.at) > _UNDO_WINDOW:
        raise DeskError("Nothing to undo at this station")
    if not step.changes:  # Erasing a patron empties the steps that were about them.
        raise DeskError(f"The {step.action} cannot be undone: its patron has been erased")
    return step


def _revert_changes(transaction: Transaction, step: UndoStep, entries: list[JournalEntry]) -> None:
    """Revert the step's changes, last first, and refuse if that leaves too few copies.

    A shortage shows only afterwards. Raising then rolls the whole transaction back.
    """
    edited_a_booking = step.action in BOOKING_EDITS
    short_before = _short_booking_ids(transaction, entries) if edited_a_booking else set()
    with transaction.undoing():
        for change in reversed(step.changes):
            reverting.revert(transaction, change)
    _refuse_if_bin_is_overdrawn(transaction, step, entries)
    if edited_a_booking:
        newly_short = _short_booking_ids(transaction, entries) - short_before
        if newly_short:
            raise DeskError(f"The {step.action} cannot be undone: that time is no longer free")


def _refuse_if_bin_is_overdrawn(
    transaction: Transaction, step: UndoStep, entries: list[JournalEntry]
) -> None:
    """Refuse if undoing a return has left a bin with more things on loan than it has.

    A bin is one item that stands for many like things, such as cables.
    """
    returned_ids = {entry.item_id for entry in entries if entry.action == "return"}
    for item_id in returned_ids:
        if item_id is None:
            continue
        copy = copies.load(transaction, Id(item_id))
        if copy.is_counted and copy.in_bin < 0:
            raise DeskError(f"The {step.action} cannot be undone: they have been lent again since")


def _short_booking_ids(transaction: Transaction, entries: list[JournalEntry]) -> set[int]:
    """Return the bookings of the step's title for which there will not be enough copies."""
    # The entry for a booking always has a title, so `or 0` is only for the type checker.
    title_id = entries[0].title_id or 0
    return set(availability_queries.plan(transaction, title_id).shortfalls())


def _record_undo(
    transaction: Transaction,
    step: UndoStep,
    entries: list[JournalEntry],
    main_entries: list[JournalEntry],
) -> None:
    """Mark the step as undone, take its entries out of the running totals, and journal the undo."""
    transaction.change(step, undone=True)
    transaction.totals.count_journal_entries((entry.model_dump() for entry in entries), sign=-1)
    for entry in main_entries:
        transaction.journal(
            "undo",
            step.action,
            item_id=entry.item_id,
            title_id=entry.title_id,
            patron_id=entry.patron_id,
            step_id=entry.step_id,
        )


def _patrons_changed_by(transaction: Transaction, step: UndoStep) -> list[PatronRecord]:
    patron_ids = [change["id"] for change in step.changes if change["table"] == "patron"]
    distinct_ids = dict.fromkeys(patron_ids)
    return [patron_record(transaction.get(Patron, patron_id)) for patron_id in distinct_ids]


def _patron_of(transaction: Transaction, entries: list[JournalEntry]) -> PatronRecord | None:
    """Return the patron whom the entries are about, or None if that is nobody, or several."""
    patron_ids = {entry.patron_id for entry in entries if entry.patron_id}
    if len(patron_ids) != 1:
        return None
    return patron_record(transaction.get(Patron, patron_ids.pop()))


def _barcodes_and_titles(
    transaction: Transaction, entries: list[JournalEntry]
) -> tuple[tuple[str, str], ...]:
    """Return a pair for each entry that has a title. The barcode is "" if it names no copy."""
    pairs = []
    for entry in entries:
        if entry.title_id:
            barcode = transaction.get(Item, entry.item_id).barcode if entry.item_id else ""
            pairs.append((barcode, transaction.get(Title, entry.title_id).title))
    return tuple(pairs)
