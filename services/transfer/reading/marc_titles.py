"""Reading what a MARC 21 record says of its title: the name, authors, publisher and so on.

A record is a list of fields, each with a three-digit tag. Most fields have subfields, each with a
one-character code, so that "245 $a" is the main part of the title.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import pymarc

from services.barcodes import identify
from services.basics.errors import BadInput
from services.basics.text import MAX_LENGTH
from services.transfer.reading import cells, marc_copies
from services.transfer.reading.sorting_marks import without_sorting_marks

Warn = Callable[[str], object]

_AUTHOR_TAGS = ("100", "110", "111", "700", "710")
# These authors are people, written surname first. The others are bodies and meetings.
_PERSON_TAGS = ("100", "700")
_PUBLICATION_TAGS = ("264", "260")
# The leader and field 008 give each fact a fixed position.
_LEADER_RECORD_TYPE = slice(6, 7)
_008_YEAR = slice(7, 11)
_008_FORM = slice(23, 24)
_ELECTRONIC_FORMS = ("o", "s")
# Any other type of record is a book.
_KIND_OF_RECORD_TYPE = {
    "c": "score",
    "d": "score",
    "e": "map",
    "f": "map",
    "g": "dvd",
    "i": "audio",
    "j": "audio",
    "k": "picture",
    "m": "software",
    "o": "kit",
    "r": "equipment",
}
# An initial, an abbreviation or an ellipsis keeps its full stop.
_MEANINGFUL_LAST_STOP = re.compile(r"\b(\w|Jr|Sr|Inc|Co|Ltd|etc)\.$|\.\.$")


def _ignore_warning(_warning: str) -> None:
    pass


def title_of(record: pymarc.Record, warn: Warn = _ignore_warning) -> dict[str, Any]:
    """Return a record's title as values by field. `warn` is told of whatever is cut or left out."""

    def cut(text: str) -> str:
        if len(text) > MAX_LENGTH:
            warn(f"a field was cut to {MAX_LENGTH} characters")
        return text[:MAX_LENGTH]

    isbn = _best_isbn(isbns_of(record, warn))
    # These are the title ($a), the subtitle ($b), and the number ($n) and name ($p) of a part.
    title_parts = [_tidy(part) for part in _subfields(record, ["245"], codes="abnp")]
    publishers = _subfields(record, _PUBLICATION_TAGS, codes="b")
    values = {
        "title": cut(": ".join(part for part in title_parts if part)),
        "authors": [cut(author) for author in _authors(record)],
        "kind": _KIND_OF_RECORD_TYPE.get(str(record.leader)[_LEADER_RECORD_TYPE], "book"),
        "publisher": cut(_tidy(publishers[0])) if publishers else "",
        "year": _year(record),
        "isbn": isbn,
    }
    links = _subfields(record, ["856"], codes="u")
    if links and _is_only_online(record):
        values["kind"] = "online"
        values["link"] = cut(links[0].replace("\x00", ""))
    return values


def isbns_of(record: pymarc.Record, warn: Warn = _ignore_warning) -> list[str]:
    """Return a record's ISBNs, valid or not, without remarks such as "(pbk.)"."""
    isbns = []
    for text in _subfields(record, ["020"], codes="a"):
        words = text.split()
        if not words:
            continue
        try:
            isbns.append(cells.isbn(words[0]))
        except BadInput as error:
            warn(f"an ISBN was left out, as {error}")
    return isbns


def _best_isbn(isbns: list[str]) -> str:
    """Return the first valid ISBN, or else the first of any sort."""
    for isbn in isbns:
        if identify(isbn, ["isbn"]).readings:
            return isbn
    return isbns[0] if isbns else ""


def _authors(record: pymarc.Record) -> list[str]:
    authors = []
    for field in record.get_fields(*_AUTHOR_TAGS):
        name = _tidy(field.get("a", ""))
        if field.tag in _PERSON_TAGS:
            name = cells.natural_order(name)
        if name:
            authors.append(name)
    return list(dict.fromkeys(authors))


def _year(record: pymarc.Record) -> int | None:
    """Return the year in the statement of publication, or else the one in field 008."""
    dates = _subfields(record, _PUBLICATION_TAGS, codes="c")
    dates += [str(field.data)[_008_YEAR] for field in record.get_fields("008")]
    year = re.search(r"[12][0-9]{3}", " ".join(dates))
    return int(year[0]) if year else None


def _is_only_online(record: pymarc.Record) -> bool:
    """Return whether the record is of something electronic that has no copies on a shelf."""
    forms = [str(field.data)[_008_FORM] for field in record.get_fields("008")]
    is_electronic = any(form in _ELECTRONIC_FORMS for form in forms)
    return is_electronic and not record.get_fields(*marc_copies.TAGS)


def _subfields(record: pymarc.Record, tags: Sequence[str], *, codes: str) -> list[str]:
    """Return the text of every subfield with one of these codes, in fields with these tags."""
    texts = []
    for field in record.get_fields(*tags):
        texts += field.get_subfields(*codes)
    return texts


def _tidy(text: str) -> str:
    """Return a subfield without the punctuation that cataloguers put between its parts."""
    text = without_sorting_marks(text.replace("\x00", ""))
    text = " ".join(unicodedata.normalize("NFC", text).split())
    text = text.rstrip(" /:;,=")
    if not _MEANINGFUL_LAST_STOP.search(text):
        text = text.removesuffix(".")
    is_in_brackets = re.fullmatch(r"\[[^]]*\]", text)
    return text[1:-1] if is_in_brackets else text
