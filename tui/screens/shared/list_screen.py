"""The one screen for lists, which every search, report and record is built on.

One line of text serves both to filter the rows and, when it begins with "/", to type a command.
A wand is a barcode scanner, which types a code into that line and ends it with Enter or Tab.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, TypeVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable, Tabs
from textual.widgets import Input as InputWidget

from services import DeskError, Selection, reports
from services.barcodes.cleaning import could_be_code, masked
from services.barcodes.takes import Takes
from services.finding.recognise import Recognised
from services.store.cancelling import Canceller
from tui.screens.shared import sorting
from tui.screens.shared.base_screen import Hint
from tui.screens.shared.command_line_screen import FIRST_HINTS, CommandLineScreen
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.dialogs.text_viewer import TextViewer
from tui.screens.shared.messages import CallBeforeNextInput, OpenRecord, Retype
from tui.screens.shared.row_fetching import FetchedRows, RowLoader, RowRequest
from tui.screens.shared.sorting import SortOrder
from tui.screens.shared.tabs import ChosenRow, Tab
from tui.station.commands import Command, without_duplicates
from tui.station.session import UserSession
from tui.terminal import keys
from tui.terminal.input_queue import Input
from tui.terminal.swipes import Scan
from tui.widgets import columns
from tui.widgets.entry import Entry
from tui.widgets.record_list import RecordList
from tui.widgets.record_table import RecordTable

T = TypeVar("T")

# How far down the list the chosen row is looked for, so that the cursor can stay on it.
_DEPTH_AFTER_A_CHANGE = 500
_DEPTH_AFTER_SORTING = 5000
# These keys, and the F-keys, do the same whichever row is chosen.
_KEYS_THAT_NEED_NO_ROW = ("backspace", "escape", "ctrl+u", "ctrl+f")


class ListScreen(CommandLineScreen):
    """Tabs of rows, a line that filters them, and commands that act on the chosen row.

    A subclass gives it `tabs`, and may override the methods under "What a subclass can add".
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(-1)", priority=True),
        Binding("down", "step(1)", priority=True),
        Binding("pageup", "turn(-1)", priority=True),
        Binding("pagedown", "turn(1)", priority=True),
        Binding("home", "first", priority=True),
        Binding("shift+tab", "switch(-1)", priority=True),
        # True is the `is_arrow` of `action_switch`.
        Binding("left", "switch(-1, True)", priority=True),
        Binding("right", "switch(1, True)", priority=True),
        Binding("escape", "back", priority=True),
    ]
    # "item" or "patron", on the screen that searches for those. When such a code is scanned on a
    # record that was opened from this screen, it is looked up here, so one scan can follow another.
    finds = ""
    # True on a screen that asks for one record to be chosen. Such a screen takes any scan, and a
    # code that is typed there must match in full.
    is_picker = False

    def __init__(
        self, session: UserSession, heading: str, tabs: Sequence[Tab] = (), prompt: str = ""
    ) -> None:
        super().__init__(session, Entry())
        self.heading = heading
        self.tabs = tabs
        self.entry.border_title = prompt or "Type to filter"
        # The commands that work whichever tab is showing.
        self.actions: Sequence[Command] = ()
        # While a row is being opened by a code, this is what that code names.
        self.entered_code: Recognised | None = None
        self.records = RecordList()
        self.table = self.records.table
        self._tab_position = 0
        self._row_order = SortOrder()
        self._filter_text = ""
        self._is_filter_a_scan = False
        # The columns that there is no room for. The filter does not match text in those.
        self._hidden_columns: Sequence[str] = ()
        self._row_loader = RowLoader(session, show=self._show_rows)

    def body(self) -> ComposeResult:
        yield self.records.with_heading_and_tabs(self.heading, [tab.label for tab in self.tabs])

    # What a subclass can add.

    def fetch_summary(self) -> Callable[[], object] | None:
        """Read whatever stands above the list, and return the function that shows it.

        This runs away from the event loop, and what it returns is called on it.
        """
        return None

    def note(self, page: reports.ReportPage) -> str:
        """Return the line to show above the rows."""
        return self.tab.note

    def shown(self, page: reports.ReportPage, stop: Canceller) -> None:
        """Follow up rows that have just been shown. `stop` is cancelled when others are wanted."""

    def explain(self) -> None:
        """Show the details of the row on which the cursor has come to rest."""
        self.records.explain(self.tab.explained_by)

    # What is showing.

    @property
    def tab(self) -> Tab:
        return self.tabs[self._tab_position]

    @property
    def selection(self) -> Selection:
        """What to ask the services for: the present tab's list, with its filter and its order."""
        return Selection(
            # A source is the name of a list in the services, or a function, which needs no name.
            self.tab.source if isinstance(self.tab.source, str) else "",
            filter=self._filter_text,
            sort=self._row_order.column,
            descending=self._row_order.is_descending,
            subject=self.tab.subject,
            unseen=self._hidden_columns if self._filter_text else (),
        )

    @property
    def row(self) -> ChosenRow:
        """The row that the cursor is on. It is an error to ask when the list is empty."""
        line = self.table.line
        if line is None or self.table.page is None:
            raise DeskError("There is no row here to do that to.")
        column_keys = [heading.key for heading in self.table.page.headings]
        return ChosenRow(dict(zip(column_keys, line.values, strict=True)), line.links)

    @property
    def commands(self) -> Sequence[Command]:
        commands = [*self.tab.commands, *self.actions]
        if self.tab.is_sorted:
            about = "Sort by the next column, up then down"
            commands.append(
                Command("sort", about, self._sort, key="ctrl+t", label="Sort", argument="[COLUMN]")
            )
        commands.append(
            Command("view", "Show all of this row", self.view_row, key="ctrl+v", label="View")
        )
        return without_duplicates(commands)

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        hints = list(super().hints)
        if self.tab.open:
            hints.insert(len(FIRST_HINTS), Hint("enter", self.tab.verb))
        return hints

    # For commands to use.

    def act(self, job: Callable[[], T], message: Callable[[T], str] | str) -> None:
        """Make a change in the background, say so, and show the list as it then is.

        `message` is what to say, or a function that makes that from the job's result.
        """

        def done(result: T) -> None:
            self.notify(message if isinstance(message, str) else message(result))
            self.catch_up()

        def failed(error: Exception) -> None:
            self.fail(error)
            self.catch_up()

        self.session.jobs.run_while_input_waits(job, done, failed)

    def ask(self, question: str, job: Callable[[], T], message: Callable[[T], str] | str) -> None:
        """Do as `act` does, once the user has answered yes to the question."""
        self.app.push_screen(Question(question, partial(self.act, job, message)))

    def open_row(self, row: ChosenRow, *kinds: str) -> None:
        """Open a record that the row is about: the first that it has of these kinds, or of any."""
        for kind in kinds or ("item", "title", "patron"):
            if kind in row.links:
                self.send(OpenRecord(kind, row.links[kind]))
                return

    def view_row(self, _argument: object = None) -> None:
        """Show every column of the chosen row, uncut."""
        # Asking for the row raises an error, which the user is shown, if the list is empty.
        if self.row:
            self.app.push_screen(TextViewer(self.heading, [("", self.records.whole_row)]))

    def show_tab(self, position: int) -> None:
        """Show a tab from its top, with no filter and in its own order."""
        self._tab_position = position
        self._row_order = SortOrder()
        self.records.tab_index = position
        self._search("")
        self.refresh_bindings()

    def start_over(self) -> None:
        """Go back to how the screen first opens, because its F-key has been pressed."""
        self.show_tab(0)

    def reload(self) -> None:
        """Fetch the rows again, and keep the cursor on the same record."""
        self.load(search_depth=_DEPTH_AFTER_A_CHANGE)

    def catch_up(self) -> None:
        super().catch_up()
        # The old search is selected, so that whatever is typed or scanned next replaces it.
        self.entry.put(self.entry.text, selected=not self.entry.text.startswith("/"))
        self.load(search_depth=_DEPTH_AFTER_A_CHANGE, with_summary=True)

    # Input.

    def ready_for(self, given: Input) -> bool:
        """Let typing go on while rows load, but make a key that acts on a row wait for them."""
        if not self._row_loader.is_loading:
            return True
        # A key that types a character is that character. Any other has a name, such as "enter".
        is_named_key = isinstance(given, str) and len(given) > 1
        is_f_key = isinstance(given, str) and given.startswith("f")
        return not is_named_key or is_f_key or given in _KEYS_THAT_NEED_NO_ROW

    @property
    def takes(self) -> Takes:
        """What may be scanned now. A long number, such as a phone number, may also be typed."""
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
        self._search(code.lstrip("/"))  # A scan must never become a command.
        self._is_filter_a_scan = True
        # Enter is sent as a key, because `ready_for` then holds it back until the rows have come.
        self.send(Retype(("enter",)))

    def take_command(self) -> str:
        """Return the command that has been typed, and put the search back in its place."""
        typed = self.entry.text
        self.entry.put(self._filter_text, selected=True)
        return typed

    @on(InputWidget.Changed)
    def _filter_by_typing(self) -> None:
        typed = self.entry.text
        if typed == self._filter_text or typed.startswith("/") or self.menu.listed:
            return
        # Which columns fit depends on the rows. They are noted only as a filter begins, so that
        # the columns that are searched do not change while it is being typed.
        if not self._filter_text:
            self._hidden_columns = self.table.hidden_column_keys
        self._filter_text = typed
        self.table.place = 0
        self.load()

    @on(Tabs.TabActivated)
    def _show_clicked_tab(self) -> None:
        if self.records.tab_index != self._tab_position:
            self.show_tab(self.records.tab_index)

    @on(DataTable.RowSelected)
    @on(DataTable.CellSelected)
    def _open_clicked_row(self) -> None:
        self.send(Retype(("enter",)))

    @on(DataTable.HeaderSelected)
    def _sort_by_clicked_heading(self, message: DataTable.HeaderSelected) -> None:
        if self.tab.is_sorted:
            self._sort(message.column_key.value or "")

    def action_step(self, by: int) -> None:
        """Move the cursor by so many rows, or move in the menu of commands if that is open."""
        if not self.move_in_menu(by):
            # The search is selected, so that whatever is typed or scanned next replaces it.
            self.entry.put(self.entry.text, selected=True)
            self.table.move(by)
            self._follow_cursor()

    def action_turn(self, pages: int) -> None:
        self.action_step(pages * self.table.room)

    def action_first(self) -> None:
        self.action_step(-self.table.place)

    def action_switch(self, by: int, is_arrow: bool = False) -> None:
        """Go to the next or the previous tab.

        `is_arrow` says that the key was Left or Right, and not Tab. It is for the timeline, which
        overrides this so that the arrows move through time.
        """
        if len(self.tabs) > 1:
            self.show_tab((self._tab_position + by) % len(self.tabs))

    def action_back(self) -> None:
        """Act on Esc: give up a command, or else leave the screen, or else clear the filter."""
        if self.is_typing_a_command:
            self.take_command()
        elif self.is_bottom_screen:
            self.entry.put("")
        else:
            self.dismiss()

    def action_end(self, key: str) -> None:
        """Act on Enter, or on whichever other key a wand ends a scan with.

        Tab goes to the next tab, unless it follows fresh text, when it may be the end of a scan.
        """
        typed = self.entry.text
        is_freshly_typed = bool(typed) and not self.entry.is_selected
        if typed.startswith("/"):
            if not self.take_menu_choice():
                self.run_typed(self.take_command())
        elif key == "tab" and not is_freshly_typed:
            self.action_switch(1)
        elif typed or key in keys.ENTER:
            self._open_chosen_row(typed)

    def _open_chosen_row(self, typed: str) -> None:
        """Open the row that a search has found. If the search is a code, it must match in full.

        A filter matches any part of a row, so a card that was cut short could find somebody else.
        """
        # Selected text is an earlier search, whose rows have been on show to choose from.
        must_match_in_full = self._is_code(typed) and not self.entry.is_selected
        self.entry.put(typed, selected=True)  # The next scan takes this one's place.
        self.entered_code = None
        self._is_filter_a_scan = False
        if self.table.line is None:
            if typed:
                self._explain_no_match(typed)
            return
        session = self.session
        is_list_of_records = isinstance(self.tab.source, str)
        if must_match_in_full and self.tab.open and is_list_of_records and session.is_staff:
            recognise = partial(session.site.recognise.require_known, session.actor, typed)
            session.jobs.run_while_input_waits(recognise, done=self._open_row_named)
        else:
            self._open_row_named(None)

    def _is_code(self, typed: str) -> bool:
        """Return whether the search is to be taken as a barcode or an ID, and not as words."""
        if self._is_filter_a_scan:
            return True
        if self.is_picker and any(character.isdigit() for character in typed):
            return True
        last_word = typed.rpartition(" ")[2]
        return could_be_code(last_word)

    def _open_row_named(self, code: Recognised | None) -> None:
        """Open the chosen row. `code` is what the search names, if it was looked up as a code."""
        self.entered_code = code
        if self.tab.open:
            self.tab.open(self.row)

    def _explain_no_match(self, typed: str) -> None:
        """Refuse a search that found nothing, unless the screen beneath can look it up instead."""
        session = self.session
        advice = " To lend or take back, press F2 or F3." if session.is_staff else ""
        no_match = DeskError(f"Nothing here matches {masked(typed)}.{advice}")
        search_screen = self.app.screen_stack[0]
        if search_screen is self or not isinstance(search_screen, ListScreen):
            raise no_match
        if not session.is_staff or not search_screen.finds:
            raise no_match

        def look_up_beneath(code: Recognised) -> None:
            is_right_kind = code.is_item if search_screen.finds == "item" else code.is_patron
            if not is_right_kind:
                raise no_match
            while len(self.app.screen_stack) > 1:
                self.app.pop_screen()
            self.send(CallBeforeNextInput(partial(search_screen.search_for_code, typed)))

        recognise = partial(session.site.recognise, session.actor, typed)
        session.jobs.run_while_input_waits(recognise, done=look_up_beneath)

    def _search(self, text: str) -> None:
        self._filter_text = text
        self.table.place = 0
        self.entry.put(text)
        self.load()

    def _sort(self, typed_column: str) -> None:
        """Sort by the column that was named, or step to the next order if none was."""
        headings = self.table.page.headings if self.table.page else ()
        if typed_column:
            column = columns.find_column_key(typed_column, headings)
            self._row_order = sorting.order_by_column(self._row_order, column)
        else:
            self._row_order = sorting.next_order(
                self._row_order, headings, self.table.shown_column_keys
            )
        self.load(search_depth=_DEPTH_AFTER_SORTING, fallback_cursor=0)

    # Loading rows.

    @on(RecordTable.CursorMoved)
    def _follow_cursor(self) -> None:
        """Fetch more rows if the cursor has left those in hand, or else explain the chosen one."""
        if self.table.needs_rows and not self._row_loader.is_loading:
            self.load()
        else:
            self.explain()

    def load(
        self,
        *,
        search_depth: int = 0,
        fallback_cursor: int | None = None,
        with_summary: bool = False,
    ) -> None:
        """Ask for the rows around the cursor, and give up any earlier request.

        The cursor stays on its record if that is among the first `search_depth` rows. Otherwise
        it goes to `fallback_cursor`, or stays at the same place in the list.
        """
        # While a request is unanswered, the row under the cursor is out of date and not followed.
        can_follow = search_depth > 0 and not self._row_loader.is_loading
        request = RowRequest(
            tab=self.tab,
            selection=self.selection,
            cursor=self.table.place if fallback_cursor is None else fallback_cursor,
            reach=self.table.reach,
            follow=self.table.line if can_follow else None,
            search_depth=search_depth,
        )
        self._row_loader.load(request, self._read_summary if with_summary else None)

    def _read_summary(self) -> Callable[[], object]:
        show_summary = self.fetch_summary()

        def show_if_still_open() -> None:
            if show_summary and self.is_attached:
                show_summary()

        return show_if_still_open

    def _show_rows(self, request: RowRequest, rows: FetchedRows) -> None:
        if not self.is_attached:
            return
        why_empty = "Nothing matches" if request.selection.filter else request.tab.empty
        self.records.show(
            rows.page,
            place=rows.cursor,
            order=self._row_order,
            note=self.note(rows.page),
            empty=rows.problem or why_empty,
        )
        self._follow_cursor()
        if not rows.problem and not self._row_loader.is_loading:
            self.shown(rows.page, request.stop)

    def on_screen_suspend(self) -> None:
        if not self.app.screen.is_modal:  # Under a dialog it is still in view.
            self._row_loader.cancel()

    def on_unmount(self) -> None:
        self._row_loader.cancel()
