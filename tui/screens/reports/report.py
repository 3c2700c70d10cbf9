"""The screen of one report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from services import DeskError, Selection, reports
from services.basics.text import counted
from services.reports import saving
from services.reports.results import Totals
from services.store.cancelling import Cancelled, Canceller
from tui.screens.reports import narrowing
from tui.screens.shared.dialogs.slow_form import SavingForm, file_field
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import columns


class ReportScreen(ListScreen):
    """One report: its rows, what it has been narrowed to, and its totals."""

    def __init__(self, session: UserSession, asked: Selection) -> None:
        """`asked` names the report, and gives the period with which it opens."""
        self._listing = reports.listing_named(asked.name)
        tab = Tab(
            label="",
            source=asked.name,
            empty="Nothing to report",
            open=self.open_row,
            explained_by="detail",
        )
        super().__init__(session, heading=f"Report: {asked.name}", tabs=[tab])
        # The period, grouping and values that have been chosen.
        self._narrowed = asked
        # The rows whose totals are on the screen, if any are.
        self._totalled: Selection | None = None
        self.actions = [
            Command(
                "narrow",
                "Choose a period, a grouping or a value",
                self._offer_narrowing,
                key="ctrl+f",
                label="Period" if self._listing.period_of else "Only",
            ),
            Command("save-as", "Save it to a file", self._save_as, key="ctrl+w", label="To a file"),
        ]

    @property
    def selection(self) -> Selection:
        """The rows that are wanted: the list's own search and order, and what Ctrl+F chose."""
        narrowed = self._narrowed
        return replace(
            super().selection,
            start=narrowed.start,
            end=narrowed.end,
            by=narrowed.by,
            only=narrowed.only,
        )

    @property
    def _selection_to_total(self) -> Selection:
        """The selection without its order, which makes no difference to the totals."""
        return replace(self.selection, sort=None, descending=False)

    def catch_up(self) -> None:
        # The records may have changed, so the totals must be read again too.
        self._totalled = None
        super().catch_up()

    def note(self, page: reports.ReportPage) -> str:
        """Return the line above the rows: how the report is narrowed, or else what it shows."""
        parts = []
        period = narrowing.describe_period(page.start, page.end)
        if period:
            parts.append(f"{columns.heading(self._listing.period_of)}: {period}")
        if self._narrowed.by:
            parts.append(f"By {self._narrowed.by}")
        for column, value in self._narrowed.only:
            parts.append(f"{columns.heading(column)}: {value}")
        return "   ".join(parts) if parts else self._listing.about

    def shown(self, page: reports.ReportPage, stop: Canceller) -> None:
        """Fetch the totals, now that the rows are on the screen.

        Totals read every row. So they come after the rows, and `stop` cancels them as soon as
        other rows are asked for.
        """
        session = self.session
        selection = self._selection_to_total
        if selection == self._totalled:
            return

        def show_totals(totals: Totals) -> None:
            is_still_wanted = self.is_attached and selection == self._selection_to_total
            if is_still_wanted:
                self._totalled = selection
                self.records.show_total(_describe_totals(totals))

        def show_failure(error: Exception) -> None:
            if not isinstance(error, Cancelled):
                self.fail(error)

        self._totalled = None
        # The line is hidden while it is empty, so this keeps its place until the totals come.
        self.records.show_total("Total:")
        read_totals = partial(session.site.reports.totals, session.actor, selection, stop)
        session.jobs.reads.submit(read_totals, show_totals, show_failure)

    def _offer_narrowing(self, _: str) -> None:
        session = self.session
        selection = self.selection

        def offer(values_of_column: Mapping[str, Sequence[str]]) -> None:
            choices = narrowing.report_choices(self, self._narrow_to, selection, values_of_column)
            if not choices:
                raise DeskError("This report has no period and no list of values. Type to filter.")
            narrowing.offer(self, "Narrow it to", choices)

        session.jobs.run_while_input_waits(
            partial(session.site.reports.choices, session.actor, selection), offer
        )

    def _narrow_to(self, **changes: Any) -> None:
        self._narrowed = replace(self._narrowed, **changes)
        self.table.place = 0  # The rows will be different, so the cursor goes back to the top.
        if "by" in changes:
            # Another grouping has other columns, so the search and the order start afresh.
            self.show_tab(0)
        else:
            self.load()

    def _save_as(self, _: str) -> None:
        session = self.session
        selection = self.selection

        def save(values: FormValues, watch: saving.SaveProgress) -> str:
            path = session.path(values["file"])
            file_format = saving.format_of(path)
            row_count = saving.save_report(
                session.site.reports, session.actor, selection, path, file_format, watch
            )
            return f"Wrote {counted(row_count, 'row')} to {path.absolute()}"

        file_name = f"{selection.name}-{session.today}.xlsx"
        form = SavingForm(
            session,
            heading=f"Save {selection.name}",
            fields=[file_field(session, file_name, hint="End it in .xlsx, .csv, .json or .txt.")],
            save=save,
            done=self.notify,
            intro=["Every column, filtered and sorted as on the screen."],
            if_left="The report has been saved.",
        )
        self.app.push_screen(form)


def _describe_totals(totals: Totals) -> str:
    parts = [f"Total: {counted(totals.rows, 'row')}"]
    for column, total in totals.sums.items():
        parts.append(f"{columns.heading(column).lower()} {total:,}")
    return "   ".join(parts)
