"""What an import would do, and the place to correct how its file was understood."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from textual.app import ComposeResult
from textual.content import Content

from services import DeskError, ImportOptions, Selection, reports
from services.basics import money
from services.basics.text import counted
from services.reports import Value
from services.transfer.importing import Summary
from services.transfer.reading.header_matching import IGNORE
from tui.screens.admin import draft
from tui.screens.admin.draft import Draft
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.picking import pick
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import labelled, plain_content
from tui.widgets.progress import Progress

_COLUMNS, _PROBLEMS = 1, 3
# The fields of a stored row, with their widths. One with a negative width shows if there is room.
_SHOWN = {
    **{"barcode": 14, "code": 14, "title": 0, "first_name": 0, "last_name": 0, "patron": 14},
    **{"due": 12, "status": -11, "count": -5, "category": -9, "expires_on": -11, "active": -6},
    **{"blacklisted": -11, "balance": -8, "kind": -9, "authors": -16, "location": -12},
    **dict.fromkeys(("lent", "renewals", "price", "year", "isbn", "serial", "publisher"), -13),
    **dict.fromkeys(("discipline", "condition", "parts", "email", "phone", "cards"), -16),
    **dict.fromkeys(("revoked_cards", "registered_on", "link", "notes"), -16),
}
_HEADINGS = {"code": "patron", "patron": "out_to", "expires_on": "expires"}
_JOINED = ("notes", "authors", "cards", "patron", "holder", IGNORE)


class PreviewScreen(RecordScreen[Draft]):
    def __init__(self, session: UserSession, first: Draft) -> None:
        super().__init__(session, first.path.name, lambda: self._draft)
        self._draft, self.progress = first, Progress(session.jobs.post)
        self._is_busy = self.is_written = False
        columns = in_memory(
            {"no": 3, "column": 0, "goes_to": 14, "example": 0}, lambda: self._draft.layout.columns
        )
        words = in_memory({"word": 0, "field": 10, "means": 12, "rows": 5}, self._words)
        problems = in_memory({"kind": 7, "where": 24, "what": 0}, lambda: self._draft.remarks)
        self.tabs = [
            Tab("Rows", self._rows, "No row can be stored", open=self.view_row, verb="All fields"),
            Tab("Columns", columns, "It has none", open=self._choose_field, verb="Change"),
            Tab("Words", words, "Every word is understood", open=self._choose_word, verb="Change"),
            Tab("Problems", problems, "None", open=self.view_row, verb="Read", explained_by="what"),
        ]
        self.actions = [Command("save", "Import it", self._confirm, "ctrl+s", "Import")]

    def body(self) -> ComposeResult:
        yield self.progress
        yield from super().body()

    def on_mount(self) -> None:
        first = self._draft
        if first.planned is None or first.planned.summary.bad:
            self.show_tab(_PROBLEMS if first.planned else _COLUMNS)

    def on_unmount(self) -> None:
        self.session.jobs.files.submit(lambda: self._draft.close(), bool, bool)

    def describe(self, file: Draft) -> tuple[str, Iterable[Content]]:
        if file.planned is None:
            why = plain_content(f"It cannot be imported yet: {file.remarks[0][2]}.", "bold")
            return "Import preview", [why, plain_content("Choose a column below, and press Enter.")]
        summary, is_cut = file.planned.summary, len(file.remarks) == draft.REMARKS_SHOWN
        return "Imported" if self.is_written else "Import preview", [
            plain_content("" if self.is_written else "Nothing is written yet. Ctrl+S would give:"),
            plain_content(str(summary), "bold"),
            labelled(("Ignored columns:", ", ".join(summary.ignored_columns))),
            plain_content(
                "Not every problem is listed. circdesk import --dry-run lists all." * is_cut
            ),
        ]

    def _rows(self, selection: Selection) -> reports.ReportPage:
        rows = self._draft.layout.first_rows
        names = [name for name in _SHOWN if any(_is_worth_showing(r, name) for r in rows)]
        headings = {_HEADINGS.get(name, name): _SHOWN[name] for name in names}
        cells = [[_cell(name, row.get(name)) for name in names] for row in rows]
        return in_memory(headings, lambda: cells, self.session.today)(selection)

    def _words(self) -> list[tuple[Value, ...]]:
        layout = self._draft.layout
        unknown = [(e.word, e.field, "(not known)", rows) for e, rows in layout.unknown.items()]
        return [*unknown, *((e.word, e.field, means, None) for e, means in layout.mapped.items())]

    def _choose_field(self, row: ChosenRow) -> None:
        position, layout, options = row.values["no"], self._draft.layout, self._draft.options

        def chosen(field: str) -> ImportOptions:
            others = (e for e in layout.columns if e.field == field and field not in _JOINED)
            pairs = [*(f"{each.position}={IGNORE}" for each in others), f"{position}={field}"]
            return replace(options, map=[*options.map, *pairs])

        self._choose(f"Where does {row.values['column']} go?", "field", layout.fields, chosen)

    def _choose_word(self, row: ChosenRow) -> None:
        layout, options = self._draft.layout, self._draft.options
        asked = row.values["field"], row.values["word"]
        word = next(each for each in (*layout.unknown, *layout.mapped) if each[:2] == asked)

        def chosen(meaning: str) -> ImportOptions:
            entry = f"{word.field}:{word.word}={meaning}"
            return replace(options, map_values=[*options.map_values, entry])

        self._choose(f"What does {word.word} mean?", word.field, word.choices, chosen)

    def _choose(
        self, question: str, what: str, choices: Sequence[str], then: Callable[[str], ImportOptions]
    ) -> None:
        self._require_idle()
        source = in_memory({what: 0}, lambda: [(each,) for each in choices])
        pick(self, question, source, "", lambda row: self._read_again(then(row.values[what])))

    def _read_again(self, options: ImportOptions) -> None:
        old = self._draft

        def job() -> Draft:
            new = draft.read(self.session, old.kind, old.path, options, self.progress.report)
            old.close()
            return new

        self._work("Reading", job, partial(setattr, self, "_draft"))

    def _require_idle(self) -> None:
        if self._is_busy or self.is_written:
            raise DeskError("This import is done." if self.is_written else "Wait for it to finish.")

    def _confirm(self, _: str) -> None:
        self._require_idle()
        if (planned := self._draft.planned) is None:
            raise DeskError("Give the missing field a column first.")
        summary = planned.summary
        job = partial(planned.apply, skip_bad=bool(summary.bad))
        apply = partial(self._work, "Writing", job, self._written)
        doubts = [f"without {counted(summary.bad, 'bad row')}"] * bool(summary.bad)
        doubts += [f"and expire {counted(summary.expired, 'patron')}"] * bool(summary.expired)
        if doubts:
            self.app.push_screen(Question(f"Import it {', '.join(doubts)}?", apply))
        else:
            apply()

    def _written(self, summary: Summary) -> None:
        self.is_written, self.actions = True, ()
        self.notify(f"Imported: {summary}.")

    def _work(self, what: str, job: Callable[[], Any], done: Callable[[Any], object]) -> None:
        def ended(then: Callable[[Any], object], outcome: object) -> None:
            self._is_busy = False
            then(outcome)
            if self.is_attached:
                self.progress.display = False
                self.refresh_bindings()
                self.catch_up()

        self._is_busy = True
        self.progress.show(what)
        self.session.jobs.files.submit(job, partial(ended, done), partial(ended, self.fail))


def _is_worth_showing(row: dict[str, Any], name: str) -> bool:
    if name == "active":
        return row.get(name) is False
    return bool(row.get(name)) or (name == "count" and row.get(name) == 0)


def _cell(name: str, value: Any) -> Value:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name in ("price", "balance") and value is not None:
        return money.show(value)
    if name == "status" and value in (None, "active"):
        return "circulating"
    return tuple(value) if isinstance(value, list) else value
