"""The one list screen: tabs of rows, a search line, and keys that act on the chosen row."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable, Tabs

from services import DeskError, Selection, reports
from services.barcodes.cleaning import could_be_code, masked
from services.barcodes.takes import Takes
from services.finding.recognise import Recognised
from services.store.cancelling import Cancelled, Canceller
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.dialogs.text_viewer import TextViewer
from tui.screens.shared.messages import Later, OpenRecord, Retype
from tui.screens.shared.tabs import ChosenRow, Tab, fetch
from tui.station import error_log
from tui.station.commands import Command, merged
from tui.station.session import UserSession
from tui.terminal import keys
from tui.terminal.input_queue import Input
from tui.terminal.swipes import Scan
from tui.widgets import columns
from tui.widgets.entry import Entry
from tui.widgets.record_list import RecordList

T = TypeVar("T")
_Order = tuple[str | None, bool]
# How far down a list the chosen record is looked for, after a change and after a new sort.
_NEARBY, _FAR = 500, 5000
_ACT_ON_NO_ROW = ("backspace", "escape", "ctrl+u", "ctrl+f")


class ListScreen(CommandLineScreen):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(-1)", priority=True),
        Binding("down", "step(1)", priority=True),
        Binding("pageup", "turn(-1)", priority=True),
        Binding("pagedown", "turn(1)", priority=True),
        Binding("home", "first", priority=True),
        Binding("shift+tab", "switch(-1)", priority=True),
        Binding("left", "switch(-1, True)", priority=True),
        Binding("right", "switch(1, True)", priority=True),
        Binding("escape", "back", priority=True),
    ]
    # "item" or "patron": such a code, scanned on a record opened from here, is looked up here.
    finds = ""
    # It asks for one record to be chosen. It takes any scan, and a typed code must match in full.
    is_picker = False

    def __init__(
        self, session: UserSession, heading: str, tabs: Sequence[Tab] = (), prompt: str = ""
    ) -> None:
        super().__init__(session, Entry())
        self.heading, self.tabs = heading, tabs
        self.entry.border_title = prompt or "Type to filter"
        # Those that apply whichever tab is showing.
        self.actions: Sequence[Command] = ()
        # What the search was scanned as, if Enter has just ended it.
        self.found: Recognised | None = None
        self.records = RecordList()
        self.table = self.records.table
        self._at = self._asked = self._answered = 0
        self._order: _Order = (None, False)
        self._unseen: Sequence[str] = ()
        self._filter, self._is_scan, self._stop = "", False, Canceller()

    def body(self) -> ComposeResult:
        yield self.records.named(self.heading, [each.label for each in self.tabs])

    def fetch_summary(self) -> Callable[[], object] | None:
        """For what stands above the list. Runs off the event loop, and returns what to do on it."""
        return None

    def note(self, page: reports.ReportPage) -> str:
        return self.tab.note

    def shown(self, page: reports.ReportPage, stop: Canceller) -> None:
        """Rows have come. `stop` is cancelled as soon as others are asked for."""

    @property
    def tab(self) -> Tab:
        return self.tabs[self._at]

    @property
    def selection(self) -> Selection:
        name = self.tab.source if isinstance(self.tab.source, str) else ""
        subject, unseen = self.tab.subject, self._unseen if self._filter else ()
        return Selection(name, self._filter, *self._order, subject=subject, unseen=unseen)

    @property
    def row(self) -> ChosenRow:
        if (chosen := self.table.line) is None or self.table.page is None:
            raise DeskError("There is no row here to do that to.")
        names = (each.key for each in self.table.page.headings)
        return ChosenRow(dict(zip(names, chosen.values, strict=True)), chosen.links)

    @property
    def commands(self) -> Sequence[Command]:
        about = "Sort by the next column, up then down"
        sort = Command("sort", about, self._sort, "ctrl+t", "Sort", argument="[COLUMN]")
        view = Command("view", "Show all of this row", self.view_row, "ctrl+v", "View")
        return merged((*self.tab.commands, *self.actions, *[sort] * self.tab.is_sorted, view))

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        usual = super().hints
        return [*usual[:2], *[("enter", self.tab.verb)] * bool(self.tab.open), *usual[2:]]

    def act(self, job: Callable[[], T], said: Callable[[T], str] | str) -> None:
        """Make a change, say so, and show the list as it now is, whatever came of it."""

        def done(result: T) -> None:
            self.notify(said if isinstance(said, str) else said(result))
            self.catch_up()

        def failed(error: Exception) -> None:
            self.fail(error)
            self.catch_up()

        self.session.jobs.work(job, done, failed)

    def ask(self, question: str, job: Callable[[], T], said: Callable[[T], str] | str) -> None:
        self.app.push_screen(Question(question, lambda: self.act(job, said)))

    def open_row(self, row: ChosenRow, *kinds: str) -> None:
        """The first of these kinds of record that the row has."""
        found = (each for each in kinds or ("item", "title", "patron") if each in row.links)
        if kind := next(found, None):
            self.send(OpenRecord(kind, row.links[kind]))

    def view_row(self, _: object = None) -> None:
        if self.row:
            self.app.push_screen(TextViewer(self.heading, [("", self.records.whole_row)]))

    def explain(self) -> None:
        """The cursor has come to rest."""
        self.records.explain(self.tab.explained_by)

    def reload(self) -> None:
        self.load(_NEARBY)

    def start_over(self) -> None:
        self.show_tab(0)

    def catch_up(self) -> None:
        super().catch_up()
        # Whatever is typed next, a scan or a command, takes the place of the old search.
        self.entry.put(self.entry.text, selected=not self.entry.text.startswith("/"))
        self.load(_NEARBY, with_summary=True)

    def ready_for(self, given: Input) -> bool:
        """Typing goes on while rows are fetched. What acts on a row waits to see the right one."""
        is_key = isinstance(given, str) and len(given) > 1 and given[0] != "f"
        return self._answered == self._asked or not is_key or given in _ACT_ON_NO_ROW

    @property
    def takes(self) -> Takes:
        if self.is_typing_a_command:
            return super().takes
        return (Takes.ANY_CODE if self.is_picker else Takes.SEARCH) | Takes.LONG_NUMBER

    def take_scan(self, scan: Scan) -> None:
        if self.is_typing_a_command:
            super().take_scan(scan)
        else:
            self.search_for_code(scan.text)

    def search_for_code(self, code: str) -> None:
        """Search for a scanned code in place of whatever was typed, and open what it finds."""
        self._search(code.lstrip("/"))
        self._is_scan = True
        self.send(Retype(("enter",)))

    def take_command(self) -> str:
        """Return the command that has been typed, and put the search back in its place."""
        typed = self.entry.text
        self.entry.put(self._filter, selected=True)
        return typed

    def on_screen_suspend(self) -> None:
        if not self.app.screen.is_modal:  # Under a dialog it is still in view.
            self._stop.cancel()

    def on_unmount(self) -> None:
        self._stop.cancel()

    def on_input_changed(self) -> None:
        typed = self.entry.text
        if typed != self._filter and not typed.startswith("/") and not self.menu.listed:
            if not self._filter:  # Once, as the columns come and go with the rows.
                self._unseen = self.table.unseen
            self._filter, self.table.place = typed, 0
            self.load()

    def on_tabs_tab_activated(self, message: Tabs.TabActivated) -> None:
        if (at := self.records.tab_at) != self._at:
            self.show_tab(at)

    def on_record_table_moved(self) -> None:
        self._moved()

    def on_data_table_row_selected(self) -> None:
        self.send(Retype(("enter",)))

    def on_data_table_cell_selected(self) -> None:
        self.on_data_table_row_selected()

    def on_data_table_header_selected(self, message: DataTable.HeaderSelected) -> None:
        if self.tab.is_sorted:
            self._sort(message.column_key.value or "")

    def action_step(self, by: int) -> None:
        if not self.move_in_menu(by):
            self.entry.put(self.entry.text, selected=True)
            self.table.move(by)
            self._moved()

    def action_turn(self, pages: int) -> None:
        self.action_step(pages * self.table.room)

    def action_first(self) -> None:
        self.action_step(-self.table.place)

    def action_switch(self, by: int, is_arrow: bool = False) -> None:
        if self.tabs[1:]:
            self.show_tab((self._at + by) % len(self.tabs))

    def action_back(self) -> None:
        if self.is_typing_a_command:
            self.take_command()
        elif self is self.app.screen_stack[0]:
            self.entry.put("")
        else:
            self.dismiss()

    def action_end(self, key: str) -> None:
        typed = self.entry.text
        if typed.startswith("/"):
            if not self.completes():
                self.run_typed(self.take_command())
        elif key == "tab" and (not typed or self.entry.is_selected):
            self.action_switch(1)
        elif typed or key in keys.ENTER:
            self._entered(typed)

    def _entered(self, typed: str) -> None:
        session = self.session
        is_code = self._is_scan or (self.is_picker and any(map(str.isdigit, typed)))
        is_code = (
            is_code or could_be_code(typed.rpartition(" ")[2])
        ) and not self.entry.is_selected
        self.entry.put(typed, selected=True)  # The next scan takes this one's place.
        self.found, self._is_scan = None, False
        is_checked = is_code and isinstance(self.tab.source, str) and session.is_staff
        if self.table.line is None and typed:
            self._unmatched(typed)
        elif self.table.line and self.tab.open and is_checked:
            session.jobs.work(
                lambda: session.site.recognise.whole(session.actor, typed), self._open
            )
        elif self.table.line:
            self._open(None)

    def _open(self, found: Recognised | None) -> None:
        self.found = found
        if self.tab.open:
            self.tab.open(self.row)

    def _unmatched(self, typed: str) -> None:
        session, first = self.session, self.app.screen_stack[0]
        advice = " To lend or take back, press F2 or F3." if session.is_staff else ""
        miss = DeskError(f"Nothing here matches {masked(typed)}.{advice}")
        if first is self or not (
            session.is_staff and isinstance(first, ListScreen) and first.finds
        ):
            raise miss

        def look_up(found: Recognised) -> None:
            if not (found.is_item if first.finds == "item" else found.is_patron):
                raise miss
            while self.app.screen_stack[1:]:
                self.app.pop_screen()
            self.send(Later(lambda: first.search_for_code(typed)))

        session.jobs.work(lambda: session.site.recognise(session.actor, typed), look_up)

    def _search(self, typed: str) -> None:
        self._filter, self.table.place = typed, 0
        self.entry.put(typed)
        self.load()

    def show_tab(self, at: int) -> None:
        self._at, self._order = at, (None, False)
        self.records.tab_at = at
        self._search("")
        self.refresh_bindings()

    def _sort(self, typed: str) -> None:
        headings = self.table.page.headings if self.table.page else ()
        if typed:
            key = columns.named(typed, headings)
            self._sort_by((key, self._order == (key, False)))
            return
        slow = {each.key for each in headings if each.is_slow}
        quick = [name for name in self.table.keys if name not in slow]
        if slow and not quick:
            raise DeskError("Sorting this takes a while here. Click a heading, or /sort COLUMN.")
        orders = [(None, False), *((name, down) for name in quick for down in (False, True))]
        at = orders.index(self._order) if self._order in orders else 0
        self._sort_by(orders[(at + 1) % len(orders)])

    def _sort_by(self, order: _Order) -> None:
        self._order = order
        self.load(_FAR, otherwise=0)

    def _moved(self) -> None:
        if self.table.needs_rows and self._answered == self._asked:
            self.load()
        else:
            self.explain()

    def load(
        self, within: int = 0, *, otherwise: int | None = None, with_summary: bool = False
    ) -> None:
        """The cursor follows its record if that is `within` so many rows."""
        tab, selection, order, reach = self.tab, self.selection, self._order, self.table.reach
        kept = self.table.line if within and self._answered == self._asked else None
        place = self.table.place if otherwise is None else otherwise
        self._asked = asked = self._asked + 1
        self._stop.cancel()
        self._stop = stop = Canceller()

        def job() -> tuple[Callable[[], object] | None, tuple[reports.ReportPage, int] | None]:
            then = self.fetch_summary() if with_summary else None
            if asked != self._asked:  # More has been typed since.
                return then, None
            return then, fetch(self.session, tab, selection, place, reach, kept, within, stop)

        def show(page: reports.ReportPage, at: int, problem: str = "") -> None:
            if asked == self._asked and self.is_attached:
                self._answered = asked
                empty = problem or ("Nothing matches" if selection.filter else tab.empty)
                self.records.show(page, at, order, self.note(page), empty)
                self._moved()
                if not problem and asked == self._asked:
                    self.shown(page, stop)

        def done(
            got: tuple[Callable[[], object] | None, tuple[reports.ReportPage, int] | None],
        ) -> None:
            then, rows = got
            if rows:
                show(*rows)
            if then and self.is_attached:
                then()

        def failed(error: Exception) -> None:
            if not isinstance(error, Cancelled):  # It is asked for again, if it is still wanted.
                show(reports.ReportPage((), (), 0, False, date.min), 0, error_log.message(error))

        self.session.jobs.reads.submit(job, done, failed)
