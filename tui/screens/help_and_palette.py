"""Help, the command palette and the choice of theme. The first two are made from the commands."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from textual.app import App

from services import DeskError
from tui.screens.shared.base_screen import BaseScreen
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.palette import Palette
from tui.screens.shared.dialogs.text_viewer import TextViewer
from tui.screens.shared.messages import Run
from tui.station.commands import Command, merged
from tui.station.session import UserSession
from tui.terminal import keys

_BASICS = (
    ("To lend", "Scan the card, then each item. That is all."),
    ("No card", "Type part of the name, Enter, and choose."),
    ("To take back", "Press F3, then scan each item."),
    ("A bell", "Read the last row. STOP means it was not done."),
    ("^ in the footer", "Hold Ctrl. ^Z is Ctrl+Z."),
)


def commands(app: App[Any], session: UserSession) -> list[Command]:
    def command(name: str, about: str, run: Any, key: str = "") -> Command:
        return Command(name, about, lambda _: run(app, session), key, keeps_forms=True)

    return [
        command("help", "Keys and commands", _help, "f1"),
        command("palette", "Find any command", _palette, "ctrl+p"),
        *[command("theme", "Choose your colours", _theme)] * session.is_staff,
    ]


def _offered(app: App[Any], session: UserSession) -> tuple[list[Command], list[Command]]:
    """This screen's, and the rest."""
    own = merged(app.screen.commands) if isinstance(app.screen, BaseScreen) else []
    rest = merged((*own, *session.everywhere))[len(own) :]
    return list(filter(session.may_see, own)), list(filter(session.may_see, rest))


def _help(app: App[Any], session: UserSession) -> None:
    if isinstance(app.screen, TextViewer) and app.screen.heading == "Help":
        app.screen.dismiss()
        return

    def listed(these: Sequence[Command]) -> list[tuple[str, str]]:
        return [(f"{keys.label(each.key):<7}{each.usage}", each.about) for each in these]

    own, rest = _offered(app, session)
    sections = [
        ("At the desk", _BASICS if session.is_staff else ()),
        ("On this screen", listed(own)),
        ("Everywhere", listed(rest)),
    ]
    app.push_screen(TextViewer("Help", [each for each in sections if each[1]]))


def _palette(app: App[Any], session: UserSession) -> None:
    if isinstance(app.screen, Palette):
        app.screen.dismiss()
        return

    def chosen(command: Command) -> None:
        if not command.needs_argument:
            app.post_message(Run(command))
        elif isinstance(app.screen, CommandLineScreen):
            app.screen.begin(command)
        else:
            app.notify(f"Type it at the desk: {command.usage}", severity="warning")

    offered = [each for these in _offered(app, session) for each in these if each.name != "palette"]
    app.push_screen(Palette(offered, chosen, "Find a command"))


def _theme(app: App[Any], session: UserSession) -> None:
    if app.ansi_color:
        raise DeskError("Themes need a terminal with 256 colours.")

    def use(name: str, _: str) -> None:
        app.theme = name
        keep = partial(session.site.staff.keep_theme, session.actor, name)
        session.jobs.work(keep, lambda _: app.notify(f"Your theme is now {name}."))

    themes = [
        Command(name, "Dark" if theme.dark else "Light", partial(use, name), keeps_forms=True)
        for name, theme in sorted(app.available_themes.items())
    ]
    app.push_screen(Palette(themes, lambda each: app.post_message(Run(each)), "Find a theme"))
