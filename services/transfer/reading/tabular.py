"""A spreadsheet's rows as checked values, by field."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

from services.barcodes import cleaning
from services.basics.errors import BadInput
from services.basics.text import several
from services.store.transaction import Transaction
from services.transfer.layout import ColumnsNeeded, FileColumn, Layout
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.reading import (
    cells,
    columns,
    date_order,
    delimited,
    header_matching,
    known_words,
    limits,
    row_values,
    workbooks,
)
from services.transfer.reading.combined_columns import SHEET_KINDS
from services.transfer.reading.header_matching import IGNORE, Matcher, UsedColumns, normalised
from services.transfer.reading.row_values import ColumnReader
from services.transfer.reading.sheets import BrokenLine, Cell, Sheet

# A column with such a name may say who can borrow what, so it is never ignored in silence.
_DECIDING = re.compile(
    r"status|^state$|lost|missing|withdrawn|damage|restrict|^due|due$|duedate|checkedout|assigned|"
    r"borrow(?!ernumber)|loan|lending|holder|qty|quantity|copies|availab|circulat|expir|block|"
    r"barred|suspend|disabled|enabled|activ|locked|balance|^fines?|owed|outstanding|deleted"
)
_OF_EQUIPMENT = ("asset", "model", "manufacturer", "minamount")
_OF_BOOKS = ("isbn", "author")


def signature(path: Path, kind: str, options: ImportOptions) -> str:
    """What a choice of columns is remembered under."""
    table = SHEET_KINDS[kind]
    with _opened(path, Matcher(table.sources, table.needed, {}), options) as sheet:
        header = sheet.header
    names = "\0".join([kind, *map(normalised, header.names)])
    return hashlib.sha256(names.encode()).hexdigest()[:24] if header.line else ""


def rows(
    transaction: Transaction, plan: ImportPlan, path: Path, kind: str, options: ImportOptions
) -> Iterator[ImportRow]:
    table = SHEET_KINDS[kind]
    mapped = header_matching.parse_map(several(options.map), table.sources)
    matcher = Matcher(table.sources, table.needed, mapped, options.header)
    with _opened(path, matcher, options) as sheet:
        used = _columns(path, sheet, matcher, plan)
        readers = _readers(path, kind, sheet, used, options, plan, transaction.policy.month_first)
        if kind == "items" and not options.assign_barcodes and "barcode" not in _fields(used):
            why = "no column is known as the barcode, so no copy is added"
            plan.warn(
                ImportRow(path.name, {}), f"{why}. Name it with --map, or use --assign-barcodes"
            )
        yield from _rows(plan, path, kind, sheet, matcher, readers)


def _rows(
    plan: ImportPlan,
    path: Path,
    kind: str,
    sheet: Sheet,
    matcher: Matcher,
    readers: Sequence[ColumnReader],
) -> Iterator[ImportRow]:
    table, header, used = SHEET_KINDS[kind], sheet.header.names, [(e.at, e.source) for e in readers]
    names, heeded = (
        list(map(normalised, header)),
        {*matcher.chosen_fields(header), *(at for at, _ in used)},
    )
    deciding = [at for at, name in enumerate(names) if at not in heeded and _DECIDING.search(name)]
    given = {"default_kind": "equipment"} if kind == "items" and _is_equipment(names) else {}
    headings = {source.field: header[at] for at, source in reversed(used)}
    codes = [at for at, source in used if source.field in columns.CODES]
    name, labels = path.name, next((at for at, source in used if source.field == "barcode"), None)
    for count, (line, whole) in enumerate(sheet.rows()):
        if count % 1000 == 0:
            plan.progress("Reading", sheet.fraction_read())
        if whole.count("") == len(whole) or whole == header:
            continue
        if count > limits.ROWS:
            raise limits.too_many_rows(path)
        place = f"{name} line {line}"
        if isinstance(whole, BrokenLine):
            plan.reject(ImportRow(place, {}), whole.why)
            _spare(plan, whole.pieces)
            continue
        if 0 not in heeded and plan.leaves_out_totals(ImportRow(place, {}), str(whole[0])):
            continue
        for found in _one_for_each_label(whole, labels):
            row = ImportRow(place, dict(given), headings)
            if not (
                _fits(plan, row, found, header) and row_values.fill_row(plan, row, found, readers)
            ):
                _spare(plan, found)
                continue
            table.shape(plan, row)
            _count_ignored(plan, row, found, header, deciding)
            if sheet.drops_zeros and any(type(found[at]) in (int, float) for at in codes):
                plan.tally(row, "its code is a number, so any leading zeros shown with it are lost")
            yield row


@contextmanager
def _opened(path: Path, matcher: Matcher, options: ImportOptions) -> Iterator[Sheet]:
    size = limits.checked_size(path)
    with path.open("rb") as file:
        if file.peek(4).startswith(workbooks.STARTS):
            yield workbooks.read(path, file, matcher.find_header)
        else:
            yield delimited.read(path, size, matcher.find_header, options.encoding)


def _fields(used: UsedColumns) -> set[str]:
    return {source.field for _, source in used}


def _columns(path: Path, sheet: Sheet, matcher: Matcher, plan: ImportPlan) -> UsedColumns:
    header = sheet.header.names
    if not header:
        raise BadInput(f"{path.name} is empty.", "file")
    where = ImportRow(f"{path.name} line {sheet.header.line or 1}", {})
    names, used, told = (
        list(map(normalised, header)),
        matcher.match(header),
        matcher.chosen_fields(header),
    )
    _describe(plan.layout, sheet, matcher, used)
    if absent := set(matcher.mapped) - {*names, *(str(at + 1) for at in range(len(names)))}:
        there = ", ".join(header)[:200]
        raise BadInput(
            f"{where.place}: there is no column '{min(absent)}' to map, only {there}.", "map"
        )
    if lacking := matcher.missing_fields(used):
        seen = ", ".join(
            f"{each.position} {_named(each, sheet)}" for each in plan.layout.columns[:12]
        )
        raise ColumnsNeeded(
            path.name,
            f"no column is known as the {' or the '.join(lacking)}",
            f"Name it by heading or position, as in --map 'N={lacking[0]}'. They begin: {seen}",
            plan.layout,
        )
    taken = {at for at, _ in used}
    for at, source in used:
        twins = [
            n for n, name in enumerate(names) if name == names[at] and n not in (*taken, *told)
        ]
        how = f"two columns are called '{header[at]}'"
        if twins and at not in told and source.field in columns.STRICT:
            advice = f"Drop one by its position: --map {twins[0] + 1}={IGNORE}"
            raise ColumnsNeeded(where.place, how, advice, plan.layout)
        if twins and at not in told:
            plan.warn(where, f"{how}, and only the first was read")
    for note in filter(None, (*sheet.notes, sheet.header.doubt)):
        plan.warn(ImportRow(path.name, {}), note)
    plan.ignored = [each for at, each in enumerate(header) if each and at not in taken]
    return used


def _named(column: FileColumn, sheet: Sheet) -> str:
    return f"'{(column.heading if sheet.header.line else column.example)[:24]}'"


def _describe(layout: Layout, sheet: Sheet, matcher: Matcher, used: UsedColumns) -> None:
    top = [row for _, row in islice(sheet.rows(), 20) if not isinstance(row, BrokenLine)]
    fields = {at: header_matching.public_name(source.field) for at, source in reversed(used)}
    for at, heading in enumerate(sheet.header.names):
        example = next((str(row[at]) for row in top if row[at:] and row[at] != ""), "")
        layout.columns.append(FileColumn(at + 1, heading, fields.get(at, IGNORE), example[:200]))
    layout.fields = (
        *dict.fromkeys(header_matching.public_name(s.field) for s in matcher.sources),
        IGNORE,
    )


def _readers(
    path: Path,
    kind: str,
    sheet: Sheet,
    used: UsedColumns,
    options: ImportOptions,
    plan: ImportPlan,
    month_first: bool,
) -> list[ColumnReader]:
    header, sources = sheet.header.names, SHEET_KINDS[kind].sources
    own = row_values.parse_own_words(several(options.map_values), sources)
    if absent := set(own) - {*(each.field for each in sources), *map(normalised, header)}:
        raise BadInput(
            f"There is no field or column '{min(absent)}' for --map-value.", "map_values"
        )
    if options.date_order:
        month_first = options.date_order == "mdy"
    elif dated := [at for at, source in used if source.field in columns.DATES]:
        month_first = date_order.is_month_first(path, sheet, dated, plan, month_first)
    return [
        ColumnReader(
            at,
            header[at],
            each,
            # Most columns say the same few things over and over.
            lru_cache(256, typed=True)(
                partial(each.read, month_first=month_first)
                if each.field in columns.DATES
                else each.read
            ),
            {**own.get(normalised(header[at]), {}), **own.get(each.field, {})},
        )
        for at, each in used
    ]


def _is_equipment(names: Sequence[str]) -> bool:
    def has(starts: tuple[str, ...]) -> bool:
        return any(name.startswith(starts) for name in names)

    return has(("asset",)) or (has(_OF_EQUIPMENT) and not has(_OF_BOOKS))


def _one_for_each_label(found: Sequence[Cell], at: int | None) -> list[Sequence[Cell]]:
    """SLiMS lists a title's copies in one cell: <B001><B002>."""
    cell = found[at] if at is not None and at < len(found) else ""
    if at is None or not isinstance(cell, str) or cell[:1] + cell[-1:] != "<>":
        return [found]
    return [[*found[:at], label, *found[at + 1 :]] for label in cell[1:-1].split("><")]


def _fits(plan: ImportPlan, row: ImportRow, found: Sequence[Cell], header: Sequence[str]) -> bool:
    if is_over := len(found) > len(header) and any(cell != "" for cell in found[len(header) :]):
        plan.reject(row, f"it has {len(found)} fields, not {len(header)}. Is a comma unquoted?")
    return not is_over


def _spare(plan: ImportPlan, found: Sequence[Cell]) -> None:
    """Somebody on a bad row is still not missing from the roster."""
    for cell in found:
        with suppress(BadInput):
            plan.remember("on a bad row", cleaning.key(cells.code(cell)), True)


def _count_ignored(
    plan: ImportPlan,
    row: ImportRow,
    found: Sequence[Cell],
    header: Sequence[str],
    deciding: Sequence[int],
) -> None:
    for at in deciding:
        cell = found[at] if at < len(found) else ""
        # In a column such as Activated, it is the no that matters.
        is_inverted = re.search("(?i)activ|enabled|availab|circulat", header[at]) and cell != ""
        if is_inverted or known_words.is_flag_set(str(cell)[:100].replace("\x00", "").lstrip("#")):
            plan.tally(
                row,
                f"the column '{header[at]}' was not read, and may decide who can borrow what. "
                f"Give it a field with --map '{at + 1}=FIELD', or drop it with '{at + 1}={IGNORE}'",
            )
