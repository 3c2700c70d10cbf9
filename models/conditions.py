"""SQL conditions and expressions that many queries share.

A bin is an item with a `count`: a number of things, such as cables, that share one barcode.
"""

from sqlalchemy import case, exists, func, literal_column, select, true
from sqlmodel import col

from models.catalogue import Item
from models.circulation import Loan, Reservation
from models.people import ERASED_KEY, Patron
from models.states import LoanOutcome

# Conditions on a loan. One whose checkout was undone counts as never made.
IS_OPEN = col(Loan.ended_at).is_(None)
WAS_LENT = col(Loan.outcome).is_distinct_from(LoanOutcome.UNDONE.value)

# Conditions on a reservation. The states are spelled out and not bound as parameters, because only
# then can the database use its partial indexes.
READY = col(Reservation.state) == literal_column("'ready'")
QUEUED = col(Reservation.state).in_([literal_column("'waiting'"), literal_column("'ready'")])
ON_SHELF = col(Reservation.on_shelf) == true()

# Conditions on an item. Those that look in other tables need `Item` in the outer query.
ON_LOAN = exists().where(col(Loan.item_id) == Item.id, IS_OPEN).correlate(Item)
SET_ASIDE = exists().where(col(Reservation.held_item_id) == Item.id, READY).correlate(Item)
IS_COUNTED = col(Item.count).is_not(None)
_CIRCULATES = col(Item.status) == literal_column("'circulating'")
# A single copy that a reservation could be given.
FREE = _CIRCULATES & ~IS_COUNTED & col(Item.missing).is_(None) & ~ON_LOAN & ~SET_ASIDE

# How many things an item has, how many are out, and how many could go now. A copy is one thing.
UNITS = func.coalesce(Item.count, literal_column("1"))
UNITS_OUT = (
    select(func.count())
    .where(col(Loan.item_id) == Item.id, IS_OPEN)
    .correlate(Item)
    .scalar_subquery()
)
UNITS_FREE = case((IS_COUNTED & _CIRCULATES, UNITS - UNITS_OUT), (FREE, 1), else_=0)

# The patron's personal details have been removed, and only an empty row is left.
IS_ERASED = col(Patron.key).startswith(ERASED_KEY)
