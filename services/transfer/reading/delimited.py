"""Reading the rows of a CSV or TSV file, whatever its delimiter and encoding."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from services.basics.errors import BadInput
from services.transfer.reading import encodings, limits
from services.transfer.reading.sheets import (
    HEADER_WITHIN,
    BrokenLine,
    FindHeader,
    Header,
    Line,
    Sheet,
)

_DELIMITERS = ",;\t|"
# Two "guards", which stop a spreadsheet from changing a cell: '=1+1 and ="00123".
_BEHIND_APOSTROPHE = re.compile(r"'+\s*[-=+@]")
_QUOTED_AS_FORMULA = re.compile(r'="(.*)"', re.S)
# A row takes at least one character and a line ending.
_SMALLEST_ROW_BYTES = 2
_CHUNK_CHARACTERS = 1 << 20


def read(path: Path, size: int, find_header: FindHeader, encoding_name: str | None) -> Sheet:
    """Open a text file of `size` bytes as a sheet. With no `encoding_name`, it is detected."""
    encoding = encodings.detect(path, encoding_name)
    csv.field_size_limit(limits.LINE_CHARACTERS)
    characters_read = 0

    def lines() -> Iterator[str]:
        nonlocal characters_read
        characters_read = 0
        # Every kind of line ending becomes "\n".
        with path.open(encoding=encoding.name, errors="replace") as file:
            for line in _checked_lines(path, file):
                characters_read += len(line)
                yield line

    # The right delimiter is the one that gives the most convincing header.
    top_lines = list(islice(lines(), HEADER_WITHIN))
    headers = {mark: _header_with(mark, top_lines, find_header) for mark in _DELIMITERS}
    delimiter = max(headers, key=lambda mark: headers[mark].rank)
    header = headers[delimiter]

    # A smaller file cannot hold too many rows, so it is spared the count.
    if size > _SMALLEST_ROW_BYTES * limits.ROWS:
        with path.open(encoding=encoding.name, errors="replace") as file:
            _refuse_too_many_rows(path, file, delimiter, header.line)

    def rows() -> Iterator[Line]:
        records = _records(lines(), delimiter)
        return ((line, cells) for line, cells in records if line > header.line)

    return Sheet(
        header=header,
        rows=rows,
        fraction_read=lambda: min(characters_read / size, 1),
        notes=[encoding.warning] if encoding.warning else [],
    )


def _header_with(delimiter: str, top_lines: list[str], find_header: FindHeader) -> Header:
    """Return the header that the file would have if this were its delimiter."""
    records = _records(iter(top_lines), delimiter)
    return find_header([(line, cells) for line, cells in records if isinstance(cells, list)])


def _refuse_too_many_rows(
    path: Path, file: io.TextIOWrapper, delimiter: str, header_line: int
) -> None:
    """Raise if the file has too many rows, before time is spent on any of them.

    Lines are counted first, because that is quick. A row can span several lines, so the file is
    parsed if there are too many of those.
    """
    most_rows = limits.ROWS + header_line
    chunks = iter(lambda: file.read(_CHUNK_CHARACTERS), "")
    if sum(chunk.count("\n") for chunk in chunks) < most_rows:
        return
    file.seek(0)
    filled_rows: Iterable[object] = filter(None, csv.reader(file, delimiter=delimiter))
    try:
        row_past_limit = next(islice(filled_rows, most_rows, None), None)
    except csv.Error:
        raise limits.too_many_rows(path) from None
    if row_past_limit:
        raise limits.too_many_rows(path)


def _checked_lines(path: Path, file: io.TextIOWrapper) -> Iterator[str]:
    """Yield each line without byte-order and end-of-file marks. Raise at one that is too long."""
    while line := file.readline(limits.LINE_CHARACTERS):
        if len(line) == limits.LINE_CHARACTERS:
            raise BadInput(f"{path.name} has a line of over {len(line):,} characters.", "file")
        yield line.lstrip("\ufeff").rstrip("\x1a")


def _records(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str] | BrokenLine]]:
    """Yield the cells of each row, with the number of the line on which it starts.

    A quoted cell may span lines, so a stray quotation mark makes the parser swallow the lines
    after it. Those lines are put back and parsed again, so that it spoils only its own line.
    """
    put_back: deque[str] = deque()
    lines_of_row: list[str] = []

    def feed() -> Iterator[str]:
        while True:
            line = put_back.popleft() if put_back else next(lines, None)
            if line is None:
                return
            lines_of_row.append(line)
            yield line

    line_number = 1
    parser = _parser(feed(), delimiter)
    while True:
        cells: list[str] | BrokenLine | None
        try:
            cells = next(parser, None)
        except csv.Error:
            put_back.extendleft(reversed(lines_of_row[1:]))
            del lines_of_row[1:]
            parser = _parser(feed(), delimiter)
            cells = _parse_misquoted(lines_of_row[0], delimiter)
        if cells is None:
            return
        if not isinstance(cells, BrokenLine):
            # For speed, guards are looked for only in a row that could have one.
            first_line = lines_of_row[0]
            may_be_guarded = len(lines_of_row) > 1 or "'" in first_line or "=" in first_line
            cells = list(map(_unguarded if may_be_guarded else str.strip, cells))
        yield line_number, cells
        line_number += len(lines_of_row)
        lines_of_row.clear()


def _parser(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _parse_misquoted(line: str, delimiter: str) -> list[str] | BrokenLine:
    """Try again with a line that the parser refused, forgiving spaces after a closing quote."""
    mended = re.sub(f'"[ \xa0]+(?=[{delimiter}\n]|$)', '"', line)
    try:
        return next(_parser([mended], delimiter))
    except csv.Error as error:
        if delimiter == "\t":  # Many programs write tabs with no quoting at all.
            return line.split("\t")
        why = f"a quotation mark is out of place ({error}). Mend it, or use --skip-bad"
        return BrokenLine(why, line.replace('"', "").split(delimiter))


def _unguarded(cell: str) -> str:
    """Return a cell without what was put round it to stop a spreadsheet from changing it."""
    cell = cell.strip()
    if cell.startswith("'") and _BEHIND_APOSTROPHE.match(cell):
        return cell[1:]
    if cell.startswith("=") and (formula := _QUOTED_AS_FORMULA.fullmatch(cell)):
        return formula[1]
    return cell
