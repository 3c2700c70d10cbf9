"""Open Library's books API."""

import json
import re
from collections.abc import Callable
from typing import Any


def find(get: Callable[[dict[str, str]], bytes], isbn: str) -> dict[str, Any] | None:
    """None for a miss, which is also how it reports a fault of its own."""
    key = f"ISBN:{isbn}"
    book = json.loads(get({"bibkeys": key, "format": "json", "jscmd": "data"})).get(key)
    if not book:
        return None
    year = re.search(r"[12][0-9]{3}", str(book.get("publish_date", "")))
    return {
        "title": ": ".join(filter(None, (book["title"], book.get("subtitle")))),
        "authors": [each["name"] for each in book.get("authors", ())],
        "publisher": next((each["name"] for each in book.get("publishers", ())), ""),
        "year": int(year[0]) if year else None,
    }
