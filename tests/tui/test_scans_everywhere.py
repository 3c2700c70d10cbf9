"""A card and a short label are scanned into every field and every command of the console.

The screens are found by crawling, so a new form or command is covered with no change here.
"""

import ast
import inspect
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import tui.screens
from services import CopyDetails, TitleDetails
from services.barcodes.takes import Takes
from tests.support.crawler import Crawler
from tests.support.world import ATLAS, LAPTOP, MAYA, PASSWORD, TUNDE
from tui.screens.admin import term
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.form_screen import FormScreen
from tui.widgets import field as field_module
from tui.widgets.field import Field

LABEL = "HDMI"
CODES = {TUNDE: Takes.CARD, LABEL: Takes.ITEM}
SCREENS = Path(tui.screens.__file__).parent


@pytest.fixture
def world(new_world):
    """A site with a row in each list, so that every command has something to act on."""
    world = new_world("helpdesk")
    elsewhere = world.other_clerk
    world.set("prefix.20", "English")
    world.add_stock(20, code=LABEL)
    kit = CopyDetails("KIT1", parts=("lens",))
    world.site.catalogue.add_item(elsewhere, kit, TitleDetails("A kit"))
    world.lend(MAYA, "KIT1", elsewhere)
    world.reserve(TUNDE, "KIT1", elsewhere)
    world.site.bookings.book(elsewhere, MAYA, LAPTOP, "thu 10:00", "12:00")
    world.site.accounts.charge(elsewhere, MAYA, 5000, "A made-up debt")
    world.site.devices.add(world.admin, "locker", PASSWORD)
    withdrawn = world.add_item("OLD1", "Withdrawn").record
    world.site.catalogue.delete_title(elsewhere, withdrawn.title_id)
    return world


class Inspector:
    """Scans into each screen that the crawler finds, and notes whatever goes wrong."""

    def __init__(self, desk, database):
        self.desk = desk
        self.crawler = Crawler(desk)
        self.faults = []
        self.fields_tried = 0
        self._database = database
        self._commands_tried = set()

    def inspect_all_from(self, first_step):
        for route in self.crawler.screens(first_step):
            screen = self.desk.app.screen
            if isinstance(screen, FormScreen):
                self._inspect_form(route, screen)
            elif isinstance(screen, CommandLineScreen):
                self._inspect_commands(route, screen)

    @property
    def commands_tried(self):
        return len(self._commands_tried)

    def _inspect_form(self, route, form):
        for place in range(len(form.fields)):
            self.fields_tried += 1
            for code, kind in CODES.items():
                if self.desk.app.screen is not form:
                    self.crawler.follow(route)
                    form = self.desk.app.screen
                self._scan_into_field(form, form.fields[place], code, kind)

    def _scan_into_field(self, form, field, code, kind):
        where = f"{code} scanned into {field.label}, of {form.panel.border_title}"
        self.desk.do(partial(form.turn_to, field))
        texts = [other.text for other in form.fields]
        outcome = self._scan(code)
        if self.desk.app.screen is not form:
            self._expect(outcome["row"], where, "closed the form, and was lost")
        elif kind in field.takes:
            self._expect(field.text == code, where, "did not fill the field")
            self._expect(not outcome["stored"], where, "stored something")
        else:
            is_untouched = texts == [other.text for other in form.fields]
            self._expect(is_untouched, where, "changed the form")
            self._expect_refused(outcome, where)

    def _inspect_commands(self, route, screen):
        for command in screen.all_commands:
            identity = (command.name, command.about)
            if identity in self._commands_tried:
                continue
            self._commands_tried.add(identity)
            self._scan_into_command(route, screen, f"/{command.name} ", TUNDE)
            if Takes.ITEM not in command.takes:
                self._scan_into_command(route, screen, f"/{command.name} ", LABEL)
            if command.argument or command.takes:
                self._scan_into_command(route, screen, f"/{command.name} 5 ", LABEL)

    def _scan_into_command(self, route, screen, typed, code):
        has_patron = self._desk_queue.view.account is not None
        if screen.is_scan_line and not has_patron:
            self.desk.press(f"{MAYA}\r")  # So that the command would have somebody to act on.
        front = self.desk.app.screen
        if not isinstance(front, CommandLineScreen):
            self.crawler.follow(route)
            front = self.desk.app.screen
        outcome = self._scan(code, after="{ctrl+u}" + typed)
        where = f"{code} scanned after '{typed}', on {type(front).__name__}"
        self._expect_refused(outcome, where)
        self._expect(not front.is_typing_a_command, where, "left the command on the line")
        if type(self.desk.app.screen) is not type(screen):
            self.crawler.follow(route)

    @property
    def _desk_queue(self):
        return self.desk.app.navigator.session.desk_queue

    def _scan(self, code, after=""):
        bells = self.desk.app.bells
        row_count = self._desk_queue.row_count
        version = self._data_version()
        self.desk.press(after, f"{code}\r")
        new_row_count = self._desk_queue.row_count - row_count
        new_rows = [row for row, _ in self._desk_queue.rows][::-1][:new_row_count]
        return {
            "bell": self.desk.app.bells > bells,
            "row": any(row.code == code for row in new_rows),
            "stored": self._data_version() != version,
        }

    def _data_version(self):
        """A number that SQLite changes whenever another connection commits."""
        return self._database.execute("PRAGMA data_version").fetchone()

    def _expect_refused(self, outcome, where):
        self._expect(outcome["bell"], where, "did not ring")
        self._expect(outcome["row"], where, "left no row")
        self._expect(not outcome["stored"], where, "stored something")

    def _expect(self, is_well, where, fault):
        if not is_well:
            self.faults.append(f"{where}, {fault}")


def lines_that_make_fields():
    """Yield the file and the span of lines of each call that makes a field for a signed-in user."""
    makers = {"Field"} | {
        f"field.{name}"
        for name, function in inspect.getmembers(field_module, inspect.isfunction)
        if "Field" in str(function.__annotations__.get("return"))
    }
    for path in SCREENS.rglob("*.py"):
        if "entrance" in path.parts:
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in makers:
                yield str(path), range(node.lineno, node.end_lineno + 1)


@pytest.fixture
def lines_reached(monkeypatch):
    """The file and line of every call that was under way whenever a field was made."""
    reached = set()
    make_field = Field.__post_init__

    def make_and_note(field):
        frame = inspect.currentframe()
        while frame:
            reached.add((frame.f_code.co_filename, frame.f_lineno))
            frame = frame.f_back
        make_field(field)

    monkeypatch.setattr(Field, "__post_init__", make_and_note)
    return reached


@pytest.mark.takes_minutes
def test_no_scan_is_stored_by_accident_or_lost_in_any_field_or_command(
    world, console, tmp_path, lines_reached
):
    admin = console("admin", confined=tmp_path)
    with closing(sqlite3.connect(world.where)) as database:
        inspector = Inspector(admin, database)
        inspector.inspect_all_from(partial(admin.press, f"{MAYA}\r"))
        # These three forms come only after something particular has happened.
        inspector.inspect_all_from(partial(admin.press, "39999999\r{ctrl+y}"))
        ask_for_term = partial(term.ask_for_end_of_term, admin.app, admin.app.navigator.session)
        inspector.inspect_all_from(partial(admin.do, ask_for_term))
        clerk = console("clerk")
        clerks_inspector = Inspector(clerk, database)
        clerks_inspector.inspect_all_from(partial(clerk.press, f"{MAYA}\r{ATLAS}\r{{ctrl+o}}"))

    assert inspector.faults + clerks_inspector.faults == []
    never_reached = [
        f"{path}:{lines.start}"
        for path, lines in lines_that_make_fields()
        if not any((path, line) in lines_reached for line in lines)
    ]
    assert never_reached == [], f"The crawl found no form with these fields: {never_reached}"
    assert inspector.fields_tried > 100
    assert inspector.commands_tried > 100
