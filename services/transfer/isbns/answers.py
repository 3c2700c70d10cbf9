"""What the two kinds of catalogue, Open Library and SRU, have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

# Sends the catalogue a request with these parameters, and returns the body of its reply.
AskCatalogue = Callable[[dict[str, str]], bytes]


@dataclass(frozen=True, kw_only=True)
class CatalogueAnswer:
    """What a catalogue says of a book. Its text has not yet been made safe to show or store."""

    title: str
    authors: Sequence[str]
    publisher: str
    year: int | None
    # False if the record lacks the ISBN that was asked for, and so may be of another edition.
    is_exact: bool = True
