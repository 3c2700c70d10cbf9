"""The preview of an import: what it would do, and where to correct how its file was understood.

A draft is an import that has been read but not written. In the columns given to `in_memory`, each
number is a width, and 0 takes whatever room is left.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from textual.app import ComposeResult
from textual.content import Content

from services import DeskError, ImportOptions, Selection, reports
from services.basics.text import counted
from services.reports import Value
from services.transfer.importing import Summary
from services.transfer.reading.header_matching import IGNORE
from tui.screens.admin import draft, preview_rows
from tui.screens.admin.draft import Draft
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.picking import pick
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import labelled, plain_content
from tui.widgets.progress import Progress
from tui.widgets.tones import Tone

Result = TypeVar("Result")

# These are positions in the list that `_make_tabs` returns.
_COLUMNS_TAB = 1
_PROBLEMS_TAB = 3
# Several columns of a file can go to one of these fields. Any other field takes only one.
_FIELDS_OF_MANY_COLUMNS = ("notes", "authors", "cards", "patron", "holder", IGNORE)


class PreviewScreen(RecordScreen[Draft]):
    """The screen that shows a draft. Each correction reads the file again, and Ctrl+S writes it."""

    def __init__(self, session: UserSession, first_draft: Draft) -> None:
        super().__init__(session, first_draft.path.name, lambda: self._draft)
        self._draft = first_draft
        self.progress = Progress(session.jobs.post)
        self.is_written = False
        self._is_busy = False
        self.tabs = self._make_tabs()
        self.actions = [Command("save", "Import it", self._import, key="ctrl+s", label="Import")]

    def _make_tabs(self) -> list[Tab]:
        columns = in_memory(
            {"no": 3, "column": 0, "goes_to": 14, "example": 0}, lambda: self._draft.layout.columns
        )
        words = in_memory({"word": 0, "field": 10, "means": 12, "rows": 5}, self._word_rows)
        problems = in_memory({"kind": 7, "where": 24, "what": 0}, lambda: self._draft.problems)
        return [
            Tab(
                label="Rows",
                source=self._first_rows,
                empty="No row can be stored",
                open=self.view_row,
                verb="All fields",
            ),
            Tab(
                label="Columns",
                source=columns,
                empty="It has none",
                open=self._ask_where_column_goes,
                verb="Change",
            ),
            Tab(
                label="Words",
                source=words,
                empty="Every word is understood",
                open=self._ask_what_word_means,
                verb="Change",
            ),
            Tab(
                label="Problems",
                source=problems,
                empty="None",
                open=self.view_row,
                verb="Read",
                explained_by="what",
            ),
        ]

    def body(self) -> ComposeResult:
        yield self.progress
        yield from super().body()

    def on_mount(self) -> None:
        """Open on the tab that needs attention, if one does."""
        planned = self._draft.planned
        if planned is None:
            self.show_tab(_COLUMNS_TAB)
        elif planned.summary.bad:
            self.show_tab(_PROBLEMS_TAB)

    def on_unmount(self) -> None:
        """Close the draft, but only after any job that is still reading or writing it."""

        def close_latest_draft() -> None:
            self._draft.close()

        def ignore(_outcome: object) -> None:
            """Do nothing, as the screen has gone and there is nobody to tell."""

        self.session.jobs.files.submit(close_latest_draft, ignore, ignore)

    def describe(self, file: Draft) -> tuple[str, Iterable[Content]]:
        """Return the heading and the lines of the panel above the tabs."""
        if file.planned is None:
            return "Import preview", [
                plain_content(f"It cannot be imported yet: {file.problems[0].text}.", Tone.BOLD),
                plain_content("Choose a column below, and press Enter."),
            ]
        summary = file.planned.summary
        lines = []
        if not self.is_written:
            lines.append(plain_content("Nothing is written yet. Ctrl+S would give:"))
        lines.append(plain_content(str(summary), Tone.BOLD))
        lines.append(labelled(("Ignored columns:", ", ".join(summary.ignored_columns))))
        if len(file.problems) == draft.MOST_PROBLEMS_SHOWN:
            advice = "Not every problem is listed. circdesk import --dry-run lists all."
            lines.append(plain_content(advice))
        heading = "Imported" if self.is_written else "Import preview"
        return heading, lines

    def _first_rows(self, selection: Selection) -> reports.ReportPage:
        return preview_rows.page_of(self._draft.layout.first_rows, selection, self.session.today)

    def _word_rows(self) -> list[tuple[Value, ...]]:
        """Return the words in the file that are not known, and then those given a meaning."""
        layout = self._draft.layout
        rows: list[tuple[Value, ...]] = []
        for word, row_count in layout.unknown.items():
            rows.append((word.word, word.field, "(not known)", row_count))
        for word, meaning in layout.mapped.items():
            rows.append((word.word, word.field, meaning, None))
        return rows

    def _ask_where_column_goes(self, row: ChosenRow) -> None:
        position = row.values["no"]
        layout = self._draft.layout
        options = self._draft.options

        def options_for(field: str) -> ImportOptions:
            mappings = list(options.map)
            if field not in _FIELDS_OF_MANY_COLUMNS:
                # The column that went to this field until now has to give it up.
                rivals = [column for column in layout.columns if column.field == field]
                mappings += [f"{column.position}={IGNORE}" for column in rivals]
            mappings.append(f"{position}={field}")
            return replace(options, map=mappings)

        self._ask_and_read_again(
            f"Where does {row.values['column']} go?",
            column="field",
            answers=layout.fields,
            options_for=options_for,
        )

    def _ask_what_word_means(self, row: ChosenRow) -> None:
        layout = self._draft.layout
        options = self._draft.options
        word = next(
            listed
            for listed in (*layout.unknown, *layout.mapped)
            if listed.field == row.values["field"] and listed.word == row.values["word"]
        )

        def options_for(meaning: str) -> ImportOptions:
            mapping = f"{word.field}:{word.word}={meaning}"
            return replace(options, map_values=[*options.map_values, mapping])

        self._ask_and_read_again(
            f"What does {word.word} mean?",
            column=word.field,
            answers=word.choices,
            options_for=options_for,
        )

    def _ask_and_read_again(
        self,
        question: str,
        *,
        column: str,
        answers: Sequence[str],
        options_for: Callable[[str], ImportOptions],
    ) -> None:
        """List the answers in one column, and read the file with the options for the one picked."""
        self._require_idle()
        pick(
            self,
            heading=question,
            source=in_memory({column: 0}, lambda: [(answer,) for answer in answers]),
            prompt="",
            then=lambda row: self._read_again(options_for(row.values[column])),
        )

    def _read_again(self, options: ImportOptions) -> None:
        old = self._draft

        def read() -> Draft:
            new = draft.read(
                self.session, old.kind, old.path, options=options, progress=self.progress.report
            )
            old.close()
            return new

        def adopt(new: Draft) -> None:
            self._draft = new

        self._run_slow_job("Reading", read, adopt)

    def _require_idle(self) -> None:
        if self.is_written:
            raise DeskError("This import is done.")
        if self._is_busy:
            raise DeskError("Wait for it to finish.")

    def _import(self, _: str) -> None:
        """Write the import, after asking if it would leave out bad rows or expire patrons."""
        self._require_idle()
        planned = self._draft.planned
        if planned is None:
            raise DeskError("Give the missing field a column first.")
        summary = planned.summary

        def write() -> None:
            apply = partial(planned.apply, skip_bad=bool(summary.bad))
            self._run_slow_job("Writing", apply, self._mark_as_written)

        doubts = []
        if summary.bad:
            doubts.append(f"without {counted(summary.bad, 'bad row')}")
        if summary.expired:
            doubts.append(f"and expire {counted(summary.expired, 'patron')}")
        if doubts:
            self.app.push_screen(Question(f"Import it {', '.join(doubts)}?", write))
        else:
            write()

    def _mark_as_written(self, summary: Summary) -> None:
        self.is_written = True
        self.actions = ()
        self.notify(f"Imported: {summary}.")

    def _run_slow_job(
        self, stage: str, job: Callable[[], Result], done: Callable[[Result], object]
    ) -> None:
        """Run a job in the background while showing its progress, and allow no other meanwhile."""

        def succeeded(result: Result) -> None:
            self._is_busy = False
            done(result)
            self._redraw_after_job()

        def failed(error: Exception) -> None:
            self._is_busy = False
            self.fail(error)
            self._redraw_after_job()

        self._is_busy = True
        self.progress.show(stage)
        self.session.jobs.files.submit(job, succeeded, failed)

    def _redraw_after_job(self) -> None:
        # The screen may have been left while the job ran.
        if self.is_attached:
            self.progress.display = False
            self.refresh_bindings()
            self.catch_up()
