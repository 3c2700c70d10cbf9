"""Finding a file's header, and deciding which field each of its columns holds.

A "field" is what circdesk calls a value, such as `barcode`. A `Source` lists the headings by which
files give one field, and says how such a column is read.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from services.basics import text
from services.basics.errors import BadInput
from services.fields.description import SeveralColumns
from services.transfer.reading.columns import Source
from services.transfer.reading.sheets import Header

# What a column is mapped to if it is not to be read.
IGNORE = "ignore"
# Beside Username, any of these shows a list of users from Snipe-IT, a register of equipment.
_SNIPE_IT_HEADINGS = {
    "activated",
    "loginenabled",
    "licenses",
    "consumables",
    "employeenumber",
    "employeeno",
}
_TRAILING_REMARK = re.compile(r"(?<=\w) ?\[[^]]*\]$")

# Rows from the top of a sheet, each with its line's number.
_NumberedRows = Sequence[tuple[int, list[str]]]


class UsedColumn(NamedTuple):
    """A column that will be read: its index from 0, and the field and reader that it has."""

    column: int
    source: Source


UsedColumns = list[UsedColumn]


def normalised(heading: str) -> str:
    """Return a heading in the form in which headings are compared: "First Name" is "firstname".

    A remark in brackets, such as Google's "[Required]", is left out.
    """
    return text.fold(_TRAILING_REMARK.sub("", heading)).replace(" ", "")


def field_names(sources: Sequence[Source]) -> dict[str, str]:
    """Return the field for each name that a user may call it: its own, or any of its headings."""
    fields = {}
    for source in reversed(sources):  # So the earlier source wins a heading that two have.
        for name in source.names.split():
            fields[name] = source.field
    for source in sources:
        fields[normalised(source.field)] = source.field
    return fields


def parse_map(pairs: Sequence[str], sources: Sequence[Source]) -> dict[str, str]:
    """Parse the entries of --map into the field for each column.

    Each entry is "COLUMN=FIELD", where the column is given by its heading or its position.
    """
    fields = field_names(sources) | {IGNORE: IGNORE, "": IGNORE}
    mapped = {}
    for pair in pairs:
        left, equals, right = pair.rpartition("=")
        column = normalised(left)
        field = normalised(right)
        if equals and field in fields:
            mapped[column] = fields[field]
        elif equals and column in fields:  # It is the wrong way round, but can mean only one thing.
            mapped[field] = fields[column]
        else:
            known = ", ".join(public_names(sources))
            raise BadInput(
                f"'{pair}' is not COLUMN=FIELD. The fields are: {known}, {IGNORE}.", "map"
            )
    return mapped


def public_name(field: str) -> str:
    """Return what users call a field. A patron's ID is stored as `code`, and called `patron`."""
    return "patron" if field == "code" else field


def public_names(sources: Sequence[Source]) -> list[str]:
    """Return what users call each field that these sources give, once each."""
    return list(dict.fromkeys(public_name(source.field) for source in sources))


@dataclass(frozen=True)
class Matcher:
    """Matches the headings of one kind of file to fields, heeding the user's own choices."""

    sources: Sequence[Source]
    # A file needs at least one field from each of these groups.
    needed: Sequence[Sequence[str]]
    # The user's choices, as `parse_map` returns them.
    mapped: Mapping[str, str]
    # None if the user has not said.
    has_header: bool | None = None

    def chosen_fields(self, header: Sequence[str]) -> dict[int, str]:
        """Return the fields that the user chose, by the column's index.

        A number in --map is a position from 1, unless a column has that number for its heading.
        """
        names = [normalised(heading) for heading in header]
        chosen = {
            column: self.mapped[name] for column, name in enumerate(names) if name in self.mapped
        }
        for key, field in self.mapped.items():
            is_position = key not in names and key.isdecimal() and 0 < int(key) <= len(names)
            if is_position:
                chosen[int(key) - 1] = field
        return chosen

    def match(self, header: Sequence[str]) -> UsedColumns:
        """Return the columns to read: the user's choices, then those recognised, best first."""
        names = [normalised(heading) for heading in header]
        chosen = self.chosen_fields(header)
        if _id_is_internal(names):
            ids = {column: IGNORE for column, name in enumerate(names) if name == "id"}
            chosen = ids | chosen
        applicable = [source for source in self.sources if _applies(source, names)]

        used = []
        taken = set()
        for column, field in chosen.items():
            if field != IGNORE:
                source = _source_for(field, names[column], [*applicable, *self.sources])
                used.append(UsedColumn(column, source))
            # An e-mail address that is made the ID is still read as the address too.
            is_address_as_id = field == "code" and "mail" in names[column]
            if not is_address_as_id:
                taken.add(column)

        for source in applicable:
            for column in _columns_headed_for(source, names):
                has_column = any(other.source.field == source.field for other in used)
                is_wanted = source.takes is not SeveralColumns.BEST_COLUMN or not has_column
                if is_wanted and column not in taken:
                    used.append(UsedColumn(column, source))
                    taken.add(column)
        return used

    def missing_fields(self, used: UsedColumns) -> list[str]:
        """Return the public names of the needed fields that none of these columns gives."""
        fields = {source.field for _, source in used}
        return [public_name(group[0]) for group in self.needed if fields.isdisjoint(group)]

    def find_header(self, top_rows: _NumberedRows) -> Header:
        """Return the header among a sheet's first rows. A report may have a title above it."""
        rows = [(line, cells) for line, cells in top_rows if any(cells)]
        if not rows:
            # An empty sheet ranks below every other candidate.
            return Header(rank=(-1,), line=0, names=[])
        if self.has_header is not False and (header := self._header_by_known_names(rows)):
            return header
        return self._header_by_shape(rows)

    def _header_by_known_names(self, rows: _NumberedRows) -> Header | None:
        """Return the row with the most headings that we know, if any row is convincing."""
        # A choice by position fits every row alike, so it is no evidence.
        mapped_by_name = {key: field for key, field in self.mapped.items() if not key.isdecimal()}
        matcher = Matcher(self.sources, self.needed, mapped_by_name)
        first_line, _ = rows[0]
        candidates = []
        for line, cells in rows:
            used = matcher.match(cells)
            is_complete = not matcher.missing_fields(used)
            # A single known word may be somebody's title, so it needs more evidence.
            needs_no_positions = is_complete and mapped_by_name == self.mapped
            is_top_row_of_words = line == first_line and not any(map(_looks_like_data, cells))
            if len(used) > 1 or (used and (needs_no_positions or is_top_row_of_words)):
                # The best row has every needed field, then the most known headings, and then is
                # nearest the top.
                rank = (2 if is_complete else 1, len(used), -line)
                candidates.append(Header(rank, line, cells))
        return max(candidates, default=None)

    def _header_by_shape(self, rows: _NumberedRows) -> Header:
        """Take the table's first row for headings, or else name the columns by position."""
        table = rows[_start_of_table(rows) :]
        line, first_row = table[0]
        # This ranks below any known heading. Among delimiters, it favours the widest table.
        rank = (0, 0, min(len(cells) for _, cells in table[:5]))

        is_header = self.has_header
        doubt = ""
        if is_header is None:
            is_header = _looks_like_a_header(first_row, [cells for _, cells in table[1:]])
            if is_header:
                doubt = f"line {line} was taken for headings. If it is data, use --no-header"
            else:
                doubt = f"line {line} was taken for data. If it holds headings, use --header"
        if is_header:
            return Header(rank, line=line, names=first_row, doubt=doubt)
        width = max(len(cells) for _, cells in rows)
        return Header(rank, line=0, names=_positions(width), doubt=doubt)


def _id_is_internal(names: list[str]) -> bool:
    """Return whether this is from a system whose "ID" is only a row's number in its database."""
    is_snipe_it = "username" in names and not _SNIPE_IT_HEADINGS.isdisjoint(names)
    is_microsoft_directory = "userprincipalname" in names
    return is_snipe_it or is_microsoft_directory


def _applies(source: Source, names: list[str]) -> bool:
    """Return whether a file with these headings has any neighbour that the source requires."""
    return not source.beside or any(name.startswith(source.beside) for name in names)


def _columns_headed_for(source: Source, names: list[str]) -> Iterator[int]:
    """Yield the index of each column that has one of the source's headings, best first."""
    for known_name in source.names.split():
        if known_name in names:
            yield from (column for column, name in enumerate(names) if name == known_name)


def _source_for(field: str, name: str, sources: Sequence[Source]) -> Source:
    """Return the field's source that knows this heading, or else its first source."""
    candidates = [source for source in sources if source.field == field]
    return next((source for source in candidates if name in source.names.split()), candidates[0])


def _start_of_table(rows: _NumberedRows) -> int:
    """Return the index of the first row with several filled cells. Those above it are titles."""
    for index, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        if len(filled) > 1:
            return index
    return 0


def _positions(width: int) -> list[str]:
    return [str(position) for position in range(1, width + 1)]


def _looks_like_data(cell: str) -> bool:
    """Return whether a cell looks like a number, a code or an e-mail address."""
    return bool(re.search(r"^[0-9]|[0-9]{3}|@", cell))


def _has_digits(cell: str) -> bool:
    return any(char.isdigit() for char in cell)


def _looks_like_a_header(first_row: list[str], rows_below: list[list[str]]) -> bool:
    """Guess whether a row of unknown words is a header.

    It is if it counts 1, 2, 3, or if it has a plain word above a column with digits in every cell.
    """
    if len(first_row) > 1 and first_row == _positions(len(first_row)):
        return True
    if any(map(_looks_like_data, first_row)):
        return False
    for column, heading in enumerate(first_row):
        filled = [row[column] for row in rows_below if column < len(row) and row[column]]
        is_plain_word = heading and not _has_digits(heading)
        if is_plain_word and filled and all(map(_has_digits, filled)):
            return True
    return False
