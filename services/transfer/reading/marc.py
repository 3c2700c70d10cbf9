"""Reading a file of MARC 21 records, binary or XML, as rows of titles and copies.

MARC is the format in which libraries exchange catalogue records. Each record begins with a
"leader", in which every fact has a fixed position.
"""

from collections.abc import Iterator
from contextlib import redirect_stderr, suppress
from functools import partial
from io import StringIO
from pathlib import Path
from typing import BinaryIO, NamedTuple
from xml.sax import SAXException
from xml.sax.handler import feature_namespaces

import pymarc
from defusedxml import DefusedXmlException, expatreader

from services.basics.errors import BadInput
from services.basics.text import as_sequence
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.reading import columns, limits, marc_copies, marc_titles, row_values

_END_OF_RECORD = b"\x1d"
_CHUNK_BYTES = 1 << 16
# The place in a record's leader that holds "a" if the record is in UTF-8.
_LEADER_ENCODING = slice(9, 10)


class _DamagedRecord(NamedTuple):
    why: str


def rows(path: Path, options: ImportOptions, plan: ImportPlan) -> Iterator[ImportRow]:
    """Yield a row for each copy in the file, and one for each record that has no copies."""
    own_words = row_values.parse_own_words(as_sequence(options.map_values), columns.ITEMS)
    size = limits.checked_size(path)
    number = 0
    with path.open("rb") as file:
        for number, record in enumerate(_records(path, file), 1):
            if number > limits.ROWS:
                raise limits.too_many_rows(path)
            plan.progress("Reading", file.tell() / size)
            record_row = ImportRow(f"{path.name} record {number}", {}, marc_copies.HEADINGS)
            if isinstance(record, _DamagedRecord):
                plan.reject(record_row, record.why)
                continue
            title = marc_titles.title_of(record, warn=partial(plan.warn, record_row))
            # This character stands in for bytes that could not be decoded.
            if "\ufffd" in str(title):
                plan.warn(record_row, "some of its letters are damaged")
            yield from marc_copies.rows(
                plan, record, place=record_row.place, title=title, own_words=own_words
            )
    if not number:
        raise BadInput(f"{path.name} holds no MARC records.", "file")


def _records(path: Path, file: BinaryIO) -> Iterator[pymarc.Record | _DamagedRecord]:
    """Return the file's records, having told XML from binary by how the file begins."""
    # Byte-order marks, white space and the NUL bytes of UTF-16 are passed over.
    start = file.read(200).replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    file.seek(0)
    if start.startswith(b"<"):
        return _xml_records(path, file)
    if start[:5].isdigit():  # A binary record begins with its length.
        return _binary_records(path, file)
    raise BadInput(f"{path.name} is neither MARC 21 nor MARCXML.", "file")


def _binary_records(path: Path, file: BinaryIO) -> Iterator[pymarc.Record | _DamagedRecord]:
    """Yield each record of a binary file.

    It is split at the end marks and not by the stated lengths, so one bad record spoils no other.
    """
    unfinished = b""
    while chunk := file.read(_CHUNK_BYTES):
        *finished, unfinished = (unfinished + chunk).split(_END_OF_RECORD)
        for data in finished:
            # A byte-order mark, line ending or space before a record is no part of it.
            yield _parse_record(data.lstrip(b"\xef\xbb\xbf\r\n ") + _END_OF_RECORD)
        if len(unfinished) > limits.LINE_CHARACTERS:
            raise BadInput(
                f"{path.name} has a record of over {limits.LINE_CHARACTERS:,} bytes.", "file"
            )
    # Padding or an end-of-file mark after the last record is harmless.
    if unfinished.strip(b"\r\n \x00\x1a"):
        yield _DamagedRecord("the file ends in the middle of it")


def _parse_record(data: bytes) -> pymarc.Record | _DamagedRecord:
    is_utf8 = data[_LEADER_ENCODING] == b"a"
    if not is_utf8:
        # A leader often claims the old MARC-8 encoding for a record that is in UTF-8.
        # Real MARC-8 accents are never valid UTF-8, so decoding tells them apart.
        with suppress(UnicodeDecodeError):
            is_utf8 = not data.decode().isascii()
    try:
        with redirect_stderr(StringIO()):  # pymarc prints its complaints.
            return pymarc.Record(
                data, force_utf8=is_utf8, hide_utf8_warnings=True, utf8_handling="replace"
            )
    except Exception as error:  # pymarc has many of its own, and lets ValueError through.
        return _DamagedRecord(f"it is damaged ({error or type(error).__name__})")


def _xml_records(path: Path, file: BinaryIO) -> Iterator[pymarc.Record]:
    """Yield each record of a MARCXML file, holding only a chunk of the file in memory."""
    handler = pymarc.XmlHandler()  # type: ignore[no-untyped-call]
    parser = expatreader.create_parser()
    parser.setFeature(feature_namespaces, True)
    parser.setContentHandler(handler)
    try:
        while chunk := file.read(_CHUNK_BYTES):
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
