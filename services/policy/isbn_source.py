"""Reading the setting that says where ISBNs are looked up."""

import re
from enum import StrEnum
from typing import NamedTuple
from urllib.parse import urlsplit

from services.basics.errors import BadInput

_SETTING = re.compile(
    r"(?P<protocol>open[- ]?library|sru)?[: ]*(?P<url>https?://[\w.:\[\]-]+(/[!-~]*)?)?",
    re.IGNORECASE,
)
# Open Library publishes only the `.json` path, but a stored setting may have either.
_BOOKS_API_ENDING = re.compile(r"/api/books(\.json)?$")
_OPEN_LIBRARY_URL = "https://openlibrary.org"


class LookupProtocol(StrEnum):
    """How a server is asked about an ISBN."""

    OPEN_LIBRARY = "openlibrary"
    # Search/Retrieve via URL, which library catalogues offer.
    SRU = "sru"


class LookupSource(NamedTuple):
    """How ISBNs are looked up, and at what address."""

    protocol: LookupProtocol
    url: str


def lookup_source(typed: str) -> LookupSource:
    """Read a setting such as "openlibrary" or "sru https://catalogue.example/sru".

    An address alone is taken for an SRU catalogue's, unless it looks like Open Library's.
    """
    match = _SETTING.fullmatch(typed)
    if not match or not typed.isascii():
        raise _not_a_source(typed)
    protocol_typed = (match["protocol"] or "").lower()
    url = match["url"] or ""
    if not _has_valid_host_and_port(url):
        raise _not_a_source(typed)

    looks_like_open_library = "openlibrary.org" in url or _BOOKS_API_ENDING.search(url)
    if protocol_typed.startswith("open") or looks_like_open_library:
        address = (url or _OPEN_LIBRARY_URL).rstrip("/")
        server = _BOOKS_API_ENDING.sub("", address)
        return LookupSource(LookupProtocol.OPEN_LIBRARY, f"{server}/api/books.json")
    if not url:
        raise _not_a_source(typed)
    return LookupSource(LookupProtocol.SRU, url)


def _has_valid_host_and_port(url: str) -> bool:
    try:
        # The port is not checked until it is asked for.
        _ = urlsplit(url).port
    except ValueError:
        return False
    return True


def _not_a_source(typed: str) -> BadInput:
    return BadInput(f"'{typed}' is not none, openlibrary, or an SRU catalogue's http address.")
