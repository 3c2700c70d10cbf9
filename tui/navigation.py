"""Moving between screens, for one session, and the commands that work on all of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from textual.app import App

from services import Selection
from services.circulation.undo import UndoPreview
from services.desk import Mode, Reply, Row, rows
from services.policy import Policy
from services.store.records import Id
from tui.screens import help_and_palette
from tui.screens.admin.screen import AdminScreen
from tui.screens.catalogue.copy import CopyScreen
from tui.screens.catalogue.search import CatalogueScreen
from tui.screens.catalogue.title import TitleScreen
from tui.screens.desk import commands as desk_commands
from tui.screens.desk.screens import CheckoutScreen, DeskScreen, ReturnsScreen
from tui.screens.patrons.account import AccountScreen
from tui.screens.patrons.patron import PatronScreen
from tui.screens.patrons.search import PatronsScreen
from tui.screens.reports.overview import ReportsScreen
from tui.screens.reports.report import ReportScreen
from tui.screens.reserves.screen import ReservesScreen
from tui.screens.reserves.timeline import TimelineScreen
from tui.screens.shared.base_screen import BaseScreen, has_unsaved
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.dialogs.question import LeavingQuestion, Question
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.messages import Later
from tui.station.commands import Command
from tui.station.desk_queue import DeskQueue
from tui.station.session import UserSession

_DESKS = ("checkout", "returns")
_TICKS_TO_A_LOOK = 5
_RECORDS: dict[str, Callable[[UserSession, Id], BaseScreen]] = {
    "item": CopyScreen,
    "title": TitleScreen,
    "patron": PatronScreen,
}


class Navigator:
    def __init__(self, app: App[Any], session: UserSession, own: Sequence[Command]) -> None:
        """`own` are the app's commands."""
        self._app, self.session, self._ticks = app, session, -1
        actor = session.actor
        self._screens: dict[str, Callable[[UserSession], BaseScreen]] = {
            "catalogue": CatalogueScreen
        }
        if actor.patron_id is None:
            calendar = session.policy.calendar
            session.desk_queue = DeskQueue(
                session.site, actor, calendar, session.jobs, self._answered
            )
            self._screens |= {
                "checkout": CheckoutScreen,
                "returns": ReturnsScreen,
                "reserves": ReservesScreen,
                "patrons": PatronsScreen,
                "reports": ReportsScreen,
                "admin": AdminScreen,
            }
        else:
            self._screens["book"] = TimelineScreen
            self._screens["account"] = partial(AccountScreen, patron_id=Id(actor.patron_id))
        self.mode = "checkout" if session.is_staff else "account"
        session.everywhere = [
            *(self._staffs() if session.is_staff else self._patrons()),
            *help_and_palette.commands(app, session),
            Command("password", "Change your own password", self._password, keeps_forms=True),
            *own,
        ]

    def enter(self, tips: Sequence[tuple[str, str]]) -> None:
        if desk_queue := self.session.desk_queue:
            for code, tip in tips:
                desk_queue.note(Row("TRY", code, tip))
        for name, screen in self._screens.items():
            self._app.add_mode(name, partial(screen, self.session))
        self._app.switch_mode(self.mode)

    def end(self) -> None:
        for name in self._screens:
            self._app.remove_mode(name)

    def before_lock(self) -> None:
        if isinstance(desk := self._app.screen_stack[0], DeskScreen):
            desk.entry.take()
        if isinstance(self._app.screen, Question):
            self._app.pop_screen()
        if self.session.desk_queue:
            self.session.desk_queue.command("lock")

    def tick(self) -> None:
        """Another console may have changed the rules, or this person's role."""
        session, site = self.session, self.session.site

        def take(found: tuple[Policy, str]) -> None:
            session.policy, session.role = found

        if not session.jobs.reads.pending and not session.jobs.changes.pending:
            session.jobs.reads.submit(
                lambda: (site.policy(), site.role_of(session.actor)), take, lambda _: None
            )
        self._ticks += 1
        if session.is_staff and self._ticks % _TICKS_TO_A_LOOK == 0:
            self._count_short_bookings()

    def _count_short_bookings(self) -> None:
        """A loan that becomes overdue leaves one short with nobody having done anything."""
        session = self.session

        def take(count: int) -> None:
            session.short_bookings = count

        short = partial(session.site.bookings.short, session.actor)
        session.jobs.reads.submit(short, take, lambda _: None)

    def note_self_service(self, barcode: str, summary: str) -> None:
        if desk_queue := self.session.desk_queue:
            desk_queue.note(Row("SELF", barcode, summary, "self-service"))
            if isinstance(self._app.screen, DeskScreen):
                self._app.screen.tick()

    def go(self, mode: str) -> None:
        app, desk_queue = self._app, self.session.desk_queue
        while app.screen_stack[1:]:
            app.pop_screen()
        if isinstance(app.screen, DeskScreen):
            app.screen.entry.take()
        if desk_queue and self.mode in _DESKS and mode not in _DESKS:
            desk_queue.command("close")  # Whoever is next must not get this patron's account.
        self.mode = mode
        app.switch_mode(mode)
        if isinstance(page := app.screen, ListScreen) and page.is_mounted:
            page.start_over()

    def open_record(self, kind: str, record: int) -> None:
        self._app.push_screen(_RECORDS[kind](self.session, Id(record)))

    def run(self, command: Command, argument: str) -> None:
        act, is_asked = (
            partial(command.run, argument),
            isinstance(self._app.screen, LeavingQuestion),
        )
        if has_unsaved(self._app) and not command.keeps_forms and not is_asked:
            self._app.push_screen(LeavingQuestion(act))
        else:
            act()

    def follow_the_desk(self) -> None:
        """To Checkout or Returns, whichever it has come to. Half-typed text comes too."""
        if (mode := self._desk_elsewhere()) and isinstance(page := self._app.screen, DeskScreen):
            typed = page.entry.text
            self.go(mode)
            self._app.post_message(Later(partial(self._put_back, typed)))

    def _put_back(self, typed: str) -> None:
        if isinstance(page := self._app.screen, DeskScreen):
            page.entry.type_text(typed)

    def _desk_elsewhere(self) -> str | None:
        desk_queue = self.session.desk_queue
        if not desk_queue or self.session.jobs.changes.pending:
            return None
        mode = "returns" if desk_queue.view.mode is Mode.RETURNS else "checkout"
        return mode if mode != self.mode else None

    def _answered(self, reply: Reply) -> None:
        app, page = self._app, self._app.screen
        self.session.print(reply.slips)
        if any(row.bell for row in reply.rows):
            app.bell()
        if isinstance(page, DeskScreen):
            page.redraw()
            if self._desk_elsewhere():  # The row first: it must not wait for a new screen.
                page.call_after_refresh(app.post_message, Later(self.follow_the_desk))
        elif isinstance(page, BaseScreen) and not page.is_entrance:
            told = [row for row in reply.rows if row.bell or row.tag == "UNDO"]
            if told:
                page.notify(rows.in_a_line(told[-1]), severity="warning")
                page.catch_up()

    def _serve(self, name: str, argument: str) -> None:
        assert self.session.desk_queue
        queue = partial(self.session.desk_queue.command, name, argument)
        if isinstance(self._app.screen, DeskScreen):
            queue()
        elif name == "undo":
            self._ask_to_undo()
        else:
            self.go(name if name in _DESKS else self.mode if self.mode in _DESKS else "checkout")
            queue()

    def _ask_to_undo(self) -> None:
        """Away from the desk, Ctrl+Z may be meant for an edit. So say what it would take back."""
        session = self.session
        desk_queue = session.desk_queue
        assert desk_queue

        def ask(preview: UndoPreview) -> None:
            undo = partial(desk_queue.undo_step, preview.step)
            self._app.push_screen(Question(f"Undo {preview.description}?", undo))

        session.jobs.work(partial(session.site.undo.preview, session.actor), ask)

    def _to(self, mode: str, about: str, key: str, label: str = "") -> Command:
        return Command(mode, about, lambda _: self.go(mode), key, label or mode.capitalize())

    def _to_admins(self, mode: str, about: str, key: str) -> Command:
        """Asked first, so that a clerk's slip leaves them, and their patron, where they were."""
        check = partial(self.session.site.require_admin, self.session.actor)

        def run(_: str) -> None:
            self.session.jobs.work(check, lambda _: self.go(mode))

        return Command(mode, about, run, key, mode.capitalize(), is_for_admins=True)

    def _patrons(self) -> list[Command]:
        return [
            self._to("book", "Book equipment for a time ahead", "f4"),
            self._to("catalogue", "Find titles", "f5"),
            self._to("account", "Your account", "f6", "My account"),
        ]

    def _staffs(self) -> list[Command]:
        def served(name: str, about: str, key: str, label: str = "") -> Command:
            run = partial(self._serve, name)
            return Command(name, about, run, key, label, keeps_forms=name == "undo")

        return [
            served("checkout", "Lend: scan a card, then the items", "f2", "Checkout"),
            served("returns", "Take items back", "f3", "Returns"),
            self._to("reserves", "Queues, the pull list and the hold shelf", "f4"),
            self._to("catalogue", "Find titles and copies", "f5"),
            self._to("patrons", "Find, add and change patrons", "f6"),
            self._to_admins("reports", "The overview and reports", "f7"),
            self._to_admins("admin", "Staff, rules and settings", "f8"),
            served("back", "Bring back the patron who was open last", "f9"),
            served("undo", "Take back the last thing done at this desk", "ctrl+z"),
            *desk_commands.typed(self._serve),
            Command("conflicts", "What kiosks did offline that needs looking at", self._conflicts),
            Command("reprint", "Print the last receipt again", self._reprint, keeps_forms=True),
        ]

    def _conflicts(self, _: str) -> None:
        self._app.push_screen(ReportScreen(self.session, Selection("conflicts")))

    def _password(self, _: str) -> None:
        self._app.push_screen(passwords.own(self.session))

    def _reprint(self, _: str) -> None:
        self.session.slip_printer.reprint()
        self._app.notify("The last receipt has gone to the printer again.")
