"""Writes a report's rows as a text table, CSV, TSV, JSON or an Excel workbook.

Each writer takes the rows as they come, so a report of any length needs little memory.
"""

import csv
import json
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from rich.cells import cell_len

from services.basics.text import counted, printable
from services.reports.listing import Value
from services.reports.results import ColumnKeys

Rows = Iterable[Sequence[Value]]
# The widths of columns are measured on this many rows, so that the rest can stream.
_MEASURED_ROWS = 500
# Excel's limit, less the heading. The rest go on further sheets.
_ROWS_PER_SHEET = 1_048_575
# In characters.
_MAX_SHEET_COLUMN_WIDTH = 50
_SHEET_COLUMN_MARGIN = 2
# The beginning of text that a spreadsheet would run as a formula. It matches after apostrophes
# too, so that an import can always take exactly one off.
_FORMULA = re.compile(r"'*\s*[-=+@]")


def plain_text(value: Value) -> str:
    """Return a cell's value as text. An instant is given to the minute, and None is empty."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, tuple):
        return "; ".join(value)
    return str(value)


def _write_table(out: TextIO, keys: Sequence[str], rows: Rows) -> None:
    """Write aligned columns for a person to read, with a last line of totals."""
    body = (_table_cells(row) for row in _followed_by_totals(keys, rows))
    lines = chain([keys], body)
    measured_lines = list(islice(lines, _MEASURED_ROWS))
    # `cell_len` is the width on a terminal, where some characters take two cells.
    widths = [max(map(cell_len, column)) for column in zip(*measured_lines, strict=True)]
    for line in chain(measured_lines, lines):
        padded_cells = [
            cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
        ]
        out.write("  ".join(padded_cells).rstrip() + "\n")


def _table_cells(row: Sequence[Value]) -> list[str]:
    return [printable(plain_text(value)) for value in row]


def _followed_by_totals(keys: Sequence[str], rows: Rows) -> Rows:
    """Yield the rows, and then one more that counts them and sums the columns that add up."""
    summed_keys = keys.summed if isinstance(keys, ColumnKeys) else ()
    sums_by_index: dict[int, Any] = {keys.index(key): 0 for key in summed_keys}
    row_count = 0
    for row in rows:
        row_count += 1
        for index in sums_by_index:
            sums_by_index[index] += row[index] or 0
        yield row

    totals: list[Value] = [sums_by_index.get(index) for index in range(len(keys))]
    # The label goes in the first column that has no sum.
    first_free_index = totals.index(None)
    totals[first_free_index] = f"Total ({counted(row_count, 'row')})"
    yield totals


def _write_csv(out: TextIO, keys: Sequence[str], rows: Rows, delimiter: str = ",") -> None:
    writer = csv.writer(out, delimiter=delimiter)
    writer.writerow(keys)
    for row in rows:
        writer.writerow([_csv_cell(value) for value in row])


def _csv_cell(value: Value) -> str:
    """Return a value as text, after an apostrophe if a spreadsheet would run it as a formula."""
    if not isinstance(value, str | tuple):
        return plain_text(value)
    text = _spreadsheet_text(value)
    if _FORMULA.match(text):
        return "'" + text
    return text


def _spreadsheet_text(value: Value) -> str:
    """Return a value as text that keeps its line breaks, but has no other control character."""
    lines = plain_text(value).split("\n")
    text = "\n".join(map(printable, lines))
    # XML, which a workbook is made of, does not allow these two.
    return text.replace("\ufffe", "").replace("\uffff", "")


def _write_json(out: TextIO, keys: Sequence[str], rows: Rows) -> None:
    """Write a JSON array that has an object for each row, each on a line of its own."""
    has_rows = False
    for row in rows:
        separator = ",\n  " if has_rows else "[\n  "
        values_by_key = dict(zip(keys, row, strict=True))
        out.write(separator + json.dumps(values_by_key, default=_json_text))
        has_rows = True
    out.write("\n]\n" if has_rows else "[]\n")


def _json_text(value: date | Decimal) -> str:
    """Return the text for a value that JSON has no type for."""
    return value.isoformat() if isinstance(value, date) else str(value)


def write_xlsx(path: Path, keys: Sequence[str], rows: Rows) -> None:
    """Write an Excel workbook, with as many sheets as the rows need and headings on each."""
    # openpyxl is slow to load, so it is imported only when a workbook is wanted.
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    remaining_rows = iter(rows)
    measured_rows = list(islice(remaining_rows, _MEASURED_ROWS))
    # A report that has no rows still gets one sheet, for its headings.
    while measured_rows or not workbook.worksheets:
        sheet = workbook.create_sheet()
        _lay_out_sheet(sheet, keys, measured_rows)
        new_cell = partial(WriteOnlyCell, sheet)
        later_rows = islice(remaining_rows, _ROWS_PER_SHEET - len(measured_rows))
        for row in chain([keys], measured_rows, later_rows):
            sheet.append([_workbook_cell(value, new_cell) for value in row])
        measured_rows = list(islice(remaining_rows, _MEASURED_ROWS))
    workbook.save(path)


def _lay_out_sheet(sheet: Any, keys: Sequence[str], measured_rows: Rows) -> None:
    """Keep a sheet's headings in view, and make each column wide enough for these rows."""
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    columns = zip(keys, *measured_rows, strict=True)
    for number, column in enumerate(columns, start=1):
        longest = max(len(plain_text(value)) for value in column)
        width = min(longest, _MAX_SHEET_COLUMN_WIDTH) + _SHEET_COLUMN_MARGIN
        sheet.column_dimensions[get_column_letter(number)].width = width


def _workbook_cell(value: Value, new_cell: Callable[[Any], Any]) -> object:
    """Return a cell that has the right type and format for the value, or None if it is empty."""
    if value is None or value == "":
        return None
    if isinstance(value, str | tuple):
        cell = new_cell(_spreadsheet_text(value))
        # Typed as text, it is never run as a formula, and it keeps its leading zeros.
        cell.data_type = "s"
        cell.number_format = "@"
    elif isinstance(value, datetime):
        # Excel has no time zones, so it is given the site's local time.
        cell = new_cell(value.replace(tzinfo=None))
        cell.number_format = "yyyy-mm-dd hh:mm"
    else:
        cell = new_cell(value)
        if isinstance(value, Decimal):
            cell.number_format = "0.00"
    return cell


# The writer for each format that is text, and so can go to standard output as well as to a file.
TEXT_FORMATS: dict[str, Callable[[TextIO, Sequence[str], Rows], None]] = {
    "table": _write_table,
    "csv": _write_csv,
    "tsv": partial(_write_csv, delimiter="\t"),
    "json": _write_json,
}
