"""Explaining a code that is on no record, from what the site's barcode schemes make of it.

A reading is one scheme's account of a code, such as "an ISBN" or "an item's Codabar label".
"""

from sqlmodel import col, select

from models.catalogue import Title
from services.barcodes import Identified, cleaning, schemes
from services.finding import code_shapes
from services.store.transaction import Transaction

_NOTHING_HAS_IT = "No patron or item has this code"
_ISBN_13_LENGTH = 13


def explain(transaction: Transaction, code: str, identified: Identified) -> str:
    """Return the most helpful thing that can be said of why the code was not found."""
    if not identified.readings:
        was_read_wrongly = identified.misread or cleaning.is_french_layout(code)
        return identified.problem if was_read_wrongly else _NOTHING_HAS_IT

    title = _title_with_isbn(transaction, identified)
    if title:
        return f"That is the ISBN of {title}. Scan the copy's own label"

    reading = identified.readings[0]
    # Some schemes put the number of the library, or agency, in each label.
    agency = schemes.agency_of(reading)
    if agency and transaction.policy.agency not in (None, agency):
        reason = f"This label belongs to agency {agency}"
        agency_name = transaction.policy.agency_names.get(agency)
        return f"{reason}, {agency_name}" if agency_name else reason

    match reading.kind:
        case "title":
            return "That is an ISBN, and no title has it. Scan the copy's own label"
        case "item":
            reason = "No item has this barcode"
            # A site can say which subject, such as English, a label's first digits stand for.
            discipline = transaction.policy.discipline(code)
            return f"{reason} ({discipline})" if discipline else reason
        case "patron":
            return "No patron has this card or ID"
        case "command":
            return "This command label has no meaning here"
    return _NOTHING_HAS_IT


def is_certainly_an_item(transaction: Transaction, code: str, identified: Identified) -> bool:
    """Whether the code cannot be a patron's card, whole or cut short.

    Only a check digit shows that, and only if the site's own cards do not look the same.
    """
    # A ten-digit ISBN is not enough, because a card's number can pass that check by chance.
    is_long_enough_for_isbn = len(code.replace("-", "")) >= _ISBN_13_LENGTH
    for reading in identified.readings:
        is_item_label = reading.scheme == "codabar" and reading.kind == "item"
        is_long_isbn = reading.scheme == "isbn" and is_long_enough_for_isbn
        if is_item_label or is_long_isbn:
            return not code_shapes.cards_look_like(transaction, code)
    return False


def _title_with_isbn(transaction: Transaction, identified: Identified) -> str | None:
    for reading in identified.readings:
        if reading.kind == "title":
            query = select(Title.title).where(Title.isbn == reading.code, col(Title.active))
            title = transaction.session.exec(query.limit(1)).first()
            if title:
                return title
    return None
