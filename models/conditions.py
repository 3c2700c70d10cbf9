"""Conditions that many queries share."""

from sqlalchemy import exists, literal_column, true
from sqlmodel import col

from models.catalogue import Item
from models.circulation import Loan, Reservation
from models.people import ERASED_KEY, Patron

IS_OPEN = col(Loan.ended_at).is_(None)
WAS_LENT = col(Loan.outcome).is_distinct_from("undone")

# Spelled out, not bound: only then can the database use its partial indexes.
READY = col(Reservation.state) == literal_column("'ready'")
QUEUED = col(Reservation.state).in_([literal_column("'waiting'"), literal_column("'ready'")])
ON_SHELF = col(Reservation.on_shelf) == true()

ON_LOAN = exists().where(col(Loan.item_id) == Item.id, IS_OPEN).correlate(Item)
SET_ASIDE = exists().where(col(Reservation.held_item_id) == Item.id, READY).correlate(Item)
FREE = (col(Item.status) == "circulating") & ~ON_LOAN & ~SET_ASIDE

IS_ERASED = col(Patron.key).startswith(ERASED_KEY)
