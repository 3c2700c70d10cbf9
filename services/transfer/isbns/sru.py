"""Any catalogue that speaks SRU 1.1, with its records in MARCXML."""

from collections.abc import Callable
from typing import Any

import pymarc
from defusedxml import ElementTree
from stdnum import isbn as isbns

from services.basics.errors import DeskError
from services.transfer.reading import marc_titles

_ZING = "{http://www.loc.gov/zing/srw/"
_MARC = "{http://www.loc.gov/MARC21/slim}"
_ASKED = {
    "version": "1.1",
    "operation": "searchRetrieve",
    "maximumRecords": "5",
    "recordSchema": "marcxml",
}


def find(get: Callable[[dict[str, str]], bytes], isbn: str, index: str) -> dict[str, Any] | None:
    """Older records have only the ten-digit form."""
    for form in [isbn, isbns.to_isbn10(isbn)] if isbn.startswith("978") else [isbn]:
        reply = ElementTree.fromstring(get(_ASKED | {"query": f"{index}={form}"}))
        records = [_record(each) for each in reply.iter(f"{_MARC}record")]
        if records:
            # A hit can be another edition, and is then only better than nothing.
            best = next(
                (each for each in records if isbn in marc_titles.isbns_of(each)), records[0]
            )
            return marc_titles.title_of(best) | {"is_exact": isbn in marc_titles.isbns_of(best)}
        if (fault := reply.find(f".//{_ZING}diagnostic/}}diagnostic")) is not None:
            said = (
                fault.findtext(f"{_ZING}diagnostic/}}{part}") for part in ("message", "details")
            )
            raise DeskError(
                f"The catalogue says: {', '.join(filter(None, said))[:100] or 'error'}."
            )
        if int(reply.findtext(f"{_ZING}}}numberOfRecords", "")):
            raise ValueError("It counts records, and gives none as MARCXML")
    return None


def _record(element: Any) -> pymarc.Record:
    fields = []
    for each in element.iter(f"{_MARC}controlfield"):
        fields.append(pymarc.Field(each.get("tag", "000"), data=each.text or ""))
    for each in element.iter(f"{_MARC}datafield"):
        parts = [pymarc.Subfield(part.get("code", ""), part.text or "") for part in each]
        fields.append(pymarc.Field(each.get("tag", "999"), subfields=parts))
    return pymarc.Record(fields=fields)
