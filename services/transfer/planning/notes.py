"""Adding a file's notes to a record's, so that what staff wrote outlasts every import."""

from services.basics.text import MAX_LENGTH, printable


def merged(stored: str, from_file: str) -> str:
    """Return the stored notes, followed by as much of the file's as is new and fits."""
    if not stored:
        return from_file
    known = _comparable(stored)
    new_parts = [part for part in from_file.split("; ") if _comparable(part) not in known]
    # Stored notes are never cut, even if they are already over the limit.
    limit = max(MAX_LENGTH, len(stored))
    return "; ".join([stored, *new_parts])[:limit]


def _comparable(text: str) -> str:
    """Return text with control characters as spaces, which is how an export writes them."""
    return " ".join(printable(text).split())
