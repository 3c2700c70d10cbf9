"""Cells into a row's values. A fault in an optional field costs that field, and not the row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from services.basics.errors import BadInput
from services.transfer.layout import WORDS_SHOWN, Word
from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.reading import cells, columns, header_matching
from services.transfer.reading.columns import Read, Source
from services.transfer.reading.known_words import UnknownWord
from services.transfer.reading.sheets import Cell

# For each field or column, a site's own words and what stands for them.
OwnWords = Mapping[str, Mapping[str, str]]


def parse_own_words(entries: Sequence[str], sources: Sequence[Source]) -> OwnWords:
    """From "FIELD:WORD=MEANING"."""
    fields = header_matching.field_names(sources)
    found: dict[str, dict[str, str]] = {}
    for entry in entries:
        name, colon, pair = entry.partition(":")
        word, equals, meaning = pair.rpartition("=")
        if not (colon and equals):
            raise BadInput(f"'{entry}' is not like 'status:Weeding=retired'.", "map_values")
        field = fields.get(header_matching.normalised(name), header_matching.normalised(name))
        try:
            if source := next((s for s in sources if s.field == field), None):
                source.read(meaning.strip()) if hasattr(source.read, "choices") else None
        except UnknownWord as error:
            raise BadInput(f"{entry}: {error}.", "map_values") from None
        found.setdefault(field, {})[_spelling(word)] = meaning.strip()
    return found


def _spelling(word: Cell) -> str:
    plain = int(word) if isinstance(word, float) and word.is_integer() else word
    return " ".join(str(plain).casefold().split())


@dataclass(frozen=True)
class ColumnReader:
    """One column, or one MARC subfield."""

    at: int
    heading: str
    source: Source
    read: Read
    own_words: Mapping[str, str]


def fill_row(
    plan: ImportPlan, row: ImportRow, found: Sequence[Cell], readers: Sequence[ColumnReader]
) -> bool:
    """False if it is a bad row."""
    values, faults, width = row.values, 0, len(found)
    for reader in readers:
        if reader.at >= width:
            continue  # A short row leaves its last fields alone.
        source, cell = reader.source, found[reader.at]
        is_plain = type(cell) is str and len(cell) <= source.limit and "\x00" not in cell
        try:
            if reader.own_words or not is_plain:
                cell = _prepared(plan, row, cell, reader)
            value = reader.read(cell)
        except BadInput as error:
            why = _advised(plan, error, source.field)
            if source.field in columns.STRICT:
                plan.reject(row, why, reader.heading, counts=not faults)
                faults += 1
            else:
                plan.warn(row, f"left out, as {why[0].lower()}{why[1:]}", reader.heading)
                values.setdefault("unread", []).append(source.field)
            continue
        if (earlier := values.get(source.field)) is None:
            values[source.field] = value
        else:
            values[source.field] = _joined(source, earlier, value)
    return not faults


def _prepared(plan: ImportPlan, row: ImportRow, cell: Cell, reader: ColumnReader) -> Cell:
    source = reader.source
    if reader.own_words and (meaning := reader.own_words.get(_spelling(cell))) is not None:
        word = Word(source.field, str(cell), getattr(source.read, "choices", ()))
        plan.layout.mapped[word] = meaning
        return meaning
    if not isinstance(cell, str) or source.field in columns.CODES:
        return cell
    if "\x00" in cell:
        plan.warn(row, "a NUL byte was taken out", reader.heading)
        cell = cell.replace("\x00", "")
    if len(cell) > source.limit:
        plan.warn(row, f"it was cut to {source.limit} characters", reader.heading)
        cell = cells.text(cell[: source.limit]).rstrip()
    return cell


def _advised(plan: ImportPlan, error: BadInput, field: str) -> str:
    if not isinstance(error, UnknownWord):
        return str(error)
    word, unknown = Word(field, error.word, error.choices), plan.layout.unknown
    if word in unknown or len(unknown) < WORDS_SHOWN:
        unknown[word] += 1
    return f"{error}. Say which: --map-value '{field}:{error.word}={error.choices[0]}'"


def _joined(source: Source, earlier: Any, value: Any) -> Any:
    if source.field == "active":  # Any one column can shut an account.
        return earlier and value is not False
    if source.field == "blocked":  # One that has no end comes before one that has.
        return True if value is True else earlier or value
    if not earlier or source.takes != "all" or not value:
        return earlier or value
    return earlier + value if isinstance(value, list) else f"{earlier}; {value}"
