"""The nightly job. The desk is right without it, and it is safe to run twice."""

from contextlib import suppress
from dataclasses import dataclass

from services.basics.access import ADMINS, Actor
from services.basics.errors import StorageError
from services.circulation import queues, standing, stranded_reservations
from services.people import privacy
from services.store import scrubbing
from services.store.records import PatronRecord
from services.store.transaction import Service


@dataclass(frozen=True)
class Night:
    expired: int
    # None where the site has the nightly delinquency check off.
    marked: tuple[PatronRecord, ...] | None
    # Loans unlinked from their patrons.
    forgotten: int


class Nightly(Service):
    def __call__(self, actor: Actor) -> Night:
        # Compared in a read, which holds up no desk.
        with self._store.read(actor, ADMINS, catch_up=False) as transaction:
            wrong = transaction.totals.wrong()
        with self._store.write(actor, ADMINS, catch_up=False) as transaction:
            transaction.totals.recount(*wrong)
            transaction.totals.catch_up()
            expired = queues.expire(transaction)
            stranded_reservations.rescue_all(transaction)
            marked = (
                standing.mark_late(transaction) if transaction.policy.nightly_delinquency else None
            )
            forgotten = privacy.forget_old(transaction)
        # A failure must not cost the night its notices and its backup. `circdesk check` reports
        # a scrub that is still owed, and the next night tries again.
        with suppress(StorageError):
            scrubbing.scrub_unless_clean(self._store)
        return Night(expired, marked, forgotten)
