"""One row of the scan log, the tags that it can have, and the rows that report a failure."""

from dataclasses import dataclass
from enum import StrEnum

from services.basics.errors import Refused, UnknownCode

# The `code` of a row that is about no one card or item.
NO_CODE = ""


class RowTag(StrEnum):
    """The word at the left of a row, which says what kind of thing happened."""

    # A patron was opened at the counter.
    CARD = "CARD"
    # They have signed a loan agreement.
    SIGNED = "SIGNED"

    OUT = "OUT"
    IN = "IN"
    RENEW = "RENEW"
    RECALL = "RECALL"
    # The loans that were due on one day are now due on another.
    MOVED = "MOVED"
    LOST = "LOST"
    FOUND = "FOUND"

    # A patron has reserved a title.
    QUEUE = "QUEUE"
    # A copy is set aside for somebody who reserved it.
    HOLD = "HOLD"
    BOOK = "BOOK"
    UNBOOK = "UNBOOK"

    PAID = "PAID"
    REFUND = "REFUND"
    WAIVE = "WAIVE"
    CHARGE = "CHARGE"
    # The takings were added up.
    CASH = "CASH"

    ADD = "ADD"
    SERIAL = "SERIAL"
    # The number of things in a bin, such as a box of cables under one label, was changed.
    STOCK = "STOCK"
    # A copy's condition, or which of its parts are missing, was recorded.
    MARK = "MARK"
    # A title that matches a search.
    FIND = "FIND"
    # In a stocktake, a copy was seen as expected, or disagrees with the records.
    SEEN = "SEEN"
    CHECK = "CHECK"

    # Something was refused, or went wrong.
    STOP = "STOP"
    # A scan repeated what had just been done, so it changed nothing.
    AGAIN = "AGAIN"
    # The desk is waiting for the clerk to answer a question.
    ASK = "ASK"
    NOTE = "NOTE"
    UNDO = "UNDO"
    # Something was done at a self-service machine.
    SELF = "SELF"
    # A suggestion of something to try.
    TRY = "TRY"


@dataclass(frozen=True, eq=False)
class Row:
    """One entry in the scan log: a tag, the code that it is about, and a line of text.

    Rows are compared by identity, because two refusals can read alike while only one of them is
    next to be overridden.
    """

    # A `RowTag`, or the same word as plain text.
    tag: str
    # What it is about: usually a barcode or a patron's ID, and sometimes `NO_CODE`.
    code: str
    text: str
    # This is set at the right, and a long `text` is cut short to make room for it. With no note,
    # the text wraps.
    note: str = ""
    # Further lines, which are shown underneath.
    more: tuple[str, ...] = ()
    # The bell rings, because the clerk has to look up from the counter.
    bell: bool = False


def in_a_line(row: Row) -> str:
    """Return a whole row as one line of text, for where there is no log to show it in."""
    first_line = f"{row.tag} {row.code} {row.text}  {row.note}".strip()
    return ". ".join([first_line, *row.more])


def stop(code: str, text: str) -> Row:
    """Return a row that rings, and says why something was not done."""
    # An error's message may end in a full stop, but the text of a row does not.
    return Row(RowTag.STOP, code, text.removesuffix("."), bell=True)


def failure(error: Exception, code: str = NO_CODE) -> Row:
    """Return the row for an error. `code` is shown unless the error names a code of its own."""
    if isinstance(error, UnknownCode):
        return stop(error.code, error.reason)
    if not isinstance(error, Refused):
        return stop(code, str(error))
    if error.refusals[0].name == "just-lent":
        # A wand often reads a label twice, and that is nothing to ring about.
        return Row(RowTag.AGAIN, error.barcode, str(error))
    return stop(error.barcode, str(error))
