"""A crawler that finds every screen of the console, by trying each tab, row and command."""

from dataclasses import dataclass
from functools import partial

from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.palette import Palette
from tui.screens.shared.form_screen import FormScreen
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.messages import RunCommand

# Quitting and locking would end the crawl.
_KEYS_THAT_LEAVE = ("f10", "ctrl+l")


@dataclass(frozen=True)
class Route:
    """The steps that lead to a screen. Each is a function of no arguments."""

    steps: tuple

    def then(self, step):
        """Return this route with one more step at its end."""
        return Route((*self.steps, step))


class Crawler:
    """An explorer of the console that `desk`, an `Operator`, is working."""

    def __init__(self, desk):
        self._desk = desk
        self._app = desk.app
        self._screens_seen = set()
        self._has_tried_global_commands = False

    def screens(self, first_step):
        """Yield a route to each screen that `first_step` leads to, with that screen in front.

        A screen that has been yielded before, by this or an earlier crawl, is passed over.
        """
        route = Route((first_step,))
        self.follow(route)
        yield from self._explore(route)

    def follow(self, route):
        """Start from Checkout with no patron open, and take each step of a route."""
        self._desk.do(partial(self._app.navigator.go, "checkout"))
        self._desk.press("{ctrl+n}")
        for step in route.steps:
            step()

    def _explore(self, route, *, with_other_tabs=True):
        """Yield the route to the screen in front, if that is new, and to each one beyond it."""
        identity = _identity(self._app.screen)
        if identity in self._screens_seen:
            return
        self._screens_seen.add(identity)
        screen = self._app.screen
        steps = self._steps_from(screen)
        yield route
        for step in steps:
            if not self._go_back_to(screen, identity):
                self.follow(route)
                screen = self._app.screen
            step()
            yield from self._explore(route.then(step))
        # Each tab is reached straight from the first, which keeps the routes short.
        tab_count = len(screen.tabs) if with_other_tabs and isinstance(screen, ListScreen) else 0
        for index in range(1, tab_count):
            show_tab = partial(self._show_tab, index)
            self.follow(route.then(show_tab))
            yield from self._explore(route.then(show_tab), with_other_tabs=False)

    def _go_back_to(self, screen, identity):
        """Close what lies over this screen, and return whether it is now in front, as it was.

        That is quicker than following its route again.
        """
        while screen in self._app.screen_stack[:-1]:
            self._desk.do(self._app.pop_screen)
        return self._app.screen is screen and _identity(screen) == identity

    def _steps_from(self, screen):
        """Return a step for each thing that a user could do on this screen."""
        if isinstance(screen, Palette):
            # The commands of the usual palette are tried on the screens that they belong to.
            global_names = {command.name for command in self._app.navigator.session.global_commands}
            if global_names & {command.name for command in screen.offered}:
                return []
            return [partial(self._desk.press, f"{choice.name}\r") for choice in screen.offered]
        if not isinstance(screen, CommandLineScreen):
            return []
        commands = list(screen.commands)
        if not self._has_tried_global_commands:
            self._has_tried_global_commands = True
            commands = screen.all_commands
        steps = [
            partial(self._run, command.name)
            for command in commands
            if command.key not in _KEYS_THAT_LEAVE and not command.needs_argument
        ]
        if isinstance(screen, ListScreen):
            steps += [partial(self._open_row, index) for index in _rows_worth_opening(screen)]
        return steps

    def _run(self, name):
        commands = self._app.screen.all_commands
        command = next(command for command in commands if command.name == name)
        self._desk.do(partial(self._app.post_message, RunCommand(command)))

    def _show_tab(self, index):
        self._desk.do(partial(self._app.screen.show_tab, index))

    def _open_row(self, index):
        self._desk.press("{home}" + "{down}" * index + "\r")


def _rows_worth_opening(screen):
    """Return the indexes of the rows that may each open a different screen.

    Rows from the database all open the same screen. Any other list may be a menu of tasks.
    """
    if not screen.tab.open or screen.table.page is None:
        return range(0)
    row_count = len(screen.table.page.lines)
    is_from_database = isinstance(screen.tab.source, str)
    return range(min(row_count, 1) if is_from_database else row_count)


def _identity(screen):
    """Return what makes a screen differ from the others, whichever record it happens to show."""
    if isinstance(screen, FormScreen):
        return type(screen), tuple((field.name, field.label) for field in screen.fields)
    if isinstance(screen, ListScreen):
        # A picker leads wherever the command that opened it does.
        purpose = screen.heading if screen.is_picker else screen.tab.label
        return type(screen), purpose, tuple(command.name for command in screen.commands)
    if isinstance(screen, Palette):
        return Palette, screen.offered[0].name
    return type(screen)
