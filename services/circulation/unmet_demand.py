"""Counting the people who asked for a title when none was free. Who they were is not recorded."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from sqlmodel import col, select

from models.totals import TurnAway
from services.basics.access import PEOPLE, Actor
from services.basics.errors import Refused, StorageError
from services.store.store import Store
from services.store.transaction import Transaction

# The names of the refusals that mean that no copy was free.
_SHORTAGE_REFUSALS = {"too-few", "booked", "unavailable"}
# If a title is asked for again at one station within this time, it is taken for the same person.
_ONE_VISIT = timedelta(minutes=2)


def record_turn_away(transaction: Transaction, title_id: int) -> None:
    """Count one person as turned away from this title, unless they have just been counted."""
    station = transaction.actor.station
    just_counted = select(TurnAway.id).where(
        TurnAway.title_id == title_id,
        col(TurnAway.at) > transaction.now - _ONE_VISIT,
        TurnAway.station == station,
    )
    if transaction.session.exec(just_counted.limit(1)).first() is None:
        # Not through `Transaction.add`: undoing a reservation does not undo that none was free.
        transaction.session.add(TurnAway(title_id=title_id, station=station, at=transaction.now))


def record_turn_away_separately(store: Store, actor: Actor, title_id: int) -> None:
    """Count one person as turned away, in a transaction of its own.

    A failure to store it is ignored, as a figure for a report must never be why the desk fails.
    """
    with suppress(StorageError), store.write(actor, PEOPLE) as transaction:
        record_turn_away(transaction, title_id)


@contextmanager
def counting_turn_aways(store: Store, actor: Actor) -> Iterator[list[int]]:
    """Count one person as turned away if the block is refused for want of a free copy.

    It yields a list, to which the block adds the id of the title once it knows it. Put this
    outside the block's transaction, because a refusal rolls that back.
    """
    title_ids: list[int] = []
    try:
        yield title_ids
    except Refused as refused:
        is_shortage = any(refusal.name in _SHORTAGE_REFUSALS for refusal in refused.refusals)
        if title_ids and is_shortage:
            record_turn_away_separately(store, actor, title_ids[0])
        raise
