"""The nightly job. Lending works correctly without it, and it is safe to run twice."""

from contextlib import suppress
from dataclasses import dataclass

from services.basics.access import ADMINS, Actor
from services.basics.errors import StorageError
from services.circulation import queues, standing, stranded_reservations
from services.people import privacy
from services.store import scrubbing
from services.store.records import PatronRecord
from services.store.store import Service


@dataclass(frozen=True)
class NightlyResult:
    """What one run of the nightly job did."""

    # The number of reservations that expired.
    expired: int
    # The patrons who were marked as delinquent, or None if the site has that check turned off.
    marked: tuple[PatronRecord, ...] | None
    # The number of old loans that were unlinked from their patrons.
    forgotten: int


class Nightly(Service):
    """The call that runs the nightly job."""

    def __call__(self, actor: Actor) -> NightlyResult:
        """Mend the totals, tidy the queues, mark late patrons, and forget old history."""
        # A day's first call usually ends uncollected holds and updates the totals before it begins.
        # `catch_up=False` skips that, because this job does it below and counts what expired.
        # Checking the totals behind the reports is slow, so it is done in a read, which holds up
        # no desk.
        with self._store.read(actor, ADMINS, catch_up=False) as transaction:
            wrong_totals = transaction.totals.find_wrong_totals()
        with self._store.write(actor, ADMINS, catch_up=False) as transaction:
            transaction.totals.recount(*wrong_totals)
            transaction.totals.catch_up()
            expired = queues.expire(transaction)
            # A reservation whose copies are gone is passed to another copy, or else cancelled.
            stranded_reservations.rescue_all(transaction)
            marked = None
            if transaction.policy.nightly_delinquency:
                marked = standing.mark_late(transaction)
            forgotten = privacy.forget_old(transaction)
        # Scrubbing removes old copies of erased patrons' details from the database's files.
        # A failure must not cost the night its notices and its backup. `circdesk check` reports
        # a scrub that is still owed, and the next night tries again.
        with suppress(StorageError):
            scrubbing.scrub_unless_clean(self._store)
        return NightlyResult(expired=expired, marked=marked, forgotten=forgotten)
