"""The call that looks an ISBN up. It holds no transaction while it waits."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from typing import Any
from unicodedata import normalize
from urllib.parse import parse_qsl, urlencode, urlsplit

from services.barcodes import cleaning, identify
from services.basics import text
from services.basics.access import STAFF, Actor
from services.basics.errors import BadInput, DeskError
from services.policy.options import NONE, lookup_source
from services.store.transaction import Service, Store
from services.transfer.isbns import open_library
from services.transfer.isbns.fetching import Fetcher
from services.transfer.reading.sorting_marks import without_sorting_marks

OFF = "ISBN look-up is off until an administrator sets lookup-source"


@dataclass(frozen=True)
class Book:
    isbn: str
    title: str
    authors: tuple[str, ...]
    publisher: str
    year: int | None
    warning: str = ""


def valid(typed: str) -> str:
    """In its 13-digit form, or empty."""
    return next((each.code for each in identify(typed, ["isbn"]).readings), "")


class Isbns(Service):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._fetcher = Fetcher()
        # A miss raises, and so is asked again.
        self._remembered = lru_cache(1000)(self._find)

    def look_up(self, actor: Actor, isbn: str) -> Book:
        with self._store.read(actor, STAFF, catch_up=False) as transaction:
            settings = transaction.policy.texts
        if not (number := valid(text.given(isbn, "isbn"))):
            raise BadInput(f"{cleaning.masked(isbn)} is not a valid ISBN.", "isbn")
        if (source := settings["lookup-source"]) == NONE:
            raise DeskError(f"{OFF}.")
        return self._remembered(source, settings["lookup-index"], settings["mail-from"], number)

    def _find(self, source: str, index: str, contact: str, isbn: str) -> Book:
        kind, base = lookup_source(source)
        agent = f"circdesk/{version('circdesk')}" + (f" ({contact})" if contact != NONE else "")

        def get(query: dict[str, str]) -> bytes:
            url = _with_parameters(base, query)
            return self._fetcher.get(url, agent.encode("ascii", "ignore").decode())

        try:
            if kind == "sru":
                from services.transfer.isbns import sru  # Only this needs pymarc.

                found = sru.find(get, isbn, index)
            else:
                found = open_library.find(get, isbn)
            book = found and _book(isbn, found)
        except (ValueError, TypeError, LookupError, AttributeError, SyntaxError, RecursionError):
            raise DeskError(
                f"{urlsplit(base).hostname} sent an answer that cannot be read."
            ) from None
        if not book:
            raise DeskError(f"{urlsplit(base).hostname} has no book with the ISBN {isbn}.")
        return book


def _with_parameters(address: str, ours: dict[str, str]) -> str:
    """Return the address with our parameters added, none of them twice.

    A parameter that the address has already wins, because it says what this catalogue needs.
    The exception is `query`, which holds the ISBN.
    """
    parts = urlsplit(address)
    theirs = dict(parse_qsl(parts.query, keep_blank_values=True))
    theirs.pop("query", None)
    return parts._replace(query=urlencode(ours | theirs)).geturl()


def _book(isbn: str, found: dict[str, Any]) -> Book:
    def tidy(said: str) -> str:
        readable = text.printable(without_sorting_marks(said))
        return " ".join(normalize("NFC", readable).split())[: text.MAX_LENGTH]

    if not (title := tidy(found["title"])):
        raise ValueError("It has no title")
    authors = tuple(filter(None, map(tidy, found["authors"])))
    warning = (
        "" if found.get("is_exact", True) else "Its record lacks this ISBN: check the edition."
    )
    return Book(isbn, title, authors, tidy(found["publisher"]), found["year"], warning)
