"""Open Library's books API."""

import json
import re
from collections.abc import Callable
from typing import Any


def json_address(books_address: str) -> str:
    """Return the address to ask, given one that ends in `/api/books`.

    Open Library publishes only the `.json` path. An administrator may have typed that already.
    """
    server = books_address.removesuffix("/api/books").removesuffix("/api/books.json")
    return f"{server}/api/books.json"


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
