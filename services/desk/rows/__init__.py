"""How each result of the desk reads, as rows of the scan log. The command line prints them too.

Each function takes what a service returned, and gives the row or rows that tell the clerk of it.
Where one takes `today`, that is so that a near date can be shown in short.
"""

from services.desk.rows.accounts import cashed_up, opened, settled
from services.desk.rows.bookings import booked_for, booking, clashes, series
from services.desk.rows.holds import held, reserved
from services.desk.rows.items import added, answered, kit, lost, marked, seen
from services.desk.rows.loans import all_renewed, lent, moved, recalled, renewed, returned
from services.desk.rows.row import NO_CODE, Row, RowTag, failure, in_a_line, stop
from services.desk.rows.undo import undone

__all__ = [
    "NO_CODE",
    "Row",
    "RowTag",
    "added",
    "all_renewed",
    "answered",
    "booked_for",
    "booking",
    "cashed_up",
    "clashes",
    "failure",
    "held",
    "in_a_line",
    "kit",
    "lent",
    "lost",
    "marked",
    "moved",
    "opened",
    "recalled",
    "renewed",
    "reserved",
    "returned",
    "seen",
    "series",
    "settled",
    "stop",
    "undone",
]
