"""The rows that say what an undo has taken back."""

from collections import Counter
from dataclasses import replace

from services.basics.text import with_quantity
from services.circulation.undo import Undone
from services.desk.rows.row import NO_CODE, Row, RowTag

# With more items than this, one row gives their number.
_MOST_ITEMS_LISTED = 20


def undone(result: Undone) -> list[Row]:
    """Return a row for each item of the undone action, or one row if it was about no item.

    None has a note at the right, so a narrow screen wraps the text and cuts nothing off.
    """
    heading = f"{result.action.capitalize()} undone"
    patron = result.patron
    for_patron = f" for {patron.name}" if patron else ""
    patron_code = patron.code if patron else NO_CODE
    postings = result.postings

    # A posting is an amount that was entered on a patron's account. When the action is itself one,
    # such as a payment, it comes first, and is not listed again under "Also undone".
    if postings and postings[0].name == result.action:
        text = f"{heading}: {postings[0].shown_amount}{for_patron}"
        undo_rows = [Row(RowTag.UNDO, patron_code, text)]
        postings = postings[1:]
    elif len(set(result.items)) > _MOST_ITEMS_LISTED:
        undo_rows = [Row(RowTag.UNDO, NO_CODE, f"{heading}: {len(result.items)} loans{for_patron}")]
    elif result.items:
        undo_rows = [
            Row(RowTag.UNDO, barcode, f"{heading}: {with_quantity(count, title)}{for_patron}")
            for (barcode, title), count in Counter(result.items).items()
        ]
    else:
        detail = f": {result.detail}" if result.detail else ""
        undo_rows = [Row(RowTag.UNDO, patron_code, f"{heading}{detail}{for_patron}")]

    money_lines = [
        f"Also undone: {posting.name} of {posting.shown_amount} for {posting.patron_name}"
        for posting in postings
    ]
    more = (*money_lines, *result.standing_changes)
    undo_rows[-1] = replace(undo_rows[-1], more=more, bell=bool(result.standing_changes))
    return undo_rows
