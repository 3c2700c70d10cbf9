"""MARC 21 records, binary or XML, as rows of titles and copies."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, suppress
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any, BinaryIO
from xml.sax import SAXException
from xml.sax.handler import feature_namespaces

import pymarc
from defusedxml import DefusedXmlException, expatreader

from services.barcodes import identify
from services.basics.errors import BadInput
from services.basics.text import MAX_LENGTH, several
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.reading import cells, columns, limits, marc_copies, row_values
from services.transfer.reading.sorting_marks import without_sorting_marks

_END_OF_RECORD = b"\x1d"
_CHUNK = 1 << 16
# By the type of record, in the leader. Any other is a book.
_KINDS = {
    **dict.fromkeys("cd", "score"),
    **dict.fromkeys("ef", "map"),
    **dict.fromkeys("ij", "audio"),
    **{"g": "dvd", "k": "picture", "m": "software", "o": "kit", "r": "equipment"},
}


def rows(path: Path, options: ImportOptions, plan: ImportPlan) -> Iterator[ImportRow]:
    own = row_values.parse_own_words(several(options.map_values), columns.ITEMS)
    size = limits.checked_size(path)
    with path.open("rb") as file:
        start = file.read(200).replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        file.seek(0)
        if not start.startswith(b"<") and not start[:5].isdigit():
            raise BadInput(f"{path.name} is neither MARC 21 nor MARCXML.", "file")
        number = 0
        for number, record in enumerate(
            (_xml if start.startswith(b"<") else _binary)(path, file), 1
        ):
            if number > limits.ROWS:
                raise limits.too_many_rows(path)
            plan.progress("Reading", file.tell() / size)
            where = ImportRow(f"{path.name} record {number}", {}, marc_copies.HEADINGS)
            if isinstance(record, str):
                plan.reject(where, record)
                continue
            title = title_of(record, partial(plan.warn, where))
            if "\ufffd" in str(title):
                plan.warn(where, "some of its letters are damaged")
            yield from marc_copies.rows(plan, where, record, title, own)
    if not number:
        raise BadInput(f"{path.name} holds no MARC records.", "file")


def _binary(path: Path, file: BinaryIO) -> Iterator[pymarc.Record | str]:
    """Split on the end mark and not by the stated lengths, so one bad record spoils no other."""
    held = b""
    while chunk := file.read(_CHUNK):
        *whole, held = (held + chunk).split(_END_OF_RECORD)
        yield from (_decoded(each.lstrip(b"\xef\xbb\xbf\r\n ") + _END_OF_RECORD) for each in whole)
        if len(held) > limits.LINE_CHARACTERS:
            raise BadInput(
                f"{path.name} has a record of over {limits.LINE_CHARACTERS:,} bytes.", "file"
            )
    if held.strip(b"\r\n \x00\x1a"):
        yield "the file ends in the middle of it"


def _decoded(data: bytes) -> pymarc.Record | str:
    # The leader often says MARC-8 of UTF-8, and real MARC-8 accents are never valid UTF-8.
    is_utf8 = data[9:10] == b"a"
    with suppress(UnicodeDecodeError):
        is_utf8 = is_utf8 or not data.decode().isascii()
    try:
        with redirect_stderr(StringIO()):
            return pymarc.Record(
                data, force_utf8=is_utf8, hide_utf8_warnings=True, utf8_handling="replace"
            )
    except Exception as error:  # pymarc has many of its own, and lets ValueError through.
        return f"it is damaged ({error or type(error).__name__})"


def _xml(path: Path, file: BinaryIO) -> Iterator[pymarc.Record | str]:
    handler, parser = pymarc.XmlHandler(), expatreader.create_parser()  # type: ignore[no-untyped-call]
    parser.setFeature(feature_namespaces, True)
    parser.setContentHandler(handler)
    try:
        while chunk := file.read(_CHUNK):
            parser.feed(chunk)
            yield from handler.records
            handler.records.clear()
        parser.close()
    except DefusedXmlException:
        raise BadInput(
            f"{path.name} declares XML entities, which are not expanded.", "file"
        ) from None
    except (SAXException, KeyError, ValueError, pymarc.PymarcException) as error:
        raise BadInput(f"{path.name} is not well-formed MARCXML: {error}.", "file") from None


def _tidy(text: str) -> str:
    """Without the punctuation that only leads to the next part. An initial keeps its stop."""
    text = without_sorting_marks(text.replace("\x00", ""))
    text = " ".join(unicodedata.normalize("NFC", text).split()).rstrip(" /:;,=")
    if not re.search(r"\b(\w|Jr|Sr|Inc|Co|Ltd|etc)\.$|\.\.$", text):
        text = text.removesuffix(".")
    return text[1:-1] if re.fullmatch(r"\[[^]]*\]", text) else text


def _values(record: pymarc.Record, tags: str, codes: str) -> list[str]:
    return [
        value for field in record.get_fields(*tags.split()) for value in field.get_subfields(*codes)
    ]


def isbns_of(record: pymarc.Record, warn: Callable[[str], object] = bool) -> list[str]:
    found = []
    for each in filter(str.strip, _values(record, "020", "a")):
        try:
            found.append(cells.isbn(each.split()[0]))
        except BadInput as error:
            warn(f"an ISBN was left out, as {error}")
    return found


def title_of(record: pymarc.Record, warn: Callable[[str], object] = bool) -> dict[str, Any]:
    def cut(text: str) -> str:
        if len(text) > MAX_LENGTH:
            warn(f"a field was cut to {MAX_LENGTH} characters")
        return text[:MAX_LENGTH]

    name = ": ".join(filter(None, map(_tidy, _values(record, "245", "abnp"))))
    authors = [
        cells.natural_order(_tidy(each)) if field.tag[1:] == "00" else _tidy(each)
        for field in record.get_fields("100", "110", "111", "700", "710")
        for each in field.get_subfields("a")[:1]
    ]
    isbns = isbns_of(record, warn)
    fixed = [str(field.data) for field in record.get_fields("008")]
    years = re.findall(
        r"[12][0-9]{3}",
        " ".join([*_values(record, "264 260", "c"), *(each[7:11] for each in fixed)]),
    )
    links = _values(record, "856", "u")
    is_online = links and any(each[23:24] in ("o", "s") for each in fixed)
    is_online = is_online and not record.get_fields(*marc_copies.TAGS)
    values = {
        "title": cut(name),
        "authors": list(map(cut, dict.fromkeys(filter(None, authors)))),
        "kind": "online" if is_online else _KINDS.get(str(record.leader)[6:7], "book"),
        "publisher": cut(next(map(_tidy, _values(record, "264 260", "b")), "")),
        "year": int(years[0]) if years else None,
        "isbn": next(
            (each for each in isbns if identify(each, ["isbn"]).readings), "".join(isbns[:1])
        ),
    }
    return values | ({"link": cut(links[0].replace("\x00", ""))} if is_online else {})
