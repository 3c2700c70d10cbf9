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
from services.store.transaction import Service, Transaction


class Lending(Service):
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
        with (
            unmet_demand.noting(self._store, actor) as asked_for,
            self._store.write(actor, STAFF) as transaction,
        ):
            chosen = transaction.when(due) if due else None
            borrower, copy = lookup.patron(transaction, patron), copies.load(transaction, item)
            asked_for.append(copy.title.id)
            return checkout.lend(transaction, borrower, copy, chosen, override, count)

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
        """`on` dates a return from the book drop. Scanning a lost item finds it."""
        with self._store.write(actor, STAFF) as transaction:
            day = transaction.date(on, past=True) if on else None
            theirs = _load(transaction, item, held_by)
            kits.mark_missing(transaction, theirs[0], missing)  # First, or it would be set aside.
            returned = returns.take_back_some(transaction, theirs, count=count, on=day)
            flags = (
                availability_queries.flags(transaction, returned.item.title_id) if missing else ()
            )
            return replace(returned, warnings=flags)

    def recall(self, actor: Actor, item: lookup.ItemRef) -> LoanRecord:
        with self._store.write(actor, STAFF) as transaction:
            return recalls.recall(transaction, copies.load(transaction, item))

    def mark_missing(self, actor: Actor, item: lookup.ItemRef, *parts: str) -> Marked:
        with self._store.write(actor, STAFF) as transaction:
            kits.mark_missing(transaction, copy := copies.load(transaction, item), parts)
            return loss_and_damage.result_of_marking(transaction, copy)

    def make_whole(self, actor: Actor, item: lookup.ItemRef, *parts: str) -> Marked:
        """These parts are back or, with none named, all of them."""
        with self._store.write(actor, STAFF) as transaction:
            kits.make_whole(transaction, copy := copies.load(transaction, item), parts)
            return loss_and_damage.result_of_marking(transaction, copy)

    def holders(self, actor: Actor, item: lookup.ItemRef) -> tuple[PatronRecord, ...]:
        """Those who have it, or some of it, soonest due first."""
        with self._store.read(actor, STAFF) as transaction:
            ids = dict.fromkeys(each.patron_id for each in copies.load(transaction, item).loans)
            return tuple(patron_record(transaction.get(Patron, each)) for each in ids)

    def renew(
        self,
        actor: Actor,
        *items: lookup.ItemRef,
        held_by: lookup.PatronRef | None = None,
        override: Override | None = None,
        due: date | str | None = None,
    ) -> tuple[Renewed, ...]:
        """Renews those that can be renewed, as one step for undo, and says why of the rest."""
        with self._store.write(actor, PEOPLE) as transaction:
            if due:
                transaction.require(STAFF)
            # Named twice is renewed once.
            ids = dict.fromkeys(lookup.item_id(transaction, item) for item in items)
            loans = [copy for each in ids for copy in _load(transaction, Id(each), held_by)]
            return renewals.renew_all(
                transaction, loans, override, transaction.when(due) if due else None
            )

    def when(self, actor: Actor, typed: str) -> date:
        """What a typed due date or time stands for. One that has passed is refused."""
        with self._store.read(actor, STAFF) as transaction:
            checkout.require_not_past(transaction, chosen := transaction.when(typed))
            return chosen

    def move_due(
        self, actor: Actor, day: date | str, to: date | str, *, dry_run: bool = False
    ) -> Moved:
        """Every open loan that is due on `day`. It counts as no renewal, and posts no fine."""
        with (self._store.read if dry_run else self._store.write)(actor, ADMINS) as transaction:
            return move_due_dates.move(transaction, day, to, dry_run)

    def left_behind(self, actor: Actor, old_maximum: date | None) -> LeftBehind:
        """The loans that a change of the maximum due date has not reached."""
        with self._store.read(actor, ADMINS) as transaction:
            return move_due_dates.left_behind(transaction, old_maximum)

    def loan(self, actor: Actor, item: lookup.ItemRef) -> LoanRecord:
        with self._store.read(actor, PEOPLE) as transaction:
            copy = copies.load(transaction, item)
            if copy.is_counted and copy.loans:
                own = (each for each in copy.loans if each.patron_id == actor.patron_id)
                copy = copy.with_loan(next(own, copy.loans[0]))
            return accounts.of_copy(transaction, renewals.open_loan(transaction, copy), copy)

    def lose(
        self, actor: Actor, item: lookup.ItemRef, *, held_by: lookup.PatronRef | None = None
    ) -> Lost:
        """From a bin, it is one: of those that `held_by` has, or else of those in the bin."""
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            if held_by is not None:
                copy = copies.held_by(transaction, copy, held_by)[0]
            return loss_and_damage.lose(transaction, copy)

    def mark(self, actor: Actor, item: lookup.ItemRef, mark: str, note: str = "") -> Marked:
        """`mark` is "damaged", "maintenance" or "repaired", which clears both."""
        with self._store.write(actor, STAFF) as transaction:
            return loss_and_damage.mark(transaction, copies.load(transaction, item), mark, note)


def _load(
    transaction: Transaction, item: lookup.ItemRef, held_by: lookup.PatronRef | None
) -> list[copies.Copy]:
    return copies.held_by(transaction, copies.load(transaction, item), held_by)
