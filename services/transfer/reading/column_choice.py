"""Deciding, once for a whole sheet, which columns are read and how.

A sheet whose columns cannot be understood is refused here, before any of its rows is read.

A "column" is what the file has, and a "field" is what circdesk calls the same thing. The plan's
"layout" records which is which, for the preview in which the user can correct it.
"""

from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

from services.basics.errors import BadInput
from services.basics.text import as_sequence
from services.transfer.layout import ColumnsNeeded, FileColumn
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.reading import columns, date_order, header_matching, row_values
from services.transfer.reading.header_matching import IGNORE, Matcher, UsedColumns, normalised
from services.transfer.reading.row_values import ColumnReader
from services.transfer.reading.sheets import BrokenLine, Sheet

_ROWS_SEARCHED_FOR_EXAMPLES = 20
_COLUMNS_LISTED = 12
# How many different cells of each column have their values kept.
_CACHED_CELLS = 256


class ColumnChooser:
    """Gives one sheet's columns their fields, and records the result in the plan's layout."""

    def __init__(self, path: Path, sheet: Sheet, matcher: Matcher, plan: ImportPlan) -> None:
        self._path = path
        self._sheet = sheet
        self._matcher = matcher
        self._plan = plan
        self._headings = sheet.header.names
        self._names = [normalised(heading) for heading in self._headings]
        self._header_place = f"{path.name} line {sheet.header.line or 1}"

    def readers(self, options: ImportOptions, *, site_month_first: bool) -> list[ColumnReader]:
        """Return a reader for each column that is used. Raise BadInput if the columns won't do."""
        used = self._choose_columns()
        own_words = self._own_words(options)
        month_first = self._is_month_first(used, options, site_default=site_month_first)
        readers = []
        for column, source in used:
            read = source.read
            if source.field in columns.DATES:
                read = partial(read, month_first=month_first)
            words_for_column = own_words.get(self._names[column], {})
            words_for_field = own_words.get(source.field, {})
            reader = ColumnReader(
                index=column,
                heading=self._headings[column],
                source=source,
                # Most columns say the same few things over and over.
                read=lru_cache(_CACHED_CELLS, typed=True)(read),
                own_words={**words_for_column, **words_for_field},
            )
            readers.append(reader)
        return readers

    def _choose_columns(self) -> UsedColumns:
        if not self._headings:
            raise BadInput(f"{self._path.name} is empty.", "file")
        used = self._matcher.match(self._headings)
        # This comes first, because a refusal carries the layout for the user to correct.
        self._describe_in_layout(used)
        self._require_mapped_columns_exist()
        self._require_needed_fields(used)
        self._check_repeated_headings(used)
        for note in (*self._sheet.notes, self._sheet.header.doubt):
            if note:
                self._plan.warn(ImportRow(self._path.name, {}), note)
        taken = {column for column, _ in used}
        self._plan.ignored = [
            heading
            for column, heading in enumerate(self._headings)
            if heading and column not in taken
        ]
        return used

    def _describe_in_layout(self, used: UsedColumns) -> None:
        """List each column for the preview, with its field and an example of what it holds."""
        layout = self._plan.layout
        top_lines = islice(self._sheet.rows(), _ROWS_SEARCHED_FOR_EXAMPLES)
        top_rows = [row for _, row in top_lines if not isinstance(row, BrokenLine)]
        # It is reversed so that a column with two fields shows the first.
        fields = {column: source.field for column, source in reversed(used)}
        for column, heading in enumerate(self._headings):
            filled = (row[column] for row in top_rows if column < len(row) and row[column] != "")
            described = FileColumn(
                position=column + 1,
                heading=heading,
                field=header_matching.public_name(fields.get(column, IGNORE)),
                example=str(next(filled, ""))[:200],
            )
            layout.columns.append(described)
        layout.fields = (*header_matching.public_names(self._matcher.sources), IGNORE)

    def _require_mapped_columns_exist(self) -> None:
        positions = [str(column + 1) for column in range(len(self._names))]
        absent = set(self._matcher.mapped) - {*self._names, *positions}
        if absent:
            present = ", ".join(self._headings)[:200]
            raise BadInput(
                f"{self._header_place}: there is no column '{min(absent)}' to map, only {present}.",
                "map",
            )

    def _require_needed_fields(self, used: UsedColumns) -> None:
        missing = self._matcher.missing_fields(used)
        if not missing:
            return
        first_columns = []
        for column in self._plan.layout.columns[:_COLUMNS_LISTED]:
            # A file with no header has only numbers for headings, so an example says more.
            label = column.heading if self._sheet.header.line else column.example
            first_columns.append(f"{column.position} '{label[:24]}'")
        raise ColumnsNeeded(
            place=self._path.name,
            why=f"no column is known as the {' or the '.join(missing)}",
            advice=f"Name it by heading or position, as in --map 'N={missing[0]}'. "
            f"They begin: {', '.join(first_columns)}",
            layout=self._plan.layout,
        )

    def _check_repeated_headings(self, used: UsedColumns) -> None:
        """Warn if a column that is read has the same heading as one that is not.

        The file is refused instead if the field is strict, which means too important to guess at.
        """
        chosen = self._matcher.chosen_fields(self._headings)
        accounted_for = {column for column, _ in used} | set(chosen)
        for column, source in used:
            twins = [
                other
                for other, name in enumerate(self._names)
                if name == self._names[column] and other not in accounted_for
            ]
            if not twins or column in chosen:
                continue
            why = f"two columns are called '{self._headings[column]}'"
            if source.field in columns.STRICT:
                advice = f"Drop one by its position: --map {twins[0] + 1}={IGNORE}"
                raise ColumnsNeeded(self._header_place, why, advice, self._plan.layout)
            header_row = ImportRow(self._header_place, {})
            self._plan.warn(header_row, f"{why}, and only the first was read")

    def _own_words(self, options: ImportOptions) -> row_values.OwnWords:
        """Return the words explained with --map-value, each for a field or column that exists."""
        sources = self._matcher.sources
        own_words = row_values.parse_own_words(as_sequence(options.map_values), sources)
        absent = set(own_words) - {source.field for source in sources} - set(self._names)
        if absent:
            raise BadInput(
                f"There is no field or column '{min(absent)}' for --map-value.", "map_values"
            )
        return own_words

    def _is_month_first(
        self, used: UsedColumns, options: ImportOptions, *, site_default: bool
    ) -> bool:
        """Return whether dates have the month first, by the user's word or else by the file."""
        if options.date_order:
            return options.date_order == "mdy"
        date_columns = [column for column, source in used if source.field in columns.DATES]
        if not date_columns:  # This saves a pass over the whole file.
            return site_default
        return date_order.is_month_first(
            self._path,
            self._sheet,
            self._plan,
            date_columns=date_columns,
            site_default=site_default,
        )
