"""Models down the side, hours or days across, and in each cell the number free."""

from collections.abc import Sequence
from datetime import datetime, timedelta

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

# Cells for a model's name, and for each hour or day with the gap before it.
_NAME, _HOUR, _DAY = 20, 5, 8


class TimelineScreen(ListScreen):
    """It is the last tab, since on it Left and Right move through time."""

    def __init__(self, session: UserSession, heading: str = "Book ahead", prompt: str = "") -> None:
        super().__init__(session, heading, prompt=prompt or "Type to find a model")
        self._by_day, self._slot = False, 0
        self._shown = Timeline((), (), False)
        self.timeline = Tab(
            "Timeline",
            self._fetch,
            "There is no equipment. Type a title to see a book",
            [
                Command("view", "Show hours, or days", self._zoom, "ctrl+v", "Hours or days"),
                Command("day", "Go to a day", self._go_to, label="Go to", argument="DATE"),
                Command("new", "Book this one", self._book, "ctrl+n"),
            ],
            self._book,
            verb="Book",
            is_sorted=False,
        )
        self.tabs = [self.timeline]

    @property
    def _across(self) -> int:
        room = self.app.size.width - 4 - _NAME
        return min(max(room // (_DAY if self._by_day else _HOUR), 1), 24)

    @property
    def _cell(self) -> tuple[datetime, datetime] | None:
        slots = self._shown.slots
        return slots[self._slot % self._across] if len(slots) == self._across else None

    def start_over(self) -> None:
        self._slot = 0
        super().start_over()

    def action_switch(self, by: int, is_arrow: bool = False) -> None:
        if self.tab is self.timeline and is_arrow and self._slot + by >= 0:
            self._move_to(self._slot + by, self._by_day)
        else:
            super().action_switch(by)

    def on_resize(self) -> None:
        if self.tab is self.timeline and self._cell is None:
            self.reload()

    def on_data_table_cell_highlighted(self) -> None:
        """By the mouse."""
        page = self._slot - self._slot % self._across
        self._move_to(page + max(self.table.cursor_column - 1, 0), self._by_day)

    def explain(self) -> None:
        cell = self._cell if self.tab is self.timeline else None
        self.table.point_at(1 + self._slot % self._across if cell else None)
        self.records.set_class(self.tab is self.timeline, "-whole-width")
        if cell is None:
            super().explain()
            return
        when, about = dates.show_period(*cell, self.session.today), ""
        if models := self._shown.models[self.table.place :]:
            free = models[0].free[self._slot % self._across]
            state = f"{-free} short" if free < 0 else f"{free} of {models[0].total} free"
            about = f"{models[0].title}: {state}, {when}."
        tabs = ", and Tab leaves" * bool(self.tabs[1:])
        more = " Type to find other models." * self._shown.more
        self.records.explain_as(f"{about} Arrows move{tabs}.{more}".strip())

    def _fetch(self, selection: Selection) -> reports.ReportPage:
        session, across, by_day = self.session, self._across, self._by_day
        first = self._slot - self._slot % across
        self._shown = found = session.site.bookings.timeline(
            session.actor, selection.filter, by_day=by_day, skip=first, count=across
        )
        day = dates.show(found.slots[0][0].date(), session.today)
        names = ["model" if by_day else day, *_names(found.slots, by_day)]
        lines = (
            Line(
                (each.title, *(n if n >= 0 else "!" for n in each.free)),
                {"title": Id(each.title_id)},
            )
            for each in found.models
        )
        headings = (Heading(name, len(name) * bool(at), False) for at, name in enumerate(names))
        return reports.ReportPage(tuple(headings), tuple(lines), 0, False, session.today)

    def _move_to(self, slot: int, by_day: bool) -> None:
        is_new = by_day != self._by_day or slot // self._across != self._slot // self._across
        self._slot, self._by_day = slot, by_day
        self.reload() if is_new else self.explain()

    def _jump(self, when: datetime | str, by_day: bool) -> None:
        session = self.session
        session.jobs.work(
            lambda: session.site.bookings.slot_at(session.actor, when, by_day=by_day),
            lambda slot: self._move_to(slot, by_day),
        )

    def _zoom(self, _: str) -> None:
        self._jump(self._cell[0] if self._cell else "now", not self._by_day)

    def _go_to(self, typed: str) -> None:
        self._jump(typed, self._by_day)

    def _book(self, _: object) -> None:
        if self._cell is None or (line := self.table.line) is None:
            raise DeskError("There is no model here to book.")
        (start, end), now = self._cell, self.session.site.clock().replace(second=0, microsecond=0)
        start = max(start, now.astimezone(start.tzinfo))
        # What is left of this hour may be too little to be meant.
        end += timedelta(hours=not self._by_day and end - start < timedelta(minutes=30))
        booking.begin(self, line.links["title"], str(line.values[0]), start, end)


def _names(slots: Sequence[tuple[datetime, datetime]], by_day: bool) -> list[str]:
    """Each different, as they name the columns. An hour that begins a day is named for the day."""
    days = [start.date() for start, _ in slots]
    names = [
        f"{start:%a %d}" if by_day else f"{start:%a}" if day != before else f"{start:%H}h"
        for (start, _), day, before in zip(slots, days, [days[0], *days], strict=False)
    ]
    return [name + "\u200b" * names[:at].count(name) for at, name in enumerate(names)]
