"""What the child processes do, in tests where desks race each other or one is killed."""

import os
import signal

from services import Actor, Refused, Site
from services.basics.states import ReturnOutcome

# Far enough through an import that many rows have been written, though none is committed.
_FRACTION_WRITTEN_AT_DEATH = 0.6


def attempt(where, request, start, results):
    """Wait at the barrier `start`, make one request, and put its outcome on the queue `results`.

    The request is (patron, item) for a checkout, (None, item) for a return, or
    (patron, item, from, to) for a booking. The outcome of a refused one is the refusal's name.
    """
    patron, item, *period = request
    actor = Actor.system(f"desk{os.getpid()}")
    with Site.open(where) as site:
        # The first call does the new day's work, which should be no part of the race.
        site.catalogue.copy(actor, item)
        start.wait()
        try:
            results.put(_make_request(site, actor, patron=patron, item=item, period=period))
        except Refused as refused:
            results.put(refused.refusals[0].name)


def _make_request(site, actor, *, patron, item, period):
    if period:
        site.bookings.book(actor, patron, item, *period)
        return "booked"
    if patron:
        site.lending.checkout(actor, patron, item)
        return "lent"
    result = site.lending.take_back(actor, item)
    if result.hold and result.outcome == ReturnOutcome.RETURNED:
        return "returned for a hold"
    return result.outcome


def die_importing(where, path):
    """Import a file of items, and kill this process part of the way through the writing."""

    def die_part_way(stage, fraction):
        if stage == "Writing" and fraction > _FRACTION_WRITTEN_AT_DEATH:
            os.kill(os.getpid(), signal.SIGKILL)

    site = Site.open(where)
    plan = site.transfer.read(Actor.system(), "items", path, progress=die_part_way)
    plan.apply()
