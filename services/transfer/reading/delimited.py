"""Rows out of a CSV or TSV file."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from services.basics.errors import BadInput
from services.transfer.reading import encodings, limits
from services.transfer.reading.sheets import HEADER_WITHIN, BrokenLine, FindHeader, Line, Sheet

_DELIMITERS = ",;\t|"
_GUARDED = re.compile(r"'+\s*[-=+@]")
_WRAPPED = re.compile(r'="(.*)"', re.S)


def read(path: Path, size: int, find: FindHeader, named: str | None) -> Sheet:
    encoding = encodings.detect(path, named)
    csv.field_size_limit(limits.LINE_CHARACTERS)
    done = 0

    def lines() -> Iterator[str]:
        nonlocal done
        done = 0
        # Every kind of line ending becomes "\n".
        with path.open(encoding=encoding.name, errors="replace") as file:
            for line in _lines(path, file):
                done += len(line)
                yield line

    top = list(islice(lines(), HEADER_WITHIN))
    header, delimiter = max(
        (
            (
                find([(n, row) for n, row in _records(iter(top), mark) if isinstance(row, list)]),
                mark,
            )
            for mark in _DELIMITERS
        ),
        key=lambda each: each[0].rank,
    )
    if size > 2 * limits.ROWS:
        with path.open(encoding=encoding.name, errors="replace") as file:
            _refuse_too_many(path, file, delimiter, header.line)

    def rows() -> Iterator[Line]:
        return (row for row in _records(lines(), delimiter) if row[0] > header.line)

    notes = [encoding.warning] * bool(encoding.warning)
    return Sheet(header, rows, lambda: min(done / size, 1), notes)


def _refuse_too_many(path: Path, file: io.TextIOWrapper, delimiter: str, above: int) -> None:
    """Before any is worked on. Lines are quicker to count, but a row can have several."""
    most = limits.ROWS + above
    if sum(chunk.count("\n") for chunk in iter(lambda: file.read(1 << 20), "")) < most:
        return
    file.seek(0)
    rows: Iterable[object] = filter(None, csv.reader(file, delimiter=delimiter))
    try:
        if next(islice(rows, most, None), None):
            raise limits.too_many_rows(path)
    except csv.Error:
        raise limits.too_many_rows(path) from None


def _lines(path: Path, file: io.TextIOWrapper) -> Iterator[str]:
    while line := file.readline(limits.LINE_CHARACTERS):
        if len(line) == limits.LINE_CHARACTERS:
            raise BadInput(f"{path.name} has a line of over {len(line):,} characters.", "file")
        yield line.lstrip("\ufeff").rstrip("\x1a")


def _records(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str] | BrokenLine]]:
    """A stray quote spoils its own line, and does not swallow the lines after it."""
    again: deque[str] = deque()
    used: list[str] = []

    def feed() -> Iterator[str]:
        while (line := again.popleft() if again else next(lines, None)) is not None:
            used.append(line)
            yield line

    def parser(source: Any) -> Iterator[list[str]]:
        return csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)

    number, reader = 1, parser(feed())
    while True:
        cells: list[str] | BrokenLine | None
        try:
            cells = next(reader, None)
        except csv.Error:
            again.extendleft(reversed(used[1:]))
            del used[1:]
            reader = parser(feed())
            try:
                cells = next(parser([re.sub(f'"[ \xa0]+(?=[{delimiter}\n]|$)', '"', used[0])]))
            except csv.Error as error:
                why = f"a quotation mark is out of place ({error}). Mend it, or use --skip-bad"
                cells = BrokenLine(why, used[0].replace('"', "").split(delimiter))
                # Many programs write tabs with no quoting at all.
                if delimiter == "\t":
                    cells = used[0].split("\t")
        if cells is None:
            return
        tidy = _unguarded if used[1:] or "'" in used[0] or "=" in used[0] else str.strip
        yield number, cells if isinstance(cells, BrokenLine) else list(map(tidy, cells))
        number += len(used)
        used.clear()


def _unguarded(cell: str) -> str:
    """Without what was put round it to stop a spreadsheet from changing it."""
    cell = cell.strip()
    if cell[:1] == "'" and _GUARDED.match(cell):
        return cell[1:]
    return wrapped[1] if cell[:1] == "=" and (wrapped := _WRAPPED.fullmatch(cell)) else cell
