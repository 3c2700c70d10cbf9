"""The calls that lend and take back. Each looks up, runs its checks, and only then writes."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from models.people import Patron
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.circulation import accounts, availability_queries, copies, kits, unmet_demand
from services.circulation.lending import (
    checkout,
    loss_and_damage,
    move_due_dates,
    recalls,
    renewals,
    returns,
)
from services.circulation.lending.loss_and_damage import Lost, Marked
from services.circulation.lending.move_due_dates import LeftBehind, Moved
from services.circulation.overrides import Override
from services.finding import lookup
from services.store.records import (
    Id,
    Lent,
    LoanRecord,
    PatronRecord,
    Renewed,
    Returned,
    patron_record,
)
from services.store.store import Service
from services.store.transaction import Transaction


class Lending(Service):
    """The calls that lend, renew and take back, and that record loss and damage.

    A bin is an item whose one label stands for many like things, which are lent by count. Several
    patrons can have things from one bin, so `held_by` says whose are meant. For a single copy,
    `held_by` refuses the call if that patron does not have it.
    """

    def checkout(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        item: lookup.ItemRef,
        *,
        due: date | str | None = None,
        override: Override | None = None,
        count: int = 1,
    ) -> Lent:
        """Lend an item, or `count` things from a bin. `due` replaces the loan rule's due date."""
        with (
            unmet_demand.counting_turn_aways(self._store, actor) as titles_asked_for,
            self._store.write(actor, STAFF) as transaction,
        ):
            chosen = transaction.read_day_or_moment(due) if due else None
            borrower = lookup.patron(transaction, patron)
            copy = copies.load(transaction, item)
            titles_asked_for.append(copy.title.id)
            return checkout.lend(
                transaction, borrower, copy, chosen=chosen, override=override, count=count
            )

    def take_back(
        self,
        actor: Actor,
        item: lookup.ItemRef,
        *,
        on: date | str | None = None,
        held_by: lookup.PatronRef | None = None,
        count: int = 1,
        missing: Sequence[str] = (),
    ) -> Returned:
        """Take an item back, or `count` things for a bin. An item that was lost is found by this.

        `on` dates a return from the book drop. `missing` names the parts that a kit has come
        back without.
        """
        with self._store.write(actor, STAFF) as transaction:
            day = transaction.read_day(on, past=True) if on else None
            borrowed = _load_borrowed(transaction, item, held_by)
            # The missing parts are recorded first. Otherwise the return could set an incomplete kit
            # aside for somebody who is waiting.
            kits.mark_missing(transaction, borrowed[0], missing)
            returned = returns.take_back_some(transaction, borrowed, count=count, on=day)
            if not missing:
                return returned
            # An incomplete kit cannot fill a booking, so some bookings may now have too few copies.
            warnings = availability_queries.shortage_warnings(transaction, returned.item.title_id)
            return replace(returned, warnings=warnings)

    def recall(self, actor: Actor, item: lookup.ItemRef) -> LoanRecord:
        """Ask for an item back early, because somebody is waiting for it."""
        with self._store.write(actor, STAFF) as transaction:
            return recalls.recall(transaction, copies.load(transaction, item))

    def mark_missing(self, actor: Actor, item: lookup.ItemRef, *parts: str) -> Marked:
        """Record that a kit lacks these parts."""
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            kits.mark_missing(transaction, copy, parts)
            return loss_and_damage.result_of_marking(transaction, copy)

    def make_whole(self, actor: Actor, item: lookup.ItemRef, *parts: str) -> Marked:
        """Record that these parts of a kit are back or, with none named, that all of them are."""
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            kits.make_whole(transaction, copy, parts)
            return loss_and_damage.result_of_marking(transaction, copy)

    def holders(self, actor: Actor, item: lookup.ItemRef) -> tuple[PatronRecord, ...]:
        """Return the patrons who have the item, or things from the bin, the soonest due first."""
        with self._store.read(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            patron_ids = dict.fromkeys(loan.patron_id for loan in copy.loans)
            patrons = [transaction.get(Patron, patron_id) for patron_id in patron_ids]
            return tuple(patron_record(patron) for patron in patrons)

    def renew(
        self,
        actor: Actor,
        *items: lookup.ItemRef,
        held_by: lookup.PatronRef | None = None,
        override: Override | None = None,
        due: date | str | None = None,
    ) -> tuple[Renewed, ...]:
        """Renew the items that can be renewed, as one step for undo, and say why of the rest.

        Only staff may choose the due date.
        """
        with self._store.write(actor, PEOPLE) as transaction:
            if due:
                transaction.require(STAFF)
            # An item that is named twice is renewed once.
            item_ids = dict.fromkeys(lookup.item_id(transaction, item) for item in items)
            borrowed = []
            for item_id in item_ids:
                borrowed += _load_borrowed(transaction, Id(item_id), held_by)
            chosen = transaction.read_day_or_moment(due) if due else None
            return renewals.renew_all(transaction, borrowed, override, chosen)

    def when(self, actor: Actor, typed: str) -> date:
        """Return the due date or time that the text stands for. One that has passed is refused.

        The desk calls this when a clerk types `/due`, so that a bad date is refused, and a good
        one is shown, before anything is lent.
        """
        with self._store.read(actor, STAFF) as transaction:
            chosen = transaction.read_day_or_moment(typed)
            checkout.require_not_past(transaction, chosen)
            return chosen

    def move_due(
        self, actor: Actor, day: date | str, to: date | str, *, dry_run: bool = False
    ) -> Moved:
        """Move the due date of every open loan that is due on `day`. A dry run only counts them.

        It does not count as a renewal, and posts no fine.
        """
        begin = self._store.read if dry_run else self._store.write
        with begin(actor, ADMINS) as transaction:
            return move_due_dates.move(transaction, day, to, dry_run=dry_run)

    def left_behind(self, actor: Actor, old_maximum: date | None) -> LeftBehind:
        """Count the open loans that a change of the maximum due date has not reached.

        Call this after the change. `old_maximum` is what that setting was before it.
        """
        with self._store.read(actor, ADMINS) as transaction:
            return move_due_dates.left_behind(transaction, old_maximum)

    def loan(self, actor: Actor, item: lookup.ItemRef) -> LoanRecord:
        """Return the item's loan. For a bin, that is the actor's own, or else the soonest due."""
        with self._store.read(actor, PEOPLE) as transaction:
            copy = copies.load(transaction, item)
            if copy.is_counted and copy.loans:
                own_loans = [loan for loan in copy.loans if loan.patron_id == actor.patron_id]
                copy = copy.with_loan(own_loans[0] if own_loans else copy.loans[0])
            return accounts.loan_record_of_copy(
                transaction, renewals.open_loan(transaction, copy), copy
            )

    def lose(
        self, actor: Actor, item: lookup.ItemRef, *, held_by: lookup.PatronRef | None = None
    ) -> Lost:
        """Record an item as lost, and charge the patron who had it.

        For a bin, one thing is lost: one that `held_by` has, or else one that was in the bin.
        """
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            if held_by is not None:
                copy = copies.held_by(transaction, copy, held_by)[0]
            return loss_and_damage.lose(transaction, copy)

    def mark(self, actor: Actor, item: lookup.ItemRef, mark: str, note: str = "") -> Marked:
        """Mark an item as "damaged", in "maintenance", or "repaired", which clears both."""
        with self._store.write(actor, STAFF) as transaction:
            return loss_and_damage.mark(transaction, copies.load(transaction, item), mark, note)


def _load_borrowed(
    transaction: Transaction, item: lookup.ItemRef, held_by: lookup.PatronRef | None
) -> list[copies.Copy]:
    """Return the item once for each loan of it that is meant, as `copies.held_by` explains."""
    return copies.held_by(transaction, copies.load(transaction, item), held_by)
