"""The timeline: models down the side, hours or days across, and in each cell the number free.

A model is a title of equipment, whose copies can stand in for one another. A slot is an hour or a
day in which the desk is open. Slots are numbered from 0 at the present, and are fetched a
screenful at a time.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

from textual import on
from textual.widgets import DataTable

from services import DeskError, Selection, reports
from services.basics import dates
from services.circulation.bookings import Timeline
from services.reports import Heading, Line
from services.store.records import Id
from tui.screens.shared import booking
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession

# These are widths, in cells. That of an hour or a day includes the gap before it.
_BORDERS_WIDTH = 4
_MODEL_WIDTH = 20
_HOUR_WIDTH = 5
_DAY_WIDTH = 8

_MOST_SLOTS_ACROSS = 24
# Column 0 holds the model's name.
_FIRST_SLOT_COLUMN = 1
_SHORTEST_LIKELY_BOOKING = timedelta(minutes=30)
_ZERO_WIDTH_SPACE = "\u200b"


class TimelineScreen(ListScreen):
    """The screen on which things are booked ahead. For staff, `ReservesScreen` adds more tabs."""

    def __init__(self, session: UserSession, heading: str = "Book ahead", prompt: str = "") -> None:
        super().__init__(session, heading=heading, prompt=prompt or "Type to find a model")
        self._by_day = False
        # The number of the slot that the cursor is in.
        self._slot = 0
        self._fetched = Timeline(slots=(), models=(), more=False)
        commands = [
            Command("view", "Show hours, or days", self._zoom, key="ctrl+v", label="Hours or days"),
            Command("day", "Go to a day", self._go_to_day, label="Go to", argument="DATE"),
            Command("new", "Book this one", self._book, key="ctrl+n"),
        ]
        self.timeline = Tab(
            label="Timeline",
            source=self._fetch_timeline,
            empty="There is no equipment. Type a title to see a book",
            commands=commands,
            open=self._book,
            verb="Book",
            is_sorted=False,
        )
        self.tabs = [self.timeline]

    @property
    def _is_on_timeline(self) -> bool:
        return self.tab is self.timeline

    @property
    def _slots_across(self) -> int:
        """How many slots make one screenful."""
        room = self.app.size.width - _BORDERS_WIDTH - _MODEL_WIDTH
        slot_width = _DAY_WIDTH if self._by_day else _HOUR_WIDTH
        return min(max(room // slot_width, 1), _MOST_SLOTS_ACROSS)

    @property
    def _place_on_screen(self) -> int:
        """Which of the slots on the screen the cursor is in, counted from 0."""
        return self._slot % self._slots_across

    @property
    def _first_slot_on_screen(self) -> int:
        return self._slot - self._place_on_screen

    @property
    def _chosen_period(self) -> tuple[datetime, datetime] | None:
        """The start and end of the cursor's slot, or None until a screenful has been fetched."""
        slots = self._fetched.slots
        if len(slots) != self._slots_across:
            return None
        return slots[self._place_on_screen]

    def start_over(self) -> None:
        self._slot = 0
        super().start_over()

    def action_switch(self, by: int, is_arrow: bool = False) -> None:
        """Make Left and Right move through time. Left from the first slot changes tab as usual.

        `is_arrow` is false for Tab and Shift+Tab, which always change tab.
        """
        if self._is_on_timeline and is_arrow and self._slot + by >= 0:
            self._move_to_slot(self._slot + by, by_day=self._by_day)
        else:
            super().action_switch(by)

    def on_resize(self) -> None:
        # A different number of slots may fit now.
        if self._is_on_timeline and self._chosen_period is None:
            self.reload()

    @on(DataTable.CellHighlighted)
    def _move_to_clicked_slot(self) -> None:
        place = max(self.table.cursor_column - _FIRST_SLOT_COLUMN, 0)
        self._move_to_slot(self._first_slot_on_screen + place, by_day=self._by_day)

    def explain(self) -> None:
        """Put the cursor on the chosen cell, and say under the timeline what that cell means."""
        period = self._chosen_period if self._is_on_timeline else None
        self.table.point_at(_FIRST_SLOT_COLUMN + self._place_on_screen if period else None)
        self.records.set_class(self._is_on_timeline, "-whole-width")
        if period is None:
            super().explain()
            return
        sentences = []
        if self.table.place < len(self._fetched.models):
            sentences.append(self._describe_chosen_cell(*period))
        sentences.append("Arrows move, and Tab leaves." if len(self.tabs) > 1 else "Arrows move.")
        if self._fetched.more:
            sentences.append("Type to find other models.")
        self.records.explain_as(" ".join(sentences))

    def _describe_chosen_cell(self, start: datetime, end: datetime) -> str:
        model = self._fetched.models[self.table.place]
        free = model.free[self._place_on_screen]
        state = f"{-free} short" if free < 0 else f"{free} of {model.total} free"
        return f"{model.title}: {state}, {dates.show_period(start, end, self.session.today)}."

    def _fetch_timeline(self, selection: Selection) -> reports.ReportPage:
        """Fetch the cursor's screenful of slots as a page of rows. It runs off the event loop."""
        session = self.session
        # These are read once, because the cursor may move while this runs.
        by_day = self._by_day
        count = self._slots_across
        first_slot = self._slot - self._slot % count
        timeline = session.site.bookings.timeline(
            session.actor, selection.filter, by_day=by_day, skip=first_slot, count=count
        )
        self._fetched = timeline

        # Above the models' names goes the day to which the first hours belong.
        first_start, _ = timeline.slots[0]
        corner = "model" if by_day else dates.show(first_start.date(), session.today)
        headings = [Heading(corner, width=0, extra=False)]
        for name in _slot_names(timeline.slots, by_day=by_day):
            headings.append(Heading(name, width=len(name), extra=False))

        lines = []
        for model in timeline.models:
            # The number is negative where more have been booked than there will be.
            cells = [free if free >= 0 else "!" for free in model.free]
            lines.append(Line(values=(model.title, *cells), links={"title": Id(model.title_id)}))
        return reports.ReportPage(
            headings=tuple(headings),
            lines=tuple(lines),
            offset=0,
            has_more=False,
            today=session.today,
        )

    def _move_to_slot(self, slot: int, *, by_day: bool) -> None:
        """Put the cursor in a slot, and fetch its screenful if that is not the one showing."""
        is_same_screenful = slot // self._slots_across == self._slot // self._slots_across
        is_showing = is_same_screenful and by_day == self._by_day
        self._slot = slot
        self._by_day = by_day
        if is_showing:
            self.explain()
        else:
            self.reload()

    def _move_to_time(self, when: datetime | str, *, by_day: bool) -> None:
        session = self.session
        session.jobs.run_while_input_waits(
            lambda: session.site.bookings.slot_at(session.actor, when, by_day=by_day),
            lambda slot: self._move_to_slot(slot, by_day=by_day),
        )

    def _zoom(self, _: str) -> None:
        """Change from hours to days or back, and keep the cursor at the same time."""
        when: datetime | str = "now"
        if self._chosen_period:
            when, _end = self._chosen_period
        self._move_to_time(when, by_day=not self._by_day)

    def _go_to_day(self, typed: str) -> None:
        self._move_to_time(typed, by_day=self._by_day)

    def _book(self, _: object) -> None:
        """Open the booking form for the cursor's model, from the cursor's hour or day."""
        period = self._chosen_period
        line = self.table.line
        if period is None or line is None:
            raise DeskError("There is no model here to book.")
        start, end = period
        now = self.session.site.clock().replace(second=0, microsecond=0)
        # The first slot has usually begun already, so the booking is offered from now.
        start = max(start, now.astimezone(start.tzinfo))
        # Hardly anyone wants only the last few minutes of an hour, so the next hour is added.
        if not self._by_day and end - start < _SHORTEST_LIKELY_BOOKING:
            end += timedelta(hours=1)
        title = str(line.values[0])
        booking.start_booking(self, title_id=line.links["title"], title=title, start=start, end=end)


def _slot_names(slots: Sequence[tuple[datetime, datetime]], *, by_day: bool) -> list[str]:
    """Return a heading for each slot. An hour that begins a new day is named for that day."""
    names: list[str] = []
    previous_day = None
    for start, _ in slots:
        if by_day:
            name = f"{start:%a %d}"
        elif previous_day is not None and start.date() != previous_day:
            name = f"{start:%a}"
        else:
            name = f"{start:%H}h"
        # A heading is also its column's key, so one that comes again must differ, invisibly.
        while name in names:
            name += _ZERO_WIDTH_SPACE
        names.append(name)
        previous_day = start.date()
    return names
