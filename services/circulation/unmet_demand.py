"""Counting those who asked for a title when none was free. It is not recorded who they were."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from sqlmodel import col, select

from models.totals import TurnAway
from services.basics.access import PEOPLE, Actor
from services.basics.errors import Refused, StorageError
from services.store.transaction import Store, Transaction

_FOR_WANT_OF_ONE = {"too-few", "booked", "unavailable"}
# Asked again at one station within this time, it is the same person.
_ONE_VISIT = timedelta(minutes=2)


def record_turn_away(transaction: Transaction, title_id: int) -> None:
    last = select(TurnAway.id).where(
        TurnAway.title_id == title_id,
        col(TurnAway.at) > transaction.now - _ONE_VISIT,
        TurnAway.station == transaction.actor.station,
    )
    if transaction.session.exec(last.limit(1)).first() is None:
        # Not through `add`, as undoing a reservation does not undo that they were turned away.
        transaction.session.add(
            TurnAway(title_id=title_id, station=transaction.actor.station, at=transaction.now)
        )


def note_apart(store: Store, actor: Actor, title_id: int) -> None:
    """A figure for a report must never be why the desk fails."""
    with suppress(StorageError), store.write(actor, PEOPLE) as transaction:
        record_turn_away(transaction, title_id)


@contextmanager
def noting(store: Store, actor: Actor) -> Iterator[list[int]]:
    """Around a transaction, which puts the id of the title that is asked for in the list."""
    asked_for: list[int] = []
    try:
        yield asked_for
    except Refused as refused:
        if asked_for and _FOR_WANT_OF_ONE & {each.name for each in refused.refusals}:
            note_apart(store, actor, asked_for[0])
        raise
