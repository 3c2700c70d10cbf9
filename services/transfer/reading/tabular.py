"""Reading a spreadsheet of items, patrons or loans as rows of checked values, by field."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from services.barcodes import cleaning
from services.basics.errors import BadInput
from services.basics.text import as_sequence
from services.store.transaction import Transaction
from services.transfer.kinds import TransferKind
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.plan_entries import Memo
from services.transfer.reading import (
    cells,
    columns,
    delimited,
    header_matching,
    known_words,
    limits,
    row_values,
    workbooks,
)
from services.transfer.reading.column_choice import ColumnChooser
from services.transfer.reading.combined_columns import SHEET_KINDS
from services.transfer.reading.header_matching import IGNORE, Matcher, normalised
from services.transfer.reading.row_values import ColumnReader
from services.transfer.reading.sheets import BrokenLine, Cell, Sheet

# A column with such a name may say who can borrow what, so it is never ignored in silence.
_IMPORTANT_HEADING = re.compile(
    r"status|^state$|lost|missing|withdrawn|damage|restrict|^due|due$|duedate|checkedout|assigned|"
    r"borrow(?!ernumber)|loan|lending|holder|qty|quantity|copies|availab|circulat|expir|block|"
    r"barred|suspend|disabled|enabled|activ|locked|balance|^fines?|owed|outstanding|deleted"
)
# In a column such as Activated, it is the no that matters.
_HEADING_WHERE_NO_MATTERS = re.compile("(?i)activ|enabled|availab|circulat")
_EQUIPMENT_HEADINGS = ("asset", "model", "manufacturer", "minamount")
_BOOK_HEADINGS = ("isbn", "author")
_ROWS_BETWEEN_PROGRESS = 1000


def signature(path: Path, kind: TransferKind, options: ImportOptions) -> str:
    """Return a hash of the file's kind and headings, or "" if it has no header.

    The user's choice of columns is remembered under it, for the next file with the same header.
    """
    sheet_kind = SHEET_KINDS[kind]
    matcher = Matcher(sheet_kind.sources, sheet_kind.needed, mapped={})
    with _open_sheet(path, matcher, options) as sheet:
        header = sheet.header
    if not header.line:
        return ""
    names = "\0".join([kind, *map(normalised, header.names)])
    return hashlib.sha256(names.encode()).hexdigest()[:24]


def rows(
    transaction: Transaction,
    plan: ImportPlan,
    *,
    path: Path,
    kind: TransferKind,
    options: ImportOptions,
) -> Iterator[ImportRow]:
    """Yield each good row of a spreadsheet. Bad rows and warnings are recorded in the plan."""
    sheet_kind = SHEET_KINDS[kind]
    mapped = header_matching.parse_map(as_sequence(options.map), sheet_kind.sources)
    matcher = Matcher(sheet_kind.sources, sheet_kind.needed, mapped, has_header=options.header)
    with _open_sheet(path, matcher, options) as sheet:
        chooser = ColumnChooser(path, sheet, matcher, plan)
        readers = chooser.readers(options, site_month_first=transaction.policy.month_first)
        has_barcodes = any(reader.source.field == "barcode" for reader in readers)
        if kind == TransferKind.ITEMS and not has_barcodes and not options.assign_barcodes:
            plan.warn(
                ImportRow(path.name, {}),
                "no column is known as the barcode, so no copy is added. "
                "Name it with --map, or use --assign-barcodes",
            )
        row_reader = _RowReader(plan, sheet, kind=kind, matcher=matcher, readers=readers)
        yield from row_reader.rows(path)


@contextmanager
def _open_sheet(path: Path, matcher: Matcher, options: ImportOptions) -> Iterator[Sheet]:
    """Open a workbook or a text file. Its first bytes say which it is, whatever it is called."""
    size = limits.checked_size(path)
    with path.open("rb") as file:
        if file.peek(4).startswith(workbooks.STARTS):
            yield workbooks.read(path, file, matcher.find_header)
        else:
            yield delimited.read(path, size, matcher.find_header, options.encoding)


class _RowReader:
    """Reads the rows of a sheet whose columns have been given their fields."""

    def __init__(
        self,
        plan: ImportPlan,
        sheet: Sheet,
        *,
        kind: TransferKind,
        matcher: Matcher,
        readers: Sequence[ColumnReader],
    ) -> None:
        self._plan = plan
        self._sheet = sheet
        self._readers = readers
        self._combine = SHEET_KINDS[kind].combine
        self._header = sheet.header.names
        # It is reversed so that a field with several columns is known by the best of them.
        self._headings = {reader.source.field: reader.heading for reader in reversed(readers)}

        names = [normalised(heading) for heading in self._header]
        self._starting_values = {}
        if kind == TransferKind.ITEMS and _is_list_of_equipment(names):
            # This becomes the kind of a new title whose row gives none.
            self._starting_values["default_kind"] = "equipment"

        # These are read, or the user has said to ignore them.
        accounted_for = {reader.index for reader in readers} | {
            *matcher.chosen_fields(self._header)
        }
        self._is_first_column_unread = 0 not in accounted_for
        self._important_unread_columns = [
            column
            for column, name in enumerate(names)
            if column not in accounted_for and _IMPORTANT_HEADING.search(name)
        ]
        self._code_columns = [
            reader.index for reader in readers if reader.source.field in columns.CODES
        ]
        self._barcode_column = next(
            (reader.index for reader in readers if reader.source.field == "barcode"), None
        )

    def rows(self, path: Path) -> Iterator[ImportRow]:
        """Yield each good row, passing over blank lines, repeated headers and rows of totals."""
        plan = self._plan
        file_name = path.name
        for count, (line, line_cells) in enumerate(self._sheet.rows()):
            if count % _ROWS_BETWEEN_PROGRESS == 0:
                plan.progress("Reading", self._sheet.fraction_read())
            is_blank = line_cells.count("") == len(line_cells)
            if is_blank or line_cells == self._header:
                continue
            if count > limits.ROWS:
                raise limits.too_many_rows(path)
            place = f"{file_name} line {line}"
            if isinstance(line_cells, BrokenLine):
                plan.reject(ImportRow(place, {}), line_cells.why)
                self._spare_from_expiry(line_cells.pieces)
                continue
            # The planners look for "Total" too, but they see only the columns that are read.
            if self._is_first_column_unread and plan.leaves_out_totals(
                ImportRow(place, {}), str(line_cells[0])
            ):
                continue
            for row_cells in _one_row_for_each_barcode(line_cells, self._barcode_column):
                row = ImportRow(place, dict(self._starting_values), self._headings)
                if self._fill(row, row_cells):
                    yield row
                else:
                    self._spare_from_expiry(row_cells)

    def _fill(self, row: ImportRow, row_cells: Sequence[Cell]) -> bool:
        """Read the cells into the row, with any warnings. Return False if it is a bad row."""
        plan = self._plan
        width = len(self._header)
        if len(row_cells) > width and any(cell != "" for cell in row_cells[width:]):
            plan.reject(row, f"it has {len(row_cells)} fields, not {width}. Is a comma unquoted?")
            return False
        if not row_values.fill_row(plan, row, row_cells, self._readers):
            return False
        self._combine(plan, row)
        for column in self._important_unread_columns:
            cell = row_cells[column] if column < len(row_cells) else ""
            self._warn_of_unread_cell(row, column, cell)
        if self._sheet.drops_zeros and self._has_numeric_code(row_cells):
            plan.tally(row, "its code is a number, so any leading zeros shown with it are lost")
        return True

    def _has_numeric_code(self, row_cells: Sequence[Cell]) -> bool:
        return any(type(row_cells[column]) in (int, float) for column in self._code_columns)

    def _warn_of_unread_cell(self, row: ImportRow, column: int, cell: Cell) -> None:
        """Count the row in a warning, if this cell of an unread column seems to say something."""
        heading = self._header[column]
        any_value_matters = cell != "" and _HEADING_WHERE_NO_MATTERS.search(heading)
        # `is_flag_set` would raise at very long text, a NUL byte or an error such as #REF!.
        readable = str(cell)[:100].replace("\x00", "").lstrip("#")
        if any_value_matters or known_words.is_flag_set(readable):
            position = column + 1
            self._plan.tally(
                row,
                f"the column '{heading}' was not read, and may decide who can borrow what. Give it "
                f"a field with --map '{position}=FIELD', or drop it with '{position}={IGNORE}'",
            )

    def _spare_from_expiry(self, row_cells: Sequence[Cell]) -> None:
        """Note every cell of a bad row as a possible ID.

        A patron whose row is bad is still on the roster, and must not expire as missing from it.
        (A roster is a file of patrons that is imported with --expire-missing.)
        """
        for cell in row_cells:
            with suppress(BadInput):
                self._plan.remember(Memo.ON_A_BAD_ROW, cleaning.key(cells.code(cell)), True)


def _is_list_of_equipment(names: Sequence[str]) -> bool:
    """Guess from the headings whether rows that give no kind are equipment, and not books."""

    def has_heading(starts: str | tuple[str, ...]) -> bool:
        return any(name.startswith(starts) for name in names)

    if has_heading("asset"):
        return True
    return has_heading(_EQUIPMENT_HEADINGS) and not has_heading(_BOOK_HEADINGS)


def _one_row_for_each_barcode(
    row_cells: Sequence[Cell], barcode_column: int | None
) -> list[Sequence[Cell]]:
    """Repeat a row for each of its barcodes. SLiMS lists them in one cell: <B001><B002>."""
    if barcode_column is None or barcode_column >= len(row_cells):
        return [row_cells]
    cell = row_cells[barcode_column]
    if not (isinstance(cell, str) and cell.startswith("<") and cell.endswith(">")):
        return [row_cells]
    before = row_cells[:barcode_column]
    after = row_cells[barcode_column + 1 :]
    return [[*before, barcode, *after] for barcode in cell[1:-1].split("><")]
