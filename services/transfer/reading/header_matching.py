"""Finding a file's header, and giving each of its columns a field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from services.basics import text
from services.basics.errors import BadInput
from services.transfer.reading.columns import Source
from services.transfer.reading.sheets import Header

IGNORE = "ignore"
# Beside any of these, "ID" is only the number of the row in another system's database.
_SNIPE_IT = {"activated", "loginenabled", "licenses", "consumables", "employeenumber", "employeeno"}
UsedColumns = list[tuple[int, Source]]


def normalised(heading: str) -> str:
    """Google adds a remark in brackets."""
    return text.fold(re.sub(r"(?<=\w) ?\[[^]]*\]$", "", heading)).replace(" ", "")


def field_names(sources: Sequence[Source]) -> dict[str, str]:
    """A field may go by any of its usual names."""
    usual = {name: each.field for each in reversed(sources) for name in each.names.split()}
    return usual | {normalised(each.field): each.field for each in sources}


def parse_map(pairs: Sequence[str], sources: Sequence[Source]) -> dict[str, str]:
    """From "COLUMN=FIELD", where a column is its heading or its position."""
    fields, mapped = field_names(sources) | {IGNORE: IGNORE, "": IGNORE}, {}
    for pair in pairs:
        left, equals, right = pair.rpartition("=")
        column, field = normalised(left), normalised(right)
        if equals and field not in fields and column in fields:
            column, field = field, column  # The other way round can mean only one thing.
        if not equals or field not in fields:
            known = ", ".join(dict.fromkeys(map(public_name, (each.field for each in sources))))
            raise BadInput(
                f"'{pair}' is not COLUMN=FIELD. The fields are: {known}, {IGNORE}.", "map"
            )
        mapped[column] = fields[field]
    return mapped


def public_name(field: str) -> str:
    return "patron" if field == "code" else field


@dataclass(frozen=True)
class Matcher:
    sources: Sequence[Source]
    # A file needs one field from each.
    needed: Sequence[Sequence[str]]
    mapped: Mapping[str, str]
    has_header: bool | None = None

    def chosen_fields(self, header: Sequence[str]) -> dict[int, str]:
        """The fields that were chosen, by place. A number is a position, unless it is a heading."""
        names = list(map(normalised, header))
        by_name = {at: self.mapped[name] for at, name in enumerate(names) if name in self.mapped}
        return by_name | {
            int(key) - 1: field
            for key, field in self.mapped.items()
            if key not in names and key.isdecimal() and 0 < int(key) <= len(names)
        }

    def match(self, header: Sequence[str]) -> UsedColumns:
        """Each column that is used, by its place, best first."""
        names, told = list(map(normalised, header)), self.chosen_fields(header)
        if "userprincipalname" in names or ("username" in names and _SNIPE_IT & set(names)):
            told = {at: IGNORE for at, name in enumerate(names) if name == "id"} | told
        fitting = [
            each
            for each in self.sources
            if not each.beside or any(name.startswith(each.beside) for name in names)
        ]
        found = [
            (at, _source_of(field, names[at], [*fitting, *self.sources]))
            for at, field in told.items()
            if field != IGNORE
        ]
        # An address that is made the ID is still the address.
        taken = {at for at, field in told.items() if field != "code" or "mail" not in names[at]}
        for source in fitting:
            for name in filter(names.__contains__, source.names.split()):
                for at in (at for at, each in enumerate(names) if each == name):
                    is_wanted = source.takes != "one" or all(
                        s.field != source.field for _, s in found
                    )
                    if is_wanted and at not in taken:
                        found.append((at, source))
                        taken.add(at)
        return found

    def missing_fields(self, used: UsedColumns) -> list[str]:
        fields = {source.field for _, source in used}
        return [public_name(group[0]) for group in self.needed if fields.isdisjoint(group)]

    def find_header(self, top: Sequence[tuple[int, list[str]]]) -> Header:
        rows = [(line, cells) for line, cells in top if any(cells)]
        if not rows:
            return Header((-1,), 0, [])
        if self.has_header is not False and (named := self._by_names(rows)):
            return named
        at = next((at for at, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), 0)
        (line, first), below = rows[at], [cells for _, cells in rows[at + 1 :]]
        width = max(len(cells) for _, cells in rows)
        rank = (0, 0, min(len(cells) for _, cells in rows[at : at + 5]))
        is_header = (
            _looks_like_a_header(first, below) if self.has_header is None else self.has_header
        )
        if is_header:
            doubt = f"line {line} was taken for headings. If it is data, use --no-header"
            return Header(rank, line, first, doubt * (self.has_header is None))
        doubt = f"line {line} was taken for data. If it holds headings, use --header"
        positions = [str(number + 1) for number in range(width)]
        return Header(rank, 0, positions, doubt * (self.has_header is None))

    def _by_names(self, rows: Sequence[tuple[int, list[str]]]) -> Header | None:
        by_name = {key: field for key, field in self.mapped.items() if not key.isdecimal()}
        named, found = Matcher(self.sources, self.needed, by_name), []
        for line, cells in rows:
            used = named.match(cells)
            is_whole = not named.missing_fields(used)
            # One known word further down may be somebody's title.
            is_likely = (is_whole and by_name == self.mapped) or (
                line == rows[0][0] and not any(map(_is_data, cells))
            )
            if used[1:] or (used and is_likely):
                found.append(Header((1 + is_whole, len(used), -line), line, cells))
        return max(found, default=None)


def _source_of(field: str, name: str, sources: Sequence[Source]) -> Source:
    own = [each for each in sources if each.field == field]
    return next((each for each in own if name in each.names.split()), own[0])


def _is_data(cell: str) -> bool:
    return bool(re.search(r"^[0-9]|[0-9]{3}|@", cell))


def _looks_like_a_header(first: list[str], below: list[list[str]]) -> bool:
    """It has only words, though some column has figures all the way down; or it counts from 1."""

    def has_figures(cell: str) -> bool:
        return any(map(str.isdigit, cell))

    if first[1:] and first == [str(number + 1) for number in range(len(first))]:
        return True
    if any(map(_is_data, first)):
        return False
    columns = ([row[at] for row in below if row[at:] and row[at]] for at in range(len(first)))
    return any(
        cells and heading and not has_figures(heading) and all(map(has_figures, cells))
        for heading, cells in zip(first, columns, strict=True)
    )
