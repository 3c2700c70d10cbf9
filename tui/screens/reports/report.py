"""One report: its rows, what it has been narrowed to, and its totals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from services import DeskError, Selection, reports
from services.basics.text import counted
from services.reports import saving
from services.reports.results import Totals
from services.store.cancelling import Cancelled, Canceller
from tui.screens.reports import narrowing
from tui.screens.shared.dialogs.palette import Palette
from tui.screens.shared.dialogs.slow_form import SavingForm, file_field
from tui.screens.shared.form_screen import Values
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import columns


class ReportScreen(ListScreen):
    def __init__(self, session: UserSession, asked: Selection) -> None:
        self._listing = listing = reports.about(asked.name)
        tab = Tab("", asked.name, "Nothing to report", open=self.open_row, explained_by="detail")
        super().__init__(session, f"Report: {asked.name}", [tab])
        self._narrowed = asked
        self._totalled: Selection | None = None
        about, label = "Choose a period, a grouping or a value", "Period"
        self.actions = [
            Command("narrow", about, self._offer, "ctrl+f", label if listing.period_of else "Only"),
            Command("save-as", "Save it to a file", self._save_as, "ctrl+w", "To a file"),
        ]

    @property
    def selection(self) -> Selection:
        asked = self._narrowed
        return replace(
            super().selection, start=asked.start, end=asked.end, by=asked.by, only=asked.only
        )

    def catch_up(self) -> None:
        self._totalled = None
        super().catch_up()

    def note(self, page: reports.ReportPage) -> str:
        asked, period = self._narrowed, narrowing.shown(page.start, page.end)
        parts = [
            period and f"{columns.heading(self._listing.period_of)}: {period}",
            asked.by and f"By {asked.by}",
            *(f"{columns.heading(key)}: {value}" for key, value in asked.only),
        ]
        return "   ".join(filter(None, parts)) or self._listing.about

    def shown(self, page: reports.ReportPage, stop: Canceller) -> None:
        """The totals read every row, so they follow the rows and give way to the next key."""
        session, rows = self.session, replace(self.selection, sort=None, descending=False)
        if rows == self._totalled:
            return

        def done(totals: Totals) -> None:
            if self.is_attached and rows == replace(self.selection, sort=None, descending=False):
                self._totalled = rows
                sums = (f"{columns.heading(key).lower()} {n:,}" for key, n in totals.sums.items())
                self.records.show_total(
                    "   ".join([f"Total: {counted(totals.rows, 'row')}", *sums])
                )

        def failed(error: Exception) -> None:
            if not isinstance(error, Cancelled):
                self.fail(error)

        self._totalled = None
        self.records.show_total("Total:")
        job = partial(session.site.reports.totals, session.actor, rows, stop)
        session.jobs.reads.submit(job, done, failed)

    def _offer(self, _: str) -> None:
        session, selection = self.session, self.selection

        def narrow(**changes: object) -> None:
            self._narrowed = replace(self._narrowed, **changes)  # type: ignore[arg-type]
            self.table.place = 0
            self.show_tab(0) if "by" in changes else self.load()

        def offer(choices: Mapping[str, Sequence[str]]) -> None:
            if not (offered := narrowing.offered(self, narrow, selection, choices)):
                raise DeskError("This report has no period and no list of values. Type to filter.")
            self.app.push_screen(Palette(offered, narrowing.run, "Narrow it to", is_plain=True))

        session.jobs.work(partial(session.site.reports.choices, session.actor, selection), offer)

    def _save_as(self, _: str) -> None:
        session, selection = self.session, self.selection

        def save(values: Values, watch: saving.SaveProgress) -> str:
            path = session.path(values["file"])
            form = saving.format_of(path)
            count = saving.save(session.site.reports, session.actor, selection, path, form, watch)
            return f"Wrote {counted(count, 'row')} to {path.absolute()}"

        name = f"{selection.name}-{session.today}.xlsx"
        self.app.push_screen(
            SavingForm(
                session,
                f"Save {selection.name}",
                [file_field(session, name, "End it in .xlsx, .csv, .json or .txt.")],
                save,
                self.notify,
                ["Every column, filtered and sorted as on the screen."],
                if_left="The report has been saved.",
            )
        )
