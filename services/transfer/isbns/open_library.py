"""Looking an ISBN up in Open Library's books API."""

import json
import re

from services.transfer.isbns.answers import AskCatalogue, CatalogueAnswer


def find(ask: AskCatalogue, isbn: str) -> CatalogueAnswer | None:
    """Return the book with this ISBN, or None.

    Open Library reports a fault of its own in the same way as a book that it does not have.
    """
    key = f"ISBN:{isbn}"
    reply = json.loads(ask({"bibkeys": key, "format": "json", "jscmd": "data"}))
    book = reply.get(key)
    if not book:
        return None
    title_parts = [book["title"], book.get("subtitle")]
    publishers = (publisher["name"] for publisher in book.get("publishers", ()))
    year = re.search(r"[12][0-9]{3}", str(book.get("publish_date", "")))
    return CatalogueAnswer(
        title=": ".join(part for part in title_parts if part),
        authors=[author["name"] for author in book.get("authors", ())],
        publisher=next(publishers, ""),
        year=int(year[0]) if year else None,
    )
