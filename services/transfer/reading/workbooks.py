"""Reading the rows of an xlsx, xls or ods file."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from services.basics.errors import BadInput
from services.transfer.reading import limits
from services.transfer.reading.sheets import HEADER_WITHIN, Cell, FindHeader, Header, Line, Sheet

# Both xlsx and ods files are zip archives.
_ZIP_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"
# A file is a workbook if it begins with one of these.
STARTS = (_ZIP_START, _XLS_START)
# A spreadsheet keeps only 15 digits of a number.
_EXACT_BELOW = 1e15


class _Tab(NamedTuple):
    """One worksheet of a workbook."""

    name: str
    height: int
    rows: Callable[[], Iterator[Sequence[Cell]]]


def read(path: Path, file: BinaryIO, find_header: FindHeader) -> Sheet:
    """Open a workbook as one sheet.

    The tab with the most convincing header is read, and so is every tab with the same headings.
    Any other tab that is not empty gets a warning.
    """
    with _errors_explained(path):
        is_xlsx = file.read(len(_ZIP_START)) == _ZIP_START and not _is_ods(path)
        file.seek(0)
        tabs = _xlsx_tabs(file) if is_xlsx else _xls_or_ods_tabs(file)
        headers = [_header_of(tab, find_header) for tab in tabs]
        best_header = max(headers, key=lambda header: header.rank)

    tabs_to_read = []
    notes = []
    for tab, header in zip(tabs, headers, strict=True):
        if header.names == best_header.names:
            tabs_to_read.append((tab, header))
        elif any(header.names):
            notes.append(f"sheet '{tab.name}' was not read")
    total_rows = sum(tab.height for tab, _ in tabs_to_read)
    rows_read = 0

    def rows() -> Iterator[Line]:
        nonlocal rows_read
        rows_read = 0
        with _errors_explained(path):
            for tab, header in tabs_to_read:
                for line, row in enumerate(tab.rows(), 1):
                    rows_read += 1
                    if line > header.line:
                        yield line, row

    return Sheet(
        header=best_header,
        rows=rows,
        fraction_read=lambda: min(rows_read / max(total_rows, 1), 1),
        notes=notes,
        # Only the reader of xlsx files can tell that 123 is displayed as 00123.
        drops_zeros=not is_xlsx,
    )


def _header_of(tab: _Tab, find_header: FindHeader) -> Header:
    top_rows = islice(tab.rows(), HEADER_WITHIN)
    return find_header([(line, list(map(str, row))) for line, row in enumerate(top_rows, 1)])


@contextmanager
def _errors_explained(path: Path) -> Iterator[None]:
    """Turn whatever a damaged workbook raises into a BadInput that names the first cause."""
    try:
        yield
    except (GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Whatever a zip or XML reader raises, or a panic in calamine.
        while error.__cause__:
            error = error.__cause__
        raise BadInput(
            f"{path.name} cannot be read as a workbook: {str(error)[:120]}. If it opens in a "
            "spreadsheet, save it again as CSV, with no password.",
            "file",
        ) from None


def _is_ods(path: Path) -> bool:
    """Return whether a zip archive is an ods file. Raise if it would unpack to too much."""
    with zipfile.ZipFile(path) as archive:
        # zipfile never unpacks more than an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
            raise ValueError(f"it unpacks to over {limits.UNPACKED_BYTES // limits.GIB} GiB")
        return "content.xml" in archive.namelist()


def _xlsx_tabs(file: BinaryIO) -> list[_Tab]:
    """Open an xlsx file with openpyxl.

    calamine is quicker, but holds a whole sheet in memory and cannot tell how a number is shown.
    """
    import openpyxl  # It is slow to import, and seldom needed.

    def rows(sheet: Any) -> Iterator[list[Cell]]:
        sheet.reset_dimensions()  # Some programs declare too few rows.
        return (list(map(_with_leading_zeros, row)) for row in sheet.rows)

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return [
        _Tab(name=sheet.title, height=sheet.max_row or 0, rows=partial(rows, sheet))
        for sheet in book.worksheets
    ]


def _xls_or_ods_tabs(file: BinaryIO) -> list[_Tab]:
    """Open an xls or ods file with calamine, since openpyxl reads neither."""
    from python_calamine import CalamineWorkbook

    def rows(sheet: Any) -> Iterator[list[Cell]]:
        if not sheet.height:
            return iter(())
        return (list(map(_as_cell, row)) for row in sheet.iter_rows())

    with CalamineWorkbook.from_filelike(file) as book:
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    return [_Tab(sheet.name, sheet.height, rows=partial(rows, sheet)) for sheet in sheets]


def _with_leading_zeros(xlsx_cell: Any) -> Cell:
    """Return an xlsx cell's value. A number displayed as 00123 was meant to keep its zeros."""
    value = _as_cell(xlsx_cell.value)
    is_whole = isinstance(value, int | float) and value == int(value) and value < _EXACT_BELOW
    # A number format such as 00000 pads a number to that many digits.
    if is_whole and re.fullmatch("00+", xlsx_cell.number_format or ""):
        return str(int(xlsx_cell.value)).zfill(len(xlsx_cell.number_format))
    return value


def _as_cell(value: object) -> Cell:
    """Return a date or a number as it is, and anything else as text."""
    if isinstance(value, date | int | float) and not isinstance(value, bool):
        return value
    if value is None:
        return ""
    return str(value).replace("_x000D_", "").strip()  # That is how Excel writes a carriage return.
