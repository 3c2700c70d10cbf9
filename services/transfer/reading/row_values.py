"""Turning a row's cells into values by field.

If an optional value such as the year cannot be read, the row goes on without it, with a warning.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from services.basics.errors import BadInput
from services.fields.description import SeveralColumns
from services.transfer.layout import WORDS_SHOWN, Word
from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.reading import cells, columns, header_matching
from services.transfer.reading.columns import Read, Source
from services.transfer.reading.known_words import UnknownWord, Words
from services.transfer.reading.sheets import Cell

# For each field or column, the words that the user has explained with --map-value, and what each
# means. For example, {"status": {"weeding": "retired"}}.
OwnWords = Mapping[str, Mapping[str, str]]


def parse_own_words(entries: Sequence[str], sources: Sequence[Source]) -> OwnWords:
    """Parse and check the entries of --map-value, each of which is "FIELD:WORD=MEANING"."""
    fields_by_name = header_matching.field_names(sources)
    own_words: dict[str, dict[str, str]] = {}
    for entry in entries:
        typed_name, colon, pair = entry.partition(":")
        word, equals, meaning = pair.rpartition("=")
        if not (colon and equals):
            raise BadInput(f"'{entry}' is not like 'status:Weeding=retired'.", "map_values")
        meaning = meaning.strip()
        name = header_matching.normalised(typed_name)
        field = fields_by_name.get(name, name)  # A name that is no field may be a heading.
        source = next((source for source in sources if source.field == field), None)
        if source and isinstance(source.read, Words):
            try:
                source.read(meaning)  # The meaning must itself be a word that we know.
            except UnknownWord as error:
                raise BadInput(f"{entry}: {error}.", "map_values") from None
        own_words.setdefault(field, {})[_comparable(word)] = meaning
    return own_words


def _comparable(word: Cell) -> str:
    """Return a word in a form in which case, spacing and a workbook's ".0" make no difference."""
    if isinstance(word, float) and word.is_integer():
        word = int(word)
    return " ".join(str(word).casefold().split())


@dataclass(frozen=True, kw_only=True)
class ColumnReader:
    """How to read one column of this file, or one MARC subfield."""

    # Which of a row's cells it reads, counted from 0.
    index: int
    heading: str
    source: Source
    # The source's own reader, which may have been given a cache and the order of dates.
    read: Read
    own_words: Mapping[str, str]


def fill_row(
    plan: ImportPlan, row: ImportRow, row_cells: Sequence[Cell], readers: Sequence[ColumnReader]
) -> bool:
    """Read the cells into `row.values`. Return False if that shows it to be a bad row.

    An optional field that cannot be read is listed in `row.values["unread"]`.
    """
    values = row.values
    width = len(row_cells)
    is_good = True
    for reader in readers:
        if reader.index >= width:
            continue  # A short row leaves its last fields alone.
        source = reader.source
        cell = row_cells[reader.index]
        # Nearly every cell is plain, and skipping the call for those saves time.
        is_plain = type(cell) is str and len(cell) <= source.limit and "\x00" not in cell
        try:
            if reader.own_words or not is_plain:
                cell = _prepared(plan, row, cell, reader)
            value = reader.read(cell)
        except BadInput as error:
            why = _explain(plan, error, source.field)
            # A fault in a strict field, such as the barcode, spoils the whole row.
            if source.field in columns.STRICT:
                # Every fault is listed, but the row is counted only once.
                plan.reject(row, why, reader.heading, counts=is_good)
                is_good = False
            else:
                plan.warn(row, f"left out, as {why[0].lower()}{why[1:]}", reader.heading)
                values.setdefault("unread", []).append(source.field)
            continue
        earlier = values.get(source.field)
        values[source.field] = value if earlier is None else _combined(source, earlier, value)
    return is_good


def _prepared(plan: ImportPlan, row: ImportRow, cell: Cell, reader: ColumnReader) -> Cell:
    """Return the meaning that the user gave this cell, or else the cell made fit to store."""
    source = reader.source
    if reader.own_words:
        meaning = reader.own_words.get(_comparable(cell))
        if meaning is not None:
            choices = source.read.choices if isinstance(source.read, Words) else ()
            plan.layout.mapped[Word(source.field, str(cell), choices)] = meaning
            return meaning
    # A code is never mended, because it could become somebody else's.
    if not isinstance(cell, str) or source.field in columns.CODES:
        return cell
    if "\x00" in cell:
        plan.warn(row, "a NUL byte was taken out", reader.heading)
        cell = cell.replace("\x00", "")
    if len(cell) > source.limit:
        plan.warn(row, f"it was cut to {source.limit} characters", reader.heading)
        cell = cells.text(cell[: source.limit]).rstrip()
    return cell


def _explain(plan: ImportPlan, error: BadInput, field: str) -> str:
    """Return why a cell cannot be read. An unknown word is also counted for the preview."""
    if not isinstance(error, UnknownWord):
        return str(error)
    word = Word(field, error.word, error.choices)
    unknown_words = plan.layout.unknown
    if word in unknown_words or len(unknown_words) < WORDS_SHOWN:
        unknown_words[word] += 1
    return f"{error}. Say which: --map-value '{field}:{error.word}={error.choices[0]}'"


def _combined(source: Source, earlier: Any, later: Any) -> Any:
    """Return the value of a field for which two columns of one row each give a value."""
    if source.field == "active":  # Any one column can make a patron inactive.
        return earlier and later is not False
    if source.field == "blocked" and later is True:  # A block with no end outranks a dated one.
        return True
    if not earlier:
        return later
    if not later or source.takes is not SeveralColumns.ALL_JOINED:
        return earlier
    if isinstance(later, list):
        return earlier + later
    return f"{earlier}; {later}"
