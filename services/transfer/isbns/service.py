"""The public call that looks an ISBN up, in the catalogue that the site's settings name."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from unicodedata import normalize
from urllib.parse import parse_qsl, urlencode, urlsplit

from services.barcodes import cleaning, identify
from services.basics import text
from services.basics.access import STAFF, Actor
from services.basics.errors import BadInput, DeskError
from services.policy.isbn_source import lookup_source
from services.policy.options import NONE
from services.store.store import Service, Store
from services.transfer.isbns import open_library
from services.transfer.isbns.answers import CatalogueAnswer
from services.transfer.isbns.fetching import Fetcher
from services.transfer.reading.sorting_marks import without_sorting_marks

LOOKUP_IS_OFF = "ISBN look-up is off until an administrator sets lookup-source"
_BOOKS_CACHED = 1000
# What parsing raises when a reply is not in the form that we expect. Bad XML is a SyntaxError.
_UNREADABLE_REPLY = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    SyntaxError,
    RecursionError,
)


@dataclass(frozen=True)
class Book:
    """The details that were found for an ISBN, ready to go into the form for a new title."""

    isbn: str
    title: str
    authors: tuple[str, ...]
    publisher: str
    year: int | None
    warning: str = ""


def valid_isbn13(typed: str) -> str:
    """Return the 13-digit form of what was typed or scanned, or "" if it is not a valid ISBN."""
    readings = identify(typed, ["isbn"]).readings
    return readings[0].code if readings else ""


class Isbns(Service):
    """Looks books up by their ISBN, and remembers those that it has found."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._fetcher = Fetcher()
        # A miss raises, so it is not cached and the catalogue is asked again.
        self._find_cached = lru_cache(_BOOKS_CACHED)(self._find)

    def look_up(self, actor: Actor, isbn: str) -> Book:
        """Return the book with this ISBN, or raise DeskError to say why there is none.

        It can take several seconds, and holds no transaction while it waits.
        """
        # A look-up changes nothing, so it does not set off the site's daily work.
        with self._store.read(actor, STAFF, catch_up=False) as transaction:
            settings = transaction.policy.texts
        isbn13 = valid_isbn13(text.require_text(isbn, "isbn"))
        if not isbn13:
            raise BadInput(f"{cleaning.masked(isbn)} is not a valid ISBN.", "isbn")
        if settings["lookup-source"] == NONE:
            raise DeskError(f"{LOOKUP_IS_OFF}.")
        return self._find_cached(
            isbn13,
            source=settings["lookup-source"],
            index=settings["lookup-index"],
            contact=settings["mail-from"],
        )

    def _find(self, isbn: str, *, source: str, index: str, contact: str) -> Book:
        """Ask the catalogue. The settings are arguments so that a change bypasses the cache.

        `index` is the name of the ISBN index in a catalogue that speaks SRU, the libraries' search
        protocol. `contact` is an e-mail address for the catalogue's owner to write to.
        """
        protocol, address = lookup_source(source)
        host = urlsplit(address).hostname
        user_agent = _user_agent(contact)

        def ask(parameters: dict[str, str]) -> bytes:
            return self._fetcher.get(_with_parameters(address, parameters), user_agent)

        try:
            if protocol == "sru":
                from services.transfer.isbns import sru  # Only this needs pymarc.

                answer = sru.find(ask, isbn, index)
            else:
                answer = open_library.find(ask, isbn)
            if answer is None:
                raise DeskError(f"{host} has no book with the ISBN {isbn}.")
            return _tidy_book(isbn, answer)
        except _UNREADABLE_REPLY:
            raise DeskError(f"{host} sent an answer that cannot be read.") from None


def _user_agent(contact: str) -> str:
    """Return the header that tells a catalogue who is asking, and whom to write to about it."""
    user_agent = f"circdesk/{version('circdesk')}"
    if contact != NONE:
        user_agent += f" ({contact})"
    # A header cannot hold every character that an address might, so only ASCII is kept.
    return user_agent.encode("ascii", "ignore").decode()


def _with_parameters(address: str, ours: dict[str, str]) -> str:
    """Return the address with our parameters added, none of them twice.

    A parameter that the address has already wins, because it says what this catalogue needs.
    The exception is `query`, which holds the ISBN.
    """
    parts = urlsplit(address)
    theirs = dict(parse_qsl(parts.query, keep_blank_values=True))
    theirs.pop("query", None)
    return parts._replace(query=urlencode(ours | theirs)).geturl()


def _tidy_book(isbn: str, answer: CatalogueAnswer) -> Book:
    """Return a catalogue's answer as a Book. Raise ValueError if it has no title."""
    title = _tidy(answer.title)
    if not title:
        raise ValueError("It has no title")
    authors = [_tidy(author) for author in answer.authors]
    return Book(
        isbn=isbn,
        title=title,
        authors=tuple(author for author in authors if author),
        publisher=_tidy(answer.publisher),
        year=answer.year,
        warning="" if answer.is_exact else "Its record lacks this ISBN: check the edition.",
    )


def _tidy(raw: str) -> str:
    """Return somebody else's text as one line that is safe to show and short enough to store."""
    readable = text.printable(without_sorting_marks(raw))
    return " ".join(normalize("NFC", readable).split())[: text.MAX_LENGTH]
