"""Looking an ISBN up in any catalogue that speaks SRU 1.1 and gives its records in MARCXML.

SRU (Search/Retrieve via URL) is a standard way to search a library's catalogue over the web.
"""

from xml.etree.ElementTree import Element

import pymarc
from defusedxml import ElementTree
from stdnum import isbn as isbns

from services.basics.errors import DeskError
from services.transfer.isbns.answers import AskCatalogue, CatalogueAnswer
from services.transfer.reading import marc_titles

# XML namespaces, in the form that ElementTree puts before a tag's name.
_SRU = "{http://www.loc.gov/zing/srw/}"
_DIAGNOSTIC = "{http://www.loc.gov/zing/srw/diagnostic/}"
_MARC = "{http://www.loc.gov/MARC21/slim}"
_SEARCH_PARAMETERS = {
    "version": "1.1",
    "operation": "searchRetrieve",
    "maximumRecords": "5",
    "recordSchema": "marcxml",
}


def find(ask: AskCatalogue, isbn: str, index: str) -> CatalogueAnswer | None:
    """Return the book with this ISBN-13, or None. `index` is the catalogue's index of ISBNs."""
    forms = [isbn]
    # Older records give only the ten-digit form. An ISBN has one only if it begins with 978.
    if isbn.startswith("978"):
        forms.append(isbns.to_isbn10(isbn))
    for form in forms:
        reply = ElementTree.fromstring(ask(_SEARCH_PARAMETERS | {"query": f"{index}={form}"}))
        records = [_marc_record(element) for element in reply.iter(f"{_MARC}record")]
        if records:
            return _best_answer(records, isbn)
        _require_plain_miss(reply)
    return None


def _best_answer(records: list[pymarc.Record], isbn: str) -> CatalogueAnswer:
    """Prefer a record that has the ISBN. Any other hit may be another edition, but will do."""
    exact_records = [record for record in records if isbn in marc_titles.isbns_of(record)]
    title = marc_titles.title_of(exact_records[0] if exact_records else records[0])
    return CatalogueAnswer(
        title=title["title"],
        authors=title["authors"],
        publisher=title["publisher"],
        year=title["year"],
        is_exact=bool(exact_records),
    )


def _require_plain_miss(reply: Element) -> None:
    """Raise if a reply has no records because of a fault, and not because nothing matched."""
    diagnostic = reply.find(f".//{_DIAGNOSTIC}diagnostic")
    if diagnostic is not None:
        parts = [diagnostic.findtext(f"{_DIAGNOSTIC}{tag}") for tag in ("message", "details")]
        explanation = ", ".join(part for part in parts if part)[:100]
        raise DeskError(f"The catalogue says: {explanation or 'error'}.")
    # A reply with no count is not SRU at all, and makes `int` raise ValueError too.
    if int(reply.findtext(f"{_SRU}numberOfRecords", "")):
        raise ValueError("It counts records, and gives none as MARCXML")


def _marc_record(element: Element) -> pymarc.Record:
    """Turn a MARCXML element into the kind of record that `marc_titles` reads."""
    fields = []
    for control_field in element.iter(f"{_MARC}controlfield"):
        fields.append(pymarc.Field(control_field.get("tag", "000"), data=control_field.text or ""))
    for data_field in element.iter(f"{_MARC}datafield"):
        subfields = [pymarc.Subfield(part.get("code", ""), part.text or "") for part in data_field]
        fields.append(pymarc.Field(data_field.get("tag", "999"), subfields=subfields))
    return pymarc.Record(fields=fields)
